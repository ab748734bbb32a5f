//! Checks a call of a built-in function against its usage, and runs its rule.

use super::{Elaborator, Reduction, Rule, Tensor, reductions};
use crate::elaborate::{Value, calls::wrong_count, terms::Operand};
use crate::expr::Expr;
use crate::syntax::{Fault, Outcome, Predefined, Span, fault};
use rustc_hash::FxHashSet;

/// What noting the place of one kink costs of the budget.
const KINK_WORK: usize = 60;

/// A usage and a rule.
pub(in crate::elaborate) struct Builtin(pub(super) &'static str, pub(super) Rule);

pub(in crate::elaborate) struct Call<'a> {
    pub arguments: Vec<Operand<'a>>,
    pub axis: Option<Operand<'a>>,
    pub span: Span,
}

impl Builtin {
    pub fn name(&self) -> &'static str {
        self.0.split('(').next().unwrap_or_default()
    }

    pub fn predefined(&self) -> Predefined {
        Predefined { name: self.name(), differentiates: matches!(self.1, Rule::Derivative(_)) }
    }

    pub fn apply<'a>(&self, this: &mut Elaborator<'a>, call: &Call<'a>) -> Outcome<Tensor> {
        self.check(call)?;
        let size = if self.name() == "len" { 0 } else { call.roots().count() };
        this.spend(2 * size, call.span)?;
        self.1.apply(this, call)
    }

    fn check(&self, call: &Call) -> Outcome<()> {
        let (usage, count) = (self.0, call.arguments.len());
        let (is_open, has_axis) = (usage.contains('…'), usage.contains('='));
        let required = usage.split(',').count() - usize::from(is_open) - usize::from(has_axis);
        if count < required || count > required && !is_open {
            return Err(wrong_count(usage, count, call.span));
        }
        match &call.axis {
            Some(axis) if !has_axis => Err(fault!(axis.span, "`{}` takes no `axis`", self.name())),
            _ => Ok(()),
        }
    }
}

impl Rule {
    fn apply<'a>(self, this: &mut Elaborator<'a>, call: &Call<'a>) -> Outcome<Tensor> {
        match self {
            Self::Each(function) => {
                this.zip([call.tensor(0)?], call.span, |graph, [x]| graph.unary(function, x))
            }
            Self::Pairs(function) => {
                this.binary(function, [call.tensor(0)?, call.tensor(1)?], call.span)
            }
            Self::Reduce(rule) => call.reduce(this, rule, true),
            Self::ReduceSome(rule) => call.reduce(this, rule, false),
            Self::Custom(rule) => {
                let call = call.listed(this)?;
                rule(this, &call)
            }
            Self::Whole(rule) | Self::Derivative(rule) => rule(this, call),
            Self::Kinked(rule) => {
                let varying = call.roots().filter(|&x| this.graph.varies(x)).count();
                this.spend(KINK_WORK * varying, call.span)?;
                this.origins.kinked.insert(this.graph.place);
                let result = rule.apply(this, call)?;
                let given: FxHashSet<Expr> =
                    call.roots().filter(|&x| this.graph.varies(x)).collect();
                this.origins.record(&this.graph, result.roots(), call.span, |x| {
                    !given.contains(&x) && !this.graph.is_tensor(x)
                });
                Ok(result)
            }
        }
    }
}

impl<'a> Call<'a> {
    fn roots(&self) -> impl Iterator<Item = Expr> {
        let tensors = self.arguments.iter().filter_map(|argument| argument.tensor().ok());
        tensors.flat_map(Tensor::roots).copied()
    }

    /// The same call with the elements of its arguments listed.
    pub(super) fn listed(&self, this: &mut Elaborator) -> Outcome<Self> {
        let mut arguments = self.arguments.clone();
        for Operand { value, span, .. } in &mut arguments {
            if let Value::Tensor(tensor) = value {
                *tensor = this.listed(tensor, *span)?;
            }
        }
        Ok(Self { arguments, axis: self.axis.clone(), span: self.span })
    }

    pub(super) fn tensor(&self, position: usize) -> Outcome<&Tensor> {
        self.arguments[position].tensor()
    }

    /// The error for an argument that is not `expected`.
    pub(super) fn wrong(&self, position: usize, expected: &str) -> Fault {
        let Operand { span, .. } = self.arguments[position];
        match self.tensor(position) {
            Ok(tensor) => fault!(span, "expected {expected}, found {}", tensor.described()),
            Err(fault) => fault,
        }
    }

    pub(super) fn vector(&self, position: usize) -> Outcome<&Tensor> {
        let tensor = self.tensor(position)?;
        if tensor.rank() == 1 { Ok(tensor) } else { Err(self.wrong(position, "a vector")) }
    }

    /// The order of a square matrix, and the matrix.
    pub(super) fn square(&self, position: usize) -> Outcome<(usize, &Tensor)> {
        let tensor = self.tensor(position)?;
        match *tensor.shape() {
            [rows, columns] if rows == columns => Ok((rows, tensor)),
            _ => Err(self.wrong(position, "a square matrix")),
        }
    }

    /// The `axis` argument, which must be one of `shape`.
    pub(super) fn axis_of(&self, this: &mut Elaborator, shape: &[usize]) -> Outcome<Option<usize>> {
        let Some(operand) = &self.axis else { return Ok(None) };
        let axis = this.whole(operand, "an axis")?;
        match usize::try_from(axis) {
            Ok(axis) if axis < shape.len() => Ok(Some(axis)),
            _ => Err(fault!(operand.span, "shape `{shape:?}` has no axis {axis}")
                .help("axes count from 0")),
        }
    }

    /// `rule` on all elements of the first argument, or along its `axis`.
    pub(super) fn reduce(
        &self,
        this: &mut Elaborator,
        Reduction(rule, of_columns): Reduction,
        may_be_empty: bool,
    ) -> Outcome<Tensor> {
        let tensor = self.tensor(0)?;
        let axis = self.axis_of(this, tensor.shape())?;
        if !may_be_empty && axis.map_or(tensor.size(), |axis| tensor.shape()[axis]) == 0 {
            return Err(self.wrong(0, "at least one element"));
        }
        if let Some(node) = tensor.node() {
            // The axis, or all of them as one, goes first.
            let mut order = Vec::from_iter(0..tensor.rank());
            let node = match axis {
                Some(axis) => {
                    order[..=axis].rotate_right(1);
                    this.graph.arrange(node, &order)
                }
                None => this.graph.reshape(node, &[tensor.size()]),
            };
            let whole = match (of_columns, axis) {
                (Some(of_columns), _) => Some(of_columns(&mut this.graph, node)),
                (None, Some(_)) => reductions::each_column(&mut this.graph, node, rule),
                (None, None) => None,
            };
            if let Some(whole) = whole {
                return Ok(this.wrap(whole));
            }
        }
        let tensor = this.listed(tensor, self.span)?;
        let Some(axis) = axis else { return Ok(rule(&mut this.graph, tensor.items()).into()) };
        let mut shape = tensor.shape().to_vec();
        shape.remove(axis);
        this.reserve(&shape, self.span)?;
        Ok(Tensor::new(
            shape,
            tensor.lanes(axis).map(|lane| rule(&mut this.graph, &lane)).collect(),
        ))
    }
}
