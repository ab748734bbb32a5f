//! Puts the cones' slacks and multipliers inside, for a cold start or a warm one.

use super::Cone;
use crate::machine::{Number, Real};
use crate::method::run::{Outcome, Run, Stop, packed};
use crate::method::scaling::unit_of_row;
use crate::method::start::{Interior, move_inside};
use crate::method::sweep::largest;
use crate::method::workspace::Vector::*;
use crate::problem::{Problem, RealOf};
use crate::{Blame, Reason};

/// A first predictor shorter than this shows slacks of the wrong scale.
const BLOCKED: f64 = 0.3;

impl<R: Real> Cone<'_, R> {
    /// Moves `s` and `z`, from anywhere, to the pair with `s ∘ z = (barrier, 0)` that has the same
    /// `s − give · z`. The sign of each eigenvalue of that says which of the two keeps it.
    fn settle(&self, barrier: f64, cost_scale: f64) {
        let Self { slack, dual, weight, .. } = *self;
        let give = R::of(1.0 / cost_scale) / (weight * weight);
        let (product, half) = ((R::of(barrier) + self.floor()) * give, R::of(0.5));
        slack.add(-give, dual);
        let (head, radius) = (slack.head(), slack.radius());
        let [outer, inner] = [head + radius, head - radius].map(|eigenvalue| {
            let middle = half * eigenvalue;
            let large = middle.magnitude() + (middle * middle + product).root();
            let (kept, pressed) =
                if middle < R::ZERO { (product / large, large) } else { (large, product / large) };
            [kept, pressed / give]
        });
        let share = if radius > R::ZERO { half / radius } else { R::ZERO };
        for (k, vector) in [(1, dual), (0, slack)] {
            vector.assign((outer[k] - inner[k]) * share, slack);
            vector.set_head(half * (outer[k] + inner[k]));
        }
    }
}

impl<P: Problem> Run<'_, '_, P> {
    /// Reads from the sorted bounds which cones are on, and takes those bounds away.
    pub fn sort_cones(&mut self) -> Outcome {
        for cone in self.all_cones() {
            let weights = cone.rows(Weight);
            let on = weights.0.iter().filter(|weight| weight.get() > Real::ZERO).count();
            self.pairs -= on as f64;
            if cone.weight > Real::ZERO {
                // No norm with an infinite term is below a finite bound.
                let horizon = RealOf::<P>::of(Self::PRECISION.horizon);
                if cone.rows(Lower).0.iter().any(|lower| lower.get().magnitude() >= horizon) {
                    return Err(Stop(Reason::Infeasible, Blame::Row(cone.first)));
                }
                self.pairs += 1.0;
            }
            weights.fill(cone.weight);
            cone.rows(Lower).fill(-RealOf::<P>::INFINITY);
        }
        Ok(())
    }

    /// Gives the rows of each cone one scale, from their slopes in `Scratch` and their values.
    pub fn scale_cones(&self) {
        for cone in self.cones() {
            let (mut slope, mut size) = (RealOf::<P>::ZERO, RealOf::<P>::ZERO);
            for (own, value) in cone.rows(Scratch).zip(cone.rows(Values)) {
                (slope, size) = (own.greater(slope), value.magnitude().greater(size));
            }
            cone.rows(Weight).fill(RealOf::<P>::ONE / unit_of_row(slope, slope.greater(size)));
        }
    }

    /// Raises the head of each slack until it lies well inside its cone.
    pub fn move_cones_inside(&self, interior: Interior) {
        for Cone { slack, weight, .. } in self.cones() {
            let radius = slack.radius();
            let least = RealOf::<P>::of(interior.distance) / weight;
            let margin = (radius * Real::of(interior.share)).greater(least);
            slack.set_head((radius + margin).greater(slack.head()));
        }
    }

    /// If the first predictor is blocked, starts again with all slacks as far inside as it would
    /// move any. The variables stay: far from their start, nonlinear functions may mean nothing.
    pub fn widen_if_blocked(&mut self) {
        if !self.errors.finite
            || self.pairs == 0.0
            || !self.factor()
            || self.predict().length >= BLOCKED
        {
            return;
        }
        let v = self.view();
        let is_free = |i| v.get(Lower, i) != v.get(Upper, i);
        let moved = |i| if is_free(i) { (v.get(Step, i) * v.get(Weight, i)).abs() } else { 0.0 };
        let distance = largest(v.inequalities(), moved).0;
        if !(1.0..Self::PRECISION.horizon.root()).contains(&distance) {
            return;
        }
        let interior = Interior { distance, ..Interior::CENTRAL };
        packed!(self, |v| move_inside(&v, v.inequalities(), interior));
        self.move_cones_inside(interior);
        let force = self.cost_scale.min(self.steepness);
        self.centre_multipliers(self.errors.mean_gap.max(distance * force));
        self.differentiate(1.0);
        self.begin_attempt();
    }

    /// Gives each cone the multiplier `z = barrier · s⁻¹`.
    pub fn centre_cones(&self, barrier: f64) {
        let (epsilon, tiny) = (2.0 * Self::PRECISION.epsilon, Self::PRECISION.tiny);
        for cone in self.cones() {
            let size = cone.slack.keep_inside(Real::of(epsilon), Real::of(tiny));
            cone.dual.assign(RealOf::<P>::of(-barrier) / size / size, cone.slack);
            cone.dual.set_head(-cone.dual.head());
            cone.press();
        }
    }

    /// Takes the cones' multipliers from `Multiplier`, where a shift may have moved them.
    pub fn recall_cones(&self) {
        self.cones().for_each(|cone| cone.dual.assign(-RealOf::<P>::ONE, cone.rows(Multiplier)));
    }

    /// Centres each cone that is not inside, or is closer to its boundary than `least` allows, with
    /// a gap of at least `barrier`.
    pub fn back_off_cones(&self, least: f64, barrier: f64) {
        for cone in self.cones() {
            let [s, z] = [cone.slack, cone.dual].map(|x| (x.head().to_f64(), x.radius().to_f64()));
            let inside = s.0 > s.1 && z.0 > z.1;
            if !inside || ((s.0 + s.1) * (z.0 - z.1)).min((s.0 - s.1) * (z.0 + z.1)) < least {
                let gap = if inside { cone.slack.dot(cone.dual).to_f64() } else { 0.0 };
                cone.settle(barrier.max(gap), self.cost_scale);
            }
            cone.press();
        }
    }

    /// Ends a leap: steps the multipliers whole, and settles the cones at `barrier`.
    pub fn leap_with_cones(&self, barrier: f64, scale: f64) {
        for cone in self.cones() {
            cone.dual.add(Real::ONE, cone.dual_step);
            cone.settle(barrier, scale);
            cone.press();
        }
    }
}
