//! Traversals that do not recurse.

use super::{Expr, Graph, List, Node};
use rustc_hash::{FxHashMap, FxHashSet};

impl Graph {
    /// Where the operations under `roots` that `counts` accepts are written.
    pub(crate) fn places_under(
        &self,
        roots: &[Expr],
        counts: impl Fn(Expr) -> bool,
    ) -> Vec<super::Place> {
        let nodes = self.operations(roots, &counts).into_iter();
        nodes
            .filter(|&expr| counts(expr) && self.work(expr) > 0)
            .map(|expr| self.place(expr))
            .collect()
    }

    /// Calls `visit` on each operand of `expr`, in order.
    pub fn operands(&self, expr: Expr, mut visit: impl FnMut(Expr)) {
        let items = |list: List| self.lists[list.0 as usize].items.iter().copied();
        match self.node(expr) {
            Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_) => {}
            Node::Unary(_, a) | Node::Element(a, _) => visit(a),
            Node::Binary(_, a, b) => [a, b].into_iter().for_each(visit),
            Node::Select(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Node::Sum(list) | Node::Norm2(list) | Node::Tensor(_, list) => {
                items(list).for_each(visit)
            }
            Node::Dot(a, b) => items(a).chain(items(b)).for_each(visit),
        }
    }

    /// The nodes that `roots` reach through nodes that `enter` accepts, operands first.
    /// A node that `enter` refuses is listed, but its operands are not.
    pub fn reachable(&self, roots: &[Expr], enter: impl Fn(Expr) -> bool) -> Vec<Expr> {
        self.walk(roots, enter, true)
    }

    /// The same without the leaves, of which a large matrix product has nearly all the nodes.
    pub fn operations(&self, roots: &[Expr], enter: impl Fn(Expr) -> bool) -> Vec<Expr> {
        self.walk(roots, enter, false)
    }

    fn walk(&self, roots: &[Expr], enter: impl Fn(Expr) -> bool, with_leaves: bool) -> Vec<Expr> {
        let is_leaf = |expr| {
            matches!(
                self.node(expr),
                Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_)
            )
        };
        let (mut seen, mut seen_lists) = (FxHashSet::default(), FxHashSet::default());
        let (mut pending, mut found) = (roots.to_vec(), Vec::new());
        while let Some(expr) = pending.pop() {
            if !with_leaves && is_leaf(expr) || !seen.insert(expr) {
                continue;
            }
            found.push(expr);
            match self.node(expr) {
                _ if !enter(expr) => {}
                Node::Dot(a, b) => {
                    for list in [a, b].into_iter().filter(|&list| seen_lists.insert(list)) {
                        pending.extend_from_slice(&self.items(list));
                    }
                }
                _ => self.operands(expr, |operand| pending.push(operand)),
            }
        }
        found.sort_unstable();
        found
    }

    /// The nodes under `roots` that read one of `sources`, or are one, operands first.
    pub fn readers(&self, roots: &[Expr], sources: &[Expr]) -> Vec<Expr> {
        let mut found: FxHashSet<Expr> = sources.iter().copied().collect();
        let Some(&oldest) = sources.iter().min() else { return Vec::new() };
        let mut nodes = self.reachable(roots, |expr| expr > oldest && !found.contains(&expr));
        nodes.retain(|&expr| {
            let mut reads = found.contains(&expr);
            if expr > oldest {
                self.operands(expr, |operand| reads = reads || found.contains(&operand));
            }
            found.extend(reads.then_some(expr));
            reads
        });
        nodes
    }

    /// `roots` with the first node of each pair replaced by the second, all at once.
    pub fn substitute(&mut self, roots: &[Expr], pairs: &[(Expr, Expr)]) -> Vec<Expr> {
        let mut images: FxHashMap<Expr, Expr> = pairs.iter().copied().collect();
        let Some(oldest) = pairs.iter().map(|&(from, _)| from).min() else {
            return roots.to_vec();
        };
        let place = self.place;
        for expr in self.reachable(roots, |expr| expr > oldest && !images.contains_key(&expr)) {
            let mut changes = false;
            self.operands(expr, |operand| changes |= images.contains_key(&operand));
            if changes && !images.contains_key(&expr) {
                self.place = self.place(expr);
                let image = self.rebuild(None, self.node(expr), |e| *images.get(&e).unwrap_or(&e));
                images.insert(expr, image);
            }
        }
        self.place = place;
        roots.iter().map(|root| *images.get(root).unwrap_or(root)).collect()
    }
}
