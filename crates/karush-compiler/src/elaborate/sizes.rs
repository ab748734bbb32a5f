//! Reads values that must be known at compile time, and says what stands in the way.

use super::Elaborator;
use super::terms::Operand;
use crate::expr::{Dependence, Expr, Node};
use crate::syntax::tree::Term;
use crate::syntax::{Outcome, fault};
use crate::tensor::Op;

/// How far rounding may take a size from a whole number, as in `0.3 / 0.1`.
const WHOLE_TOLERANCE: f64 = 1e-9;
/// Whole numbers stay below this, where an `f64` counts exactly and sums do not overflow.
const LARGEST_WHOLE: f64 = 9e15;

impl<'a> Elaborator<'a> {
    /// The values of `what`, which must be known at compile time.
    pub(super) fn numbers(&mut self, operand: &Operand, what: &str) -> Outcome<Vec<f64>> {
        let tensor = self.folded(operand.tensor()?, operand.span)?;
        let items = tensor.items();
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
        let numbers = self.numbers(operand, what);
        self.rounded(operand, what, numbers)
    }

    /// The same for the `numbers` that `operand` has been found to take.
    pub(super) fn rounded(
        &mut self,
        operand: &Operand,
        what: &str,
        numbers: Outcome<Vec<f64>>,
    ) -> Outcome<Vec<i64>> {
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
        numbers?.into_iter().map(whole).collect()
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

    /// A list of sizes.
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
        self.admit(&shape, operand.span).map(|_| shape)
    }

    pub(super) fn written_shape(&mut self, term: &'a Term) -> Outcome<Vec<usize>> {
        let operand = self.operand(term)?;
        self.shape(&operand)
    }

    /// Names one of the most changeable things that `expr` reads, for a message.
    pub(super) fn culprit(&self, expr: Expr) -> String {
        if let Some(parameter) = self.parameter_under(expr) {
            return format!("the parameter `{}`", self.model.parameters[parameter].field.name);
        }
        match self.graph.node(self.leaf(expr)) {
            Node::Var(unknown) => {
                let variable = &self.model.variables[self.declared.variable_of(unknown)];
                format!("the variable `{}`", variable.field.name)
            }
            _ => "something that a derivative moves".into(),
        }
    }

    /// The parameter that [`Self::leaf`] is part of, if it is of one.
    pub(super) fn parameter_under(&self, expr: Expr) -> Option<usize> {
        let leaf = self.leaf(expr);
        let element = match self.graph.node(leaf) {
            Node::Param(element) => element,
            Node::Tensor(..) => match self.graph.tensor(leaf).op {
                Op::Parameter(first) => first as u32,
                _ => return None,
            },
            _ => return None,
        };
        Some(self.declared.parameter_of(element))
    }

    /// The first of the most changeable leaves of `expr`.
    fn leaf(&self, mut expr: Expr) -> Expr {
        let dependence = self.graph.dependence(expr);
        loop {
            let mut next = None;
            self.graph.operands(expr, |operand| {
                next = next.or((self.graph.dependence(operand) == dependence).then_some(operand));
            });
            match next {
                // A tensor of constants counts as one of parameters.
                _ if self.graph.is_tensor(expr) && dependence == Dependence::Parameters => {
                    return self.graph.leaves(&[expr]).first().copied().unwrap_or(expr);
                }
                Some(operand) if dependence != Dependence::Constant => expr = operand,
                _ => return expr,
            }
        }
    }
}
