//! Prepares a file for Rust's lexer, which in a macro can say neither where nor why it fails.
//!
//! Comments become spaces and stray characters become [`REPORTED`], so every token keeps its place.

use crate::limits;
use std::ops::Range;
use unicode_ident::{is_xid_continue, is_xid_start};

/// Stands for a character whose error has been reported.
pub(super) const REPORTED: char = '?';

/// Something that Rust's lexer must not see.
pub(super) struct Blemish {
    pub range: Range<usize>,
    pub message: String,
    pub help: Option<&'static str>,
}

#[derive(Default)]
pub(super) struct Screened {
    /// The text to lex.
    pub text: String,
    /// Where each `///` comment starts, and what it says.
    pub docs: Vec<(usize, String)>,
    pub blemishes: Vec<Blemish>,
    /// The tokens so far, counting each sign by itself.
    pub tokens: usize,
}

/// Screens `text`, which follows `earlier` tokens. The second part is a blemish that ends the work.
pub(super) fn screen(text: &str, earlier: usize) -> (Screened, Option<Blemish>) {
    let mut screen = Screen {
        source: text,
        out: Screened { tokens: earlier, ..Screened::default() },
        open: Vec::new(),
        last: ';',
    };
    let fatal = screen.run().err();
    (screen.out, fatal)
}

struct Screen<'a> {
    source: &'a str,
    out: Screened,
    open: Vec<(usize, char)>,
    /// The last character outside comments and white space.
    last: char,
}

impl Screen<'_> {
    fn run(&mut self) -> Result<(), Blemish> {
        while let Some(next) = self.source[self.at()..].chars().next() {
            let at = self.at();
            self.step(next)?;
            if self.out.tokens > limits::TOKENS {
                return Err(Blemish {
                    range: at..self.at(),
                    message: format!("the model has more than {} tokens", limits::TOKENS),
                    help: Some("write a loop, or pass large data as a `param`"),
                });
            }
        }
        match self.open.pop() {
            Some((at, bracket)) => Err(blemish(at..at + 1, format!("`{bracket}` is never closed"))),
            None => Ok(()),
        }
    }

    fn at(&self) -> usize {
        self.out.text.len()
    }

    fn step(&mut self, next: char) -> Result<(), Blemish> {
        let (at, source) = (self.at(), self.source);
        let rest = &source[at..];
        let line = || &rest[..rest.find('\n').unwrap_or(rest.len())];
        match next {
            '/' if rest.starts_with("//") => {
                if let Some(doc) = line().strip_prefix("///").filter(|doc| !doc.starts_with('/')) {
                    self.out.docs.push((at, doc.into()));
                }
                self.blank(line().len());
            }
            '/' if rest.starts_with("/*") => self.blank(block_comment(rest, at)?),
            '"' => self.keep(string(rest, at)?),
            '#' if self.is_raw_prefix() || rest.starts_with("#[") => self.keep(1),
            '#' | '%' if next == '#' || self.expects_operand() => {
                self.complain(next, format!("`{next}` does not start a comment"));
                self.blank(line().len());
            }
            '(' | '[' | '{' | ')' | ']' | '}' => self.bracket(next)?,
            _ if next.is_whitespace() || next == '\u{feff}' => self.blank(next.len_utf8()),
            _ if self.is_legal(next) => self.keep(next.len_utf8()),
            _ => {
                self.complain(next, format!("`{next}` has no meaning in a model"));
                self.out.text.push(REPORTED);
                self.out.tokens += 1;
                self.blank(next.len_utf8() - 1);
                self.last = REPORTED;
            }
        }
        Ok(())
    }

    fn is_legal(&self, next: char) -> bool {
        if next.is_ascii() {
            return next.is_ascii_alphanumeric() || "_+-*/%^@<>=!&|.,;:~".contains(next);
        }
        is_xid_start(next) || is_xid_continue(next) && self.out.text.ends_with(is_xid_continue)
    }

    /// Whether the `#` at hand is that of `r#name`.
    fn is_raw_prefix(&self) -> bool {
        let before = self.out.text.strip_suffix('r');
        before.is_some_and(|before| !before.ends_with(is_xid_continue))
            && self.source[self.at() + 1..].starts_with(is_xid_start)
    }

    /// Whether a `%` here cannot be a remainder.
    fn expects_operand(&self) -> bool {
        let starts_line = || self.source[..self.at()].trim_end_matches([' ', '\t']).ends_with('\n');
        ";,{[(".contains(self.last) || self.last == '}' && starts_line()
    }

    fn bracket(&mut self, bracket: char) -> Result<(), Blemish> {
        let at = self.at();
        if "([{".contains(bracket) {
            self.open.push((at, bracket));
            if self.open.len() > limits::NESTING {
                return Err(blemish(at..at + 1, too_deep()));
            }
        } else {
            match (self.open.pop(), bracket) {
                (Some((_, '(')), ')') | (Some((_, '[')), ']') | (Some((_, '{')), '}') => {}
                (Some((from, open)), _) => {
                    let message = format!("`{open}` is not closed before the next `{bracket}`");
                    return Err(blemish(from..from + 1, message));
                }
                (None, _) => {
                    return Err(blemish(at..at + 1, format!("`{bracket}` closes nothing")));
                }
            }
        }
        self.keep(1);
        Ok(())
    }

    fn keep(&mut self, length: usize) {
        let kept = &self.source[self.at()..][..length];
        let goes_on = kept.starts_with(is_xid_continue) && self.out.text.ends_with(is_xid_continue);
        self.out.tokens += usize::from(!goes_on);
        self.last = kept.chars().next_back().unwrap_or(self.last);
        self.out.text.push_str(kept);
    }

    fn blank(&mut self, length: usize) {
        self.out.text.extend(std::iter::repeat_n(' ', length));
    }

    fn complain(&mut self, character: char, message: String) {
        if self.out.blemishes.len() < limits::ERRORS {
            let range = self.at()..self.at() + character.len_utf8();
            self.out.blemishes.push(Blemish { range, message, help: hint(character) });
        }
    }
}

pub(super) fn too_deep() -> String {
    format!("this is nested more than {} deep", limits::NESTING)
}

fn blemish(range: Range<usize>, message: String) -> Blemish {
    Blemish { range, message, help: None }
}

fn hint(character: char) -> Option<&'static str> {
    Some(match character {
        '#' | '%' => "comments start with `//`",
        '\'' | '’' | 'ᵀ' => "the transpose is `x.T`, and strings take double quotes",
        '\\' => "write `solve(a, b)` for `a \\ b`; a statement may go on in the next line as it is",
        '\u{fffd}' => "the file is not valid UTF-8 here: save it in that encoding",
        '?' => "write `if c { a } else { b }`",
        '≤' => "write `<=`",
        '≥' => "write `>=`",
        '−' | '–' => "write `-`",
        '×' | '·' | '⋅' => "write `*`",
        '²' => "write `^2`",
        '∞' => "write `INF`",
        '“' | '”' => "write `\"`",
        _ => return None,
    })
}

/// The length of the comment that `rest` starts with. Comments nest, as in Rust.
fn block_comment(rest: &str, at: usize) -> Result<usize, Blemish> {
    let (mut depth, mut length) = (1, 2);
    while depth > 0 {
        match rest.as_bytes().get(length..length + 2) {
            Some(b"/*") => (depth, length) = (depth + 1, length + 2),
            Some(b"*/") => (depth, length) = (depth - 1, length + 2),
            Some(_) => length += 1,
            None => return Err(blemish(at..at + 2, "this comment is never closed".into())),
        }
    }
    Ok(length)
}

/// The length of the string that `rest` starts with.
fn string(rest: &str, at: usize) -> Result<usize, Blemish> {
    let end = rest[1..].find(['"', '\\', '\n']).map_or(0, |offset| offset + 1);
    match rest.as_bytes()[end] {
        b'"' if end > 0 => Ok(end + 1),
        b'\\' => Err(Blemish {
            range: at + end..at + end + 1,
            message: "a string cannot hold `\\`".into(),
            help: Some("paths take `/` on every system"),
        }),
        _ => Err(blemish(at..at + 1, "this string is never closed".into())),
    }
}
