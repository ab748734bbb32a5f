//! Why a solve ended without an answer.

use crate::Report;
use crate::generated::Context;
use core::fmt::{self, Display, Formatter};

/// The kinds of failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// `max_iterations` steps were not enough. The iterate is usable.
    IterationLimit,
    /// The constraints cannot all hold: anywhere if they are convex, else near the last iterate.
    /// Or the start violates one, and the model's method needs it not to.
    Infeasible,
    /// The cost improves without end on the feasible set.
    Unbounded,
    /// A parameter or a setting has a value that the model cannot use.
    InvalidParameter,
    /// A function or a derivative is NaN or infinite, and no shorter step avoids it.
    NotFinite,
    /// No step makes progress, yet the tolerance is not met.
    Stalled,
    /// The observer asked to stop. The iterate is usable.
    Interrupted,
}

impl Reason {
    /// The name in snake case, as the command line, C and Python spell it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::IterationLimit => "iteration_limit",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::InvalidParameter => "invalid_parameter",
            Self::NotFinite => "not_finite",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        }
    }
}

/// What a method holds responsible for a failure. Indices are places in a method's vector.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    Nothing,
    /// The tolerance is not a positive number.
    Tolerance,
    Cost,
    /// A game's iterate is stationary, but some player's curvature has the wrong sign.
    Curvature,
    Variable(usize),
    /// The bounds of this variable.
    Bound(usize),
    /// The `#[scale]` of this variable.
    Scale(usize),
    Row(usize),
    /// This bound or row, which the method needs the start to satisfy.
    Start(usize),
}

/// A solve that ended without an answer.
#[derive(Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// Why it ended.
    pub reason: Reason,
    /// The state of the iterate that it ended with.
    pub report: Report,
    #[doc(hidden)]
    pub blame: Blame,
    pub(crate) context: Context,
}

impl Failure {
    #[doc(hidden)]
    pub const fn new(reason: Reason, report: Report, blame: Blame) -> Self {
        Self { reason, report, blame, context: Context::NONE }
    }

    /// Has the message name the operations that may be at fault, from a model's `HAZARDS`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn with_hazards(mut self, hazards: &'static [&'static str]) -> Self {
        self.context.hazards = hazards;
        self
    }

    /// Writes the message. `culprit` names what is blamed, as in "constraint `limit[3]`".
    #[doc(hidden)]
    pub fn describe(&self, culprit: &dyn Display, f: &mut Formatter<'_>) -> fmt::Result {
        let Report { iterations, primal_residual, dual_residual, gap, .. } = self.report;
        let ending = match self.reason {
            Reason::Infeasible if matches!(self.blame, Blame::Start(_)) => {
                return write!(
                    f,
                    "infeasible start: {culprit} must hold there, strictly if an inequality"
                );
            }
            Reason::Infeasible => {
                return write!(f, "infeasible: {culprit} is violated by {primal_residual:.1e}");
            }
            Reason::Unbounded => {
                return write!(f, "unbounded: the cost improves without end along {culprit}");
            }
            Reason::InvalidParameter => return write!(f, "invalid value in {culprit}"),
            Reason::NotFinite => {
                return write!(f, "{culprit} has a value or a derivative that is not finite");
            }
            Reason::Stalled if self.blame == Blame::Curvature => {
                "stalled at a stationary point that is no equilibrium"
            }
            Reason::IterationLimit => "not solved",
            Reason::Stalled => "stalled",
            Reason::Interrupted => "interrupted",
        };
        write!(
            f,
            "{ending} after {iterations} iterations (primal residual {primal_residual:.1e}, \
             dual residual {dual_residual:.1e}, gap {gap:.1e})"
        )
    }
}

impl Display for Blame {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing | Self::Curvature => f.write_str("the model"),
            Self::Tolerance => f.write_str("the setting `tolerance`"),
            Self::Cost => f.write_str("the cost"),
            Self::Variable(index) => write!(f, "unknown {index}"),
            Self::Bound(index) => write!(f, "the bound of unknown {index}"),
            Self::Scale(index) => write!(f, "the scale of unknown {index}"),
            Self::Row(index) | Self::Start(index) => write!(f, "row {index}"),
        }
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.context.describe(self, f)
    }
}

// `unwrap` and `?` in `main` print this, so it carries the message.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Failure")
            .field("reason", &self.reason)
            .field("message", &format_args!("{self}"))
            .field("report", &self.report)
            .finish()
    }
}

impl core::error::Error for Failure {}
