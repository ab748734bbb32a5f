//! Errors and warnings, as users see them.

mod excerpt;
mod spelling;

pub(crate) use excerpt::File;
use proc_macro2::{Span, TokenStream, TokenTree};
pub use spelling::closest;
use std::{fmt, ops::Range, rc::Rc};

/// Whether a model can be compiled in spite of a diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    /// It cannot.
    Error,
    /// It can.
    Warning,
}

/// What a diagnostic points at.
#[derive(Clone, Debug)]
pub(crate) enum Location {
    /// Bytes of a file.
    File(Rc<File>, Range<usize>),
    /// The first and the last token of a stretch of a macro's input.
    Tokens(Span, Span),
}

/// One error or warning.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    /// Which of the two it is.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// The circumstances, such as the value of a loop variable.
    pub notes: Vec<String>,
    /// The likely fix.
    pub help: Option<String>,
    pub(crate) location: Location,
}

impl Diagnostic {
    /// The text for a compiler that draws the excerpt itself if it has the tokens.
    fn to_syn(&self, fallback: Span) -> syn::Error {
        let text = excerpt::render(self, false);
        let text = text.split_once(": ").map_or(&*text, |(_severity, rest)| rest);
        let ends = match self.location {
            Location::File(..) => [fallback; 2],
            Location::Tokens(first, last) => [first, last],
        };
        // Stable Rust cannot join spans, but an error reaches from its first token to its last.
        let marker = |span| TokenTree::Ident(syn::Ident::new("_", span));
        syn::Error::new_spanned(TokenStream::from_iter(ends.map(marker)), text)
    }
}

/// The errors or the warnings of one model, in source order.
#[derive(Clone, Default)]
pub struct Diagnostics(pub(crate) Vec<Diagnostic>);

impl Diagnostics {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Each of them.
    pub fn iter(&self) -> impl Iterator<Item = &Diagnostic> {
        self.0.iter()
    }

    /// All of them with source excerpts, as rustc shows its own.
    pub fn render(&self, colour: bool) -> String {
        let texts: Vec<String> = self.iter().map(|each| excerpt::render(each, colour)).collect();
        texts.join("\n\n")
    }

    /// One `compile_error!` for each. Those that lie in a file point at `fallback`.
    pub fn to_compile_errors(&self, fallback: Span) -> TokenStream {
        self.iter().map(|each| each.to_syn(fallback).into_compile_error()).collect()
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

// What `unwrap` prints should be readable too.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}
