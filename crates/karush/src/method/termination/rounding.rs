//! Whether what is left of each error is the rounding of the terms that cancel in it.

use super::divergence::Origin;
use super::{is_bounded_below, rows_hold};
use crate::machine::{Number, unrolled};
use crate::method::iterate::{Iterate, dual_residual};
use crate::method::scaling::VARIATION;
use crate::method::vectors::terms::Block;
use crate::method::vectors::{SIDES, Vector::*, greatest, or, packed, packs, precision};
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
        Block::Jacobian.probe(iterate.problem, Point);
        packed!(iterate.problem, |v| {
            let rounding = v.splat(self.count * precision::<P>().epsilon);
            // Variables that diverge must not excuse everything.
            let (most, mut fails) = (v.splat(iterate.accuracy().root), false);
            for at in packs(v.rows()) {
                let (weight, slack) = (v.load(Weight, at), v.load(Point, at));
                let size = v.splat(1.0) / weight;
                let noise = rounding * (v.load(Target, at) + slack.magnitude());
                let allowed = iterate.tolerances().of_row(size) + noise.lesser(most * size);
                let passes = (v.load(Values, at) - slack).magnitude().at_most(allowed);
                fails |= v.any(v.splat(0.0).below(weight) & !passes);
            }
            !fails
        })
    }

    fn excuses_gradient<P: Problem>(self, iterate: &Iterate<P>, origin: Origin) -> bool {
        let (problem, most) = (iterate.problem, most_excused(iterate, origin));
        let rounding = self.count * precision::<P>().epsilon;
        let share = rounding.max(MULTIPLIER_ERROR * iterate.accuracy().tolerance);
        Block::Transposed.probe(problem, Multiplier);
        packed!(problem, |v| {
            let (share, most, mut least) = (v.splat(share), v.splat(most), v.splat(0.0));
            // Where no multipliers exist they grow without end, and only a test of the norm can be met.
            if self.is_lasting && !self.was_shifted {
                for at in packs(v.variables()) {
                    least = (v.load(Target, at) * v.size(at)).greater(least);
                }
                least = v.splat(greatest(least));
            }
            for at in packs(v.variables()) {
                let terms = (v.load(Target, at) + v.load(Gradient, at).magnitude()) * v.size(at);
                let tolerated = iterate.tolerances().of_variable(v.load(Point, at), v.size(at));
                v.store(TrialValues, at, tolerated + (share * terms.greater(least)).lesser(most));
            }
        });
        Block::Hessian.probe(problem, Point);
        packed!(problem, |v| {
            let (rounding, most, mut fails) = (v.splat(rounding), v.splat(most), false);
            for at in packs(v.variables()) {
                let noise = or(rounding * v.load(Target, at) * v.size(at), v.splat(0.0));
                let error = dual_residual(&v, at).magnitude() * v.size(at);
                let passes = error.at_most(v.load(TrialValues, at) + noise.lesser(most));
                fails |= v.any(!(passes | v.pinned(at)));
            }
            !fails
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
    let rounding = ROUNDINGS * precision::<P>().epsilon;
    let allowed = iterate.tolerances().gap.max(rounding * iterate.cost().abs());
    iterate.cones().is_none_or(|cones| cones.gaps_are_within(allowed, iterate.cost_scale()))
        && packed!(iterate.problem, |v| {
            let (allowed, mut fails) = (v.splat(allowed), false);
            for at in packs(v.barred()) {
                let point = v.load(Point, at);
                unrolled!(for side in SIDES {
                    let distance = (point - v.load(side.bound, at)) * v.splat(side.sign);
                    let distance = distance.minus_product(v.splat(rounding), point.magnitude());
                    // An absent bound gives 0 · ∞, which is above nothing.
                    fails |= v.any(allowed.below(v.load(side.dual, at) * distance));
                });
            }
            !fails
        })
}
