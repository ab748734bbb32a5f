//! An error on its way to the place where the front end recovers.

use super::Span;
use crate::diagnostics::closest;

pub(crate) type Outcome<T> = Result<T, Fault>;

/// An error or a warning, or nothing where the cause has been reported already.
#[derive(Debug)]
pub(crate) struct Fault(pub(super) Option<Box<Details>>);

#[derive(Debug)]
pub(super) struct Details {
    pub span: Span,
    pub message: String,
    pub notes: Vec<String>,
    pub help: Option<String>,
}

/// A [`Fault`] at a span, with a formatted message.
macro_rules! fault {
    ($span:expr, $($message:tt)+) => {
        $crate::syntax::Fault::new($span, format!($($message)+))
    };
}
pub(crate) use fault;

impl Fault {
    /// The consequence of an earlier error.
    pub const REPORTED: Self = Self(None);

    pub fn new(span: Span, message: String) -> Self {
        Self(Some(Box::new(Details { span, message, notes: Vec::new(), help: None })))
    }

    pub fn is_reported(&self) -> bool {
        self.0.is_none()
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        if let Some(details) = &mut self.0 {
            details.help = Some(help.into());
        }
        self
    }

    pub fn maybe_help(self, help: Option<impl Into<String>>) -> Self {
        help.into_iter().fold(self, Self::help)
    }

    pub fn note(mut self, note: impl Into<String>) -> Self {
        if let Some(details) = &mut self.0 {
            details.notes.push(note.into());
        }
        self
    }

    /// Offers the candidate that `word` is a misspelling of, if there is one.
    pub fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        self.maybe_help(closest(word, candidates).map(|name| format!("did you mean `{name}`?")))
    }
}

/// "`a`, `b`, `c`".
pub(crate) fn listed<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    words.into_iter().map(|word| format!("`{word}`")).collect::<Vec<_>>().join(", ")
}
