//! The operations that are linear in each operand: they are their own derivatives.

use super::Changes;
use crate::expr::{Expr, Graph};
use crate::tensor::Op;

pub(super) fn forward(graph: &mut Graph, expr: Expr, tangents: &[Option<Expr>]) -> Expr {
    let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
    let term = |(k, tangent): (usize, &Option<Expr>)| {
        let mut operands = operands.to_vec();
        operands[k] = (*tangent)?;
        Some(if tensor.op == Op::Add {
            operands[k]
        } else {
            graph.apply(&tensor.op, &tensor.shape, &operands)
        })
    };
    let terms: Vec<Expr> = tangents.iter().enumerate().filter_map(term).collect();
    graph.total(&tensor.shape, &terms)
}

pub(super) fn reverse(graph: &mut Graph, expr: Expr, weights: Expr, active: &[bool]) -> Changes {
    let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
    let cotangent = |k: usize| match (&tensor.op, graph.product_of(expr)) {
        _ if !active[k] => None,
        // The result and the operand change places.
        (_, Some(mut product)) => {
            product.factors[k].0 = weights;
            std::mem::swap(&mut product.factors[k].1, &mut product.result);
            Some(graph.contract(product))
        }
        (Op::Gather(places), _) => {
            Some(graph.scatter(weights, places.clone(), &graph.shape(operands[k])))
        }
        (Op::Scatter(places), _) => {
            Some(graph.gather(weights, places.clone(), &graph.shape(operands[k])))
        }
        _ => Some(weights),
    };
    (0..operands.len()).map(cotangent).collect()
}
