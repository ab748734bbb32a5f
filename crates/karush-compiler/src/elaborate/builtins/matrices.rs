//! Linear systems and determinants. They run a factorisation, unless the matrix is tiny, constant or
//! mostly zeros: then its elimination is written out, and folds.

use super::{Call, Elaborator, Tensor, shapes};
use crate::expr::{Dependence, Expr};
use crate::syntax::{Outcome, fault};
use crate::tensor::{Op, lu};

/// The least order of a matrix that is factored at run time.
const LEAST_ORDER: usize = 3;

/// The call's matrix as a node, if it should be factored, or else its elements.
fn matrix(
    this: &mut Elaborator,
    call: &Call,
    least: usize,
    width: usize,
) -> Outcome<Result<Expr, Tensor>> {
    let (order, matrix) = call.square(0)?;
    if order >= least && !this.is_sparse(matrix) && this.dependence(matrix) != Dependence::Constant
    {
        return Ok(Ok(this.node_of(matrix)));
    }
    this.spend(order.saturating_pow(2).saturating_mul(order + 2 * width), call.span)?;
    this.listed(matrix, call.span).map(Err)
}

pub(super) fn solve(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (order, right) = (call.square(0)?.0, call.tensor(1)?);
    if right.rank() > 2 || right.shape().first() != Some(&order) {
        return Err(call.wrong(1, &format!("a vector or a matrix whose first size is {order}")));
    }
    let least = if right.size() == 0 { usize::MAX } else { LEAST_ORDER };
    match matrix(this, call, least, right.size() / order.max(1))? {
        Ok(a) => {
            let (factors, b) = (this.graph.factors(a, true), this.node_of(right));
            let x = this.graph.solve(a, factors, b, false);
            Ok(this.wrap(x))
        }
        Err(a) => eliminated(this, call, &a, right),
    }
}

pub(super) fn inv(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let order = call.square(0)?.0;
    match matrix(this, call, LEAST_ORDER, order)? {
        Ok(a) => {
            let factors = this.graph.factors(a, true);
            let inverse = this.graph.inverse(a, factors, false);
            Ok(this.wrap(inverse))
        }
        Err(a) => {
            let identity = shapes::diagonal(this, order, &Expr::ONE.into(), call)?;
            eliminated(this, call, &a, &identity)
        }
    }
}

fn eliminated(this: &mut Elaborator, call: &Call, a: &Tensor, right: &Tensor) -> Outcome<Tensor> {
    let right = this.listed(right, call.span)?;
    let (solution, pivots) = lu::solve(&mut this.graph, a.items(), right.items());
    if pivots.contains(&Expr::ZERO) {
        return Err(fault!(call.arguments[0].span, "this matrix is singular"));
    }
    Ok(Tensor::new(right.shape(), solution))
}

fn determinant(this: &mut Elaborator, a: Expr, log: bool) -> Tensor {
    let factors = this.graph.factors(a, !log);
    let node = this.graph.store(Op::Determinant { log }, &[], &[a, factors]);
    this.wrap(node)
}

pub(super) fn det(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    Ok(match matrix(this, call, lu::LARGEST_EXPANSION + 1, 0)? {
        Ok(a) => determinant(this, a, false),
        Err(a) => lu::det(&mut this.graph, a.items()).into(),
    })
}

pub(super) fn logdet(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (value, pivots) = match matrix(this, call, lu::LARGEST_EXPANSION + 1, 0)? {
        Ok(a) => return Ok(determinant(this, a, true)),
        Err(a) => lu::logdet(&mut this.graph, a.items()),
    };
    if pivots.iter().any(|&pivot| this.graph.value(pivot).is_some_and(|pivot| pivot <= 0.0)) {
        return Err(fault!(call.arguments[0].span, "this matrix is not positive definite"));
    }
    Ok(value.into())
}
