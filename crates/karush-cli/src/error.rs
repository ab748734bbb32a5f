//! What stops a command.

use karush_compiler::too_large::TooLarge;
use std::fmt::{self, Display, Formatter};
use std::io;
use std::path::Path;

/// A bad model, bad data, bad usage or a file that cannot be read or written.
#[derive(Debug)]
pub enum Error {
    /// The compiler's diagnostics, already rendered as source excerpts.
    Model(String),
    /// Anything else: one message for each fault.
    Messages(Vec<String>),
}

/// The result of a step of a command.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The failure to `action` the file at `path`.
    pub(crate) fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        format!("cannot {action} `{}`: {error}", path.display()).into()
    }
}

impl From<String> for Error {
    fn from(message: String) -> Self {
        Self::Messages(vec![message])
    }
}

impl From<TooLarge> for Error {
    fn from(error: TooLarge) -> Self {
        error.to_string().into()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Model(rendered) => writeln!(f, "{}", rendered.trim_end()),
            Self::Messages(messages) => messages.iter().try_for_each(|m| writeln!(f, "error: {m}")),
        }
    }
}

impl std::error::Error for Error {}
