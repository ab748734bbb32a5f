//! The linearised graph: each node that lies between leaves and outputs, with its derivatives.

use super::guards::guard;
use super::rules::Rule;
use crate::expr::{Expr, Graph};
use rustc_hash::FxHashMap;

/// The derivatives of one node by earlier vertices. A vertex may be named more than once.
#[derive(Default)]
pub(crate) struct Vertex {
    pub slopes: Vec<(usize, Expr)>,
    /// Entries of a symmetric matrix: each one off the diagonal stands for its mirror image too.
    pub curvatures: Vec<(usize, usize, Expr)>,
}

/// The leaves, in their order, and then the nodes that move with them, operands first.
pub(crate) struct Tape {
    pub vertices: Vec<Vertex>,
    pub positions: FxHashMap<Expr, usize>,
}

impl Tape {
    pub fn record(graph: &mut Graph, outputs: &[Expr], leaves: &[Expr]) -> Self {
        let mut tape = Self {
            vertices: leaves.iter().map(|_| Vertex::default()).collect(),
            positions: leaves.iter().copied().zip(0..).collect(),
        };
        let least = leaves.iter().map(|&leaf| graph.dependence(leaf)).min();
        let mut rules = Vec::new();
        for node in graph.reachable(outputs, |node| Some(graph.dependence(node)) >= least) {
            let mut moves = false;
            graph.operands(node, |operand| moves |= tape.positions.contains_key(&operand));
            if moves && !tape.positions.contains_key(&node) {
                let rule = graph.rule(node);
                if rule.slopes.iter().any(|(operand, _)| tape.positions.contains_key(operand)) {
                    tape.positions.insert(node, leaves.len() + rules.len());
                    rules.push((node, rule));
                }
            }
        }
        guard(graph, &mut rules, outputs, leaves);
        for (_, rule) in &rules {
            tape.vertices.push(tape.vertex(graph, rule));
        }
        tape
    }

    fn vertex(&self, graph: &mut Graph, rule: &Rule) -> Vertex {
        let position = |k: usize| self.positions.get(&rule.slopes[k].0).copied();
        let slopes = (0..rule.slopes.len()).filter_map(|k| Some((position(k)?, rule.slopes[k].1)));
        let curvatures = rule.curvatures.iter().filter_map(|&(i, j, value)| {
            let (row, column) = (position(i)?, position(j)?);
            let folds_onto_diagonal = row == column && i != j;
            let value = if folds_onto_diagonal { graph.add(value, value) } else { value };
            (value != Expr::ZERO).then_some((row, column, value))
        });
        Vertex { slopes: slopes.collect(), curvatures: curvatures.collect() }
    }
}
