//! Costs, constraints and the blocks of games.

use super::parser::{Context, Parser};
use super::tokens::Kind;
use super::tree::{Block, Form, Party, Relation, Sense, Side, Statement, Term};
use super::{Fault, Outcome, fault};

const STATEMENTS: [&str; 16] = [
    "minimize",
    "maximize",
    "minmax",
    "subject_to",
    "minimizer",
    "maximizer",
    "player",
    "latent",
    "const",
    "param",
    "var",
    "output",
    "let",
    "fn",
    "options",
    "include",
];

impl Parser<'_> {
    /// The part of the problem that starts here, if one does. Its words are keywords only where
    /// they cannot be the model's own names.
    pub(super) fn problem_part(&mut self, context: Context) -> Option<Outcome<Statement>> {
        if context == Context::Constraints && self.is_name_at(0) && self.text_at(1) == ":" {
            return Some(self.labelled());
        }
        let Kind::Word(word) = self.peek().clone() else { return None };
        let is_declared = self.scopes.find(&word).is_some();
        let is_assigned = matches!(self.text_at(1), "=" | "+=" | "-=");
        if is_declared && (context != Context::Problem || is_assigned) {
            return None;
        }
        if context != Context::Problem {
            return self.misplaced(&word, context).map(Err);
        }
        Some(match &*word {
            "minimize" => self.cost(Sense::Minimize),
            "maximize" => self.cost(Sense::Maximize),
            "minmax" => self.cost(Sense::Minmax),
            "minimizer" => self.side(Party::Minimizer),
            "maximizer" => self.side(Party::Maximizer),
            "player" => self.side(Party::Player),
            "latent" => self.side(Party::Latent),
            "options" => self.options(),
            "subject" if self.text_at(1) == "to" => {
                let span = self.advance().to(self.span());
                self.sources
                    .error(fault!(span, "`subject to` is one word").help("write `subject_to`"));
                self.subject_to()
            }
            "subject_to" => self.subject_to(),
            _ if is_declared => return None,
            _ => Err(self.unknown_statement(&word)),
        })
    }

    fn misplaced(&self, word: &str, context: Context) -> Option<Fault> {
        let span = self.span();
        match word {
            "return" => {
                Some(fault!(span, "there is no `return`").help("a block ends with its value"))
            }
            "while" => {
                Some(fault!(span, "there is no `while`").help("write `for k in 0..n { … }`"))
            }
            "minimize" | "maximize" | "minmax" | "subject_to" => Some(match context {
                Context::Constraints => fault!(span, "`{word}` cannot stand among constraints"),
                _ => fault!(span, "`{word}` cannot stand in a function or an expression"),
            }),
            _ => None,
        }
    }

    fn unknown_statement(&mut self, word: &str) -> Fault {
        let fault = self.expected("a declaration, a cost or `subject_to`");
        let fault = match (word, self.text_at(1)) {
            (_, "=") => fault.help(format!("write `let {word} = …;` to name an expression")),
            (_, ":") => fault.help("constraints stand in `subject_to { … }`"),
            ("variable", _) => fault.help("did you mean `var`?"),
            ("parameter", _) => fault.help("did you mean `param`?"),
            ("constraints" | "st" | "s", _) => fault.help("did you mean `subject_to`?"),
            ("def" | "function", _) => fault.help("did you mean `fn`?"),
            _ => fault.suggest(word, STATEMENTS),
        };
        // It may be a misspelt declaration, whose name must raise no more errors.
        self.advance();
        if let Some(name) = self.name().ok().filter(|name| self.scopes.find(&name.text).is_none()) {
            self.scopes.declare(&name, super::scope::Class::Mutable);
        }
        fault
    }

    fn cost(&mut self, sense: Sense) -> Outcome<Statement> {
        let keyword = self.advance();
        let value = self.expression()?;
        if matches!(value.form, Form::Compare(_)) {
            return Err(fault!(value.span, "a cost is a number, not a comparison")
                .help("constraints stand in `subject_to { … }`"));
        }
        if self.at("subject") {
            self.sources.error(fault!(self.last_span(), "expected `;` after this"));
        } else {
            self.semicolon()?;
        }
        Ok(Statement::Cost(sense, keyword, value))
    }

    fn subject_to(&mut self) -> Outcome<Statement> {
        let keyword = self.advance();
        Ok(Statement::Constraints(keyword, self.block(Context::Constraints)?))
    }

    fn side(&mut self, party: Party) -> Outcome<Statement> {
        let span = self.advance();
        self.expect("(").map_err(|fault| fault.help("list the block's variables: `(x, y)`"))?;
        let names = self.separated(")", Self::name)?;
        let slots: Vec<_> = names.iter().map(|name| self.scopes.resolve(name)).collect();
        let context = if party == Party::Player { Context::Problem } else { Context::Constraints };
        let body = if self.eat(";") { None } else { Some(self.block(context)?) };
        let variables =
            slots.iter().zip(&names).filter_map(|(&slot, name)| Some((slot?, name.span)));
        Ok(Statement::Side(Box::new(Side { party, span, variables: variables.collect(), body })))
    }

    /// `label:` and a constraint, a loop, a choice or a block.
    fn labelled(&mut self) -> Outcome<Statement> {
        let (docs, label) = (self.docs(), self.name()?);
        self.advance();
        let start = self.span();
        let statement = match self.text_at(0) {
            "{" => {
                let body = self.block(Context::Constraints)?;
                return Ok(Statement::Labelled { label, docs, body });
            }
            "for" => Statement::For(Box::new(self.repetition(Context::Constraints)?)),
            "if" => Statement::If(Box::new(self.choice(Context::Constraints)?)),
            _ => {
                let term = self.expression_or_constraint()?;
                self.constraint(term)?
            }
        };
        let body = Block { statements: vec![statement], value: None, span: self.since(start) };
        Ok(Statement::Labelled { label, docs, body })
    }

    /// The constraint that `term` is.
    pub(super) fn constraint(&mut self, term: Term) -> Outcome<Statement> {
        self.refuse_strict(&term);
        let Form::Compare(mut comparison) = term.form else {
            return Err(self.no_constraint(&term));
        };
        for (relation, _) in &mut comparison.relations {
            *relation = match *relation {
                Relation::Less => Relation::AtMost,
                Relation::Greater => Relation::AtLeast,
                Relation::Unequal => Relation::Equal,
                allowed => allowed,
            };
        }
        let (first, _) = comparison.relations[0];
        let breaks_chain = |(next, _): &&(Relation, _)| *next != first || first == Relation::Equal;
        if let Some(&(_, span)) = comparison.relations[1..].iter().find(breaks_chain) {
            return Err(
                fault!(span, "a chain must be all `<=` or all `>=`").help("write two constraints")
            );
        }
        if let Some(side) =
            comparison.sides.iter().find(|side| matches!(side.form, Form::Compare(_)))
        {
            return Err(fault!(side.span, "a comparison cannot be a side of a constraint")
                .help("a chain takes no brackets: `a <= b <= c`"));
        }
        self.semicolon()?;
        Ok(Statement::Constraint(*comparison, term.span))
    }

    fn no_constraint(&self, term: &Term) -> Fault {
        use super::tree::Operator::{And, Or};
        let fault = fault!(term.span, "expected a constraint: `a == b`, `a <= b` or `a >= b`");
        match &term.form {
            _ if self.at("=") => {
                fault!(self.span(), "`=` is not a constraint").help("an equality is written `==`")
            }
            _ if !self.at(";") && !self.at_end() => self.expected("`==`, `<=` or `>=`"),
            Form::Broken => Fault::REPORTED,
            Form::Run(_, rest) if rest[0].0 == And => fault.help("write two constraints for `&&`"),
            Form::Run(_, rest) if rest[0].0 == Or => {
                fault.help("all constraints hold: there is no `||`")
            }
            _ => fault,
        }
    }
}
