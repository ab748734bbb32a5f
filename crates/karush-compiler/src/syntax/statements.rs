//! Blocks, loops, choices and assignments.

use super::parser::{Context, Parser};
use super::scope::Class;
use super::tokens::Kind;
use super::tree::{Assignment, Block, Choice, Form, Loop, Operator, Role, Statement, Term};
use super::{Fault, Outcome, Span, fault};

/// One step through a block.
enum Item {
    Statement(Statement),
    Included(Vec<Statement>),
    /// The expression that a block ends with.
    Value(Term),
}

impl Parser<'_> {
    pub(super) fn block(&mut self, context: Context) -> Outcome<Block> {
        let start = self.expect("{")?;
        let outer = std::mem::take(&mut self.in_condition);
        let contents = self.nested(|parser| Ok(parser.statements(context)));
        self.in_condition = outer;
        let (statements, value) = contents?;
        self.expect("}")?;
        Ok(Block { statements, value, span: self.since(start) })
    }

    /// Everything up to the end of the block or the file, and the value that it ends with.
    pub(super) fn statements(&mut self, context: Context) -> (Vec<Statement>, Option<Term>) {
        let mut statements = Vec::new();
        while !self.at_end() {
            if self.eat(";") {
                continue;
            }
            let start = self.position;
            match self.item(context) {
                Ok(Item::Statement(statement)) => statements.push(statement),
                Ok(Item::Included(included)) => statements.extend(included),
                Ok(Item::Value(value)) => return (statements, Some(value)),
                Err(fault) => {
                    self.sources.error(fault);
                    self.skip_statement(start);
                    statements.push(Statement::Broken);
                }
            }
        }
        (statements, None)
    }

    fn item(&mut self, context: Context) -> Outcome<Item> {
        if self.sources.is_full() {
            return Err(Fault::REPORTED);
        }
        let start = self.span();
        let statement = match self.text_at(0) {
            "for" | "if" => return self.control(context, start),
            "include" if matches!(self.peek_at(1), Kind::Text(_)) => {
                return self.include(context).map(Item::Included);
            }
            "#" => self.attributed(),
            "let" => self.binding(),
            "fn" => self.function(),
            "const" => self.declaration(Role::Const),
            "param" if self.is_name_at(1) => self.declaration(Role::Param),
            "var" if self.is_name_at(1) => self.declaration(Role::Var),
            "output" if self.is_name_at(1) => self.declaration(Role::Output),
            _ => match self.problem_part(context) {
                Some(part) => part,
                None => return self.expression_statement(context),
            },
        };
        statement.map(Item::Statement)
    }

    /// A `for` or an `if` at the start of a statement. In a value's block, one that has a value
    /// of its own is the start of an expression.
    fn control(&mut self, context: Context, start: Span) -> Outcome<Item> {
        let has_value = |block: &Block| block.value.is_some();
        let form = if self.at("for") {
            match Box::new(self.repetition(context)?) {
                repetition if has_value(&repetition.body) => Form::For(repetition),
                repetition => return Ok(Item::Statement(Statement::For(repetition))),
            }
        } else {
            let choice = Box::new(self.choice(context)?);
            if !choice.bodies().any(has_value) {
                return Ok(Item::Statement(Statement::If(choice)));
            }
            Form::If(choice)
        };
        let first = Term { form, span: self.since(start) };
        let value = self.continued(first)?;
        self.block_value(value)
    }

    /// `for k in a..b { … }`
    pub(super) fn repetition(&mut self, context: Context) -> Outcome<Loop> {
        let form = "a loop is written `for k in 0..n { … }`";
        self.advance();
        let name = self.name().map_err(|fault| fault.help(form))?;
        self.expect("in").map_err(|fault| fault.help(form))?;
        let start = self.expression()?;
        let inclusive = self.eat("..=");
        if !inclusive {
            self.expect("..").map_err(|fault| fault.help(form))?;
        }
        let end = self.expression()?;
        let (scope, first_assignment) = (self.scopes.enter(), self.assigned.len());
        let slot = self.scopes.declare(&name, Class::Counter);
        let body = self.block(context);
        self.scopes.leave(scope);
        Ok(Loop {
            slot,
            start,
            end,
            inclusive,
            body: body?,
            assigned: self.assigned_since(first_assignment, slot),
        })
    }

    /// `if a { … } else if b { … } else { … }`
    pub(super) fn choice(&mut self, context: Context) -> Outcome<Choice> {
        let (first_slot, first_assignment) = (self.scopes.bindings.len(), self.assigned.len());
        let (mut branches, mut otherwise) = (Vec::new(), None);
        while self.eat("if") {
            branches.push((self.condition()?, self.block(context)?));
            if !self.eat("else") {
                break;
            }
            if !self.at("if") {
                otherwise = Some(self.block(context)?);
                break;
            }
        }
        Ok(Choice {
            branches,
            otherwise,
            assigned: self.assigned_since(first_assignment, first_slot),
        })
    }

    /// The slots below `first_slot` that have been assigned to, from that assignment on.
    fn assigned_since(&self, first_assignment: usize, first_slot: usize) -> Vec<usize> {
        let mut assigned = self.assigned[first_assignment..].to_vec();
        assigned.retain(|&slot| slot < first_slot);
        assigned.sort_unstable();
        assigned.dedup();
        assigned
    }

    /// An assignment, a constraint, or the value of a block.
    fn expression_statement(&mut self, context: Context) -> Outcome<Item> {
        let term = self.expression_or_constraint()?;
        if matches!(self.text_at(0), "=" | "+=" | "-=") {
            return self.assignment(term, context).map(Item::Statement);
        }
        match context {
            Context::Constraints => self.constraint(term).map(Item::Statement),
            Context::Value => self.block_value(term),
            Context::Problem if matches!(term.form, Form::Compare(_)) => {
                Err(fault!(term.span, "a constraint must stand in `subject_to {{ … }}`"))
            }
            Context::Problem if !self.at(";") && !self.at_end() => Err(self.expected("`=`")),
            Context::Problem => Err(unused(&term)),
        }
    }

    fn block_value(&mut self, value: Term) -> Outcome<Item> {
        match value.form {
            Form::Compare(_) if self.at(";") => {
                Err(fault!(value.span, "a function or an expression cannot hold constraints")
                    .help("return the value, and constrain it in `subject_to`"))
            }
            _ if self.at(";") => Err(unused(&value).help("a block's value has no `;` after it")),
            _ if self.at_end() => {
                self.refuse_strict(&value);
                Ok(Item::Value(value))
            }
            _ => Err(self.expected("an operator or `}`")),
        }
    }

    fn assignment(&mut self, target: Term, context: Context) -> Outcome<Statement> {
        let operator = match self.text_at(0) {
            "+=" => Some(Operator::Add),
            "-=" => Some(Operator::Subtract),
            _ => None,
        };
        let (sign, span) = (self.advance(), target.span);
        let (mut base, mut subscripts) = (target.form, Vec::new());
        while let Form::Index(inner, list) = base {
            subscripts.insert(0, list);
            base = inner.form;
        }
        let slot = match base {
            Form::Broken => return Err(Fault::REPORTED),
            Form::Name(slot) if self.scopes.bindings[slot].class == Class::Mutable => slot,
            _ if context == Context::Constraints && operator.is_none() => {
                let help = match self.text_at(0) {
                    "<" => "write `<=`",
                    ">" => "write `>=`",
                    _ => "an equality is written `==`",
                };
                return Err(fault!(sign, "`=` is not a constraint").help(help));
            }
            Form::Name(slot) => {
                let name = &self.scopes.bindings[slot].name;
                return Err(fault!(span, "`{name}` cannot be assigned to")
                    .help(format!("only a name declared as `let mut {name} = …;` can change")));
            }
            _ => return Err(fault!(span, "only a name or a part of one can be assigned to")),
        };
        if slot < self.function_start {
            return Err(fault!(span, "a function cannot change what is declared outside it")
                .help("return the new value"));
        }
        let value = self.expression()?;
        self.semicolon()?;
        self.assigned.push(slot);
        let assignment = Assignment { slot, target: span, subscripts, operator, value };
        Ok(Statement::Assign(Box::new(assignment)))
    }
}

fn unused(term: &Term) -> Fault {
    match term.form {
        Form::Broken => Fault::REPORTED,
        _ => fault!(term.span, "nothing is done with this value"),
    }
}
