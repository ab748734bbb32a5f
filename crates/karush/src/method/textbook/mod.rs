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

use super::convergence::Progress;
use super::recovery::Trouble;
use super::run::{LastStep, Outcome, Run, Stop};
use super::start::Interior;
use super::workspace::Kept;
use super::{Begin, Method, Observer};
use crate::problem::Problem;
use crate::{Failure, Report, Settings};

pub use dual::DualNewton;
pub use feasible::FeasibleNewton;
pub use gradient::ProjectedGradient;
pub use newton::Newton;
pub use reduced::ReducedNewton;
pub use strict::KeepFeasible;

/// What sets a method apart. Each function leaves the iterate with its derivatives and errors.
pub trait Steps: Sized {
    /// The iterations in a row, lowering neither an error nor the cost, that make a stall.
    const PATIENCE: u32 = 100;
    /// Progress and rounding are judged once in this many iterations.
    const REVIEW: u32 = 1;

    /// Makes an iterate of the start. If `warm`, it has the multipliers of the last solve.
    fn start<P: Problem>(run: &mut Run<P>, warm: bool) -> Outcome {
        if !warm {
            return run.start(Interior::CLOSE);
        }
        run.take_up();
        Ok(())
    }

    /// Sets the method up at an iterate that it did not step to.
    fn enter<P: Problem>(run: &mut Run<P>) -> Outcome<Self>;

    /// Finds the multipliers and the errors that depend on the next step.
    fn assess<P: Problem>(&mut self, _: &mut Run<P>) -> Outcome {
        Ok(())
    }

    /// Steps, and returns the fraction of the full step that it took.
    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64>;

    /// Moves along negative curvature. False if that gains nothing.
    fn escape<P: Problem>(run: &mut Run<P>) -> Outcome<bool> {
        run.leave_saddle()
    }

    /// Looks for a way on after a stall, or for its cause.
    fn recover<P: Problem>(_: &mut Run<P>) -> Outcome {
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
        let mut run = Run::new(problem, settings, observer);
        let outcome = warm_or_cold::<S, P>(&mut run, begin);
        run.finish(outcome)
    }
}

fn warm_or_cold<S: Steps, P: Problem>(run: &mut Run<P>, begin: Begin) -> Outcome {
    if begin == Begin::Warm && run.view().kept(Kept::Usable) > 0.0 {
        match attempt::<S, P>(run, Begin::Warm) {
            Err(stop) if !stop.is_pause() => run.view().wipe(),
            outcome => return outcome,
        }
    }
    attempt::<S, P>(run, if begin == Begin::Warm { Begin::Cold } else { begin })
}

fn attempt<S: Steps, P: Problem>(run: &mut Run<P>, begin: Begin) -> Outcome {
    run.load(begin)?;
    S::start(run, begin == Begin::Warm)?;
    loop {
        match descend::<S, P>(run) {
            Ok(()) if run.is_minimum() || !S::escape(run)? => return Ok(()),
            Err(Stop::STALLED) => S::recover(run)?,
            outcome => outcome?,
        }
        run.linearize();
    }
}

/// Steps until the iterate is stationary.
fn descend<S: Steps, P: Problem>(run: &mut Run<P>) -> Outcome {
    let mut method = S::enter(run)?;
    let trouble = Trouble::new(run.cost);
    let (mut lowest, mut fruitless) = (f64::INFINITY, 0);
    run.progress = Progress::NONE;
    loop {
        if !search::is_finite(run) {
            return Err(run.not_finite());
        }
        method.assess(run)?;
        if run.meets_tolerance() || (run.iterations % S::REVIEW == 0 && run.is_stationary()) {
            return Ok(());
        }
        run.check_divergence(&trouble)?;
        run.pause_point()?;
        if run.errors.primal <= run.tolerance && run.cost < lowest - search::noise(run) {
            (lowest, fruitless) = (run.cost, 0);
        }
        fruitless = if run.progress.idle == 0 { 0 } else { fruitless + 1 };
        if fruitless > S::PATIENCE {
            return Err(Stop::STALLED);
        }
        let length = method.step(run)?;
        let shift = run.regularization.shift;
        run.count(LastStep { length, shift, vouches: false, restoring: false });
    }
}
