//! How long each tensor is needed.

use super::view::Home;
use super::{View, Views};
use crate::expr::{Expr, Graph};
use crate::tensor::Op;
use rustc_hash::{FxHashMap, FxHashSet};

/// A slice of less than this part of a tensor is copied out, so that the rest need not last.
const SMALL_PART: usize = 4;

pub(in crate::plan) struct Schedule {
    /// The reads of each tensor that are still to come.
    reads: FxHashMap<Expr, usize>,
    /// Those that stay at hand.
    pinned: FxHashSet<Expr>,
    /// These, and those that they may be views of.
    lasting: FxHashSet<Expr>,
    /// Terms that their sum computes in its own cells.
    fused: FxHashSet<Expr>,
}

/// The operands whose values `expr` reads.
pub(super) fn sources(graph: &Graph, expr: Expr) -> Vec<Expr> {
    let mut operands = Vec::new();
    graph.prerequisites(expr, |operand| {
        operands.extend(graph.is_tensor(operand).then_some(operand))
    });
    operands
}

impl Schedule {
    /// For tensors in order, in `parts` that may each be `skipped`. Those that are `wanted` are
    /// read afterwards, and if they must `last`, even after the procedure.
    pub fn new(
        graph: &Graph,
        parts: &[&[Expr]],
        skipped: bool,
        wanted: &[Expr],
        last: bool,
    ) -> Self {
        let part_of: FxHashMap<Expr, usize> =
            parts.iter().zip(0..).flat_map(|(part, k)| part.iter().map(move |&e| (e, k))).collect();
        let nodes = || parts.iter().flat_map(|part| part.iter().copied());
        let mut reads: FxHashMap<Expr, usize> = nodes().map(|expr| (expr, 0)).collect();
        let mut pinned: FxHashSet<Expr> = wanted.iter().copied().filter(|_| last).collect();
        wanted
            .iter()
            .for_each(|expr| reads.get_mut(expr).into_iter().for_each(|reads| *reads += 2));
        for expr in nodes() {
            for source in sources(graph, expr) {
                let Some(reads) = reads.get_mut(&source) else { continue };
                *reads += 1;
                if skipped && part_of[&source] != part_of[&expr] {
                    pinned.insert(source);
                }
            }
        }
        reads.retain(|expr, _| !pinned.contains(expr));
        let (mut lasting, mut fused) = (pinned.clone(), FxHashSet::default());
        for expr in nodes().rev() {
            let (tensor, sources) = (graph.tensor(expr), sources(graph, expr));
            let is_much = || SMALL_PART * tensor.size() >= graph.tensor(sources[0]).size();
            let may_be_view = match &tensor.op {
                Op::Result(_) => true,
                Op::Gather(_) => is_much(),
                Op::Einsum(einsum) => einsum.is_view() && is_much(),
                _ => false,
            };
            if may_be_view && lasting.contains(&expr) {
                lasting.insert(sources[0]);
            }
            let accumulates = |term: &Expr| {
                reads.get(term) == Some(&1)
                    && matches!(graph.tensor(*term).op, Op::Scatter(_) | Op::Einsum(_))
            };
            fused.extend(sources.into_iter().filter(|_| tensor.op == Op::Add).filter(accumulates));
        }
        Self { reads, pinned, lasting, fused }
    }

    pub(super) fn is_pinned(&self, expr: Expr) -> bool {
        self.pinned.contains(&expr)
    }

    pub(super) fn should_last(&self, expr: Expr) -> bool {
        self.lasting.contains(&expr)
    }

    pub(super) fn is_fused(&self, expr: Expr) -> bool {
        self.fused.contains(&expr)
    }

    /// Forgets the tensors that `expr` was the last to read, which frees their cells.
    pub(super) fn release(&mut self, graph: &Graph, expr: Expr, views: &mut Views) {
        for source in sources(graph, expr) {
            if self.is_fused(source) {
                self.release(graph, source, views);
            } else if let Some(reads) = self.reads.get_mut(&source) {
                *reads -= 1;
                let is_scratch = |view: &View| matches!(view.home, Home::Scratch(_));
                if *reads == 0 && views[&source].iter().any(is_scratch) {
                    views.remove(&source);
                }
            }
        }
    }
}

impl Graph {
    /// [`Graph::operands`], but for the matrix of a solve, which only derivatives read.
    pub(in crate::plan) fn prerequisites(&self, expr: Expr, visit: impl FnMut(Expr)) {
        let has_factors = self.is_tensor(expr)
            && matches!(self.tensor(expr).op, Op::Solve { .. } | Op::Determinant { .. });
        match has_factors {
            true => self.arguments(expr)[1..].iter().copied().for_each(visit),
            false => self.operands(expr, visit),
        }
    }

    /// [`Graph::operations`], but for those that only such matrices need.
    pub(in crate::plan) fn needed(
        &self,
        roots: &[Expr],
        enter: impl Fn(Expr) -> bool,
    ) -> Vec<Expr> {
        let mut nodes = self.operations(roots, &enter);
        if nodes.iter().any(|&expr| self.is_tensor(expr)) {
            let mut needed: FxHashSet<Expr> = roots.iter().copied().collect();
            for &expr in nodes.iter().rev() {
                if needed.contains(&expr) && enter(expr) {
                    self.prerequisites(expr, |operand| _ = needed.insert(operand));
                }
            }
            nodes.retain(|expr| needed.contains(expr));
        }
        nodes
    }
}
