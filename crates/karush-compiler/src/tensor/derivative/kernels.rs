//! The derivatives of a map's kernel, as kernels. Each is derived once, however often it is called.

use crate::expr::derivative::Tape;
use crate::expr::{Expr, Graph};
use crate::tensor::Output;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most operations, times the lesser of inputs and outputs, for which a Jacobian is tried.
const MOST_TRIED: usize = 20_000;

/// A Jacobian of so many operations is little code, whatever its kernel.
const SMALL: usize = 1200;

/// A kernel, the inputs that move, and the numbers of its inputs.
type Key = (Vec<Output>, Vec<Expr>, usize);

#[derive(Clone, Debug, Default)]
pub(in crate::tensor) struct Derived {
    forward: FxHashMap<Key, Rc<Forward>>,
    reverse: FxHashMap<Key, Rc<[Expr]>>,
}

/// How the tangents of a kernel's outputs are found.
#[derive(Debug)]
pub(super) enum Forward {
    /// From its Jacobian, row by row, which all directions share.
    Jacobian(Vec<Expr>),
    /// By these scalars, whose further inputs are the tangents of those that move. They repeat the
    /// kernel's work in each direction, but are only a few times its size.
    Direct(Vec<Expr>),
}

pub(super) fn forward(
    graph: &mut Graph,
    outputs: &[Output],
    leaves: &[Expr],
    inputs: usize,
) -> Rc<Forward> {
    let key = (outputs.to_vec(), leaves.to_vec(), inputs);
    if let Some(known) = graph.signatures.derived.forward.get(&key) {
        return known.clone();
    }
    let values = graph.values_of(outputs);
    let length = graph.length(&values);
    let is_tried = length * leaves.len().min(values.len()) <= MOST_TRIED;
    let jacobian = is_tried.then(|| graph.jacobian(&values, leaves)).filter(|entries| {
        let nonzeros = entries.iter().filter(|&&entry| entry != Expr::ZERO).count();
        graph.length(entries) + nonzeros <= SMALL.max(3 * length)
    });
    let found = Rc::new(match jacobian {
        Some(entries) => Forward::Jacobian(entries),
        None => Forward::Direct(direct(graph, &values, leaves, inputs)),
    });
    graph.signatures.derived.forward.insert(key, found.clone());
    found
}

fn direct(graph: &mut Graph, values: &[Expr], leaves: &[Expr], inputs: usize) -> Vec<Expr> {
    let tape = Tape::record(graph, values, leaves);
    let mut tangents = graph.inputs(inputs..inputs + leaves.len());
    for vertex in &tape.vertices[leaves.len()..] {
        let tangent = vertex.slopes.iter().fold(Expr::ZERO, |total, &(operand, slope)| {
            let term = graph.times(slope, tangents[operand]);
            graph.plus(total, term)
        });
        tangents.push(tangent);
    }
    values
        .iter()
        .map(|value| tape.positions.get(value).map_or(Expr::ZERO, |&at| tangents[at]))
        .collect()
}

/// The gradient of the weighted `outputs`. Its further inputs are the weights.
pub(super) fn reverse(
    graph: &mut Graph,
    outputs: &[Output],
    leaves: &[Expr],
    inputs: usize,
) -> Rc<[Expr]> {
    let key = (outputs.to_vec(), leaves.to_vec(), inputs);
    if let Some(known) = graph.signatures.derived.reverse.get(&key) {
        return known.clone();
    }
    let values = graph.values_of(outputs);
    let tape = Tape::record(graph, &values, leaves);
    let mut adjoints = vec![Expr::ZERO; tape.vertices.len()];
    for (value, weight) in values.iter().zip(graph.inputs(inputs..inputs + values.len())) {
        if let Some(&at) = tape.positions.get(value) {
            adjoints[at] = graph.plus(adjoints[at], weight);
        }
    }
    for (user, vertex) in tape.vertices.iter().enumerate().rev() {
        for &(operand, slope) in &vertex.slopes {
            let term = graph.times(slope, adjoints[user]);
            adjoints[operand] = graph.plus(adjoints[operand], term);
        }
    }
    let found: Rc<[Expr]> = adjoints[..leaves.len()].into();
    graph.signatures.derived.reverse.insert(key, found.clone());
    found
}
