//! Gathers nonlinear atoms into elements: the sets of them that are worth computing together.

use super::batch::{Batch, batches, components};
use super::form::Degrees;
use super::rows::Row;
use crate::expr::{Expr, Graph};
use crate::lists::group_by;
use crate::model::Model;

/// Elements of one shape.
pub(crate) struct Elements {
    pub batch: Batch,
    /// For each element, what each of its outputs is added to.
    pub targets: Vec<Vec<Target>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Cost,
    /// The row at this position of a vector.
    Row(usize),
}

#[derive(Clone, Copy)]
struct Term {
    atom: Expr,
    weight: Expr,
    active: Expr,
    target: Target,
    /// The constraint and the index on its first axis. Each term of the cost is its own stage.
    stage: (Option<usize>, usize),
}

pub(super) fn gather(
    graph: &mut Graph,
    degrees: &mut Degrees,
    model: &Model,
    rows: &[Row],
    cost: &[(Expr, Expr)],
) -> Vec<Elements> {
    degrees.update(graph);
    let terms = terms(model, rows, cost);
    let atoms: Vec<Expr> = terms.iter().map(|term| term.atom).collect();
    let labels = components(graph, &atoms, |expr| !degrees.is_affine(expr));
    let (mut outputs, mut targets) = (Vec::new(), Vec::new());
    for component in group_by(terms.into_iter().zip(labels), |&(_, label)| label) {
        let component = component.into_iter().map(|(term, _)| term).collect();
        for element in cut_into_stages(graph, degrees, component) {
            let sums = group_by(element, |term| term.target);
            targets.push(sums.iter().map(|terms| terms[0].target).collect::<Vec<_>>());
            outputs.push(sums.iter().map(|terms| total(graph, terms)).collect());
        }
    }
    let elements = |batch: Batch| {
        let targets = batch.members.iter().map(|&member| targets[member].clone()).collect();
        Elements { batch, targets }
    };
    batches(graph, &outputs, |expr| !graph.varies(expr)).into_iter().map(elements).collect()
}

fn terms(model: &Model, rows: &[Row], cost: &[(Expr, Expr)]) -> Vec<Term> {
    let mut terms = Vec::new();
    for row in rows {
        let Some(origin) = row.origin else { continue };
        let shape = &model.constraints[origin.constraint].field.shape;
        let per_stage: usize = shape.iter().skip(1).product();
        let stage = (Some(origin.constraint), origin.element / per_stage.max(1));
        let (active, target) = (row.active, Target::Row(row.position));
        let term = |&(atom, weight)| Term { atom, weight, active, target, stage };
        terms.extend(row.atoms.iter().map(term));
    }
    terms.extend(cost.iter().enumerate().map(|(k, &(atom, weight))| Term {
        atom,
        weight,
        active: Expr::ONE,
        target: Target::Cost,
        stage: (None, k),
    }));
    terms
}

/// Stages that share a little, such as `1 / mass` or a collocation point, would fuse into one kernel
/// that grows with the horizon. They are kept apart if that at most triples the work.
fn cut_into_stages(graph: &Graph, degrees: &Degrees, terms: Vec<Term>) -> Vec<Vec<Term>> {
    const FEWEST_STAGES: usize = 6;
    let size = |terms: &[Term]| {
        let atoms: Vec<Expr> = terms.iter().map(|term| term.atom).collect();
        let nodes = graph.reachable(&atoms, |expr| !degrees.is_affine(expr));
        nodes.into_iter().filter(|&expr| !degrees.is_affine(expr)).count()
    };
    let stages = group_by(terms.iter().copied(), |term| term.stage);
    if stages.len() >= FEWEST_STAGES {
        let allowance = 3 * size(&terms) + 8 * stages.len();
        if stages.iter().try_fold(allowance, |left, stage| left.checked_sub(size(stage))).is_some()
        {
            return stages;
        }
    }
    vec![terms]
}

fn total(graph: &mut Graph, terms: &[Term]) -> Expr {
    let products: Vec<Expr> = terms.iter().map(|term| graph.mul(term.weight, term.atom)).collect();
    let sum = graph.sum(&products);
    graph.select(terms[0].active, sum, Expr::ZERO)
}
