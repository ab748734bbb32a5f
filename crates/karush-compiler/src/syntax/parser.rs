//! The parser's state, and its steps over single tokens.

use super::scope::Scopes;
use super::tokens::{Kind, Token};
use super::tree::{Name, Slot};
use super::{Fault, Outcome, Sources, Span, fault, screen};
use crate::{Request, limits};

/// Words that start something wherever they stand, so that a name must be written `r#if`.
const KEYWORDS: [&str; 7] = ["if", "else", "for", "let", "mut", "fn", "const"];

/// What the statements of a block may be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    /// The model itself, a player, or a `for` or an `if` directly within one.
    Problem,
    Constraints,
    /// The body of a function, or any block within an expression.
    Value,
}

pub(super) struct Parser<'a> {
    pub request: &'a Request<'a>,
    pub sources: Sources,
    pub scopes: Scopes,
    pub tokens: Vec<Token>,
    pub position: usize,
    pub depth: usize,
    /// The paths of the files being read, outermost first.
    pub files: Vec<String>,
    /// The `include`s so far.
    pub includes: usize,
    /// The bytes of text so far, included files counted each time.
    pub bytes: usize,
    /// Whether an `if` condition is being read.
    pub in_condition: bool,
    /// The first slot of the innermost function.
    pub function_start: Slot,
    /// The target of each assignment so far.
    pub assigned: Vec<Slot>,
}

impl Parser<'_> {
    pub fn peek(&self) -> &Kind {
        self.peek_at(0)
    }

    pub fn peek_at(&self, ahead: usize) -> &Kind {
        self.tokens.get(self.position + ahead).map_or(&Kind::End, |token| &token.kind)
    }

    /// The symbol or the word that lies `ahead`, or else nothing.
    pub fn text_at(&self, ahead: usize) -> &str {
        match self.peek_at(ahead) {
            Kind::Symbol(symbol) => symbol,
            Kind::Word(word) => word,
            _ => "",
        }
    }

    pub fn is_name_at(&self, ahead: usize) -> bool {
        matches!(self.peek_at(ahead), Kind::Word(_) | Kind::Raw(_))
    }

    pub fn at(&self, text: &str) -> bool {
        self.text_at(0) == text
    }

    /// Whether the block or the file ends here.
    pub fn at_end(&self) -> bool {
        self.at("}") || *self.peek() == Kind::End
    }

    pub fn span(&self) -> Span {
        self.tokens[self.position].span
    }

    pub fn last_span(&self) -> Span {
        self.tokens[self.position.saturating_sub(1)].span
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.last_span())
    }

    pub fn docs(&self) -> Vec<String> {
        self.tokens[self.position].docs.clone()
    }

    pub fn advance(&mut self) -> Span {
        let span = self.span();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        span
    }

    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, text: &str) -> Outcome<Span> {
        if self.at(text) { Ok(self.advance()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn expected(&self, what: &str) -> Fault {
        let found = match self.peek() {
            Kind::Word(word) | Kind::Raw(word) => format!("`{word}`"),
            Kind::Symbol(symbol) => format!("`{symbol}`"),
            Kind::Number(_) => "a number".into(),
            Kind::Text(_) => "a string".into(),
            Kind::End => "the end".into(),
            Kind::Reported => return Fault::REPORTED,
        };
        fault!(self.span(), "expected {what}, found {found}").maybe_help(self.habit())
    }

    /// The way to say here what the token at hand says elsewhere.
    fn habit(&self) -> Option<&'static str> {
        Some(match self.text_at(0) {
            "**" | ".^" => "a power is written `x^2`, and works element by element",
            "./" => "`/` divides element by element",
            "*=" | "/=" => "only `+=` and `-=` assign: write `a = a * b;` or `a = a / b;`",
            "~=" => "write `!=`",
            "~" | "not" => "write `!`",
            "&" | "and" => "write `&&`",
            "|" | "or" => "write `||`, or `abs(x)` for an absolute value",
            "::" => "functions and constants need no prefix",
            "as" => "all numbers are real, so nothing needs a cast",
            "=" if self.in_condition => "compare with `==`",
            _ => return None,
        })
    }

    pub fn name(&mut self) -> Outcome<Name> {
        match self.peek().clone() {
            Kind::Word(word) if KEYWORDS.contains(&&*word) => {
                Err(self.expected("a name").help(format!("as a name, this keyword is `r#{word}`")))
            }
            Kind::Word(text) | Kind::Raw(text) => Ok(Name { text, span: self.advance() }),
            _ => Err(self.expected("a name")),
        }
    }

    /// Items up to `close`, with commas between them and perhaps after the last.
    pub fn separated<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.at(close) && !self.eat(",") {
                return Err(self.expected(&format!("`,` or `{close}`")));
            }
        }
        Ok(items)
    }

    /// Runs `inner` one level down, with a scope of its own.
    pub fn nested<T>(&mut self, inner: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let (depth, scope) = (self.depth, self.scopes.enter());
        let result = self.descend().and_then(|()| inner(self));
        self.scopes.leave(scope);
        self.depth = depth;
        result
    }

    pub fn descend(&mut self) -> Outcome<()> {
        self.depth += 1;
        if self.depth > limits::NESTING {
            return Err(Fault::new(self.span(), screen::too_deep()));
        }
        Ok(())
    }

    /// Whether a declaration or a part of the problem starts here, whatever came before.
    pub fn at_fresh_statement(&self) -> bool {
        match self.text_at(0) {
            "let" | "const" | "fn" | "minimize" | "maximize" | "minmax" | "subject_to" => true,
            "param" | "var" | "output" => self.is_name_at(1),
            "#" => self.text_at(1) == "[",
            _ => false,
        }
    }

    /// The `;` that ends a statement. Where it was merely forgotten, parsing goes on.
    pub fn semicolon(&mut self) -> Outcome<()> {
        if self.eat(";") || self.at("}") {
            return Ok(());
        }
        if self.at_end() || self.at_fresh_statement() {
            self.sources.error(fault!(self.last_span(), "expected `;` after this"));
            return Ok(());
        }
        Err(self.expected("`;`"))
    }

    /// Moves past the statement that starts at `start`, in which something was wrong.
    pub fn skip_statement(&mut self, start: usize) {
        let (failed_at, mut open) = (std::mem::replace(&mut self.position, start), 0_usize);
        while !(*self.peek() == Kind::End || open == 0 && self.at("}")) {
            let closes_block = self.at("}") && !matches!(self.text_at(1), ";" | "else");
            let may_end = self.at(";") || closes_block && self.position + 1 >= failed_at;
            match self.text_at(0) {
                "(" | "[" | "{" => open += 1,
                ")" | "]" | "}" => open = open.saturating_sub(1),
                _ => {}
            }
            self.advance();
            let goes_on = closes_block && matches!(self.peek(), Kind::Symbol(_)) && !self.at("-");
            if open == 0 && may_end && !goes_on {
                return;
            }
        }
    }
}
