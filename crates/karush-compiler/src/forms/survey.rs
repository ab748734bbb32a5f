//! The facts about a model that decide which methods fit it.

use super::rows::{Origin, Row};
use super::sum::Form;
use crate::expr::{Expr, Graph, Node};
use crate::model::Model;
use crate::too_large::MOST_TERMS;

/// What one row of a constraint is like.
pub(crate) struct Profile {
    /// The index in [`Model::constraints`].
    pub constraint: usize,
    /// The index in that constraint's rows.
    pub row: usize,
    pub is_equality: bool,
    /// Whether it only bounds one unknown.
    pub is_bound: bool,
    pub is_affine: bool,
    /// The unknowns of its affine part.
    pub unknowns: Vec<usize>,
}

/// The rows of `model` that can bind, as the plan will see them. It stops where the plan will refuse them.
pub(crate) fn survey_rows(graph: &mut Graph, model: &Model) -> Vec<Profile> {
    let (mut found, mut terms) = (Vec::new(), 0);
    for (constraint, source) in model.constraints.iter().enumerate() {
        for (index, source) in source.rows.iter().enumerate() {
            let (row, origin) = (Row::new(graph, source, None), Origin { constraint, element: 0 });
            terms += row.linear.len() + row.atoms.len();
            if terms > MOST_TERMS {
                return found;
            }
            if !row.is_open(graph) {
                found.push(Profile {
                    constraint,
                    row: index,
                    is_equality: row.is_equality,
                    is_bound: row.as_bound(graph, origin).is_some(),
                    is_affine: row.atoms.is_empty(),
                    unknowns: row.linear.iter().map(|&(unknown, _)| unknown).collect(),
                });
            }
        }
    }
    found
}

/// The first of `count` unknowns in which `cost` is at most linear.
pub(crate) fn flat_unknown(graph: &mut Graph, cost: Expr, count: usize) -> Option<usize> {
    let atoms: Vec<Expr> = Form::of(graph, cost).atoms.into_iter().map(|(atom, _)| atom).collect();
    let mut is_curved = vec![false; count];
    for expr in graph.reachable(&atoms, |expr| graph.varies(expr)) {
        if let Node::Var(unknown) = graph.node(expr) {
            is_curved[unknown as usize] = true;
        }
    }
    is_curved.iter().position(|&is_curved| !is_curved)
}
