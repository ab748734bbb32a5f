//! Operators, by precedence.

use super::parser::Parser;
use super::tree::{Comparison, Form, Operator, Relation, Term};
use super::{Outcome, fault};

/// How tightly operators bind, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    And,
    Compare,
    Sum,
    Product,
}

impl Parser<'_> {
    /// An expression in which comparisons give 1 or 0.
    pub(super) fn expression(&mut self) -> Outcome<Term> {
        let term = self.operators(None)?;
        self.refuse_strict(&term);
        Ok(term)
    }

    /// An expression that may turn out to be a constraint, whose relations the caller checks.
    pub(super) fn expression_or_constraint(&mut self) -> Outcome<Term> {
        self.operators(None)
    }

    pub(super) fn condition(&mut self) -> Outcome<Term> {
        let outer = std::mem::replace(&mut self.in_condition, true);
        let mut condition = self.expression();
        if condition.is_ok() && !self.at("{") {
            condition = Err(self.expected("`{`"));
        }
        self.in_condition = outer;
        condition
    }

    /// Reports `<`, `>` and `!=` outside a condition.
    pub(super) fn refuse_strict(&mut self, term: &Term) {
        let (Form::Compare(comparison), false) = (&term.form, self.in_condition) else { return };
        for &(relation, span) in &comparison.relations {
            let (symbol, help) = match relation {
                Relation::Less => ("<", "write `<=`: an optimum may lie on the boundary"),
                Relation::Greater => (">", "write `>=`: an optimum may lie on the boundary"),
                Relation::Unequal => ("!=", "keep the two apart, as in `(a - b)^2 >= gap^2`"),
                _ => continue,
            };
            self.sources.error(fault!(span, "`{symbol}` is for `if` conditions only").help(help));
        }
    }

    /// Everything that binds more tightly than `above`.
    fn operators(&mut self, above: Option<Level>) -> Outcome<Term> {
        let first = self.unary()?;
        self.operators_after(first, above)
    }

    /// The expression whose first operand has been read.
    pub(super) fn continued(&mut self, first: Term) -> Outcome<Term> {
        self.operators_after(first, None)
    }

    fn operators_after(&mut self, mut term: Term, above: Option<Level>) -> Outcome<Term> {
        while let Some(level) = self.level().filter(|&level| Some(level) > above) {
            term = if level == Level::Compare { self.chain(term)? } else { self.run(term, level)? };
        }
        Ok(term)
    }

    fn level(&self) -> Option<Level> {
        self.operator().map(|(_, level)| level).or(self.relation().map(|_| Level::Compare))
    }

    fn operator(&self) -> Option<(Operator, Level)> {
        Some(match self.text_at(0) {
            "+" => (Operator::Add, Level::Sum),
            "-" => (Operator::Subtract, Level::Sum),
            "*" => (Operator::Multiply, Level::Product),
            ".*" => (Operator::MultiplyEach, Level::Product),
            "/" => (Operator::Divide, Level::Product),
            "%" => (Operator::Remainder, Level::Product),
            "@" => (Operator::MatrixProduct, Level::Product),
            "&&" => (Operator::And, Level::And),
            "||" => (Operator::Or, Level::Or),
            _ => return None,
        })
    }

    fn relation(&self) -> Option<Relation> {
        Some(match self.text_at(0) {
            "<" => Relation::Less,
            "<=" => Relation::AtMost,
            ">" => Relation::Greater,
            ">=" => Relation::AtLeast,
            "==" => Relation::Equal,
            "!=" => Relation::Unequal,
            _ => return None,
        })
    }

    fn run(&mut self, first: Term, level: Level) -> Outcome<Term> {
        self.refuse_strict(&first);
        let mut rest = Vec::new();
        while let Some((operator, _)) = self.operator().filter(|&(_, found)| found == level) {
            self.advance();
            let operand = self.operators(Some(level))?;
            self.refuse_strict(&operand);
            rest.push((operator, operand));
        }
        Ok(Term { span: self.since(first.span), form: Form::Run(Box::new(first), rest) })
    }

    fn chain(&mut self, first: Term) -> Outcome<Term> {
        let start = first.span;
        let mut comparison = Comparison { sides: vec![first], relations: Vec::new() };
        while let Some(relation) = self.relation() {
            comparison.relations.push((relation, self.advance()));
            comparison.sides.push(self.operators(Some(Level::Compare))?);
        }
        Ok(Term { span: self.since(start), form: Form::Compare(Box::new(comparison)) })
    }

    fn unary(&mut self) -> Outcome<Term> {
        self.nested(|parser| {
            let start = parser.span();
            let form = match parser.text_at(0) {
                "-" => Form::Negate,
                "!" => Form::Not,
                _ => return parser.power(),
            };
            parser.advance();
            let operand = Box::new(parser.unary()?);
            Ok(Term { span: parser.since(start), form: form(operand) })
        })
    }

    fn power(&mut self) -> Outcome<Term> {
        let base = self.operand()?;
        if !self.eat("^") {
            return Ok(base);
        }
        let exponent = vec![(Operator::Power, self.unary()?)];
        Ok(Term { span: self.since(base.span), form: Form::Run(Box::new(base), exponent) })
    }
}
