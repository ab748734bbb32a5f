//! Gives each wide affine operand of a nonlinear function an unknown of its own.
//!
//! `softplus(a · x)` becomes `softplus(v)` with `v == a · x`. The kernel then has one input and not
//! a dense Hessian, and Newton's steps stay the same, as they keep an affine equality that holds.

use crate::expr::{Expr, Graph, Node};
use crate::forms::{Degrees, Row, WIDEST_OPERAND};
use crate::model::{self, Range};
use std::collections::BTreeSet;

/// Returns what the new unknowns, numbered from `first`, stand for.
pub(super) fn wide_operands(
    graph: &mut Graph,
    degrees: &mut Degrees,
    first: usize,
    rows: &mut Vec<Row>,
    cost: &mut [(Expr, Expr)],
) -> Vec<Expr> {
    degrees.update(graph);
    // A switched row's operands may be NaN while it is off, and an equality cannot be switched.
    let always = rows.iter_mut().filter(|row| row.active == Expr::ONE);
    let terms = always.flat_map(|row| &mut row.atoms).chain(cost);
    let mut atoms: Vec<&mut Expr> = terms.map(|(atom, _)| atom).collect();
    let roots: Vec<Expr> = atoms.iter().map(|atom| **atom).collect();
    let enter = |expr| {
        !degrees.is_affine(expr)
            && !matches!(graph.node(expr), Node::Select(..) | Node::Element(..))
    };
    let mut operands = graph.reachable(&roots, enter);
    operands.retain(|&expr| degrees.width(expr).is_some_and(|width| width > WIDEST_OPERAND));
    operands.retain(|&expr| unknowns(graph, expr).len() > WIDEST_OPERAND);
    let fresh = |(k, &operand)| (operand, graph.insert(Node::Var((first + k) as u32)));
    let pairs: Vec<(Expr, Expr)> = operands.iter().enumerate().map(fresh).collect();
    for (atom, image) in atoms.iter_mut().zip(graph.substitute(&roots, &pairs)) {
        **atom = image;
    }
    for (operand, unknown) in pairs {
        let body = graph.sub(unknown, operand);
        let row = model::Row { element: 0, body, range: Range::Zero, active: Expr::ONE };
        rows.push(Row::new(graph, &row, None));
    }
    operands
}

fn unknowns(graph: &Graph, root: Expr) -> BTreeSet<Expr> {
    let nodes = graph.reachable(&[root], |expr| graph.varies(expr));
    nodes.into_iter().filter(|&expr| matches!(graph.node(expr), Node::Var(_))).collect()
}
