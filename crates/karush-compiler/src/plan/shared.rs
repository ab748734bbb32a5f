//! Work that the values of a group and its derivatives both need, such as the `A x` of `f(A x)`.
//!
//! Derivatives are mostly wanted at the point that was evaluated last. So both procedures begin with
//! this work, and skip it while the unknowns are, bit for bit, those that it was done for.

use super::builder::Builder;
use super::code::Code;
use super::reuse::{self, LEAST_CYCLES};
use super::values::Scope;
use super::{LANES, Space, Step};
use crate::expr::{Expr, Graph};
use rustc_hash::FxHashSet;
use std::ops::Range;

/// The operations that each cell must save, to be kept or compared.
const LEAST_WORK_PER_CELL: usize = 8;

pub(super) struct Shared {
    /// Where the results lie.
    scope: Scope,
    steps: Vec<Step>,
}

impl Shared {
    /// What the tensors of `values` and `derivatives` share, if that pays. They read `unknowns`.
    pub fn new(builder: &mut Builder, roots: [&[Expr]; 2], unknowns: Range<usize>) -> Self {
        let (graph, mut scope) = (&builder.graph, Scope::new(Space::First));
        let results = results(graph, roots);
        let size = |&expr: &Expr| if graph.is_tensor(expr) { graph.tensor(expr).size() } else { 1 };
        let cells = unknowns.len() + results.iter().map(size).sum::<usize>();
        let work = graph.work_under(&results, |expr| graph.varies(expr));
        if builder.is_small || work < (LANES * LEAST_CYCLES).max(LEAST_WORK_PER_CELL * cells) {
            return Self { scope, steps: Vec::new() };
        }
        scope.compute(builder, &results);
        let stamp = builder.allocate(1);
        builder.prepare.clear(stamp, 1);
        let watch = builder.watch(Space::First.at(unknowns.start), unknowns.len(), &[stamp]);
        let work = reuse::once(stamp, std::mem::take(&mut scope.code).finish());
        Self { scope, steps: vec![watch, work] }
    }

    /// A procedure that begins with this work.
    pub fn scope(&self) -> Scope {
        let mut code = Code::default();
        code.append(self.steps.clone());
        self.scope.continued(code)
    }
}

/// The nodes that both lists of `roots` need, and that one of them reads on its own.
fn results(graph: &Graph, roots: [&[Expr]; 2]) -> Vec<Expr> {
    let [first, second] = roots.map(|roots| graph.needed(roots, |expr| graph.varies(expr)));
    let of_first: FxHashSet<Expr> = first.iter().copied().filter(|&e| graph.varies(e)).collect();
    let common: FxHashSet<Expr> = second.iter().copied().filter(|e| of_first.contains(e)).collect();
    let mut read = roots.concat();
    for &expr in first.iter().chain(&second).filter(|expr| !common.contains(expr)) {
        graph.prerequisites(expr, |operand| read.push(operand));
    }
    read.retain(|expr| common.contains(expr));
    read.sort();
    read.dedup();
    read
}
