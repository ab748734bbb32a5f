//! What is known about each class, for the conditions of the rules.

use super::EGraph;
use super::term::{Operator, Term};
use crate::expr::{Binary, Unary};
use egg::{Analysis, DidMerge, Id, Language};
use std::ops::RangeInclusive;

/// The sizes of the constants that may change places in a product, which leave room in `f32`.
const MODERATE: RangeInclusive<f64> = 1e-9..=1e9;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Facts {
    /// The value, if it is a finite constant.
    pub value: Option<f64>,
    /// It is defined for all inputs, so that dropping it widens no domain.
    pub total: bool,
    /// It holds no extreme constant and does not grow exponentially, so that the order of a
    /// product with it does not decide whether that overflows.
    pub moderate: bool,
}

#[derive(Default)]
pub(super) struct Analyser;

impl Facts {
    fn of_constant(value: f64) -> Self {
        let moderate = value == 0.0 || MODERATE.contains(&value.abs());
        Self { value: value.is_finite().then_some(value), total: value.is_finite(), moderate }
    }

    fn of_unary(function: Unary, a: Self) -> Self {
        use Unary::*;
        let partial = matches!(function, Sqrt | Ln | Log2 | Log10 | Ln1p | Asin | Acos | Xlogx);
        let moderate = match function {
            Exp | Sinh | Cosh => false,
            Sin | Cos | Atan | Tanh | Erf | Sign | Sigmoid | Not => true,
            _ => a.moderate,
        };
        match a.value {
            Some(a) => Self::of_constant(function.apply(a)),
            None => Self { value: None, total: a.total && !partial, moderate },
        }
    }

    fn of_binary(function: Binary, a: Self, b: Self) -> Self {
        let partial = match function {
            Binary::Div | Binary::Rem => b.value.is_none_or(|divisor| divisor == 0.0),
            _ => function == Binary::Pow,
        };
        let total = a.total && b.total && !partial;
        let moderate = a.moderate && b.moderate && function != Binary::Pow;
        match (function, a.value, b.value) {
            (_, Some(a), Some(b)) => Self::of_constant(function.apply(a, b)),
            (Binary::Mul, Some(0.0), _) | (Binary::Mul, _, Some(0.0)) if total => {
                Self::of_constant(0.0)
            }
            _ => Self { value: None, total, moderate },
        }
    }
}

impl Analysis<Term> for Analyser {
    type Data = Facts;

    fn make(egraph: &mut EGraph, term: &Term, _: Id) -> Facts {
        let of = |k: usize| egraph[term.children()[k]].data;
        match term.operator {
            Operator::Const(bits) => Facts::of_constant(f64::from_bits(bits)),
            Operator::Input(_) => Facts { value: None, total: true, moderate: true },
            Operator::Unary(function) => Facts::of_unary(function, of(0)),
            Operator::Binary(function) => Facts::of_binary(function, of(0), of(1)),
            Operator::Select => Facts {
                value: None,
                total: of(1).total && of(2).total,
                moderate: of(1).moderate && of(2).moderate,
            },
        }
    }

    fn merge(&mut self, a: &mut Facts, b: Facts) -> DidMerge {
        let merged = Facts {
            value: a.value.or(b.value),
            total: a.total || b.total,
            moderate: a.moderate || b.moderate,
        };
        DidMerge(std::mem::replace(a, merged) != merged, b != merged)
    }

    fn modify(egraph: &mut EGraph, class: Id) {
        if let Some(value) = egraph[class].data.value {
            let constant = egraph.add(Term::constant(value));
            egraph.union(class, constant);
            // The other terms would only feed the rules.
            egraph[class].nodes.retain(Term::is_leaf);
        }
    }
}
