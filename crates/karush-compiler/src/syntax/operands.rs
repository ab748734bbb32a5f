//! What operators work on: literals, names, lists and blocks, with their subscripts and calls.

use super::parser::{Context, Parser};
use super::scope::Class;
use super::tokens::Kind;
use super::tree::{Call, Form, Slot, Subscript, Term};
use super::{Fault, Outcome, fault};

impl Parser<'_> {
    pub(super) fn operand(&mut self) -> Outcome<Term> {
        let start = self.span();
        let mut term = Term { form: self.atom()?, span: self.since(start) };
        loop {
            let form = match self.text_at(0) {
                "[" if matches!(term.form, Form::Number(_)) => return Err(self.juxtaposed()),
                "[" => Form::Index(Box::new(term), self.subscripts()?),
                "(" => self.call(term)?,
                "." if self.text_at(1) == "T" => {
                    self.position += 2;
                    Form::Transpose(Box::new(term))
                }
                "." => return Err(self.stray_point(&term)),
                _ => return Ok(term),
            };
            self.descend()?;
            term = Term { form, span: self.since(start) };
        }
    }

    fn atom(&mut self) -> Outcome<Form> {
        let form = match self.peek() {
            &Kind::Number(value) => Form::Number(value),
            Kind::Text(text) => Form::Text(text.clone()),
            _ => return self.compound(),
        };
        self.advance();
        Ok(form)
    }

    fn compound(&mut self) -> Outcome<Form> {
        match (self.text_at(0), self.peek_at(1)) {
            ("(", _) => {
                self.advance();
                let inner = self.expression()?;
                if self.at(",") {
                    return Err(self.expected("`)`").help("a list is written `[a, b]`"));
                }
                self.expect(")").map(|_| inner.form)
            }
            ("[", _) => self.list(),
            ("{", _) => Ok(Form::Block(Box::new(self.block(Context::Value)?))),
            ("for", _) => Ok(Form::For(Box::new(self.repetition(Context::Value)?))),
            ("if", _) => Ok(Form::If(Box::new(self.choice(Context::Value)?))),
            (".", Kind::Number(_)) => {
                let span = self.advance().to(self.span());
                Err(fault!(span, "a number starts with a digit").help("write `0.5` for `.5`"))
            }
            _ if self.is_name_at(0) && !matches!(self.text_at(0), "let" | "const" | "else") => {
                let name = self.name()?;
                Ok(self.scopes.resolve(&name).map_or(Form::Broken, Form::Name))
            }
            _ => Err(self.expected("an expression")),
        }
    }

    /// `[a, b, c]` or `[e; n]`.
    fn list(&mut self) -> Outcome<Form> {
        let matrix = "a matrix is a list of rows: `[[1, 2], [3, 4]]`";
        let mut items = Vec::new();
        self.advance();
        while !self.eat("]") {
            let item = self.expression()?;
            if items.is_empty() && self.eat(";") {
                let count = self.expression()?;
                self.expect("]").map_err(|fault| fault.help("a vector is written `[1, 2, 3]`"))?;
                return Ok(Form::Repeat(Box::new(item), Box::new(count)));
            }
            items.push(item);
            if !self.at("]") && !self.eat(",") {
                let help = match self.text_at(0) {
                    ";" => Some(matrix),
                    "for" => Some("the loop comes first: `for k in 0..n { x[k] }`"),
                    _ => None,
                };
                return Err(self.expected("`,` or `]`").maybe_help(help));
            }
        }
        Ok(Form::List(items))
    }

    fn subscripts(&mut self) -> Outcome<Vec<Subscript>> {
        self.advance();
        if self.at("]") {
            return Err(self.expected("an index"));
        }
        self.separated("]", Self::subscript)
    }

    fn subscript(&mut self) -> Outcome<Subscript> {
        let from = self.span();
        let start = match self.text_at(0) {
            ".." | "..=" | ":" | "::" => None,
            _ => Some(self.expression()?),
        };
        let inclusive = self.at("..=");
        if self.at(":") || self.at("::") {
            return Err(fault!(self.span(), "a slice is written with `..`")
                .help("`x[1..3]` is elements 1 and 2, and `x[.., 0]` is the first column"));
        }
        if !self.eat("..") && !self.eat("..=") {
            return start.map(Subscript::At).ok_or_else(|| self.expected("an index"));
        }
        let is_open = !inclusive && (self.at(",") || self.at("]"));
        let end = if is_open { None } else { Some(self.expression()?) };
        Ok(Subscript::Slice { start, end, inclusive, span: self.since(from) })
    }

    fn call(&mut self, mut callee: Term) -> Outcome<Form> {
        match &mut callee.form {
            Form::Name(slot) => *slot = self.scopes.callee(*slot),
            Form::Broken => {}
            _ => return Err(self.juxtaposed()),
        }
        self.advance();
        let mut call = Call { callee, arguments: Vec::new(), axis: None };
        self.separated(")", |parser| parser.argument(&mut call))?;
        self.mark_differentiated(&call);
        Ok(Form::Call(Box::new(call)))
    }

    fn argument(&mut self, call: &mut Call) -> Outcome<()> {
        if call.axis.is_some() {
            return Err(self.expected("`)`").help("`axis` comes last"));
        }
        if self.is_name_at(0) && self.text_at(1) == "=" {
            let name = self.name()?;
            if &*name.text != "axis" {
                let fault = fault!(name.span, "only `axis` can be given by name");
                return Err(fault.suggest(&name.text, ["axis"]));
            }
            self.advance();
            call.axis = Some(self.expression()?);
        } else if self.at(":") {
            return Err(self.expected("an expression").help("a column is written `x[.., 0]`"));
        } else {
            call.arguments.push(self.expression()?);
        }
        match self.text_at(0) {
            "for" => Err(self.expected("`)`").help("write `sum(for k in 0..n { x[k] })`")),
            ":" => Err(self.expected("`)`").help("a slice is written `x[1..3]`")),
            _ => Ok(()),
        }
    }

    /// Notes that a function's argument is differentiated by, as in `gradient(f, x[0..2])`.
    fn mark_differentiated(&mut self, call: &Call) {
        let Form::Name(callee) = call.callee.form else { return };
        if self.scopes.bindings[callee].class != (Class::Predefined { differentiates: true }) {
            return;
        }
        for slot in call.arguments.get(1).map_or(Vec::new(), sliced_names) {
            if let Class::Argument { differentiated } = &mut self.scopes.bindings[slot].class {
                *differentiated = true;
            }
        }
    }

    fn juxtaposed(&self) -> Fault {
        self.expected("an operator").help("a product needs its `*`")
    }

    /// The error for a `.` after `term`.
    fn stray_point(&mut self, term: &Term) -> Fault {
        let point = self.advance();
        let (word, span) = (self.text_at(0), point.to(self.span()));
        let is_exponent =
            word.trim_end_matches(|c: char| c.is_ascii_digit()).eq_ignore_ascii_case("e");
        match (&term.form, word) {
            (Form::Broken, _) => Fault::REPORTED,
            (Form::Number(_), _) if is_exponent => {
                fault!(term.span.to(span), "a digit must follow the point before an exponent")
                    .help("write `1e-3` or `1.0e-3` for `1.e-3`")
            }
            _ if !self.is_name_at(0) => fault!(point, "expected `.T` or `.*`"),
            (_, "t" | "transpose") => fault!(span, "the transpose is `.T`"),
            (_, "pow" | "powi" | "powf") => {
                fault!(span, "there are no methods").help("a power is written `x^2`")
            }
            _ if self.scopes.find(word).is_some() && self.text_at(1) == "(" => {
                fault!(span, "there are no methods")
                    .help(format!("write `{word}(x)` for `x.{word}()`"))
            }
            _ => fault!(span, "there are no methods or fields, other than `.T`"),
        }
    }
}

/// The names whose elements `term` picks, perhaps to gather them in a list or by `concat`.
fn sliced_names(term: &Term) -> Vec<Slot> {
    match &term.form {
        Form::Name(slot) => vec![*slot],
        Form::Index(base, _) | Form::Transpose(base) => sliced_names(base),
        Form::List(items) => items.iter().flat_map(sliced_names).collect(),
        Form::Call(call) => call.arguments.iter().flat_map(sliced_names).collect(),
        _ => Vec::new(),
    }
}
