//! The first iterate of an attempt that goes on from the last solve.
//!
//! A solution lies on its bounds, where Newton's method cannot change which of them are active.
//! So the iterate is moved back inside, by as much as its residuals for the new data call for.

use super::convergence::Progress;
use super::run::{LastStep, Run, packed};
use super::start::least_distance;
use super::sweep::packs;
use super::workspace::{Kept, SIDES, Vector::*, View};
use crate::machine::{Machine, Number, unrolled};
use crate::problem::Problem;

impl<P: Problem> Run<'_, '_, P> {
    /// Makes an iterate of `Point` and `Multiplier` as they are, with its derivatives and errors.
    pub fn take_up(&mut self) {
        self.cost_scale = self.view().kept(Kept::CostScale);
        packed!(self, |v| for at in packs(v.all()) {
            v.store(Point, at, v.clamp(v.load(Point, at), at));
            let (zero, weight) = (v.splat(0.0), v.load(Weight, at));
            let multiplier = Number::select(zero.below(weight), v.load(Multiplier, at), zero);
            v.store(Multiplier, at, multiplier);
        });
        if self.has_cones() {
            self.recall_cones();
        }
        self.split_multipliers(self.last_barrier());
        if self.has_cones() {
            self.back_off_cones(0.0, self.last_barrier());
        }
        self.evaluate();
        self.differentiate(1.0);
        self.begin_attempt();
    }

    /// Moves the iterate inside by as much as its errors call for. False if it is not finite.
    pub fn step_back_inside(&mut self) -> bool {
        if self.pairs > 0.0 && !self.is_stationary() {
            let change = self.distance_to_solution();
            let barrier = 0.01 * self.cost_scale * (change * change).min(1.0);
            (self.progress, self.last) = (Progress::NONE, LastStep::default());
            let barrier = barrier.max(0.1 * self.last_barrier());
            self.back_off(barrier);
            if self.has_cones() {
                self.back_off_cones(barrier, barrier);
            }
            self.evaluate();
            self.linearize();
        }
        self.is_finite()
    }

    /// About the `μ` that the last solve ended with.
    fn last_barrier(&self) -> f64 {
        self.view().kept(Kept::MeanGap).max(0.01 * self.tolerance * self.cost_scale.min(1.0))
    }

    /// Shares each net multiplier between its two bounds. The one that it does not press on gets
    /// about `barrier / g`.
    fn split_multipliers(&self, barrier: f64) {
        let most = Self::root(barrier * self.cost_scale);
        packed!(self, |v| for at in packs(v.barred()) {
            let (zero, point, net) = (v.splat(0.0), v.load(Point, at), v.load(Multiplier, at));
            let (below, above) = (point - v.load(Lower, at), v.load(Upper, at) - point);
            let common = (v.splat(barrier) / below.greater(above)).lesser(v.splat(most));
            unrolled!(for k in [0, 1] {
                let (side, distance) = (SIDES[k], [below, above][k]);
                let dual = (net * v.splat(-side.sign)).greater(zero) + common;
                let present = distance.below(v.splat(f64::INFINITY)) & !v.pinned(at);
                let dual = dual.greater(v.splat(Self::PRECISION.tiny));
                v.store(side.dual, at, Number::select(present, dual, zero));
            });
            tie_row_multipliers(&v, at);
        });
    }

    /// Raises each product `g z` to at least `barrier`, by way of its smaller factor.
    fn back_off(&self, barrier: f64) {
        let balanced = Self::root(barrier / self.cost_scale);
        packed!(self, |v| for at in packs(v.barred()) {
            let (zero, barrier) = (v.splat(0.0), v.splat(barrier));
            let room = v.splat(0.25) * (v.load(Upper, at) - v.load(Lower, at));
            let most = (v.splat(balanced) / v.load(Weight, at)).lesser(room);
            let mut point = v.load(Point, at);
            unrolled!(for side in SIDES {
                let (dual, sign) = (v.load(side.dual, at), v.splat(side.sign));
                let distance = (point - v.load(side.bound, at)) * sign;
                let wanted = (barrier / dual).lesser(most);
                point = (wanted - distance).greater(zero).times_plus(sign, point);
            });
            v.store(Point, at, point);
            unrolled!(for side in SIDES {
                let distance = (point - v.load(side.bound, at)).magnitude();
                let central = barrier / distance.greater(least_distance(&v, point));
                let dual = v.load(side.dual, at);
                let raised = Number::select(zero.below(dual), dual.greater(central), zero);
                v.store(side.dual, at, raised);
            });
            tie_row_multipliers(&v, at);
        });
    }
}

/// Makes `y` the net multiplier of the slack's bounds, where the pack at `at` has such slacks.
#[inline(always)]
fn tie_row_multipliers<M: Machine>(v: &View<M>, at: usize) {
    if at >= v.variables().end {
        let net = v.load(UpperDual, at) - v.load(LowerDual, at);
        v.store(Multiplier, at, M::Pack::select(v.pinned(at), v.load(Multiplier, at), net));
    }
}
