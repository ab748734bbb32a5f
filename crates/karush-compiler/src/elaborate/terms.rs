//! Evaluates expressions, and reads them as sizes and constants.

use super::{Elaborator, Tensor, Value};
use crate::expr::{Dependence, Expr, Node, Unary};
use crate::syntax::tree::{Form, Term};
use crate::syntax::{Fault, Outcome, Span, fault};
use std::ops::Range;

/// How far rounding may take a size from a whole number, as in `0.3 / 0.1`.
const WHOLE_TOLERANCE: f64 = 1e-9;
/// Whole numbers stay below this, where an `f64` counts exactly and sums do not overflow.
const LARGEST_WHOLE: f64 = 9e15;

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

    pub(super) fn value(&mut self, term: &'a Term) -> Outcome<Value<'a>> {
        match &term.form {
            Form::Text(text) => Ok(Value::Text(text)),
            &Form::Name(slot) => {
                self.spend(2, term.span)?;
                self.mentions.extend(self.declared.constants.get(&slot));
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
        self.spend(tensor.size(), operand.span)?;
        Ok(tensor.map(|item| self.graph.unary(function, item)))
    }

    fn transpose(&mut self, operand: &'a Term) -> Outcome<Tensor> {
        let tensor = self.tensor(operand)?;
        self.reserve(tensor.shape(), operand.span).map(|_| tensor.transposed())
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
        self.reserve(&shape, span)?;
        Ok(Tensor::new(shape, tensors.iter().flat_map(Tensor::items).copied().collect()))
    }

    fn repeat(&mut self, item: &'a Term, count: &'a Term, span: Span) -> Outcome<Tensor> {
        let (item, count) = (self.tensor(item)?, self.operand(count)?);
        let count = self.size(&count)?;
        let shape = [&[count], item.shape()].concat();
        self.reserve(&shape, span)?;
        Ok(Tensor::new(shape, item.items().repeat(count)))
    }

    /// The values of `what`, which must be known at compile time.
    pub(super) fn numbers(&mut self, operand: &Operand, what: &str) -> Outcome<Vec<f64>> {
        let items = operand.tensor()?.items();
        self.spend(items.len(), operand.span)?;
        let number = |&item| match self.graph.value(item) {
            Some(value) if value.is_nan() => Err(fault!(operand.span, "{what} is NaN here")),
            Some(value) => Ok(value),
            None => {
                let help = "only numbers, `const`s and loop variables are known at compile time";
                let culprit = self.culprit(item);
                Err(fault!(operand.span, "{what} must be constant, but depends on {culprit}")
                    .help(help))
            }
        };
        items.iter().map(number).collect()
    }

    /// The values of `what`, which must be whole. The constants that it reads count as sizes.
    pub(super) fn wholes(&mut self, operand: &Operand, what: &str) -> Outcome<Vec<i64>> {
        for &constant in &self.mentions[operand.mentions.clone()] {
            let constant = &mut self.model.constants[constant];
            constant.is_size |= constant.value >= 0.0 && constant.value.fract() == 0.0;
            constant.is_size &= constant.value <= f64::from(u32::MAX);
        }
        let whole = |value: f64| match value.round() {
            _ if value.abs() > LARGEST_WHOLE => {
                Err(fault!(operand.span, "{value:e} is too large for {what}"))
            }
            rounded if (value - rounded).abs() <= WHOLE_TOLERANCE => Ok(rounded as i64),
            _ => Err(fault!(operand.span, "{what} must be a whole number, but is {value}")
                .help("`/` is real division: round with `floor(…)` or `ceil(…)`")),
        };
        self.numbers(operand, what)?.into_iter().map(whole).collect()
    }

    pub(super) fn whole(&mut self, operand: &Operand, what: &str) -> Outcome<i64> {
        operand.scalar(what)?;
        Ok(self.wholes(operand, what)?[0])
    }

    fn sizes(&mut self, operand: &Operand) -> Outcome<Vec<usize>> {
        let size = |whole: i64| {
            let negative = |_| fault!(operand.span, "a size cannot be negative, but is {whole}");
            usize::try_from(whole).map_err(negative)
        };
        self.wholes(operand, "a size")?.into_iter().map(size).collect()
    }

    pub(super) fn size(&mut self, operand: &Operand) -> Outcome<usize> {
        operand.scalar("a size")?;
        Ok(self.sizes(operand)?[0])
    }

    /// A list of sizes, whose tensor is paid for.
    pub(super) fn shape(&mut self, operand: &Operand) -> Outcome<Vec<usize>> {
        if operand.tensor()?.rank() != 1 {
            return Err(fault!(
                operand.span,
                "expected a shape, found {}",
                operand.tensor()?.described()
            )
            .help("a shape is a list of sizes, such as `[3]` or `[4, 2]`"));
        }
        let shape = self.sizes(operand)?;
        self.reserve(&shape, operand.span).map(|_| shape)
    }

    pub(super) fn written_shape(&mut self, term: &'a Term) -> Outcome<Vec<usize>> {
        let operand = self.operand(term)?;
        self.shape(&operand)
    }

    /// Names one of the most changeable things that `expr` reads, for a message.
    pub(super) fn culprit(&self, expr: Expr) -> String {
        match self.graph.node(self.leaf(expr)) {
            Node::Param(element) => {
                let parameter = &self.model.parameters[self.declared.parameter_of(element)];
                format!("the parameter `{}`", parameter.field.name)
            }
            Node::Var(unknown) => {
                let variable = &self.model.variables[self.declared.variable_of(unknown)];
                format!("the variable `{}`", variable.field.name)
            }
            _ => "something that a derivative moves".into(),
        }
    }

    /// The first of the most changeable leaves of `expr`.
    pub(super) fn leaf(&self, mut expr: Expr) -> Expr {
        let dependence = self.graph.dependence(expr);
        loop {
            let mut next = None;
            self.graph.operands(expr, |operand| {
                next = next.or((self.graph.dependence(operand) == dependence).then_some(operand));
            });
            match next {
                Some(operand) if dependence != Dependence::Constant => expr = operand,
                _ => return expr,
            }
        }
    }
}
