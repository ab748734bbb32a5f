//! Statements that declare a name, and `options`.

use super::parser::{Context, Parser};
use super::scope::Class;
use super::tokens::Kind;
use super::tree::{
    Annotation, Declaration, Form, Formal, Function, Name, Role, Setting, Statement, Term,
};
use super::{Outcome, fault};

impl Parser<'_> {
    /// `const`, `param`, `var` or `output`.
    pub(super) fn declaration(&mut self, role: Role) -> Outcome<Statement> {
        let (docs, keyword) = (self.docs(), self.text_at(0).to_owned());
        let (start, is_global) = (self.advance(), self.depth == 0);
        let name = self.name()?;
        let mut declaration = Declaration {
            role,
            name,
            slot: 0,
            docs,
            annotation: None,
            symmetric: None,
            scale: None,
            value: None,
            is_global,
        };
        let outcome = self.specification(&mut declaration);
        // The name exists even after an error, so that its uses raise no more.
        declaration.slot = self.scopes.declare(&declaration.name, Class::Declared(role));
        if !is_global && role != Role::Const {
            return Err(fault!(start, "`{keyword}` cannot stand inside a block")
                .help("declare it at the top of the model; `let` names an expression anywhere"));
        }
        outcome.map(|()| Statement::Declare(Box::new(declaration)))
    }

    /// What follows the name of a declaration.
    fn specification(&mut self, declaration: &mut Declaration) -> Outcome<()> {
        let Declaration { role, ref name, .. } = *declaration;
        if self.at("[") || self.at("(") {
            return Err(self.expected("`:`").help(format!("write `{}: [3]`", name.text)));
        }
        if self.eat(":") {
            declaration.annotation = Some(self.annotation(role == Role::Const)?);
        }
        if self.at("symmetric") {
            if role != Role::Var {
                return Err(fault!(self.span(), "only a `var` can be `symmetric`"));
            }
            declaration.symmetric = Some(self.advance());
        }
        if self.at("=") || matches!(role, Role::Const | Role::Output) {
            self.expect("=")?;
            declaration.value = Some(self.expression()?);
        }
        if role == Role::Const && declaration.is_global {
            declaration.value =
                self.overridden(&name.text).transpose()?.or(declaration.value.take());
        }
        match self.text_at(0) {
            "," => Err(self.expected("`;`").help("each name has a declaration of its own")),
            "<=" | ">=" => Err(self.expected("`;`").help("bounds stand in `subject_to { … }`")),
            _ => self.semicolon().map_err(|fault| fault.suggest(self.text_at(0), ["symmetric"])),
        }
    }

    fn annotation(&mut self, may_be_size: bool) -> Outcome<Annotation> {
        let help = "a shape is a list of sizes, such as `[3]` or `[4, 2]`";
        let annotation = match (self.text_at(0), self.text_at(1)) {
            ("usize", _) if may_be_size => Annotation::Usize,
            ("f64", _) => Annotation::Real,
            ("[", first) if !matches!(first, "f64" | "f32" | "[") => {
                let start = self.advance();
                let form = Form::List(self.separated("]", Self::expression)?);
                return Ok(Annotation::Shape(Term { form, span: self.since(start) }));
            }
            ("[", _) => {
                return Err(fault!(self.span(), "expected a shape, found a type").help(help));
            }
            _ => return Err(self.expected("a shape").help(help)),
        };
        self.advance();
        Ok(annotation)
    }

    /// The shape after `sign`, if that stands here.
    fn shape_after(&mut self, sign: &str) -> Outcome<Option<Term>> {
        if !self.eat(sign) {
            return Ok(None);
        }
        Ok(Some(match self.annotation(true)? {
            Annotation::Shape(shape) => shape,
            _ => Term { form: Form::List(Vec::new()), span: self.last_span() },
        }))
    }

    /// `let` or `let mut`.
    pub(super) fn binding(&mut self) -> Outcome<Statement> {
        self.advance();
        let class = if self.eat("mut") { Class::Mutable } else { Class::Fixed };
        let name = self.name()?;
        let parts = self.shape_after(":").and_then(|shape| {
            self.expect("=")?;
            let value = self.expression()?;
            self.semicolon().map(|()| (shape, value))
        });
        let slot = self.scopes.declare(&name, class);
        parts.map(|(shape, value)| Statement::Let { slot, shape, value })
    }

    pub(super) fn function(&mut self) -> Outcome<Statement> {
        self.advance();
        let name = self.name()?;
        let outer = std::mem::replace(&mut self.function_start, self.scopes.bindings.len());
        let function = self.nested(|parser| parser.definition(name.clone()));
        self.function_start = outer;
        let slot = self.scopes.declare(&name, Class::Function);
        Ok(Statement::Function(slot, Box::new(function?)))
    }

    fn definition(&mut self, name: Name) -> Outcome<Function> {
        self.expect("(")?;
        let mut parameters = self.separated(")", Self::formal)?;
        let result = self.shape_after("->")?;
        let body = self.block(Context::Value)?;
        if body.value.is_none() && !body.statements.iter().any(Statement::is_broken) {
            return Err(fault!(name.span, "`{}` has no value", name.text)
                .help("end its body with an expression, without a `;`"));
        }
        for formal in &mut parameters {
            let class = self.scopes.bindings[formal.slot].class;
            formal.differentiated = class == Class::Argument { differentiated: true };
        }
        let slots = self.function_start..self.scopes.bindings.len();
        Ok(Function { name, parameters, result, body, slots })
    }

    fn formal(&mut self) -> Outcome<Formal> {
        let name = self.name()?;
        let is_repeated =
            self.scopes.find(&name.text).is_some_and(|slot| slot >= self.function_start);
        if is_repeated && &*name.text != "_" {
            return Err(fault!(name.span, "two arguments are named `{}`", name.text));
        }
        let shape = self.shape_after(":")?;
        let slot = self.scopes.declare(&name, Class::Argument { differentiated: false });
        Ok(Formal { slot, shape, differentiated: false })
    }

    /// `options { name = value; … }`
    pub(super) fn options(&mut self) -> Outcome<Statement> {
        self.advance();
        self.expect("{")?;
        let mut settings = Vec::new();
        while !self.eat("}") {
            let name = self.name()?;
            self.expect("=")?;
            settings.push(self.setting_value(name, false)?);
            self.semicolon()?;
        }
        Ok(Statement::Options(settings))
    }

    /// A lone word may be one of an option's choices, and so need not be declared.
    pub(super) fn setting_value(&mut self, name: Name, is_override: bool) -> Outcome<Setting> {
        let start = self.span();
        let is_alone = matches!(self.peek_at(1), Kind::End | Kind::Symbol(";" | "}" | ","));
        let (word, value) = if is_alone && self.is_name_at(0) {
            let word = self.name()?.text;
            let slot = self.scopes.find(&word);
            (Some(word), slot.map(|slot| Term { form: Form::Name(slot), span: start }))
        } else {
            (None, Some(self.expression()?))
        };
        Ok(Setting { name, span: self.since(start), word, value, is_override })
    }
}
