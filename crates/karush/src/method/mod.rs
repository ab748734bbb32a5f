//! The entry points of the methods. Checked-in generated code calls them, so they stay narrow.

mod attempts;
mod barrier;
mod bounds;
mod cones;
mod convergence;
mod convexify;
mod curvature;
mod direction;
mod divergence;
mod edges;
mod ending;
mod filter;
mod game;
mod gauss_newton;
mod general;
mod kkt;
mod leap;
mod line_search;
mod plateau;
mod precision;
mod quadratic;
mod ray;
mod recovery;
mod refinement;
mod residuals;
mod restoration;
mod run;
mod scaling;
mod scatter;
mod sensitivity;
mod start;
mod step;
mod sweep;
mod textbook;
mod warm;
mod watchdog;
mod workspace;

use crate::problem::{Layout, Problem};
use crate::{Failure, Report, Settings};
use core::ops::ControlFlow;
pub use game::Equilibrium;
use run::{Run, view};
pub use textbook::{
    DualNewton, FeasibleNewton, KeepFeasible, Newton, ProjectedGradient, ReducedNewton,
};
use workspace::{Kept, Vector};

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
    workspace::len(layout) + layout.reserved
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
    let mut run = Run::new(problem, settings, observer);
    let outcome = run.attempt_all(begin);
    run.finish(outcome)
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
