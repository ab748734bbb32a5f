//! The lines of a model that the procedures compute, for the comments in emitted code.

use crate::expr::Graph;
use crate::model::{Field, Model};
use crate::split::Split;
use std::collections::BTreeSet;
use std::rc::Rc;

/// The lines on which each part of a model is written, as [`Model::line`] names them.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub struct Lines {
    pub variables: Vec<Rc<str>>,
    pub costs: Vec<Rc<str>>,
    pub constraints: Vec<Rc<str>>,
    /// Of the constraints, those that are not mere bounds.
    pub rows: Vec<Rc<str>>,
    pub outputs: Vec<Rc<str>>,
    /// The nonlinear terms of the costs and the rows, with the functions that they call.
    pub nonlinear: Vec<Rc<str>>,
}

impl Lines {
    /// `graph` holds the expressions of `split`.
    pub(super) fn new(model: &Model, split: &Split, graph: &Graph) -> Self {
        let mut with_rows: Vec<usize> =
            split.rows.iter().filter_map(|row| Some(row.origin?.constraint)).collect();
        with_rows.dedup();
        Self {
            variables: of(model.variables.iter().filter(|v| !v.hidden).map(|v| &v.field)),
            costs: model.goal.costs().into_iter().filter_map(|cost| model.line(cost)).collect(),
            constraints: of(model.constraints.iter().map(|constraint| &constraint.field)),
            rows: of(with_rows.iter().map(|&number| &model.constraints[number].field)),
            outputs: of(model.outputs.iter().map(|output| &output.field)),
            nonlinear: nonlinear(model, split, graph),
        }
    }
}

fn nonlinear(model: &Model, split: &Split, graph: &Graph) -> Vec<Rc<str>> {
    let terms = split.rows.iter().flat_map(|row| &row.atoms).chain(&split.cost_atoms);
    let nodes = graph.operations(&Vec::from_iter(terms.map(|term| term.0)), |e| graph.varies(e));
    let varying = nodes.into_iter().filter(|&node| graph.varies(node));
    let mut lines = BTreeSet::from_iter(varying.filter_map(|e| model.line_of(graph.place(e))));
    let origins = split.rows.iter().filter(|row| !row.atoms.is_empty()).flat_map(|row| row.origin);
    lines.extend(of(origins.map(|origin| &model.constraints[origin.constraint].field)));
    lines.into_iter().collect()
}

fn of<'a>(fields: impl Iterator<Item = &'a Field>) -> Vec<Rc<str>> {
    fields.filter_map(|field| field.line.clone()).collect()
}
