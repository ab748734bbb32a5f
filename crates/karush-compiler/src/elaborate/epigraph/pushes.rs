//! Follows a push from the costs and the rows down to the kinks that it lets be replaced.

use super::monotone::{self, Operand, Push, is_envelope};
use super::rewrite::Rewriter;
use crate::expr::{Expr, Graph};
use crate::syntax::Outcome;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What one piece of a kink costs of the budget, and one operand of anything else.
const PIECE_WORK: usize = 120;
const OPERAND_WORK: usize = 10;

/// A node, and the way that it is pushed.
pub(super) type Pushed = (Expr, Push);

/// The operands or the pieces of each node that a rewrite changes, operands first.
pub(super) type Changes = BTreeMap<Pushed, Vec<Operand>>;

impl Rewriter<'_, '_> {
    /// The kinks that `roots` let be replaced, and the nodes on the way to them.
    pub(super) fn changes(&mut self, roots: &[Pushed]) -> Outcome<Changes> {
        let (mut pending, mut reached) = (roots.to_vec(), Changes::new());
        while let Some((expr, push)) = pending.pop() {
            if self.kinked.contains(&expr) && !reached.contains_key(&(expr, push)) {
                let operands = self.operands(expr, push)?;
                pending.extend(operands.iter().filter_map(Operand::pushed));
                reached.insert((expr, push), operands);
            }
        }
        let mut changes = Changes::new();
        for ((expr, push), operands) in reached {
            let mut below = operands.iter().filter_map(Operand::pushed);
            if self.is_replaced(expr, push) || below.any(|each| changes.contains_key(&each)) {
                changes.insert((expr, push), operands);
            }
        }
        Ok(changes)
    }

    fn operands(&mut self, expr: Expr, push: Push) -> Outcome<Vec<Operand>> {
        let (is_replaced, graph) = (self.is_replaced(expr, push), &mut self.this.graph);
        let operands = if is_replaced && is_envelope(graph, expr, push) {
            monotone::pieces(graph, expr, push)
        } else {
            monotone::operands(graph, expr, push)
        };
        let each = if is_replaced { PIECE_WORK } else { OPERAND_WORK };
        self.this.spend(each * operands.len(), self.span).map(|()| operands)
    }

    /// Has a solve check, while `active`, the product of the weights on each way from the `roots`
    /// to a kink among `changes`.
    pub(super) fn check_weights(&mut self, changes: &Changes, roots: &[Pushed], active: Expr) {
        let mut arrivals: FxHashMap<Pushed, Vec<Expr>> =
            roots.iter().map(|&root| (root, vec![Expr::ONE])).collect();
        for (&node, operands) in changes.iter().rev() {
            let product = self.joined(node, &arrivals.remove(&node).unwrap_or_default(), active);
            for operand in operands {
                if let Some(next) = operand.pushed().filter(|next| changes.contains_key(next)) {
                    let product = extended(&mut self.this.graph, product, operand.weight);
                    arrivals.entry(next).or_default().push(product);
                }
            }
        }
    }

    /// What stays unchecked of the `products` that arrive at a node. One is checked at its kink,
    /// or where another joins it: there can be exponentially many ways.
    fn joined(&mut self, (expr, push): Pushed, products: &[Expr], active: Expr) -> Expr {
        if !self.is_replaced(expr, push) && products.iter().all(|&each| each == products[0]) {
            return products[0];
        }
        products.iter().for_each(|&product| self.this.check_weight(product, active));
        Expr::ONE
    }
}

/// `product` times `weight`, without what cannot change its sign.
fn extended(graph: &mut Graph, product: Expr, weight: Option<Expr>) -> Expr {
    let weight = weight.filter(|&weight| !graph.is_never_negative(weight));
    let product = graph.mul(product, weight.unwrap_or(Expr::ONE));
    if graph.is_never_negative(product) { Expr::ONE } else { product }
}
