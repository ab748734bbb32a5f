//! The interior-point method whose every iterate satisfies the inequalities `F(u) > 0`: algorithm 1
//! of Hespanha, *Interior-Point Methods in TensCalcTools*.
//!
//! Each slack equals its row at all times, so the default method's Newton system is the paper's.
//! The algorithm has no line search, and may overshoot or jam against a curved boundary. Where its
//! step would, plain barrier steps stand in until the iterate is back on the central path.

use super::Steps;
use super::inside::{MARGIN, first_violation, is_pinned, log_change, longest_step};
use super::inside::{mean_gap_on_trial, violation};
use super::search::{MOST_HALVINGS, blur, dot, noise, settles};
use super::simplex::place_slacks;
use crate::method::direction::Direction;
use crate::method::run::{Outcome, Run, Stop};
use crate::method::step::Candidate;
use crate::method::sweep::largest;
use crate::method::workspace::{Kept, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// A step that curved inequalities cut to less than this share is about to jam.
const DEEP_CUT: f64 = 0.4;
/// An error this many times `μ` shows that `μ` fell too soon, as it does near a saddle.
const RELAPSE: f64 = 100.0;

/// `keep_feasible = true`.
pub struct KeepFeasible {
    /// The `μ` of the last barrier steps.
    held: f64,
    /// Whether they are still under way.
    is_holding: bool,
}

impl Steps for KeepFeasible {
    /// Step 1: `λ = μ / F`.
    fn start<P: Problem>(run: &mut Run<P>, warm: bool) -> Outcome {
        let v = run.view();
        v.assign(Point, v.variables(), |i| v.get(if is_pinned(run, i) { Lower } else { Point }, i));
        run.evaluate();
        place_slacks(run);
        v.assign(Point, v.equalities(), |i| v.get(Lower, i));
        if let Some(i) = first_violation(run) {
            return Err(Stop(Reason::Infeasible, Blame::Start(i)));
        }
        if warm {
            return resume(run);
        }
        v.assign(Multiplier, v.all(), |_| 0.0);
        run.differentiate(1.0);
        if !(run.scale_cost() && run.scale_rows()) {
            return Err(run.not_finite());
        }
        run.form_residuals();
        run.centre_multipliers(first_barrier(run));
        run.differentiate(1.0);
        run.begin_attempt();
        Ok(())
    }

    fn enter<P: Problem>(_: &mut Run<P>) -> Outcome<Self> {
        Ok(Self { held: f64::INFINITY, is_holding: false })
    }

    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        run.regularization.wary = true;
        if !run.factor() {
            return Err(run.not_finite());
        }
        let errors = run.errors;
        let error = errors.dual.max(errors.scaled_primal * run.cost_scale);
        self.is_holding &= error.max(0.3 * errors.gap) > self.held;
        if !self.is_holding {
            if let Some(length) = printed_step(run) {
                return Ok(length);
            }
            let wanted = errors.mean_gap.max(0.1 * error).min(0.2 * self.held);
            (self.held, self.is_holding) = (wanted.max(least_barrier(run)), true);
        }
        if error > RELAPSE * self.held {
            self.held = first_barrier(run).min(0.1 * error);
        }
        barrier_step(run, self.held)
    }

    /// Leaves a saddle as far as the inequalities allow. A fresh barrier then drives the iterate
    /// inwards, where there is room to go on.
    fn escape<P: Problem>(run: &mut Run<P>) -> Outcome<bool> {
        if !run.leave_saddle()? {
            return Ok(false);
        }
        let v = run.view();
        for _ in 0..MOST_HALVINGS {
            place_slacks(run);
            if first_violation(run).is_none() && settles(run) {
                run.centre_multipliers(MARGIN * run.cost_scale);
                return Ok(true);
            }
            v.assign(Point, v.variables(), |i| 0.5 * (v.get(Point, i) + v.get(Trial, i)));
            run.evaluate();
        }
        Err(Stop::STALLED)
    }
}

/// Goes on from the last solve. Its solution is jammed against its active bounds, which it could
/// leave only in tiny steps. So it moves a little towards the model's start, if that is inwards.
fn resume<P: Problem>(run: &mut Run<P>) -> Outcome {
    let v = run.view();
    run.take_up();
    if run.meets_tolerance() || v.kept(Kept::Solved) == 0.0 {
        return Ok(());
    }
    let (stored, start) = (LowerStep, Trial);
    v.assign(stored, v.variables(), |i| v.get(Point, i));
    let mut start_at = |share: f64| {
        v.assign(Point, v.variables(), |i| {
            (1.0 - share) * v.get(stored, i) + share * v.get(start, i)
        });
        KeepFeasible::start(run, false)
    };
    start_at(MARGIN).or_else(|_| start_at(0.0))
}

/// Steps 3 to 6, unless that step is cut short or raises the barrier function.
fn printed_step<P: Problem>(run: &mut Run<P>) -> Option<f64> {
    let common_length = |direction: &Direction| {
        let (primal, dual) = direction.lengths(MARGIN);
        primal.min(dual)
    };
    let mut barrier = 0.0;
    if run.pairs > 0.0 {
        // The affine direction, and from the gap that it leaves `σ`, with `δ = 3`.
        let affine = common_length(&run.aim(0.0, 0.0));
        let (length, _) = longest_step(run, affine, |_, _| true)?;
        let left = (mean_gap_on_trial(run, length) / run.errors.mean_gap).min(1.0);
        barrier = (left * left * left * run.errors.mean_gap).max(least_barrier(run));
    }
    // The search direction, with the second-order term.
    let longest = common_length(&run.aim(barrier, f64::from(run.pairs > 0.0)));
    let (length, candidate) = longest_step(run, longest, |_, _| true)?;
    let is_sound =
        length >= DEEP_CUT * longest && gain(run, barrier, penalty(run), &candidate) >= 0.0;
    is_sound.then(|| take(run, &candidate, (length, length), barrier))
}

/// Newton's step towards `F λ = barrier`, shortened until the barrier function falls.
fn barrier_step<P: Problem>(run: &mut Run<P>, barrier: f64) -> Outcome<f64> {
    let direction = run.aim(barrier, 0.0);
    let (primal, dual) = direction.lengths(MARGIN);
    let slope = dot(run, Gradient, Step, run.view().variables()) - barrier * direction.log_slope;
    let missing = violation(run, Values);
    let weight =
        penalty(run).max(if missing > run.tolerance { 2.0 * slope / missing } else { 0.0 });
    let expected = 1e-4 * (weight * missing - slope).max(0.0);
    let falls = |length, candidate: &_| gain(run, barrier, weight, candidate) >= length * expected;
    let (length, candidate) = longest_step(run, primal, falls).ok_or(Stop::STALLED)?;
    Ok(take(run, &candidate, (length, dual), barrier))
}

/// How far `f − barrier · Σ ln F + weight · ‖G‖₁` falls, with rounding counted in its favour.
fn gain<P: Problem>(run: &Run<P>, barrier: f64, weight: f64, candidate: &Candidate) -> f64 {
    let approach = violation(run, Values) - violation(run, TrialValues) + blur(run);
    run.cost - candidate.cost + noise(run) + barrier * log_change(run) + weight * approach
}

/// A weight above the multipliers that the step gives the equalities.
fn penalty<P: Problem>(run: &Run<P>) -> f64 {
    let v = run.view();
    let size =
        |i| if is_pinned(run, i) { (v.get(Multiplier, i) + v.get(Step, i)).abs() } else { 0.0 };
    2.0 * largest(v.rows(), size).0.max(1e-3 * run.cost_scale)
}

fn first_barrier<P: Problem>(run: &Run<P>) -> f64 {
    run.cost_scale.max(0.1 * run.steepness)
}

/// A smaller `μ` would gain nothing, and bring `F` down to its rounding errors.
fn least_barrier<P: Problem>(run: &Run<P>) -> f64 {
    0.1 * run.dual_tolerance()
}

fn take<P: Problem>(
    run: &mut Run<P>,
    candidate: &Candidate,
    (primal, dual): (f64, f64),
    barrier: f64,
) -> f64 {
    run.accept_point(candidate);
    run.accept_multipliers(primal, dual, barrier);
    place_slacks(run);
    run.linearize();
    primal
}
