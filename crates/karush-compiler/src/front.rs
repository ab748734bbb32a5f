//! The way in: from text or tokens to a checked model.

use crate::diagnostics::{Diagnostics, Severity};
use crate::syntax::{self, Input};
use crate::{elaborate, model::Model};
use proc_macro2::{Span, TokenStream};
use std::str::FromStr;

/// Gives the text of an included file, or says why it cannot. The path is already joined to the
/// folder of the including file.
pub type Reader<'a> = &'a dyn Fn(&str) -> Result<String, String>;

/// What the caller adds to the text of a model.
#[derive(Clone, Default)]
pub struct Request<'a> {
    /// New values for `const`s.
    pub constants: Vec<Override>,
    /// New values for options.
    pub options: Vec<Override>,
    /// Whether the scalar type is `f32`.
    pub single_precision: bool,
    /// Serves `include`, which is an error without it.
    pub read: Option<Reader<'a>>,
    /// Whether every tensor is written out as scalars, which is what tests compare with.
    pub is_oracle: bool,
}

/// `name = value`, from a macro's arguments or the command line.
#[derive(Clone, Debug)]
pub struct Override {
    /// The constant or option.
    pub name: String,
    /// Its value, in the model language.
    pub value: String,
    /// Where a macro's user wrote it.
    pub span: Option<Span>,
}

/// A model without errors.
#[derive(Clone, Debug)]
pub struct Parsed {
    /// The model.
    pub model: Model,
    /// What is legal in it but probably not meant.
    pub warnings: Diagnostics,
}

/// Reads the text of a `.kar` file. `path` names it in messages and anchors its `include`s.
pub fn parse_text(path: &str, text: &str, request: &Request) -> Result<Parsed, Diagnostics> {
    parse(Input::Text { path, text }, request)
}

/// Reads the body of a macro.
pub fn parse_tokens(tokens: TokenStream, request: &Request) -> Result<Parsed, Diagnostics> {
    parse(Input::Tokens(tokens), request)
}

fn parse(input: Input, request: &Request) -> Result<Parsed, Diagnostics> {
    let (tree, mut sources) = syntax::parse(input, request, &elaborate::predefined());
    let model = elaborate::elaborate(&tree, &mut sources, request);
    if sources.has_errors() {
        return Err(sources.diagnostics(Severity::Error));
    }
    Ok(Parsed { model, warnings: sources.diagnostics(Severity::Warning) })
}

impl FromStr for Model {
    type Err = Diagnostics;

    fn from_str(text: &str) -> Result<Self, Diagnostics> {
        parse_text("model.kar", text, &Request::default()).map(|parsed| parsed.model)
    }
}
