//! Gathers nonlinear atoms into elements: the sets of them that are worth computing together.

use super::template::{Template, Tensors};
use crate::expr::{Expr, Graph, Node};
use crate::forms::{Degrees, Row};
use crate::kernel::{Derivatives, Kernel};
use crate::lists::group_by;
use crate::model::Model;
use crate::tensor::alike::{Batch, batches, components};
use crate::too_large::{Excess, MOST_ENTRIES, MOST_TERMS, TooLarge};

/// The most products in the derivatives of tensors that are written out as one kernel.
const MOST_LOWERED_PRODUCTS: usize = 2500;

/// Elements of one shape.
pub(crate) struct Elements {
    /// For each input that is an unknown, that of each element.
    pub unknowns: Vec<Vec<Expr>>,
    /// For each element, what each of its outputs is added to.
    pub targets: Vec<Vec<Target>>,
    pub body: Body,
}

/// What an element computes.
pub(crate) enum Body {
    /// A kernel, its derivatives, and the columns of its inputs after the unknowns.
    Scalars(Box<(Kernel, Derivatives)>, Vec<Vec<Expr>>),
    /// Tensors, whose Hessian reads [`weight_input`]s.
    Tensors(Tensors),
}

/// What stands for the weight of `target` in the Lagrangian.
pub(crate) fn weight_input(graph: &mut Graph, target: Target) -> Expr {
    graph.insert(Node::Input(if let Target::Row(row) = target { row as u32 + 1 } else { 0 }))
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
    gauss_newton: bool,
) -> Result<Vec<Elements>, TooLarge> {
    degrees.update(graph);
    let terms = terms(model, rows, cost);
    let atoms: Vec<Expr> = terms.iter().map(|term| term.atom).collect();
    let labels = components(graph, &atoms, |expr| !degrees.is_affine(expr));
    let (mut outputs, mut targets) = (Vec::<Vec<Expr>>::new(), Vec::new());
    for component in group_by(terms.into_iter().zip(labels), |&(_, label)| label) {
        let component = component.into_iter().map(|(term, _)| term).collect();
        for element in cut_into_stages(graph, degrees, component) {
            let sums = group_by(element, |term| term.target);
            targets.push(sums.iter().map(|terms| terms[0].target).collect::<Vec<_>>());
            outputs.push(sums.iter().map(|terms| total(graph, terms)).collect());
        }
    }
    degrees.update(graph);
    let (unknowns, mut entries) = (model.starts.len(), 0);
    for element in &outputs {
        let nodes = graph.reachable(element, |expr| !degrees.is_affine(expr));
        entries += nodes
            .into_iter()
            .filter_map(|expr| degrees.width(expr))
            .fold(0, usize::saturating_add)
            .min(unknowns);
        if entries > MOST_TERMS {
            return Err(Excess::Derivatives.at(model.line_of(graph.place(element[0]))));
        }
    }
    let batches = batches(graph, &outputs, |expr| !graph.varies(expr));
    let elements = |mut batch: Batch| {
        batch.unweave(graph);
        let targets: Vec<_> = batch.members.iter().map(|&member| targets[member].clone()).collect();
        graph.place = graph.place(outputs[batch.members[0]][0]);
        let line = model.line_of(graph.place);
        let body = body(graph, &batch, &targets, gauss_newton);
        let body = body.ok_or(Excess::Element(batch.unknowns).at(line.clone()))?;
        if let Body::Scalars(kernels, _) = &body {
            let Derivatives { jacobian, hessian, .. } = &kernels.1;
            if targets.len() * (jacobian.len() + hessian.len()) > MOST_TERMS {
                return Err(Excess::Derivatives.at(line));
            }
        }
        Ok(Elements { unknowns: batch.columns[..batch.unknowns].to_vec(), targets, body })
    };
    batches.into_iter().map(elements).collect()
}

/// `None` if the derivatives are too large.
fn body(
    graph: &mut Graph,
    batch: &Batch,
    targets: &[Vec<Target>],
    gauss_newton: bool,
) -> Option<Body> {
    let scalars = |kernel: Kernel, columns, most| {
        let derivatives = kernel.differentiate_within(batch.unknowns, most)?;
        Some(Body::Scalars(Box::new((kernel, derivatives)), columns))
    };
    if !batch.has_tensors() {
        return scalars(batch.kernel(), batch.columns[batch.unknowns..].to_vec(), MOST_ENTRIES);
    }
    let (template, outputs) = (Template::new(graph, batch), targets[0].len());
    let lowered = template.lowered(graph);
    let small =
        lowered.and_then(|(kernel, columns)| scalars(kernel, columns, MOST_LOWERED_PRODUCTS));
    if small.is_some()
        || targets.len() * batch.unknowns * (outputs + batch.unknowns / 2) > MOST_ENTRIES
    {
        return small;
    }
    let weights = (0..outputs).flat_map(|k| targets.iter().map(move |own| own[k]));
    let weights: Vec<Expr> = weights.map(|target| weight_input(graph, target)).collect();
    let is_cost = |k: usize| targets.iter().any(|own| own[k] == Target::Cost);
    let all = template.batched(graph, |k| gauss_newton && is_cost(k));
    let [jacobian, hessian] = all.derivatives(graph, all.point, &weights);
    let approximation = gauss_newton.then(|| all.approximation(graph, &weights));
    Some(Body::Tensors(Tensors { values: all.values(graph), jacobian, hessian, approximation }))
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
        let work = |expr| if graph.is_tensor(expr) { graph.work(expr) } else { 1 };
        nodes.into_iter().filter(|&expr| !degrees.is_affine(expr)).map(work).sum::<usize>()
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
