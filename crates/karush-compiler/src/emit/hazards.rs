//! The operations that may have no finite value or slope, for a failure's message to name.

use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::model::Model;
use crate::tensor::Op;
use std::collections::BTreeSet;

/// A message names no more operations than this.
const MOST_NAMED: usize = 3;

/// For the cost, and then for each constraint, a text such as "the division on line 6". It is empty
/// if there is no such operation, and such texts at the end are left out.
pub fn hazards(model: &Model) -> Vec<String> {
    let constraints = model.constraints.iter();
    let bodies = constraints.map(|constraint| constraint.rows.iter().map(|row| row.body).collect());
    let roots = [model.goal.costs()].into_iter().chain(bodies);
    let mut texts: Vec<String> = roots.map(|roots| describe(model, &roots)).collect();
    while texts.last().is_some_and(String::is_empty) {
        texts.pop();
    }
    texts
}

fn describe(model: &Model, roots: &[Expr]) -> String {
    let mut found = Vec::new();
    collect(&model.graph, roots, &mut BTreeSet::new(), &mut found);
    found.sort();
    let mut named: Vec<String> = Vec::new();
    for (_, expr, name) in found {
        let text = model.line(expr).map_or(name.into(), |line| format!("{name} on {line}"));
        if !named.contains(&text) {
            named.push(text);
        }
        if named.len() > MOST_NAMED {
            named[MOST_NAMED] = "the like".into();
            break;
        }
    }
    named.join(" or ")
}

/// Adds each such operation under `roots`, with whether a constant offsets its operand. At the
/// default start of 0 that makes it the less likely culprit.
fn collect(
    graph: &Graph,
    roots: &[Expr],
    seen: &mut BTreeSet<Expr>,
    found: &mut Vec<(bool, Expr, &'static str)>,
) {
    for expr in graph.operations(roots, |expr| graph.varies(expr)) {
        if !graph.varies(expr) {
            continue;
        }
        let body = graph.body(expr);
        if body.first().is_some_and(|&first| seen.insert(first)) {
            collect(graph, &body, seen, found);
        }
        let Some((name, operand)) = hazard(graph, expr) else { continue };
        let is_offset = match graph.node(operand) {
            Node::Binary(Binary::Add | Binary::Sub, a, b) => !(graph.varies(a) && graph.varies(b)),
            _ => !graph.varies(operand),
        };
        found.push((is_offset, expr, name));
    }
}

/// What to call an operation whose domain has an edge, and the operand that may be beyond it.
fn hazard(graph: &Graph, expr: Expr) -> Option<(&'static str, Expr)> {
    match graph.node(expr) {
        Node::Binary(Binary::Div, _, x) if graph.value(x).is_none() => Some(("the division", x)),
        Node::Binary(Binary::Pow, x, power) => {
            let is_whole = graph.value(power).is_some_and(|p| p >= 0.0 && p % 1.0 == 0.0);
            (!is_whole).then_some(("the power", x))
        }
        Node::Unary(Unary::Sqrt, x) => Some(("the square root", x)),
        Node::Unary(Unary::Ln | Unary::Ln1p | Unary::Log2 | Unary::Log10 | Unary::Xlogx, x) => {
            Some(("the logarithm", x))
        }
        Node::Unary(Unary::Asin, x) => Some(("`asin`", x)),
        Node::Unary(Unary::Acos, x) => Some(("`acos`", x)),
        Node::Binary(Binary::Atan2, ..) => Some(("`atan2`", expr)),
        Node::Tensor(..) if matches!(graph.tensor(expr).op, Op::Factor { .. }) => {
            Some(("the matrix that is factored", expr))
        }
        _ => None,
    }
}
