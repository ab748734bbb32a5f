//! Follows a push from the costs and the rows down to the kinks that it lets be replaced.

use super::monotone::{self, Operand, Push, is_envelope};
use super::rewrite::Rewriter;
use crate::expr::{Expr, Graph, Node};
use crate::syntax::Outcome;
use crate::tensor::Op;
use petgraph::{algo::toposort, graph::DiGraph};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// What one piece of a kink costs of the budget, and one operand of anything else.
const PIECE_WORK: usize = 120;
const OPERAND_WORK: usize = 10;

/// The most operations of a weight that is written out.
const LONGEST_WEIGHT: usize = 32;

/// A node, and the way that it is pushed.
pub(super) type Pushed = (Expr, Push);

/// The operands or the pieces of each node that a rewrite changes, operands first.
pub(super) type Changes = Vec<(Pushed, Vec<Operand>)>;

impl Rewriter<'_, '_> {
    /// The kinks that `roots` let be replaced, and the nodes on the way to them.
    pub(super) fn changes(&mut self, roots: &[Pushed]) -> Outcome<Changes> {
        let (mut pending, mut reached) = (roots.to_vec(), BTreeMap::new());
        while let Some((expr, push)) = pending.pop() {
            if self.kinked.contains(&expr) && !reached.contains_key(&(expr, push)) {
                let operands = self.operands(expr, push)?;
                pending.extend(operands.iter().filter_map(Operand::pushed));
                reached.insert((expr, push), operands);
            }
        }
        let (mut changes, mut changed) = (operands_first(reached), FxHashSet::default());
        changes.retain(|&((expr, push), ref operands)| {
            let mut below = operands.iter().filter_map(Operand::pushed);
            (self.is_replaced(expr, push) || below.any(|each| changed.contains(&each)))
                && changed.insert((expr, push))
        });
        Ok(changes)
    }

    fn operands(&mut self, expr: Expr, push: Push) -> Outcome<Vec<Operand>> {
        if let Node::Element(..) = self.this.graph.node(expr) {
            return Ok(vec![Operand::new(self.written_out(expr)?, push)]);
        }
        let is_replaced = self.is_replaced(expr, push);
        let operands = if is_replaced && is_envelope(&self.this.graph, expr, push) {
            self.pieces(expr, push)?
        } else {
            monotone::operands(&mut self.this.graph, expr, push)
        };
        let each = if is_replaced { PIECE_WORK } else { OPERAND_WORK };
        self.this.spend(each * operands.len(), self.span).map(|()| operands)
    }

    /// Those of an envelope, with those of the envelopes that elements of tensors turn out to be.
    fn pieces(&mut self, envelope: Expr, push: Push) -> Outcome<Vec<Operand>> {
        let (mut pending, mut pieces) = (vec![Operand::new(envelope, push)], Vec::new());
        let mut seen = FxHashSet::default();
        while let Some(piece) = pending.pop() {
            let mut inner = piece.expr;
            while piece.push.is_some()
                && self.kinked.contains(&inner)
                && matches!(self.this.graph.node(inner), Node::Element(..))
            {
                inner = self.written_out(inner)?;
            }
            let graph = &mut self.this.graph;
            if piece.push.is_none() || !is_envelope(graph, inner, push) {
                pieces.push(piece);
            } else if seen.insert(inner) {
                pending.extend(monotone::pieces(graph, inner, push).into_iter().rev());
            }
        }
        Ok(pieces)
    }

    /// An element of a tensor in terms of those of its operands, among which kinks may then show.
    /// So do the signs of its weights, and the branches that its constants take.
    fn written_out(&mut self, element: Expr) -> Outcome<Expr> {
        let (graph, lowering) = (&mut self.this.graph, &mut self.lowering);
        let step = lowering.step(graph, element).and_then(|step| {
            lowering.run(graph, &[step], |graph, tensor| is_plain_weight(graph, tensor))
        });
        let step = step.map_err(|overflow| self.this.overflow(overflow))?[0];
        let graph = &self.this.graph;
        let is_new = |expr| graph.varies(expr) && !self.surveyed.contains(&expr);
        let mut nodes = graph.reachable(&[step], is_new);
        nodes.retain(|&expr| is_new(expr));
        self.mark_kinked(&nodes);
        Ok(step)
    }

    /// Has a solve check, while `active`, the product of the weights on each way from the `roots`
    /// to a kink among `changes`.
    pub(super) fn check_weights(&mut self, changes: &Changes, roots: &[Pushed], active: Expr) {
        let mut arrivals: FxHashMap<Pushed, Vec<Expr>> =
            roots.iter().map(|&root| (root, vec![Expr::ONE])).collect();
        let changed: FxHashSet<Pushed> = changes.iter().map(|change| change.0).collect();
        for &(node, ref operands) in changes.iter().rev() {
            let product = self.joined(node, &arrivals.remove(&node).unwrap_or_default(), active);
            for operand in operands {
                if let Some(next) = operand.pushed().filter(|next| changed.contains(next)) {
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

/// Whether `tensor` is constant, or a short function of parameters element by element.
fn is_plain_weight(graph: &Graph, tensor: Expr) -> bool {
    let (size, (source, _)) = (graph.tensor(tensor).size(), graph.producer(tensor));
    let is_short = !matches!(graph.tensor(source).op, Op::Scan(_))
        && graph.work(source) <= LONGEST_WEIGHT * size;
    !graph.varies(tensor) && (is_short || graph.leaves(&[tensor]).is_empty())
}

/// That is the order of the graph, unless a tensor has been written out: its scalars are new.
fn operands_first(reached: BTreeMap<Pushed, Vec<Operand>>) -> Changes {
    let mut all: Changes = reached.into_iter().collect();
    let number =
        |operand: &Operand| all.binary_search_by_key(&operand.pushed()?, |node| node.0).ok();
    let edges = all
        .iter()
        .enumerate()
        .flat_map(|(k, node)| node.1.iter().filter_map(number).map(move |j| (j, k)));
    let edges: Vec<(usize, usize)> = edges.collect();
    if edges.iter().all(|(operand, user)| operand < user) {
        return all;
    }
    let mut needs = DiGraph::<(), (), usize>::from_edges(edges);
    (needs.node_count()..all.len()).for_each(|_| _ = needs.add_node(()));
    let order = toposort(&needs, None).expect("no node needs itself");
    order.into_iter().map(|k| (all[k.index()].0, std::mem::take(&mut all[k.index()].1))).collect()
}

/// `product` times `weight`, without what cannot change its sign.
fn extended(graph: &mut Graph, product: Expr, weight: Option<Expr>) -> Expr {
    let weight = weight.filter(|&weight| !graph.is_never_negative(weight));
    let product = graph.mul(product, weight.unwrap_or(Expr::ONE));
    if graph.is_never_negative(product) { Expr::ONE } else { product }
}
