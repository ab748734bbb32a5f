//! Puts the cones' slacks and multipliers inside, for a cold start or a warm one.

use super::{Cone, Cones};
use crate::layout::ABSENT;
use crate::machine::{Number, Real};
use crate::method::iterate::Interior;
use crate::method::outcome::{Outcome, Stop};
use crate::method::vectors::{Vector, Vector::*, precision};
use crate::problem::{Problem, RealOf};
use crate::{Blame, Reason};

impl<R: Real> Cone<'_, R> {
    /// Moves `s` and `z`, from anywhere, to the pair with `s ∘ z = (barrier, 0)` that has the same
    /// `s − give · z`. The sign of each eigenvalue of that says which of the two keeps it.
    fn settle(&self, barrier: f64, cost_scale: f64) {
        let Self { slack, dual, weight, .. } = *self;
        let give = R::of(1.0 / cost_scale) / weight / weight;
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

impl<P: Problem> Cones<'_, P> {
    /// Reads from the sorted bounds which cones are on, and takes those bounds away. Returns the
    /// complementarity `pairs`, with one for each cone in place of its rows'.
    pub fn sort(self, mut pairs: f64) -> Outcome<f64> {
        for cone in self.all() {
            let weights = cone.rows(Weight);
            let on = weights.0.iter().filter(|weight| weight.get() > Real::ZERO).count();
            pairs -= on as f64;
            if cone.weight > Real::ZERO {
                // No norm with an infinite term is below a finite bound.
                let absent = RealOf::<P>::of(ABSENT);
                if cone.rows(Lower).0.iter().any(|lower| lower.get().magnitude() >= absent) {
                    return Err(Stop(Reason::Infeasible, Blame::Row(cone.first)));
                }
                pairs += 1.0;
            }
            weights.fill(cone.weight);
            cone.rows(Lower).fill(-RealOf::<P>::INFINITY);
        }
        Ok(pairs)
    }

    /// Gives the rows of each cone the least of their `weights` that is not 0.
    pub fn share_sizes(self, weights: Vector) {
        for cone in self.on() {
            let weights = cone.rows(weights);
            let known = weights.0.iter().map(|weight| weight.get()).filter(|&w| w > Real::ZERO);
            weights.fill(known.reduce(Number::lesser).unwrap_or(Real::ZERO));
        }
    }

    /// Raises the head of each slack until it lies well inside its cone.
    pub fn push(self, interior: Interior) {
        for Cone { slack, weight, .. } in self.on() {
            let radius = slack.radius();
            let least = RealOf::<P>::of(interior.distance) / weight;
            let margin = (radius * Real::of(interior.share)).greater(least);
            slack.set_head((radius + margin).greater(slack.head()));
        }
    }

    /// Gives each cone the multiplier `z = barrier · s⁻¹`.
    pub fn centre(self, barrier: f64) {
        let (epsilon, tiny) = (2.0 * precision::<P>().epsilon, precision::<P>().tiny);
        for cone in self.on() {
            let size = cone.slack.keep_inside(Real::of(epsilon), Real::of(tiny));
            cone.dual.assign(RealOf::<P>::of(-barrier) / size / size, cone.slack);
            cone.dual.set_head(-cone.dual.head());
            cone.press();
        }
    }

    /// Takes the cones' multipliers from `Multiplier`, where a shift may have moved them.
    pub fn recall(self) {
        self.on().for_each(|cone| cone.dual.assign(-RealOf::<P>::ONE, cone.rows(Multiplier)));
    }

    /// Centres each cone that is not inside, or is closer to its boundary than `least` allows, with
    /// a gap of at least `barrier`.
    pub fn back_off(self, least: f64, barrier: f64, cost_scale: f64) {
        for cone in self.on() {
            let [s, z] = [cone.slack, cone.dual].map(|x| (x.head().to_f64(), x.radius().to_f64()));
            let inside = s.0 > s.1 && z.0 > z.1;
            if !inside || ((s.0 + s.1) * (z.0 - z.1)).min((s.0 - s.1) * (z.0 + z.1)) < least {
                let gap = if inside { cone.slack.dot(cone.dual).to_f64() } else { 0.0 };
                cone.settle(barrier.max(gap), cost_scale);
            }
            cone.press();
        }
    }

    /// Ends an active-set step: steps the multipliers whole, and settles the cones at `barrier`.
    pub fn settle_after_step(self, barrier: f64, scale: f64) {
        for cone in self.on() {
            cone.dual.add(Real::ONE, cone.dual_step);
            cone.settle(barrier, scale);
            cone.press();
        }
    }
}
