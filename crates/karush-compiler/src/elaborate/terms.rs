//! Evaluates expressions.

use super::{Elaborator, Tensor, Value};
use crate::expr::{Expr, Unary};
use crate::syntax::tree::{Form, Term};
use crate::syntax::{Fault, Outcome, Span, fault};
use std::ops::Range;

/// A value, and where it is written.
#[derive(Clone)]
pub(super) struct Operand<'a> {
    pub value: Value<'a>,
    pub span: Span,
    /// The stretch of `Elaborator::mentions` that it read.
    pub mentions: Range<usize>,
}

impl Operand<'_> {
    pub fn new(tensor: Tensor, span: Span) -> Self {
        Self { value: Value::Tensor(tensor), span, mentions: 0..0 }
    }

    pub fn tensor(&self) -> Outcome<&Tensor> {
        let name = match &self.value {
            Value::Tensor(tensor) => return Ok(tensor),
            Value::Text(_) => return Err(fault!(self.span, "expected a value, found a string")),
            Value::Function(function) => &*function.name.text,
            Value::Builtin(builtin) => builtin.name(),
        };
        Err(fault!(self.span, "expected a value, found the function `{name}`")
            .help(format!("call it: `{name}(…)`")))
    }

    /// The scalar that `what` must be.
    pub fn scalar(&self, what: &str) -> Outcome<Expr> {
        match self.tensor()? {
            tensor if tensor.rank() == 0 => Ok(tensor.items()[0]),
            tensor => {
                Err(fault!(self.span, "{what} must be a scalar, but has {}", tensor.described()))
            }
        }
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn operand(&mut self, term: &'a Term) -> Outcome<Operand<'a>> {
        let first = self.mentions.len();
        let value = self.value(term)?;
        Ok(Operand { value, span: term.span, mentions: first..self.mentions.len() })
    }

    pub(super) fn tensor(&mut self, term: &'a Term) -> Outcome<Tensor> {
        self.operand(term)?.tensor().cloned()
    }

    /// The value of `term`, with its elements listed.
    pub(super) fn elements(&mut self, term: &'a Term) -> Outcome<Tensor> {
        let tensor = self.tensor(term)?;
        self.listed(&tensor, term.span)
    }

    pub(super) fn value(&mut self, term: &'a Term) -> Outcome<Value<'a>> {
        match &term.form {
            Form::Text(text) => Ok(Value::Text(text)),
            &Form::Name(slot) => {
                self.spend(2, term.span)?;
                self.mentions.extend(self.declared.constants.get(&slot));
                self.tracing.note_read(slot)?;
                self.values[slot].clone().ok_or(Fault::REPORTED)
            }
            _ => self.deeper(term.span, |this| this.compute(term)).map(Value::Tensor),
        }
    }

    fn compute(&mut self, term: &'a Term) -> Outcome<Tensor> {
        let span = term.span;
        match &term.form {
            &Form::Number(value) => Ok(self.graph.constant(value).into()),
            Form::List(items) => self.list(items, span),
            Form::Repeat(item, count) => self.repeat(item, count, span),
            Form::Negate(operand) => self.prefix(Unary::Neg, operand),
            Form::Not(operand) => self.prefix(Unary::Not, operand),
            Form::Run(first, rest) => self.run(first, rest),
            Form::Compare(comparison) => self.compare(comparison, span),
            Form::Index(base, subscripts) => self.index(base, subscripts, span),
            Form::Transpose(operand) => self.transpose(operand),
            Form::Call(call) => self.call(call, span),
            Form::For(repetition) => self.comprehension(repetition, span),
            Form::If(choice) => self.piecewise(choice, span),
            Form::Block(block) => self.block_value(block),
            Form::Text(_) | Form::Name(_) => self.tensor(term),
            Form::Broken => Err(Fault::REPORTED),
        }
    }

    fn prefix(&mut self, function: Unary, operand: &'a Term) -> Outcome<Tensor> {
        let tensor = self.tensor(operand)?;
        self.zip([&tensor], operand.span, |graph, [x]| graph.unary(function, x))
    }

    fn transpose(&mut self, operand: &'a Term) -> Outcome<Tensor> {
        let tensor = self.tensor(operand)?;
        self.transposed(&tensor, operand.span)
    }

    pub(super) fn transposed(&mut self, tensor: &Tensor, span: Span) -> Outcome<Tensor> {
        let Some(node) = tensor.node() else {
            return self.reserve(tensor.shape(), span).map(|_| tensor.transposed());
        };
        let node = self.graph.arrange(node, &Vec::from_iter((0..tensor.rank()).rev()));
        Ok(self.wrap(node))
    }

    fn list(&mut self, items: &'a [Term], span: Span) -> Outcome<Tensor> {
        let tensors = self.each(items, Self::tensor)?;
        if let Some(odd) = tensors.iter().position(|item| item.shape() != tensors[0].shape()) {
            let (first, other) = (tensors[0].described(), tensors[odd].described());
            let joinable = tensors.iter().all(|item| item.rank() <= 1);
            return Err(fault!(items[odd].span, "a list cannot hold both {first} and {other}")
                .maybe_help(joinable.then_some("`concat(a, b)` joins vectors end to end")));
        }
        self.stack(&tensors, span)
    }

    /// Tensors of one shape along a new first axis.
    pub(super) fn stack(&mut self, tensors: &[Tensor], span: Span) -> Outcome<Tensor> {
        let shape = [&[tensors.len()][..], tensors.first().map_or(&[][..], Tensor::shape)].concat();
        self.join(tensors, 1, shape, span)
    }

    fn repeat(&mut self, item: &'a Term, count: &'a Term, span: Span) -> Outcome<Tensor> {
        let (item, count) = (self.tensor(item)?, self.operand(count)?);
        let count = self.size(&count)?;
        let shape = [&[count], item.shape()].concat();
        self.stretch(&item, &shape, "this", span)
    }
}
