//! The primal-dual interior-point method, and the order of its attempts.

mod filter;
pub mod hessian;
mod line_search;
mod nonlinear;
mod quadratic;
mod stall;
#[cfg(test)]
mod tests;

use super::Begin;
use super::iterate::Interior;
use super::outcome::{Outcome, Stop, is_final, reason};
use super::parts::Solve;
use super::restarts::Restarts;
use super::restoration::restore;
use super::start::{self, Sizes, factor_unshifted};
use super::vectors::precision;
use crate::Reason::{Infeasible, NotFinite, Stalled, Unbounded};
use crate::problem::Problem;
use nonlinear::Style;

/// The restarts from scattered points, and how far those lie, in the sizes of the variables.
const SCATTERED_STARTS: u32 = 8;
const SPREAD: f64 = 0.5;
/// Errors below this show that an iterate is near a solution.
const NEAR: f64 = 1e-3;

/// Minimises. Further attempts are given up at the iteration `restart_limit`.
#[inline(always)]
pub fn minimize<P: Problem>(solve: &mut Solve<P>, begin: Begin, restart_limit: u32) -> Outcome {
    match start::warm_then_cold(solve, begin, is_final, attempt) {
        (outcome, begin) if begin == Begin::Warm || is_final(outcome) => outcome,
        (outcome, begin) => try_again(solve, Restarts::new(begin, restart_limit), outcome),
    }
}

#[inline(always)]
fn attempt<P: Problem>(solve: &mut Solve<P>, begin: Begin) -> Outcome {
    let is_quadratic = solve.iterate.problem.layout().quadratic;
    if begin == Begin::Warm {
        start::warm(solve, factor_unshifted)?;
    } else {
        let interior = match begin {
            _ if is_quadratic => Interior::CENTRAL,
            Begin::Cold => Interior::ROOMY,
            _ => Interior::CLOSE,
        };
        start::cold(solve, interior, Sizes::Checked)?;
        if solve.iterate.cones().is_some() {
            start::widen_if_blocked(solve);
        }
    }
    if is_quadratic {
        let outcome = quadratic::minimize(solve);
        // Near the end, what stalls it is a saddle or rounding. Elsewhere, a new start is better.
        if outcome != Err(Stop::STALLED)
            || solve.iterate.distance_to_solution() > NEAR
            || !solve.termination.resolves_cost(&solve.iterate)
        {
            return outcome;
        }
    }
    nonlinear::minimize(solve, Style::BOLD)
}

#[cold]
fn try_again<P: Problem>(
    solve: &mut Solve<P>,
    restarts: Restarts,
    mut outcome: Outcome,
) -> Outcome {
    let is_quadratic = solve.iterate.problem.layout().quadratic;
    if is_quadratic {
        // Affine rows and cones are convex, so this settles whether they can hold.
        outcome = with_feasibility(solve, restarts, outcome);
        if outcome == Err(Stop::STALLED) {
            outcome = restart(solve, restarts, Interior::ROOMY, Style::BOLD, 0);
        }
    }
    let has_cones = solve.iterate.cones().is_some();
    outcome = restarts.run(solve, outcome, |solve, round, verdict| {
        let is_in_doubt = match reason(verdict)? {
            Stalled | NotFinite => true,
            // Among cones a cautious attempt crawls.
            Infeasible => !is_quadratic && !has_cones,
            _ => false,
        };
        let interior = if round == 0 { Interior::CLOSE } else { Interior::ROOMY };
        let style = Style { adapts_barrier: round > 0, limits_steps: true };
        (is_in_doubt && round <= SCATTERED_STARTS)
            .then(|| restart(solve, restarts, interior, style, round))
    });
    if reason(outcome) == Some(Unbounded) {
        outcome = with_feasibility(solve, restarts, outcome);
    }
    outcome
}

/// An attempt from the caller's start, or in later rounds from a point scattered round it.
fn restart<P: Problem>(
    solve: &mut Solve<P>,
    restarts: Restarts,
    interior: Interior,
    style: Style,
    round: u32,
) -> Outcome {
    restarts.start(solve, interior, if round > 0 { SPREAD } else { 0.0 }, round)?;
    // A pivot that was all but zero may have spoilt the last attempt.
    solve.kkt.distrust();
    solve.kkt.set_floor(precision::<P>().pivot_floor);
    nonlinear::minimize(solve, style)
}

/// The verdict once it is known whether the constraints can hold. A ray means nothing unless they do.
fn with_feasibility<P: Problem>(
    solve: &mut Solve<P>,
    restarts: Restarts,
    verdict: Outcome,
) -> Outcome {
    if !solve.termination.was_feasible() {
        restarts.start(solve, Interior::ROOMY, 0.0, 0)?;
        restore(solve, 0.0)?;
    }
    verdict
}
