//! The right-hand sides from which the method finds the derivatives of the solution.
//!
//! With `L = f + Σ yᵢ (cᵢ − bᵢ)`, where `bᵢ` is the bound that `yᵢ` presses on, the optimality
//! conditions are `∇L = 0` in `x` and `y`. Their derivative along a direction `e` of the parameters is
//! the gradient of `eᵀ∇ₚL`: two reverse sweeps, however many parameters there are.

use super::builder::Builder;
use super::code::{Address, Instruction};
use super::exchange::{Side, multiplier_input};
use super::values::Scope;
use super::{Contents, Space, Step};
use crate::expr::{Binary, Expr, Graph, Node};
use crate::forms::Row;
use crate::model::Model;
use crate::split::Split;
use std::collections::BTreeSet;
use std::ops::Range;

/// Where the parts of the runtime's `Sensitivity` lie in memory, and the steps of `perturb`.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub struct Sensitivity {
    pub direction: Range<usize>,
    pub bounds: Range<usize>,
    pub unknowns: Vec<u32>,
    pub results: Range<usize>,
    pub perturb: Vec<Step>,
    /// The cell of each of [`Model::sensitivities`].
    pub(super) cells: Vec<Address>,
}

impl Sensitivity {
    pub(super) fn new(builder: &mut Builder, model: &Model, split: &Split) -> Option<Self> {
        let pairs = &model.sensitivities;
        if pairs.is_empty() {
            return None;
        }
        let sorted = |set: BTreeSet<u32>| Vec::from_iter(set);
        let unknowns = sorted(pairs.iter().map(|pair| pair.unknown).collect());
        let parameters = sorted(pairs.iter().map(|pair| pair.parameter).collect());
        let bounded = if split.layout.bounded { split.layout.variables } else { 0 };
        let [direction, bounds, results] =
            [parameters.len(), bounded, parameters.len() * unknowns.len()].map(|count| {
                let first = builder.allocate_for(Contents::Sensitivity, count).offset;
                first..first + count
            });
        let rank = |list: &[u32], item| list.partition_point(|&other| other < item);
        let cells = pairs.iter().map(|pair| {
            let column = rank(&parameters, pair.parameter) * unknowns.len();
            Space::Memory.at(results.start + column + rank(&unknowns, pair.unknown))
        });
        let cells = cells.collect();
        let perturb = perturb(builder, model, split, &parameters, direction.start, &bounds);
        Some(Self { direction, bounds, unknowns, results, perturb, cells })
    }
}

fn perturb(
    builder: &mut Builder,
    model: &Model,
    split: &Split,
    parameters: &[u32],
    direction: usize,
    bounds: &Range<usize>,
) -> Vec<Step> {
    let (graph, layout, mut scope) = (&mut builder.graph, split.layout, Scope::new(Space::First));
    let multipliers: Vec<Expr> =
        (0..layout.len()).map(|i| multiplier_input(graph, &mut scope, model, i)).collect();
    let (mut leaves, mut shares) = (Vec::new(), Vec::new());
    for (k, &parameter) in parameters.iter().enumerate() {
        let share = Node::Input((model.sensitivities.len() + layout.len() + k) as u32);
        leaves.push(graph.insert(Node::Param(parameter)));
        shares.push(graph.insert(share));
        scope.bind(shares[k], Space::Memory.at(direction + k));
    }
    let lagrangian = lagrangian(graph, split, &multipliers);
    let slopes = gradient(graph, lagrangian, &leaves);
    let drift = graph.dot_of(&shares, &slopes);

    let variables = (0..layout.variables).map(|i| (graph.insert(Node::Var(i as u32)), i));
    let rows = layout.rows().map(|i| (multipliers[i], i));
    let conditions = variables.chain(rows).map(|(leaf, i)| (leaf, Space::Third.at(i)));
    let limits = multipliers.iter().zip(bounds.clone()).map(|(&y, i)| (y, Space::Memory.at(i)));
    let (leaves, targets): (Vec<Expr>, Vec<Address>) = conditions.chain(limits).unzip();
    // What is always zero is left as the method, or a new solver, has it.
    let terms = gradient(graph, drift, &leaves).into_iter().zip(targets);
    let (roots, targets): (Vec<Expr>, Vec<Address>) = terms.filter(|t| t.0 != Expr::ZERO).unzip();
    let values = scope.values(builder, &roots);
    scope.code.batch(targets.into_iter().zip(values).map(|(to, from)| Instruction::copy(to, from)));
    scope.code.finish()
}

fn gradient(graph: &mut Graph, root: Expr, leaves: &[Expr]) -> Vec<Expr> {
    let wholes = leaves.iter().filter_map(|&leaf| Some(graph.source(leaf)?.0));
    let sources: Vec<Expr> = wholes.chain(leaves.iter().copied()).collect();
    if !graph.readers(&[root], &sources).into_iter().any(|expr| graph.is_tensor(expr)) {
        return graph.jacobian(&[root], leaves);
    }
    let root = graph.stack(&[], &[root]);
    let slopes = graph.tensor_jacobian(root, leaves);
    graph.elements(slopes)
}

/// It lacks the terms `yᵢ xᵢ` of the variables' bounds, in which no parameter stands.
fn lagrangian(graph: &mut Graph, split: &Split, multipliers: &[Expr]) -> Expr {
    let mut terms = vec![split.cost.value];
    terms.extend(split.cost_atoms.iter().map(|&(atom, weight)| graph.mul(weight, atom)));
    for row in &split.rows {
        let y = multipliers[row.position];
        let (body, bound) = (body(graph, row), pressed(graph, y, row.lower, row.upper));
        let excess = graph.sub(body, bound);
        let term = graph.mul(y, excess);
        terms.push(graph.select(row.active, term, Expr::ZERO));
    }
    let mut bounds: Vec<_> = split.bounds.iter().collect();
    bounds.sort_by_key(|bound| bound.unknown);
    for rivals in bounds.chunk_by(|a, b| a.unknown == b.unknown) {
        let [lower, upper] = [Side::Lower, Side::Upper].map(|side| side.tightest(graph, rivals));
        let y = multipliers[rivals[0].unknown];
        let bound = pressed(graph, y, lower, upper);
        let term = graph.mul(y, bound);
        terms.push(graph.neg(term));
    }
    graph.sum(&terms)
}

fn body(graph: &mut Graph, row: &Row) -> Expr {
    let linear = row.linear.iter().map(|&(i, weight)| (graph.insert(Node::Var(i as u32)), weight));
    let (terms, weights): (Vec<Expr>, Vec<Expr>) = linear.chain(row.atoms.iter().copied()).unzip();
    graph.dot_of(&weights, &terms)
}

/// The bound that a multiplier presses on.
fn pressed(graph: &mut Graph, multiplier: Expr, lower: Expr, upper: Expr) -> Expr {
    match (graph.value(lower), graph.value(upper)) {
        (_, Some(f64::INFINITY)) => lower,
        (Some(f64::NEG_INFINITY), _) => upper,
        _ => {
            let is_lower = graph.binary(Binary::Less, multiplier, Expr::ZERO);
            graph.select(is_lower, lower, upper)
        }
    }
}
