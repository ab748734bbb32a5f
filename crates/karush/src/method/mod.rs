//! The entry points of the methods. Checked-in generated code calls them, so they stay narrow.
//!
//! A `Solve` has four parts that every method shares: the `iterate` with its
//! `scaling`, the `kkt` system, the `termination` tests and the caller's `monitor`. The
//! methods are `interior_point`, `game` and `classical`. They also share the ways to `start`,
//! `restoration` and `restarts`.

mod barrier;
mod classical;
mod cones;
#[cfg(test)]
mod fixture;
mod game;
mod interior_point;
mod iterate;
mod kkt;
mod monitor;
mod outcome;
mod parts;
mod restarts;
mod restoration;
mod scaling;
mod sensitivity;
mod start;
mod termination;
mod vectors;

use crate::problem::{Layout, Problem};
use crate::{Failure, Report, Settings};
pub use classical::{
    DualNewton, FeasibleNewton, KeepFeasible, Newton, ProjectedGradient, ReducedNewton,
};
use core::ops::ControlFlow;
pub use game::Equilibrium;
use parts::Solve;
use vectors::{Kept, Vector, view};

/// A [`Start`](crate::Start) without its data. For all but `Cold`, the caller first puts the
/// user's variables and multipliers where [`Problem::recall`] reads them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Begin {
    Cold,
    Guess,
    Warm,
    Primal,
}

/// Called once for each iterate, the first included.
pub type Observer<'a> = Option<&'a mut dyn FnMut(&Report) -> ControlFlow<()>>;

/// The cells that [`Problem::workspace`] must hold. They are all that is kept between solves.
pub const fn workspace_len(layout: &Layout) -> usize {
    vectors::len(layout) + layout.reserved
}

/// An algorithm. A model names one as a type, so that no other is compiled for it.
pub trait Method {
    /// Solves. It calls [`Problem::prepare`] first and, however it ends, [`Problem::publish`] last.
    fn solve<P: Problem>(
        problem: &P,
        begin: Begin,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<Report, Failure>;
}

/// The primal-dual interior-point method.
pub struct InteriorPoint;

impl Method for InteriorPoint {
    #[inline(always)]
    fn solve<P: Problem>(
        problem: &P,
        begin: Begin,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<Report, Failure> {
        solve(problem, begin, settings, observer)
    }
}

/// Minimises. It calls [`Problem::prepare`] first and, however it ends, [`Problem::publish`] last.
pub fn solve<P: Problem>(
    problem: &P,
    begin: Begin,
    settings: &Settings,
    observer: Observer<'_>,
) -> Result<Report, Failure> {
    let mut solve = Solve::new(problem, settings, observer, false);
    let outcome = interior_point::minimize(&mut solve, begin, settings.restart_limit);
    solve.finish(outcome)
}

/// Moves the stored solution one stage on: recalls it, shifts it and publishes it again.
pub fn shift<P: Problem>(problem: &P) {
    let view = view(problem);
    let (point, multipliers) = (view.cells(Vector::Point), view.cells(Vector::Multiplier));
    problem.recall(point, multipliers);
    problem.shift(point);
    problem.shift(multipliers);
    problem.publish(point, multipliers);
}

/// Makes the next warm start a cold one. For a solve that the caller refused before it began.
pub fn forget<P: Problem>(problem: &P) {
    view(problem).keep(Kept::Usable, 0.0);
}
