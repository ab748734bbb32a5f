//! Maps. One that works element by element has diagonal derivatives, which are products: that is
//! how `f(A x)` gets the Hessian `Aᵀ D A`.

use super::Changes;
use super::kernels::{self, Forward};
use crate::expr::{Expr, Graph};
use crate::lists::position_or_push;
use crate::tensor::{Op, Output};

struct Map {
    outputs: Vec<Output>,
    frame: Vec<usize>,
    operands: Vec<Expr>,
    /// The number of inputs of the kernel.
    inputs: usize,
    /// The operands that move, and their inputs.
    moving: Vec<usize>,
    leaves: Vec<Expr>,
}

impl Map {
    fn new(graph: &mut Graph, expr: Expr, is_active: impl Fn(usize) -> bool) -> Self {
        let (tensor, operands, cores) =
            (graph.tensor(expr), graph.arguments(expr).to_vec(), graph.cores(expr));
        let Op::Map(outputs) = tensor.op.clone() else { unreachable!("it is a map") };
        let (each, moving): (_, Vec<usize>) =
            (graph.inputs_of(&cores), (0..cores.len()).filter(|&k| is_active(k)).collect());
        let leaves = moving.iter().flat_map(|&k| each[k].clone()).collect();
        Self {
            outputs,
            frame: tensor.shape.clone(),
            operands,
            inputs: cores.iter().sum(),
            moving,
            leaves,
        }
    }

    /// The derivative of each result by each operand that moves, if no core has an axis.
    fn diagonals(&self, graph: &mut Graph) -> Option<Changes> {
        let is_plain =
            self.moving.iter().all(|&k| graph.tensor(self.operands[k]).shape == self.frame);
        let is_few = self.moving.len().min(self.outputs.len()) == 1;
        if !is_plain || !is_few || self.outputs.iter().any(|output| !output.core.is_empty()) {
            return None;
        }
        let Forward::Jacobian(entries) =
            &*kernels::forward(graph, &self.outputs, &self.leaves, self.inputs)
        else {
            return None;
        };
        let diagonal = |&entry: &Expr| match graph.value(entry) {
            Some(0.0) => None,
            Some(_) => Some(graph.stack(&[], &[entry])),
            None => {
                let output = graph.output(&[], &[entry]);
                Some(graph.lean_map(&[output], &self.frame, &self.operands)[0])
            }
        };
        Some(entries.iter().map(diagonal).collect())
    }

    /// `Σ diagonals[k] · changes[k]`.
    fn combination(
        &self,
        graph: &mut Graph,
        terms: impl Iterator<Item = (Option<Expr>, Option<Expr>)>,
    ) -> Option<Expr> {
        let terms = terms
            .filter_map(|(diagonal, change)| Some(graph.hadamard(diagonal?, change?, &self.frame)));
        let terms: Vec<Expr> = terms.collect();
        Some(graph.total(&self.frame, &terms))
    }

    /// The results for `outputs` on `operands`, but for those that are zero.
    fn results(&self, graph: &mut Graph, outputs: &[Output], operands: &[Expr]) -> Changes {
        let is_zero = |output: &Output| graph.items(output.values).iter().all(|&e| e == Expr::ZERO);
        let are_zero: Vec<bool> = outputs.iter().map(is_zero).collect();
        let results = graph.lean_map(outputs, &self.frame, operands).into_iter();
        results.zip(are_zero).map(|(result, is_zero)| (!is_zero).then_some(result)).collect()
    }
}

pub(super) fn forward(graph: &mut Graph, expr: Expr, tangents: &[Option<Expr>]) -> Changes {
    let map = Map::new(graph, expr, |k| tangents[k].is_some());
    let given: Vec<Expr> = tangents.iter().flatten().copied().collect();
    if let Some(diagonals) = map.diagonals(graph) {
        let rows = diagonals.chunks(given.len());
        return rows
            .map(|row| map.combination(graph, row.iter().zip(&given).map(|(&d, &t)| (d, Some(t)))))
            .collect();
    }
    let entries = match &*kernels::forward(graph, &map.outputs, &map.leaves, map.inputs) {
        Forward::Jacobian(entries) => entries.clone(),
        Forward::Direct(values) => {
            let outputs = graph.with_values(&map.outputs, values);
            return map.results(graph, &outputs, &[&map.operands[..], &given].concat());
        }
    };
    // One map stores the entries that each result needs, and a second multiplies by them.
    let (width, mut rows) = (map.leaves.len(), entries.chunks(map.leaves.len()));
    let (inputs, mut end) = (graph.inputs(0..width), width);
    let (mut stored, mut outputs) = (Vec::new(), Vec::new());
    for output in &map.outputs {
        let (mut own, mut values) = (Vec::new(), Vec::new());
        for row in rows.by_ref().take(output.core.iter().product()) {
            let slope = |&entry: &Expr| match graph.value(entry) {
                Some(_) => entry,
                None => {
                    let k = end + position_or_push(&mut own, entry);
                    graph.inputs(k..k + 1)[0]
                }
            };
            let slopes: Vec<Expr> = row.iter().map(slope).collect();
            values.push(graph.dot_of(&slopes, &inputs));
        }
        end += own.len();
        stored.extend((!own.is_empty()).then(|| graph.output(&[own.len()], &own)));
        outputs.push(graph.output(&output.core, &values));
    }
    let stored = graph.lean_map(&stored, &map.frame, &map.operands);
    map.results(graph, &outputs, &[given, stored].concat())
}

pub(super) fn reverse(
    graph: &mut Graph,
    expr: Expr,
    weights: &[Option<Expr>],
    active: &[bool],
) -> Changes {
    let (map, mut changes) = (Map::new(graph, expr, |k| active[k]), vec![None; active.len()]);
    let found = if let Some(diagonals) = map.diagonals(graph) {
        let column = |k: usize| diagonals[k..].iter().copied().step_by(map.moving.len());
        (0..map.moving.len())
            .map(|k| map.combination(graph, column(k).zip(weights.iter().copied())))
            .collect()
    } else {
        let read: Vec<Output> = map
            .outputs
            .iter()
            .zip(weights)
            .filter(|(_, w)| w.is_some())
            .map(|(o, _)| o.clone())
            .collect();
        let mut gradient = &kernels::reverse(graph, &read, &map.leaves, map.inputs)[..];
        let output = |&k: &usize| {
            let shape = graph.shape(map.operands[k]);
            let (core, own) = (&shape[..shape.len() - map.frame.len()], gradient);
            gradient = &own[core.iter().product()..];
            graph.output(core, &own[..core.iter().product()])
        };
        let outputs: Vec<Output> = map.moving.iter().map(output).collect();
        let operands = map.operands.iter().chain(weights.iter().flatten()).copied();
        map.results(graph, &outputs, &operands.collect::<Vec<_>>())
    };
    map.moving.iter().zip(found).for_each(|(&k, change)| changes[k] = change);
    changes
}
