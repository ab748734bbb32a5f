//! Attributes, such as `#[scale(1e-9)]`, and the statements that they stand on.

use super::parser::Parser;
use super::tree::{Role, Statement, Term};
use super::{Outcome, fault};

const ATTRIBUTES: [&str; 1] = ["scale"];

impl Parser<'_> {
    /// A statement that begins with an attribute.
    pub(super) fn attributed(&mut self) -> Outcome<Statement> {
        let (docs, start) = (self.docs(), self.span());
        let scale = self.attribute();
        if self.at("#") {
            let fault = fault!(self.span(), "a variable has one `#[scale(…)]`");
            self.sources.error(fault);
            return self.attributed();
        }
        if !(self.at("var") && self.is_name_at(1)) {
            scale?;
            return Err(fault!(self.since(start), "`#[scale(…)]` stands before a `var`"));
        }
        // The variable is declared even after a bad attribute, so that its uses raise no more errors.
        let scale = scale.map_err(|fault| self.sources.error(fault)).ok();
        let mut statement = self.declaration(Role::Var)?;
        if let Statement::Declare(declaration) = &mut statement {
            declaration.scale = scale;
            declaration.docs.splice(..0, docs);
        }
        Ok(statement)
    }

    /// The argument of the attribute here. It moves past the closing bracket, even after an error.
    fn attribute(&mut self) -> Outcome<Term> {
        self.advance();
        let start = self.position;
        self.expect("[")?;
        let argument = self.attribute_argument();
        if argument.is_err() {
            self.position = start;
            self.skip_brackets();
        }
        argument
    }

    fn attribute_argument(&mut self) -> Outcome<Term> {
        let name = self.name()?;
        if !ATTRIBUTES.contains(&&*name.text) {
            return Err(fault!(name.span, "there is no attribute `{}`", name.text)
                .help("`#[scale(size)]` gives the typical size of a `var`")
                .suggest(&name.text, ATTRIBUTES));
        }
        self.expect("(").map_err(|fault| fault.help("write `#[scale(1e-9)]`"))?;
        let argument = self.expression()?;
        self.expect(")")?;
        self.expect("]").map(|_| argument)
    }

    /// Moves past the bracket here and the one that closes it.
    fn skip_brackets(&mut self) {
        let mut open = 0_usize;
        loop {
            match self.text_at(0) {
                "(" | "[" | "{" => open += 1,
                ")" | "]" | "}" => open -= 1,
                _ => {}
            }
            self.advance();
            if open == 0 {
                return;
            }
        }
    }
}
