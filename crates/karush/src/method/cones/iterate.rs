//! Measures the cones at the iterate, and moves them.

use super::{Cone, Cones};
use crate::elementary::ln;
use crate::machine::{Number, Real};
use crate::method::vectors::{Vector, Vector::*};
use crate::problem::Problem;

/// The share of the tail of `s ∘ z` that counts as a gap.
const SKEW_SHARE: f64 = 0.1;

impl<R: Real> Cone<'_, R> {
    /// Finds the sizes and the scaling.
    #[inline(always)]
    fn scale(&self) {
        let Self { slack, dual, scaling, .. } = *self;
        let (epsilon, tiny) = (R::of(2.0 * Self::PRECISION.epsilon), R::of(Self::PRECISION.tiny));
        let sizes = [slack.keep_inside(epsilon, tiny), dual.keep_inside(epsilon, tiny)];
        self.sizes.iter().zip(sizes).for_each(|(cell, size)| cell.set(size));
        let cosh = R::ONE.greater(slack.dot(dual) / (sizes[0] * sizes[1]));
        let norm = (R::of(2.0) * (R::ONE + cosh)).root();
        let w = scaling.tail();
        w.assign(R::ONE / (norm * sizes[0]), slack.tail());
        w.add(-R::ONE / (norm * sizes[1]), dual.tail());
        scaling.set_head((R::ONE + w.dot(w)).root());
    }

    /// `sᵀz`, and the error of `s ∘ z = 0`, both less what rounding explains.
    ///
    /// The tail counts too: `sᵀz` alone would let `s` be off by its root along the boundary.
    #[inline(always)]
    fn gaps(&self, cost_scale: f64) -> (R, R) {
        let (s, z, allowed) = (self.slack.head(), self.dual.head(), self.floor() + self.floor());
        let skews =
            self.slack.tail().zip(self.dual.tail()).map(|(a, b)| (z * a + s * b).magnitude());
        let skew = (skews.fold(R::ZERO, R::greater) - allowed)
            / (s * self.weight)
                .greater(z / self.weight / R::of(cost_scale))
                .lesser(s.greater(z))
                .greater(R::ONE);
        let product = R::ZERO.greater(self.slack.dot(self.dual) - allowed);
        (product, (skew * R::of(SKEW_SHARE)).greater(product))
    }

    /// How much `½ ln sᵀJs` grows from the iterate to the point on trial. If the rows there lie
    /// deeper in the cone than the slack does, the slack first follows them.
    #[inline(always)]
    fn try_slack(&self) -> R {
        let (slack, values) = (self.rows(Trial), self.rows(TrialValues));
        let (epsilon, tiny) = (R::of(2.0 * Self::PRECISION.epsilon), R::of(Self::PRECISION.tiny));
        let (mut size, radius) = (slack.keep_inside(epsilon, tiny), values.radius());
        let depth = values.head() - radius;
        if depth > R::ZERO && depth * (values.head() + radius) > size * size {
            slack.assign(R::ONE, values);
            size = slack.keep_inside(epsilon, tiny);
        }
        ln(size / self.sizes().0)
    }
}

impl<'a, P: Problem> Cones<'a, P> {
    /// Finds the scaling of each cone. Returns the largest gap, and the sum of `sᵀz`.
    pub fn measure(self, cost_scale: f64) -> (f64, f64) {
        self.on().fold((0.0, 0.0), |(most, sum), cone| {
            cone.scale();
            let (product, gap) = cone.gaps(cost_scale);
            (gap.to_f64().greater(most), sum + product.to_f64())
        })
    }

    /// Whether each cone holds but for a `share` of its terms, which `Target` has, or a `floor` of its size.
    pub fn hold(self, share: f64, floor: f64) -> bool {
        self.on().all(|cone| {
            let (values, terms) = (cone.rows(Values), cone.rows(Target));
            let size = (terms.dot(terms).root().greater(values.radius())).to_f64();
            let least = floor * (1.0 / cone.weight.to_f64()).min(1.0);
            (values.radius() - values.head()).to_f64() <= share * size + least
        })
    }

    /// Whether no cone's gap is above `allowed`.
    pub fn gaps_are_within(self, allowed: f64, cost_scale: f64) -> bool {
        self.on().all(|cone| cone.gaps(cost_scale).1.to_f64() <= allowed)
    }

    /// Settles the slacks on trial, and returns how much the cones' logarithms grow there.
    pub fn try_slacks(self) -> f64 {
        self.on().map(|cone| cone.try_slack().to_f64()).sum()
    }

    /// Steps the cones' multipliers.
    pub fn move_multipliers(self, length: f64) {
        for cone in self.on() {
            cone.dual.add(Real::of(length), cone.dual_step);
            cone.press();
        }
    }

    /// Whether every slack is still inside its cone at `length` along `Step`.
    pub fn have_room(self, length: f64) -> bool {
        self.on().all(|cone| cone.slack.overshoot(Real::of(length), cone.rows(Step)) < Real::ZERO)
    }

    /// For each cone, the place of its head and by how much the rows of `values` lie outside it.
    pub fn excesses(self, values: Vector) -> impl Iterator<Item = (usize, f64)> + use<'a, P> {
        self.on().map(move |cone| {
            let values = cone.rows(values);
            (cone.first, (values.radius() - values.head()).to_f64())
        })
    }
}
