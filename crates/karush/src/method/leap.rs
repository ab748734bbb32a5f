//! Active-set steps from the solution of a nearby problem.
//!
//! From a point on its bounds, an interior-point step stops at the first bound or multiplier that
//! it would cross. A leap takes the whole Newton step, and then makes each crossed bound active
//! and each bound with a negative multiplier inactive. When few bounds change, that solves the
//! problem in one or two steps. Nothing guarantees it, so leaps go on only while they pay.

use super::kkt::Signs;
use super::run::{LastStep, Outcome, Run, packed};
use super::step::move_row_multipliers;
use super::sweep::{greatest, packs};
use super::workspace::{SIDES, Side, Vector::*, View};
use crate::machine::{Machine, Number, unrolled};
use crate::problem::Problem;

/// The leaps that may fail to halve the least error so far.
const MOST_MISSES: u32 = 2;
/// Leaps end at once if the error grows this many times.
const MOST_HARM: f64 = 1e4;
/// A multiplier this many times the cost's scale weighs as much as a scaled distance of 1.
const STIFFNESS: f64 = 100.0;
/// How far a bound that is released is left behind, at most, in scaled units.
const RELEASE: f64 = 1e-2;

impl<P: Problem> Run<'_, '_, P> {
    /// Leaps until the tolerance is met or leaps stop paying, and undoes them if they did harm.
    /// `factor` factors Newton's system, and tells whether it needs no shift.
    pub fn leap_while_it_pays(&mut self, factor: impl Fn(&mut Self) -> bool) -> Outcome {
        packed!(self, |v| {
            v.copy(Trial, Point, v.all());
            v.copy(TrialValues, Multiplier, v.rows());
        });
        let first = self.distance_to_solution().max(self.tolerance);
        let (mut error, mut least, mut misses) = (first, first, 0);
        while self.is_finite() && error < MOST_HARM * first && misses <= MOST_MISSES {
            if self.is_stationary() {
                return Ok(());
            }
            self.pause_point()?;
            if !factor(self) {
                break;
            }
            self.leap();
            error = self.distance_to_solution();
            misses += u32::from(error >= 0.5 * least);
            least = least.min(error);
        }
        if !self.is_finite() || error > first {
            packed!(self, |v| {
                v.copy(Point, Trial, v.all());
                v.copy(Multiplier, TrialValues, v.rows());
            });
            self.take_up();
        }
        Ok(())
    }

    /// Factors without a shift. False unless the pivots have the signs of a minimum.
    #[inline(always)]
    pub fn factor_for_leap(&mut self) -> bool {
        self.factor_with(0.0) == Signs::Minimum || self.factor_steadily()
    }

    /// Factors again, in case it was only a pivot that vanished.
    #[cold]
    fn factor_steadily(&mut self) -> bool {
        self.regularization.wary = true;
        self.steady_pivots() && self.factor_with(0.0) == Signs::Minimum
    }

    /// The larger of the scaled primal and dual errors.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn distance_to_solution(&self) -> f64 {
        self.errors.scaled_primal.max(self.errors.dual / self.cost_scale.max(self.steepness))
    }

    fn leap(&mut self) {
        let (barrier, scale) = (0.01 * self.dual_tolerance(), STIFFNESS * self.cost_scale);
        self.aim(barrier, 0.0);
        let moved = packed!(self, |v| {
            let mut moved = v.splat(0.0);
            for at in packs(v.movable()) {
                let mut point = v.load(Point, at) + v.load(Step, at);
                if v.barred().contains(&at) {
                    unrolled!(for side in SIDES {
                        point = settle(&v, side, at, point, barrier, scale);
                    });
                    point = v.clamp(point, at);
                }
                moved = (point - v.load(Point, at)).magnitude().greater(moved);
                v.store(Point, at, point);
            }
            move_row_multipliers(&v, 1.0);
            greatest(moved)
        });
        if self.has_cones() {
            self.leap_with_cones(barrier, scale);
        }
        let vouches = self.vouches_after(moved);
        self.count(LastStep { length: 1.0, shift: 0.0, vouches, restoring: false });
        self.evaluate();
        self.linearize();
    }
}

/// Steps the multiplier `z` of one side, and returns `point` moved so that `g z = barrier`. The
/// sign of `g − z / scale` says whether the bound is inactive, and its size is kept.
#[inline(always)]
fn settle<M: Machine>(
    v: &View<M>,
    side: Side,
    at: usize,
    point: M::Pack,
    barrier: f64,
    scale: f64,
) -> M::Pack {
    let (zero, sign, barrier) = (v.splat(0.0), v.splat(side.sign), v.splat(barrier));
    let (bound, old, weight) = (v.load(side.bound, at), v.load(side.dual, at), v.load(Weight, at));
    let give = v.splat(1.0 / scale) / (weight * weight);
    let (distance, press) = ((point - bound) * sign, (old + v.load(side.step, at)) * give);
    let half = v.splat(0.5) * (distance - press);
    let large = half.magnitude() + half.times_plus(half, barrier * give).root();
    let small = barrier * give / large;

    let room = v.splat(0.25) * (v.load(Upper, at) - v.load(Lower, at));
    let most = (v.splat(RELEASE) / weight).lesser(room) - distance.lesser(zero);
    let release = (small - press).lesser(most);
    let (active, present) = (half.below(zero), zero.below(old));
    let dual = M::Pack::select(active, large / give, barrier / (distance + release).greater(small));
    v.store(side.dual, at, M::Pack::select(present, dual, zero));
    let moved =
        M::Pack::select(active, small.times_plus(sign, bound), release.times_plus(sign, point));
    M::Pack::select(present, moved, point)
}
