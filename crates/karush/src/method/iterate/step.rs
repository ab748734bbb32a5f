//! Moves the point and the multipliers along `Step`: on trial first, then for good.

use super::errors::row_residual;
use crate::machine::{Machine, Number, Real, unrolled};
use crate::method::cones::Cones;
use crate::method::vectors::{SIDES, Vector, Vector::*, View};
use crate::method::vectors::{greatest, packed, packs, total, total_log, view};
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

/// Evaluates the point at `length` along `Step`, which goes to `Trial`.
pub fn try_step<P: Problem>(problem: &P, length: f64) -> Candidate {
    packed!(problem, |v| {
        move_point(&v, Trial, length);
        v.copy(Trial, Point, v.equalities());
    });
    let v = view(problem);
    let cost = problem.evaluate(v.cells(Trial), v.cells(TrialValues)).to_f64();
    let cones = Cones::of(problem).map(Cones::try_slacks);
    let (violation, log_change) = packed!(problem, |v| {
        release_slacks(&v);
        let mut sum = v.splat(0.0);
        for at in packs(v.rows()) {
            let error = row_residual(&v, TrialValues, Trial, at).magnitude();
            sum = error.times_plus(v.load(Weight, at), sum);
        }
        (total(sum), log_change(&v))
    });
    Candidate { cost, violation, log_change: cones.map_or(log_change, |cones| cones + log_change) }
}

/// Exchanges the point and the one on trial. Returns how far the variables moved, in their sizes.
pub(super) fn take_trial<P: Problem>(problem: &P) -> f64 {
    packed!(problem, |v| {
        let mut moved = v.splat(0.0);
        for at in packs(v.movable()) {
            let (old, new) = (v.load(Point, at), v.load(Trial, at));
            if at < v.variables().end {
                moved = ((new - old).magnitude() / v.size(at)).greater(moved);
            }
            v.store(Point, at, new);
            v.store(Trial, at, old);
        }
        v.copy(Values, TrialValues, v.rows());
        greatest(moved)
    })
}

/// Steps the multipliers: those of pinned rows by `rows`, and those of bounds by `bounds`, but not
/// far below what is central for `barrier`.
pub fn step_multipliers<P: Problem>(problem: &P, rows: f64, bounds: f64, barrier: f64) {
    packed!(problem, |v| {
        let (length, least) = (v.splat(bounds), v.splat(barrier * (1.0 / MOST_STRAY)));
        for at in packs(v.barred()) {
            unrolled!(for side in SIDES {
                let moved = v.load(side.step, at).times_plus(length, v.load(side.dual, at));
                v.store(side.dual, at, moved.greater(least * v.load(side.nearness, at)));
            });
        }
        move_row_multipliers(&v, rows);
    });
    if let Some(cones) = Cones::of(problem) {
        cones.move_multipliers(bounds);
    }
}

/// The largest magnitude among the variables of `Step`, in their sizes, or ∞ if one is NaN.
pub fn step_size<P: Problem>(problem: &P) -> f64 {
    packed!(problem, |v| {
        let [mut norm, mut sum] = [v.splat(0.0); 2];
        for at in packs(v.variables()) {
            let size = v.load(Step, at).magnitude() / v.size(at);
            (norm, sum) = (size.greater(norm), sum + size);
        }
        if total(sum).is_nan() { f64::INFINITY } else { greatest(norm) }
    })
}

/// Writes the point at `length` along `Step` to the variables and slacks of `target`.
#[inline(always)]
pub fn move_point<M: Machine>(v: &View<M>, target: Vector, length: f64) {
    for at in packs(v.movable()) {
        let moved = v.load(Step, at).times_plus(v.splat(length), v.load(Point, at));
        v.store(target, at, if v.barred().contains(&at) { v.clamp(moved, at) } else { moved });
    }
}

/// Steps `z` and `y` by one length.
#[inline(always)]
pub fn move_multipliers<M: Machine>(v: &View<M>, length: f64) {
    for at in packs(v.barred()) {
        unrolled!(for side in SIDES {
            let moved = v.load(side.step, at).times_plus(v.splat(length), v.load(side.dual, at));
            v.store(side.dual, at, moved);
        });
    }
    move_row_multipliers(v, length);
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
