//! Checks a call of a built-in function against its usage, and runs its rule.

use super::{Elaborator, Rule, Tensor};
use crate::elaborate::{calls::wrong_count, terms::Operand};
use crate::expr::{Expr, Graph};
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
        let size = if self.name() == "len" { 0 } else { call.tensors().map(Tensor::size).sum() };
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
            Self::Each(function) => Ok(call.tensor(0)?.map(|x| this.graph.unary(function, x))),
            Self::Pairs(function) => {
                this.binary(function, [call.tensor(0)?, call.tensor(1)?], call.span)
            }
            Self::Reduce(rule) => call.reduce(this, rule, true),
            Self::ReduceSome(rule) => call.reduce(this, rule, false),
            Self::Custom(rule) | Self::Derivative(rule) => rule(this, call),
            Self::Kinked(rule) => {
                let varying = call.items().filter(|&x| this.graph.varies(x)).count();
                this.spend(KINK_WORK * varying, call.span)?;
                let result = rule.apply(this, call)?;
                let given: FxHashSet<Expr> =
                    call.items().filter(|&x| this.graph.varies(x)).collect();
                this.origins
                    .record(&this.graph, result.items(), call.span, |x| !given.contains(&x));
                Ok(result)
            }
        }
    }
}

impl Call<'_> {
    fn tensors(&self) -> impl Iterator<Item = &Tensor> {
        self.arguments.iter().filter_map(|argument| argument.tensor().ok())
    }

    fn items(&self) -> impl Iterator<Item = Expr> {
        self.tensors().flat_map(Tensor::items).copied()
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

    pub(super) fn vector(&self, position: usize) -> Outcome<&[Expr]> {
        let tensor = self.tensor(position)?;
        if tensor.rank() == 1 { Ok(tensor.items()) } else { Err(self.wrong(position, "a vector")) }
    }

    /// The order of a square matrix, and its elements.
    pub(super) fn square(&self, position: usize) -> Outcome<(usize, &[Expr])> {
        let tensor = self.tensor(position)?;
        match *tensor.shape() {
            [rows, columns] if rows == columns => Ok((rows, tensor.items())),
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
        rule: impl Fn(&mut Graph, &[Expr]) -> Expr,
        may_be_empty: bool,
    ) -> Outcome<Tensor> {
        let tensor = self.tensor(0)?;
        let axis = self.axis_of(this, tensor.shape())?;
        if !may_be_empty && axis.map_or(tensor.size(), |axis| tensor.shape()[axis]) == 0 {
            return Err(self.wrong(0, "at least one element"));
        }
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
