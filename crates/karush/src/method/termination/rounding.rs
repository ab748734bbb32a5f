//! Whether what is left of each error is the rounding of the terms that cancel in it.

use super::divergence::Origin;
use super::{is_bounded_below, rows_hold};
use crate::method::iterate::Iterate;
use crate::method::scaling::VARIATION;
use crate::method::vectors::terms::Block;
use crate::method::vectors::{SIDES, Vector::*, largest, or, precision};
use crate::problem::Problem;

/// The most rounding errors that a residual may be worth.
pub const ROUNDINGS: f64 = 20.0;
/// After this many iterates without progress, it has ceased for good.
const LASTING: u32 = 4;
/// Multipliers are found only to this share of the tolerance, relative to their terms.
const MULTIPLIER_ERROR: f64 = 0.01;

/// How much rounding may excuse.
#[derive(Clone, Copy, Debug)]
pub struct Rounding {
    /// The number of rounding errors.
    count: f64,
    /// Whether progress has ceased for good.
    is_lasting: bool,
    /// Whether a shift shortened the last step, so that its lack of progress shows nothing.
    was_shifted: bool,
}

impl Rounding {
    pub const MOST: Self = Self { count: ROUNDINGS, is_lasting: true, was_shifted: false };

    /// The longer the iterates have been `idle`, the more of their errors is taken for rounding.
    #[inline]
    pub fn after(idle: u32, was_shifted: bool) -> Self {
        let count = (0.5 + 2.0 * f64::from(idle)).min(ROUNDINGS);
        Self { count, is_lasting: idle >= LASTING, was_shifted }
    }

    /// Whether every error passes once its rounding is taken off.
    #[cold]
    pub fn excuses<P: Problem>(self, iterate: &Iterate<P>, origin: Origin) -> bool {
        resolves_cost(iterate, origin)
            && excuses_gaps(iterate)
            && self.excuses_rows(iterate)
            && rows_hold(iterate, self.is_lasting)
            && self.excuses_gradient(iterate, origin)
    }

    /// Likewise for `c − s`. Leaves the terms of each row in `Target`.
    pub fn excuses_rows<P: Problem>(self, iterate: &Iterate<P>) -> bool {
        let (v, epsilon) = (iterate.view(), precision::<P>().epsilon);
        Block::Jacobian.probe(iterate.problem, Point);
        v.rows().filter(|&i| v.get(Weight, i) > 0.0).all(|i| {
            let (size, slack) = (1.0 / v.get(Weight, i), v.get(Point, i));
            let noise = self.count * epsilon * (v.get(Target, i) + slack.abs());
            // Variables that diverge must not excuse everything.
            let most = iterate.accuracy().root * size;
            (v.get(Values, i) - slack).abs() <= iterate.tolerances().of_row(size) + noise.min(most)
        })
    }

    fn excuses_gradient<P: Problem>(self, iterate: &Iterate<P>, origin: Origin) -> bool {
        let (problem, v) = (iterate.problem, iterate.view());
        let (rounding, most) =
            (self.count * precision::<P>().epsilon, most_excused(iterate, origin));
        let share = rounding.max(MULTIPLIER_ERROR * iterate.accuracy().tolerance);
        let terms = |i| v.get(Target, i) * v.size_of(i);
        Block::Transposed.probe(problem, Multiplier);
        // Where no multipliers exist they grow without end, and only a test of the norm can be met.
        let is_normwise = self.is_lasting && !self.was_shifted;
        let least = if is_normwise { largest(v.variables(), terms).0 } else { 0.0 };
        v.assign(TrialValues, v.variables(), |i| {
            let terms = (terms(i) + v.get(Gradient, i).abs() * v.size_of(i)).max(least);
            iterate.tolerances().of_variable(v.get(Point, i), v.size_of(i))
                + (share * terms).min(most)
        });
        Block::Hessian.probe(problem, Point);
        v.variables().filter(|&i| !v.is_pinned(i)).all(|i| {
            let residual = v.get(Residual, i) + v.get(UpperDual, i) - v.get(LowerDual, i);
            residual.abs() * v.size_of(i)
                <= v.get(TrialValues, i) + or(rounding * terms(i), 0.0).min(most)
        })
    }
}

/// Whether the rounding of the cost is small beside the cost, or beside what that varied by at the
/// start. Where a whole ray is optimal, the barrier may drive the iterate so far out that it is not.
#[inline]
pub fn resolves_cost<P: Problem>(iterate: &Iterate<P>, origin: Origin) -> bool {
    let size = iterate.cost().abs().max(VARIATION * origin.scale);
    precision::<P>().epsilon * iterate.errors().linear_terms <= iterate.accuracy().root * size
}

/// Multipliers that diverge, or an iterate that does, must not excuse everything. So the excuse of a
/// slope is at most a small share of the cost, or of what that varied by before it ran away.
fn most_excused<P: Problem>(iterate: &Iterate<P>, origin: Origin) -> f64 {
    let scale = iterate.cost_scale();
    let scale = if is_bounded_below(iterate) { scale } else { scale.min(origin.scale) };
    let varied = (VARIATION * scale).max(iterate.errors().steepness).max(iterate.cost().abs());
    iterate.accuracy().root * varied
}

fn excuses_gaps<P: Problem>(iterate: &Iterate<P>) -> bool {
    let (v, rounding) = (iterate.view(), ROUNDINGS * precision::<P>().epsilon);
    let allowed = iterate.tolerances().gap.max(rounding * iterate.cost().abs());
    iterate.cones().is_none_or(|cones| cones.gaps_are_within(allowed, iterate.cost_scale()))
        && SIDES.into_iter().all(|side| {
            v.barred().all(|i| {
                let (point, dual) = (v.get(Point, i), v.get(side.dual, i));
                let distance = side.sign * (point - v.get(side.bound, i));
                dual == 0.0 || dual * (distance - rounding * point.abs()) <= allowed
            })
        })
}
