//! The classical methods, which a model may choose instead of the default one.
//!
//! Each file holds one method's [`Steps`]. The loop around them, here, gives all of them the same
//! starts, observer, test of convergence and test of curvature as the default method has.
//! Numbered algorithms and sections are those of Boyd and Vandenberghe, *Convex Optimization*.

mod affine;
mod dense;
mod dual;
mod feasible;
mod gradient;
mod inside;
mod newton;
mod reduced;
mod search;
mod simplex;
mod strict;

use super::interior_point::hessian::asked_is_slow;
use super::iterate::{Hessian, Interior};
use super::outcome::{Outcome, Stop, is_final};
use super::parts::Solve;
use super::scaling::prefer_own_units;
use super::start::{self, Sizes};
use super::termination::saddle::{is_minimum, leave_saddle};
use super::termination::{meets_tolerances, not_finite};
use super::{Begin, Method, Observer};
use crate::problem::Problem;
use crate::{Failure, Report, Settings};

pub use dual::DualNewton;
pub use feasible::FeasibleNewton;
pub use gradient::ProjectedGradient;
pub use newton::Newton;
pub use reduced::ReducedNewton;
pub use strict::KeepFeasible;

/// How often an attempt may go back to its best iterate.
const MOST_RETURNS: u32 = 3;

/// What sets a method apart. Each function leaves the iterate with its derivatives and errors.
pub trait Steps: Sized {
    /// The iterations in a row, lowering neither an error nor the cost, that make a stall.
    const PATIENCE: u32 = 100;
    /// Progress and rounding are judged once in this many iterations.
    const REVIEW: u32 = 1;
    /// Whether the tolerance bounds the sum of the gaps.
    const SUMS_GAPS: bool = false;

    /// Makes an iterate of the start. If `warm`, it has the multipliers of the last solve.
    fn start<P: Problem>(solve: &mut Solve<P>, warm: bool) -> Outcome {
        if !warm {
            return cold(solve, Interior::CLOSE);
        }
        start::resume(solve);
        Ok(())
    }

    /// Sets the method up at an iterate that it did not step to.
    fn enter<P: Problem>(solve: &mut Solve<P>) -> Outcome<Self>;

    /// Finds the multipliers and the errors that depend on the next step.
    fn assess<P: Problem>(&mut self, _: &mut Solve<P>) -> Outcome {
        Ok(())
    }

    /// Steps, and returns the fraction of the full step that it took.
    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64>;

    /// Moves along negative curvature. False if that gains nothing.
    fn escape<P: Problem>(solve: &mut Solve<P>) -> Outcome<bool> {
        leave_saddle(solve)
    }

    /// Looks for a way on after a stall, or for its cause.
    fn recover<P: Problem>(_: &mut Solve<P>) -> Outcome {
        Err(Stop::STALLED)
    }
}

impl<S: Steps> Method for S {
    fn solve<P: Problem>(
        problem: &P,
        begin: Begin,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<Report, Failure> {
        let mut solve = Solve::new(problem, settings, observer, S::SUMS_GAPS);
        let (outcome, _) = start::warm_then_cold(&mut solve, begin, is_final, attempt::<S, P>);
        solve.finish(outcome)
    }
}

/// A cold start. Where the model's own units will do, the norms are the Euclidean ones of the book.
fn cold<P: Problem>(solve: &mut Solve<P>, interior: Interior) -> Outcome {
    start::cold(solve, interior, Sizes::Checked)?;
    prefer_own_units(solve.iterate.problem);
    solve.begin_attempt();
    Ok(())
}

fn attempt<S: Steps, P: Problem>(solve: &mut Solve<P>, begin: Begin) -> Outcome {
    S::start(solve, begin == Begin::Warm)?;
    let mut returns = 0;
    loop {
        let end = descend::<S, P>(solve);
        match solve.termination.review(&solve.iterate, &solve.kkt, end) {
            // Steps that may raise the cost have led to a minimum above an earlier iterate.
            Ok(()) if solve.monitor.has_seen_lower(&solve.iterate) => {
                returns += 1;
                if returns > MOST_RETURNS || !solve.return_to_best() {
                    return Err(Stop::STALLED);
                }
            }
            Ok(()) if is_minimum(solve) || !S::escape(solve)? => return Ok(()),
            Err(Stop::STALLED) => S::recover(solve)?,
            outcome => outcome?,
        }
        solve.iterate.linearize();
    }
}

/// Steps until the iterate is stationary.
fn descend<S: Steps, P: Problem>(solve: &mut Solve<P>) -> Outcome {
    let mut method = S::enter(solve)?;
    let (mut lowest, mut fruitless) = (f64::INFINITY, 0);
    solve.termination.forget_progress();
    loop {
        if !solve.iterate.is_finite() {
            return Err(not_finite(&solve.iterate));
        }
        if solve.termination.check_course(&solve.iterate, &solve.kkt)? {
            method = S::enter(solve)?;
        }
        method.assess(solve)?;
        let is_due =
            solve.monitor.iterations() % S::REVIEW == 0 || meets_tolerances(&solve.iterate);
        if is_due && solve.is_stationary() {
            return Ok(());
        }
        solve.pause_point()?;
        if search::is_on_rows(solve) && solve.iterate.cost() < lowest - search::noise(solve) {
            (lowest, fruitless) = (solve.iterate.cost(), 0);
        }
        fruitless = if solve.termination.idle() == 0 { 0 } else { fruitless + 1 };
        if fruitless > S::PATIENCE {
            return Err(Stop::STALLED);
        }
        if asked_is_slow(solve) {
            solve.iterate.choose_hessian(Hessian::Exact);
        }
        let length = method.step(solve)?;
        solve.count(length, false);
    }
}
