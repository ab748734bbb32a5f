//! Moves the iterate along the direction: on trial first, then for good.

use super::residuals::row_residual;
use super::run::{Run, packed};
use super::sweep::{greatest, packs, total, total_log};
use super::workspace::{SIDES, Vector, Vector::*, View};
use crate::machine::{Machine, Number, Real, unrolled};
use crate::problem::Problem;

/// How far a product `g z` may stray from `μ`, as a factor.
const MOST_STRAY: f64 = 1e10;

/// What a point on trial is like.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub cost: f64,
    /// `θ`.
    pub violation: f64,
    /// How much greater `Σ ln g` is than at the iterate.
    pub log_change: f64,
}

impl Candidate {
    /// Whether the point lies in the domain of every function.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn is_finite(&self) -> bool {
        (self.cost + self.violation + self.log_change).is_finite()
    }
}

impl<P: Problem> Run<'_, '_, P> {
    /// Evaluates the point at `length` along `Step`.
    pub fn try_step(&self, length: f64) -> Candidate {
        packed!(self, |v| {
            move_point(&v, Trial, length);
            v.copy(Trial, Point, v.equalities());
        });
        let v = self.view();
        let cost = self.problem.evaluate(v.cells(Trial), v.cells(TrialValues)).to_f64();
        let cones = self.has_cones().then(|| self.try_cones());
        let (violation, log_change) = packed!(self, |v| {
            release_slacks(&v);
            let mut sum = v.splat(0.0);
            for at in packs(v.rows()) {
                let error = row_residual(&v, TrialValues, Trial, at).magnitude();
                sum = error.times_plus(v.load(Weight, at), sum);
            }
            (total(sum), log_change(&v))
        });
        let log_change = cones.map_or(log_change, |cones| cones + log_change);
        Candidate { cost, violation, log_change }
    }

    /// Whether no row in `TrialValues` is beyond its bounds by more than this, in scaled units.
    #[cold]
    pub fn trial_holds_within(&self, allowed: f64) -> bool {
        self.view().rows().all(|i| self.scaled_excess(TrialValues, i) <= allowed)
    }

    /// [`Run::excess`] in scaled units.
    #[cold]
    pub fn scaled_excess(&self, values: Vector, row: usize) -> f64 {
        self.excess(values, row) * self.view().get(Weight, row)
    }

    /// How far a row of `values` is beyond its bounds, or 0 if it is off.
    #[inline]
    pub fn excess(&self, values: Vector, row: usize) -> f64 {
        let v = self.view();
        let (value, weight) = (v.get(values, row), v.get(Weight, row));
        let excess = (v.get(Lower, row) - value).max(value - v.get(Upper, row));
        if weight == 0.0 { 0.0 } else { excess }
    }

    /// Makes the point on trial the iterate. Returns how far the variables moved.
    pub fn accept_point(&mut self, candidate: &Candidate) -> f64 {
        self.cost = candidate.cost;
        packed!(self, |v| {
            let mut moved = v.splat(0.0);
            for at in packs(v.movable()) {
                let (old, new) = (v.load(Point, at), v.load(Trial, at));
                v.store(Point, at, new);
                v.store(Trial, at, old);
                if at < v.variables().end {
                    moved = (new - old).magnitude().greater(moved);
                }
            }
            v.copy(Values, TrialValues, v.rows());
            greatest(moved)
        })
    }

    /// Steps the multipliers: those of pinned rows by `rows`, those of bounds by `bounds`.
    pub fn accept_multipliers(&self, rows: f64, bounds: f64, barrier: f64) {
        packed!(self, |v| {
            for at in packs(v.barred()) {
                unrolled!(for side in SIDES {
                    let central = v.splat(barrier) * v.load(side.nearness, at);
                    let moved =
                        v.load(side.step, at).times_plus(v.splat(bounds), v.load(side.dual, at));
                    v.store(side.dual, at, moved.greater(central * v.splat(1.0 / MOST_STRAY)));
                });
            }
            move_row_multipliers(&v, rows);
        });
        if self.has_cones() {
            self.move_cone_multipliers(bounds);
        }
    }
}

/// Writes the point at `length` along `Step` to the variables and slacks of `target`.
#[inline(always)]
pub fn move_point<M: Machine>(v: &View<M>, target: Vector, length: f64) {
    for at in packs(v.movable()) {
        let moved = v.load(Step, at).times_plus(v.splat(length), v.load(Point, at));
        v.store(target, at, if v.barred().contains(&at) { v.clamp(moved, at) } else { moved });
    }
}

/// Steps `y` in the pinned rows. In the others it is the net multiplier of the slack's bounds.
#[inline(always)]
pub fn move_row_multipliers<M: Machine>(v: &View<M>, length: f64) {
    for at in packs(v.inequalities()) {
        let moved = v.load(Step, at).times_plus(v.splat(length), v.load(Multiplier, at));
        let net = v.load(UpperDual, at) - v.load(LowerDual, at);
        v.store(Multiplier, at, M::Pack::select(v.pinned(at), moved, net));
    }
    for at in packs(v.equalities()) {
        let moved = v.load(Step, at).times_plus(v.splat(length), v.load(Multiplier, at));
        v.store(Multiplier, at, moved);
    }
}

/// Where a row on trial is farther from its only bound than its slack is, the slack follows it.
/// That lowers both the violation and the barrier.
#[inline(always)]
fn release_slacks<M: Machine>(v: &View<M>) {
    for at in packs(v.inequalities()) {
        let (slack, value) = (v.load(Trial, at), v.load(TrialValues, at));
        let (zero, below, above) = (v.splat(0.0), v.load(LowerDual, at), v.load(UpperDual, at));
        let rises = zero.below(below) & above.equals(zero) & slack.below(value);
        let falls = zero.below(above) & below.equals(zero) & value.below(slack);
        v.store(Trial, at, M::Pack::select(rises | falls, value, slack));
    }
}

/// How much `Σ ln g` grows from the iterate to the point on trial. It takes the logarithm of a
/// product, cut short before it can overflow.
#[inline(always)]
fn log_change<M: Machine>(v: &View<M>) -> f64 {
    let precision = View::<M>::PRECISION;
    let (one, least) = (v.splat(1.0), v.splat(precision.tiny));
    let (mut sum, mut product) = (0.0, one);
    for at in packs(v.barred()) {
        let moved = v.load(Trial, at) - v.load(Point, at);
        let lower = moved.times_plus(v.load(LowerNearness, at), one);
        let upper = one.minus_product(moved, v.load(UpperNearness, at));
        product = product * v.splat(precision.margin).greater(lower * upper);
        if M::Pack::any(product.below(least) | one.below(product * least)) {
            sum += total_log(product);
            product = one;
        }
    }
    sum + total_log(product)
}
