//! The tensors among the expressions that a procedure computes, level by level.

use super::{Lowering, Schedule};
use crate::expr::{Expr, Node};
use crate::lists::group_by;
use crate::plan::reuse::Reads;
use crate::plan::values::Evaluator;
use crate::tensor::Op;

/// Tensors in order. In `prepare`, they read the same parameters and are kept together.
pub(in crate::plan) struct Part {
    nodes: Vec<Expr>,
    reads: Option<Reads>,
}

impl Evaluator<'_> {
    /// Takes the tensors out of each of the `levels`.
    pub(in crate::plan) fn schedule(
        &mut self,
        levels: &mut [Vec<Expr>],
        roots: &[Expr],
    ) -> (Vec<Vec<Part>>, Schedule) {
        let mut wanted =
            Vec::from_iter(roots.iter().copied().filter(|&e| self.builder.graph.is_tensor(e)));
        let mut parts = Vec::new();
        for level in levels {
            let graph = &self.builder.graph;
            let (nodes, scalars): (Vec<Expr>, _) = level.iter().partition(|&&e| graph.is_tensor(e));
            *level = scalars;
            wanted.extend(level.iter().filter_map(|&expr| match graph.node(expr) {
                Node::Element(tensor, _) => Some(tensor),
                _ => None,
            }));
            parts.push(self.parts(nodes));
        }
        let graph = &self.builder.graph;
        let all: Vec<&[Expr]> = parts.iter().flatten().map(|part| &part.nodes[..]).collect();
        let schedule = Schedule::new(graph, &all, self.scope.is_prepare, &wanted, true);
        (parts, schedule)
    }

    fn parts(&mut self, nodes: Vec<Expr>) -> Vec<Part> {
        if nodes.is_empty() || !self.scope.is_prepare {
            return Vec::from_iter((!nodes.is_empty()).then_some(Part { nodes, reads: None }));
        }
        let reads = self.builder.reads(&nodes);
        let mut parts = group_by(nodes.into_iter().zip(reads), |(_, reads)| reads.clone());
        // A tensor reads all that its operands do.
        parts.sort_by_key(|part| part[0].1.len());
        let part = |part: Vec<(Expr, Reads)>| Part {
            nodes: part.iter().map(|&(expr, _)| expr).collect(),
            reads: Some(part[0].1.clone()),
        };
        parts.into_iter().map(part).collect()
    }

    /// Computes tensors whose scalars are at hand.
    pub(in crate::plan) fn run_tensors(
        &mut self,
        Part { nodes, reads }: Part,
        schedule: &mut Schedule,
    ) {
        let mut stacks = rustc_hash::FxHashMap::default();
        for &expr in &nodes {
            if self.builder.graph.tensor(expr).op == Op::Stack {
                let items = self.builder.graph.arguments(expr);
                stacks.insert(expr, items.iter().map(|&item| self.value(item)).collect());
            }
        }
        let mut lowering = Lowering::new(self.builder, self.scope.is_prepare, stacks);
        lowering.run(&nodes, schedule, &mut self.scope.views);
        match (lowering.finish(), reads) {
            (steps, _) if steps.is_empty() => {}
            (steps, Some(reads)) => self.keep(&reads, steps),
            (steps, None) => self.scope.code.append(steps),
        }
    }

    /// Takes the elements of tensors out of `level`, and notes where they lie.
    pub(in crate::plan) fn find_elements(&mut self, level: &mut Vec<Expr>) {
        level.retain(|&expr| {
            let Node::Element(tensor, index) = self.builder.graph.node(expr) else { return true };
            self.learn(expr, self.scope.views[&tensor][0].address(index as usize));
            false
        });
    }
}
