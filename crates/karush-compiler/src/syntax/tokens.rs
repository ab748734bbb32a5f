//! Flattens Rust's token trees into one list, and finds each token's place in its file.

use super::screen::{self, Blemish, REPORTED};
use super::{Fault, Outcome, Sources, Span, fault};
use crate::diagnostics::{File, Location};
use crate::limits;
use proc_macro2::{Delimiter, Group, Literal, Punct, Spacing, TokenStream, TokenTree};
use std::{collections::VecDeque, rc::Rc};
use syn::{Lit, ext::IdentExt};
use unicode_ident::is_xid_continue;

/// Every operator, and what other languages' habits bring in.
const SYMBOLS: [&str; 38] = [
    "#", "+", "-", "*", ",", ";", "/", "%", "^", "@", "<", ">", "=", "!", "&", "|", ".", ":", "~",
    "<=", ">=", "==", "!=", "~=", "&&", "||", "..", "..=", ".*", "./", ".^", "**", "+=", "-=",
    "*=", "/=", "->", "::",
];

/// Converting a number takes quadratic time, and no `f64` needs more characters.
const LONGEST_NUMBER: usize = 400;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Word(Rc<str>),
    /// `r#word`, which is never a keyword.
    Raw(Rc<str>),
    Number(f64),
    Text(Rc<str>),
    /// An operator or a bracket.
    Symbol(&'static str),
    /// Something whose error has been reported.
    Reported,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub span: Span,
    /// The `///` lines before it.
    pub docs: Vec<String>,
}

/// The tokens of a macro's input, ended by [`Kind::End`].
pub(super) fn from_stream(stream: TokenStream, sources: &mut Sources) -> Outcome<Vec<Token>> {
    Flattener::new(sources, None).run(stream)
}

/// The tokens of a file, ended by [`Kind::End`].
pub(super) fn from_file(file: &Rc<File>, sources: &mut Sources) -> Outcome<Vec<Token>> {
    let (screened, fatal) = screen::screen(&file.text, sources.token_count());
    let stream = match fatal {
        Some(fatal) => Err(fatal),
        None => screened.text.parse().map_err(|_| malformed(&screened.text)),
    };
    let blemishes = screened.blemishes.into();
    let text = Text { file, rest: &screened.text, docs: screened.docs.into(), blemishes };
    let mut flattener = Flattener::new(sources, Some(text));
    match stream {
        Ok(stream) => flattener.run(stream),
        Err(fatal) => {
            flattener.report_blemishes(usize::MAX);
            Err(fault_of(fatal, file, flattener.sources))
        }
    }
}

/// Where Rust's lexer fails on screened text. Its own error has no place inside a macro.
fn malformed(text: &str) -> Blemish {
    let words = text.match_indices('0').filter(|&(at, _)| !text[..at].ends_with(is_xid_continue));
    let mut ranges = words.map(|(at, _)| at..at + word_length(&text[at..]));
    let is_bad =
        |word: &str| word[1..].starts_with(['x', 'o', 'b']) && word.parse::<Literal>().is_err();
    match ranges.find(|range| is_bad(&text[range.clone()])) {
        Some(range) => {
            let message = format!("`{}` is not a number", &text[range.clone()]);
            Blemish { range, message, help: Some("a product needs its `*`") }
        }
        None => Blemish {
            range: 0..0,
            message: "this file is not made of Rust tokens".into(),
            help: None,
        },
    }
}

fn fault_of(blemish: Blemish, file: &Rc<File>, sources: &mut Sources) -> Fault {
    let start = (0..=blemish.range.start).rfind(|&at| file.text.is_char_boundary(at)).unwrap_or(0);
    let span = sources.add(Location::File(file.clone(), start..start + blemish.range.len()));
    Fault::new(span, blemish.message).maybe_help(blemish.help)
}

/// Follows the tokens through their file, since their spans say nothing inside a macro.
struct Text<'a> {
    file: &'a Rc<File>,
    rest: &'a str,
    docs: VecDeque<(usize, String)>,
    blemishes: VecDeque<Blemish>,
}

struct Flattener<'a> {
    sources: &'a mut Sources,
    text: Option<Text<'a>>,
    tokens: Vec<Token>,
    docs: Vec<String>,
    /// Whether the last token can grow into a longer operator.
    joint: bool,
    /// Whether the last token is a number that ends in a point, as in `2.*a`.
    bare_point: bool,
}

impl<'a> Flattener<'a> {
    fn new(sources: &'a mut Sources, text: Option<Text<'a>>) -> Self {
        Self {
            sources,
            text,
            tokens: Vec::new(),
            docs: Vec::new(),
            joint: false,
            bare_point: false,
        }
    }

    fn run(mut self, stream: TokenStream) -> Outcome<Vec<Token>> {
        self.stream(stream, 0)?;
        self.report_blemishes(usize::MAX);
        let span = match self.tokens.last() {
            Some(last) => self.sources.add(self.sources.locate(last.span)),
            None => self.place(proc_macro2::Span::call_site(), |_| 0),
        };
        self.push(Kind::End, span);
        Ok(self.tokens)
    }

    fn stream(&mut self, stream: TokenStream, depth: usize) -> Outcome<()> {
        let mut trees = stream.into_iter().peekable();
        while let Some(tree) = trees.next() {
            match tree {
                TokenTree::Group(group) => self.group(&group, depth + 1)?,
                TokenTree::Ident(ident) => {
                    let span = self.place(ident.span(), word_length);
                    let word = ident.unraw().to_string();
                    let kind = if ident == word { Kind::Word } else { Kind::Raw };
                    self.push(kind(word.into()), span);
                }
                TokenTree::Literal(literal) => self.literal(literal),
                TokenTree::Punct(punct) if punct.as_char() == '#' => {
                    let is_bang = |tree: &TokenTree| matches!(tree, TokenTree::Punct(next) if next.as_char() == '!');
                    let is_inner = trees.next_if(is_bang).is_some();
                    let Some(doc) = trees.peek().and_then(doc_comment) else {
                        self.punct(&punct);
                        continue;
                    };
                    trees.next();
                    // `//!` is a plain comment, as it is in a file.
                    self.docs.extend(doc.split('\n').filter(|_| !is_inner).map(String::from));
                }
                TokenTree::Punct(punct) => self.punct(&punct),
            }
        }
        Ok(())
    }

    fn group(&mut self, group: &Group, depth: usize) -> Outcome<()> {
        let (open, close) = match group.delimiter() {
            // What `macro_rules!` passes on is wrapped in invisible brackets.
            Delimiter::None
                if group.stream().into_iter().count() == 1 && depth <= limits::NESTING =>
            {
                return self.stream(group.stream(), depth);
            }
            Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{", "}"),
        };
        let span = self.place(group.span_open(), |_| 1);
        if depth > limits::NESTING {
            return Err(Fault::new(span, screen::too_deep()));
        }
        self.push(Kind::Symbol(open), span);
        self.stream(group.stream(), depth)?;
        let span = self.place(group.span_close(), |_| 1);
        self.push(Kind::Symbol(close), span);
        Ok(())
    }

    fn punct(&mut self, punct: &Punct) {
        let character = punct.as_char();
        let span = self.place(punct.span(), |_| 1);
        let extending = |start: &str| {
            SYMBOLS.into_iter().find(|symbol| symbol.strip_suffix(character) == Some(start))
        };
        let longer = match self.tokens.last() {
            Some(Token { kind: Kind::Symbol(last), .. }) if self.joint => extending(last),
            _ => None,
        };
        if let (Some(longer), Some(last)) = (longer, self.tokens.last_mut()) {
            (last.kind, last.span) = (Kind::Symbol(longer), last.span.to(span));
        } else if let Some(symbol) = extending("") {
            let is_dot_star = self.bare_point && symbol == "*";
            self.push(Kind::Symbol(if is_dot_star { ".*" } else { symbol }), span);
        } else {
            if character != REPORTED || self.text.is_none() {
                self.sources.error(fault!(span, "`{character}` has no meaning in a model"));
            }
            self.push(Kind::Reported, span);
        }
        self.joint = punct.spacing() == Spacing::Joint;
    }

    fn literal(&mut self, literal: Literal) {
        let written = literal.to_string();
        let span = self.place(literal.span(), |_| written.len());
        let kind = literal_kind(literal, &written, span).unwrap_or_else(|fault| {
            self.sources.error(fault);
            Kind::Reported
        });
        self.push(kind, span);
        self.bare_point = written.ends_with('.');
    }

    fn push(&mut self, kind: Kind, span: Span) {
        self.tokens.push(Token { kind, span, docs: std::mem::take(&mut self.docs) });
        (self.joint, self.bare_point) = (false, false);
    }

    /// The place of the next token. `length` measures it, given the text from its start on.
    fn place(&mut self, span: proc_macro2::Span, length: impl Fn(&str) -> usize) -> Span {
        let Some(text) = &mut self.text else {
            return self.sources.add(Location::Tokens(span, span));
        };
        let rest = text.rest.trim_start_matches(' ');
        let start = text.file.text.len() - rest.len();
        let (token, rest) = rest.split_at_checked(length(rest)).unwrap_or(("", rest));
        text.rest = rest;
        while text.docs.front().is_some_and(|&(at, _)| at < start) {
            self.docs.extend(text.docs.pop_front().map(|(_, doc)| doc));
        }
        let end = (start + token.len()..).find(|&at| text.file.text.is_char_boundary(at));
        let location = Location::File(text.file.clone(), start..end.unwrap_or(start));
        self.report_blemishes(start);
        self.sources.add(location)
    }

    /// Reports the blemishes up to a byte, so that they take their turn among the other errors.
    fn report_blemishes(&mut self, until: usize) {
        let Some(text) = &mut self.text else { return };
        let due = text.blemishes.partition_point(|blemish| blemish.range.start <= until);
        for blemish in text.blemishes.drain(..due) {
            let fault = fault_of(blemish, text.file, self.sources);
            self.sources.error(fault);
        }
    }
}

/// The length of a word as it is written, which rustc may have normalised to another.
fn word_length(text: &str) -> usize {
    let word = text.strip_prefix("r#").unwrap_or(text);
    text.len() - word.trim_start_matches(is_xid_continue).len()
}

/// The text of `[doc = "…"]`, which is how a macro receives a `///` comment.
fn doc_comment(tree: &TokenTree) -> Option<String> {
    let TokenTree::Group(group) = tree else { return None };
    let pair: syn::MetaNameValue = syn::parse2(group.stream()).ok()?;
    let text: syn::LitStr = syn::parse2(quote::ToTokens::into_token_stream(pair.value)).ok()?;
    pair.path.is_ident("doc").then(|| text.value())
}

fn literal_kind(literal: Literal, written: &str, span: Span) -> Outcome<Kind> {
    if written.len() > LONGEST_NUMBER && !written.ends_with('"') {
        return Err(fault!(span, "this number has more than {LONGEST_NUMBER} characters"));
    }
    let literal = Lit::new(literal);
    let digits = match &literal {
        Lit::Str(text) => return Ok(Kind::Text(text.value().into())),
        Lit::Int(number) => number.base10_digits(),
        Lit::Float(number) => number.base10_digits(),
        _ => "",
    };
    match (digits.parse::<f64>(), literal.suffix()) {
        (Ok(value), "" | "f32" | "f64" | "usize") if value.is_finite() => Ok(Kind::Number(value)),
        (Ok(_), "" | "f32" | "f64" | "usize") => {
            Err(fault!(span, "`{written}` is too large for an `f64`").help("infinity is `INF`"))
        }
        (Ok(_), name) => Err(fault!(span, "`{written}` is not a number")
            .help(format!("a product needs its operator: `{digits} * {name}`"))),
        (Err(_), _) => Err(fault!(span, "`{written}` is not a number")),
    }
}
