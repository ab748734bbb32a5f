//! Spreads each cone `‖v‖ ≤ t` over the rows `(t, v)`.

use crate::expr::{Expr, Graph, Node};
use crate::forms::{Origin, Row};
use crate::model::{self, Model, Range};

/// The rows of each cone that can bind, the head first.
///
/// Each is `0 ≤ body`, so that its lower bound is minus its constant term, and is infinite if the
/// cone is switched off.
pub(super) fn spread(graph: &mut Graph, model: &Model) -> Vec<Vec<Row>> {
    let mut cones = Vec::new();
    for (constraint, source) in model.constraints.iter().enumerate() {
        for source in &source.rows {
            let Some(bodies) = bodies(graph, source) else { continue };
            let origin = Some(Origin { constraint, element: source.element });
            let range = Range::Between(Expr::ZERO, graph.constant(f64::INFINITY));
            let row = |body| Row::new(graph, &model::Row { body, range, ..*source }, origin);
            let rows: Vec<Row> = bodies.into_iter().map(row).collect();
            if !rows[0].is_open(graph) {
                cones.push(rows);
            }
        }
    }
    cones
}

fn bodies(graph: &mut Graph, row: &model::Row) -> Option<Vec<Expr>> {
    let (norm, bound) = row.cone(graph)?;
    let (Node::Norm2(list), Range::Between(_, high)) = (graph.node(norm), row.range) else {
        return None;
    };
    Some([&[graph.add(bound, high)], &*graph.items(list)].concat())
}

/// The cells that the method keeps for cones of so many rows: four vectors and two numbers each.
pub(super) fn reserved(cones: &[usize]) -> usize {
    cones.iter().map(|rows| 4 * rows + 2).sum()
}
