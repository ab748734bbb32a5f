//! The entry points of the methods. Checked-in generated code calls them, so they stay narrow.

use crate::problem::{Layout, Problem};
use crate::{Blame, Failure, Reason, Report, Settings};
use core::ops::ControlFlow;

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
    4 * layout.len() + 4
}

/// Minimises. It calls [`Problem::prepare`] first and, however it ends, [`Problem::publish`] last.
pub fn solve<P: Problem>(
    problem: &P,
    _begin: Begin,
    _settings: &Settings,
    _observer: Observer<'_>,
) -> Result<Report, Failure> {
    let len = problem.layout().len();
    let vector = |index: usize| &problem.workspace()[index * len..][..len];
    problem.prepare(vector(0), vector(1), vector(2));
    problem.publish(vector(0), vector(3));
    Err(Failure::new(Reason::Stalled, Report::ZERO, Blame::Nothing))
}

/// Moves the stored solution one stage on: recalls it, shifts it and publishes it again.
pub fn shift<P: Problem>(problem: &P) {
    let len = problem.layout().len();
    let vector = |index: usize| &problem.workspace()[index * len..][..len];
    problem.recall(vector(0), vector(3));
    problem.shift(vector(0));
    problem.shift(vector(3));
    problem.publish(vector(0), vector(3));
}

/// Makes the next warm start a cold one. For a solve that the caller refused before it began.
pub fn forget<P: Problem>(problem: &P) {
    if let Some(usable) = problem.workspace().last() {
        usable.take();
    }
}
