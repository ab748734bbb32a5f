//! Divides the work on tensors in two, so that one part can run at another time.

use crate::expr::{Expr, Graph};
use crate::plan::LANES;
use crate::plan::reuse::LEAST_CYCLES;
use crate::tensor::Op;
use rustc_hash::FxHashSet;

/// The operations that a cut must save for each cell that it keeps.
const LEAST_WORK_PER_CELL: usize = 8;

pub(super) struct Cut {
    /// The results of the early part that the late part reads.
    pub kept: Vec<Expr>,
    /// The operations of the part that may be skipped.
    saved: usize,
}

impl Cut {
    /// After the work that the `values` and the `derivatives` both need.
    pub fn after_shared(graph: &Graph, values: &[Expr], derivatives: &[Expr]) -> Self {
        let of_values = varying(graph, values);
        let mut early = varying(graph, derivatives);
        early.retain(|expr| of_values.contains(expr));
        let kept = read_from(graph, &early, &[values, derivatives].concat());
        Self { kept, saved: work(graph, early) }
    }

    /// Before the work that only the `hessian` needs. That part reads tensors alone, and so neither
    /// the unknowns nor the multipliers.
    pub fn before_hessian(graph: &Graph, jacobian: Expr, hessian: Expr) -> Self {
        let all = varying(graph, &[hessian]);
        let is_stack = |&expr: &Expr| graph.is_tensor(expr) && graph.tensor(expr).op == Op::Stack;
        let roots = Vec::from_iter(all.iter().copied().filter(is_stack).chain([jacobian]));
        let early = varying(graph, &roots);
        Self { kept: read_from(graph, &early, &[hessian]), saved: work(graph, &all - &early) }
    }

    /// Whether it is worth its memory, and `more` cells beside that.
    pub fn pays(&self, graph: &Graph, more: usize) -> bool {
        let size = |&expr: &Expr| if graph.is_tensor(expr) { graph.tensor(expr).size() } else { 1 };
        let cells = more + self.kept.iter().map(size).sum::<usize>();
        self.saved >= (LANES * LEAST_CYCLES).max(LEAST_WORK_PER_CELL * cells)
    }
}

/// The operations on the way to `roots` that are not done in `prepare`.
fn varying(graph: &Graph, roots: &[Expr]) -> FxHashSet<Expr> {
    let nodes = graph.needed(roots, |expr| graph.varies(expr));
    nodes.into_iter().filter(|&expr| graph.varies(expr)).collect()
}

/// The `early` nodes that the rest of the way to `roots` reads, in order.
fn read_from(graph: &Graph, early: &FxHashSet<Expr>, roots: &[Expr]) -> Vec<Expr> {
    let mut nodes = graph.needed(roots, |expr| graph.varies(expr) && !early.contains(&expr));
    nodes.retain(|expr| early.contains(expr));
    nodes
}

fn work(graph: &Graph, nodes: FxHashSet<Expr>) -> usize {
    nodes.into_iter().map(|expr| graph.work(expr)).fold(0, usize::saturating_add)
}
