//! Tensor nodes as egg's language, and what they cost.

use super::Rule;
use crate::expr::{Expr, Graph};
use crate::tensor::Op;
use egg::{Analysis, CostFunction, DidMerge, Id, Language};
use rustc_hash::FxHashSet;

/// What depends on parameters alone runs once a solve, and the rest about this much more often.
const HOISTING_GAIN: usize = 32;

/// What starting an operation costs.
const OVERHEAD: usize = 16;

pub(super) type EGraph = egg::EGraph<Term, Oldest>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term {
    /// A node with its operation, on some members of its children's classes.
    pub expr: Expr,
    pub is_product: bool,
    /// The rule that made it, unless it was written.
    pub rule: Option<Rule>,
    cost: u64,
    children: Vec<Id>,
}

impl Term {
    pub fn new(graph: &Graph, expr: Expr, children: Vec<Id>, rule: Option<Rule>) -> Self {
        let is_product = matches!(&graph.tensor(expr).op, Op::Einsum(einsum) if !einsum.is_view());
        Self { expr, is_product, rule, cost: cost(graph, expr) as u64, children }
    }
}

/// Its arithmetic, and the elements that it reads and writes. A hoisted result still takes memory.
fn cost(graph: &Graph, expr: Expr) -> usize {
    let (work, size) = (graph.work(expr), graph.tensor(expr).size());
    if work == 0 {
        return 1;
    }
    let read: usize = graph.arguments(expr).iter().map(|&operand| graph.stored(operand)).sum();
    let time = work.saturating_add(read + OVERHEAD);
    size + if graph.varies(expr) { time } else { time.div_ceil(HOISTING_GAIN) }
}

impl Language for Term {
    type Discriminant = Expr;

    fn discriminant(&self) -> Expr {
        self.expr
    }

    fn matches(&self, other: &Self) -> bool {
        self.expr == other.expr
    }

    fn children(&self) -> &[Id] {
        &self.children
    }

    fn children_mut(&mut self) -> &mut [Id] {
        &mut self.children
    }
}

/// Knows the oldest node of each class.
#[derive(Default)]
pub(super) struct Oldest;

impl Analysis<Term> for Oldest {
    type Data = Expr;

    fn make(_: &mut EGraph, term: &Term, _: Id) -> Self::Data {
        term.expr
    }

    fn merge(&mut self, own: &mut Self::Data, other: Self::Data) -> DidMerge {
        egg::merge_min(own, other)
    }
}

/// The cost of a term with all that only it needs.
#[derive(Clone)]
pub(super) struct Cost {
    pub shared: FxHashSet<Id>,
}

impl CostFunction<Term> for Cost {
    type Cost = u64;

    fn cost<C: FnMut(Id) -> u64>(&mut self, term: &Term, mut of: C) -> u64 {
        let own = term.children.iter().filter(|child| !self.shared.contains(child));
        own.fold(term.cost, |total, &child| total.saturating_add(of(child)))
    }
}
