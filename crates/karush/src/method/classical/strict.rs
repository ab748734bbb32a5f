//! The interior-point method whose every iterate satisfies the inequalities `F(u) > 0`: algorithm 1
//! of Hespanha, *Interior-Point Methods in TensCalcTools*.
//!
//! Each slack equals its row at all times, so the default method's Newton system is the paper's.
//! The algorithm has no line search, and may overshoot or jam against a curved boundary. Where its
//! step would, plain barrier steps stand in until the iterate is back on the central path.

use super::inside::{MARGIN, first_violation, log_change, longest_step};
use super::inside::{mean_gap_on_trial, violation};
use super::search::{MOST_HALVINGS, blur, noise, settles};
use super::simplex::place_slacks;
use super::{Newton, Steps};
use crate::method::iterate::{Candidate, Interior, centre_multipliers, step_multipliers};
use crate::method::kkt::direction::{Direction, aim};
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::scaling::{or_unit, presume_sizes};
use crate::method::start::{self, Sizes};
use crate::method::termination::saddle::leave_saddle;
use crate::method::termination::{meets_tolerances, not_finite};
use crate::method::vectors::{Kept, Vector::*, largest};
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
    /// Lemma 1: the cost is above its minimum by at most that sum.
    const SUMS_GAPS: bool = true;

    /// Step 1: `λ = μ / F`.
    fn start<P: Problem>(solve: &mut Solve<P>, warm: bool) -> Outcome {
        let v = solve.iterate.view();
        v.assign(Point, v.variables(), |i| v.get(if v.is_pinned(i) { Lower } else { Point }, i));
        solve.iterate.evaluate();
        place_slacks(solve);
        v.assign(Point, v.equalities(), |i| v.get(Lower, i));
        if let Some(i) = first_violation(solve) {
            return Err(Stop(Reason::Infeasible, Blame::Start(i)));
        }
        if warm {
            return resume(solve);
        }
        presume_sizes(solve.iterate.problem)?;
        if !start::scale(
            &mut solve.iterate,
            Sizes::Checked,
            Interior { distance: 0.0, slack: 0.0, share: 0.0, barrier: 0.0 },
        ) {
            return Err(not_finite(&solve.iterate));
        }
        solve.begin_attempt();
        centre_multipliers(solve.iterate.problem, first_barrier(solve));
        solve.iterate.differentiate();
        solve.begin_attempt();
        Ok(())
    }

    fn enter<P: Problem>(_: &mut Solve<P>) -> Outcome<Self> {
        Ok(Self { held: f64::INFINITY, is_holding: false })
    }

    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        solve.kkt.distrust();
        if !solve.kkt.factor(&solve.iterate) {
            return Err(not_finite(&solve.iterate));
        }
        let (errors, mean_gap) = (*solve.iterate.errors(), solve.iterate.mean_gap());
        let error = errors.dual.max(errors.primal * solve.iterate.cost_scale());
        self.is_holding &= error.max(0.3 * errors.gap) > self.held;
        if !self.is_holding {
            if let Some(length) = printed_step(solve) {
                return Ok(length);
            }
            let wanted = mean_gap.max(0.1 * error).min(0.2 * self.held);
            (self.held, self.is_holding) = (wanted.max(least_barrier(solve)), true);
        }
        if error > RELAPSE * self.held {
            self.held = first_barrier(solve).min(0.1 * error);
        }
        barrier_step(solve, self.held)
    }

    /// Leaves a saddle as far as the inequalities allow. A fresh barrier then drives the iterate
    /// inwards, where there is room to go on.
    fn escape<P: Problem>(solve: &mut Solve<P>) -> Outcome<bool> {
        if !leave_saddle(solve)? {
            return Ok(false);
        }
        let v = solve.iterate.view();
        for _ in 0..MOST_HALVINGS {
            place_slacks(solve);
            if first_violation(solve).is_none() && settles(solve) {
                centre_multipliers(solve.iterate.problem, MARGIN * solve.iterate.cost_scale());
                return Ok(true);
            }
            v.assign(Point, v.variables(), |i| 0.5 * (v.get(Point, i) + v.get(Trial, i)));
            solve.iterate.evaluate();
        }
        Err(Stop::STALLED)
    }

    /// Restoration keeps to the bounds of the variables, but not to other inequalities.
    fn recover<P: Problem>(solve: &mut Solve<P>) -> Outcome {
        if solve.iterate.problem.layout().inequalities > 0 {
            return Err(Stop::STALLED);
        }
        Newton::recover(solve)?;
        Self::start(solve, false)
    }
}

/// Goes on from the last solve. Its solution is jammed against its active bounds, which it could
/// leave only in tiny steps. So it moves a little towards the model's start, if that is inwards.
fn resume<P: Problem>(solve: &mut Solve<P>) -> Outcome {
    let v = solve.iterate.view();
    start::resume(solve);
    if meets_tolerances(&solve.iterate) || v.kept(Kept::Solved) == 0.0 {
        return Ok(());
    }
    let (stored, start) = (LowerStep, Trial);
    v.assign(stored, v.variables(), |i| v.get(Point, i));
    let mut start_at = |share: f64| {
        v.assign(Point, v.variables(), |i| {
            (1.0 - share) * v.get(stored, i) + share * v.get(start, i)
        });
        KeepFeasible::start(solve, false)
    };
    start_at(MARGIN).or_else(|_| start_at(0.0))
}

/// Steps 3 to 6, unless that step is cut short or raises the barrier function.
fn printed_step<P: Problem>(solve: &mut Solve<P>) -> Option<f64> {
    let common_length = |direction: &Direction| {
        let (primal, dual) = direction.lengths(MARGIN);
        primal.min(dual)
    };
    let mut barrier = 0.0;
    if solve.iterate.complementarity_pairs() > 0.0 {
        // The affine direction, and from the gap that it leaves `σ`, with `δ = 3`.
        let affine = common_length(&aim(&solve.iterate, &mut solve.kkt, 0.0, 0.0));
        let (length, _) = longest_step(solve, affine, |_, _| true)?;
        let left = (mean_gap_on_trial(solve, length) / solve.iterate.mean_gap()).min(1.0);
        barrier = (left * left * left * solve.iterate.mean_gap()).max(least_barrier(solve));
    }
    // The search direction, with the second-order term.
    let longest = common_length(&aim(
        &solve.iterate,
        &mut solve.kkt,
        barrier,
        f64::from(solve.iterate.complementarity_pairs() > 0.0),
    ));
    let (length, candidate) = longest_step(solve, longest, |_, _| true)?;
    let is_sound =
        length >= DEEP_CUT * longest && gain(solve, barrier, penalty(solve), &candidate) >= 0.0;
    is_sound.then(|| take(solve, &candidate, (length, length), barrier))
}

/// Newton's step towards `F λ = barrier`, shortened until the barrier function falls.
fn barrier_step<P: Problem>(solve: &mut Solve<P>, barrier: f64) -> Outcome<f64> {
    let direction = aim(&solve.iterate, &mut solve.kkt, barrier, 0.0);
    let (primal, dual) = direction.lengths(MARGIN);
    let slope = solve.iterate.view().dot(Gradient, Step, solve.iterate.view().variables())
        - barrier * direction.log_slope;
    let missing = violation(solve, Values);
    let weight = penalty(solve).max(if missing > solve.iterate.accuracy().tolerance {
        2.0 * slope / missing
    } else {
        0.0
    });
    let expected = 1e-4 * (weight * missing - slope).max(0.0);
    let falls =
        |length, candidate: &_| gain(solve, barrier, weight, candidate) >= length * expected;
    let (length, candidate) = longest_step(solve, primal, falls).ok_or(Stop::STALLED)?;
    Ok(take(solve, &candidate, (length, dual), barrier))
}

/// How far `f − barrier · Σ ln F + weight · ‖G‖₁` falls, with rounding counted in its favour.
fn gain<P: Problem>(solve: &Solve<P>, barrier: f64, weight: f64, candidate: &Candidate) -> f64 {
    let approach = violation(solve, Values) - violation(solve, TrialValues) + blur(solve);
    solve.iterate.cost() - candidate.cost
        + noise(solve)
        + barrier * log_change(solve)
        + weight * approach
}

/// A weight above the multipliers that the step gives the equalities.
fn penalty<P: Problem>(solve: &Solve<P>) -> f64 {
    let v = solve.iterate.view();
    let size = |i| {
        if v.is_pinned(i) {
            (v.get(Multiplier, i) + v.get(Step, i)).abs() / v.get(Weight, i)
        } else {
            0.0
        }
    };
    2.0 * largest(v.rows(), size).0.max(1e-3 * solve.iterate.cost_scale())
}

fn first_barrier<P: Problem>(solve: &Solve<P>) -> f64 {
    or_unit(solve.iterate.cost_scale()).max(0.1 * solve.iterate.errors().steepness)
}

/// A smaller `μ` would gain nothing, and bring `F` down to its rounding errors.
fn least_barrier<P: Problem>(solve: &Solve<P>) -> f64 {
    0.1 * solve.iterate.tolerances().gap
}

fn take<P: Problem>(
    solve: &mut Solve<P>,
    candidate: &Candidate,
    (primal, dual): (f64, f64),
    barrier: f64,
) -> f64 {
    solve.iterate.accept(candidate);
    step_multipliers(solve.iterate.problem, primal, dual, barrier);
    place_slacks(solve);
    solve.iterate.linearize();
    primal
}
