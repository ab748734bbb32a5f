//! How an attempt ends.

use crate::{Blame, Reason};

/// Why an attempt ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stop(pub Reason, pub Blame);

impl Stop {
    /// No step makes progress.
    pub const STALLED: Self = Self(Reason::Stalled, Blame::Nothing);

    /// A restart has used up its iterations. The caller never hears of this.
    pub const GIVEN_UP: Self = Self(Reason::IterationLimit, Blame::Cost);

    /// Whether the solve was cut short, so that nothing is wrong with its iterates.
    pub fn is_pause(self) -> bool {
        matches!(self.0, Reason::IterationLimit | Reason::Interrupted)
    }
}

/// The result of a step that can end the attempt.
pub type Outcome<T = ()> = Result<T, Stop>;

/// The reason of a failure.
pub fn reason(outcome: Outcome) -> Option<Reason> {
    outcome.err().map(|stop| stop.0)
}

/// Whether no other attempt can end better.
pub fn is_final(outcome: Outcome) -> bool {
    outcome.err().is_none_or(|stop| stop.is_pause() || stop.0 == Reason::InvalidParameter)
}
