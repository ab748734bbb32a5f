//! Merges fronts where one larger front is predicted to be faster than two.

use super::tree::Node;
use super::{Kind, cost};
use std::cmp::Reverse;

pub(super) fn amalgamate(nodes: Vec<Node>) -> Vec<Node> {
    let mut children = vec![Vec::new(); nodes.len()];
    for (number, node) in nodes.iter().enumerate() {
        node.parent.into_iter().for_each(|parent| children[parent].push(number));
    }
    let mut forest = Forest { nodes, children };
    let all = 0..forest.nodes.len();
    all.clone().for_each(|parent| forest.absorb_children(parent, Kind::Dense));
    all.clone().for_each(|parent| forest.join_leaves(parent));
    all.for_each(|parent| forest.absorb_children(parent, Kind::Diagonal));
    forest.survivors()
}

/// A node that has been merged away has no pivots.
struct Forest {
    nodes: Vec<Node>,
    children: Vec<Vec<usize>>,
}

fn cycles(node: &Node) -> usize {
    cost::front(node.kind, node.pivots.len(), node.border.len())
}

impl Forest {
    fn absorb_children(&mut self, parent: usize, kind: Kind) {
        if self.nodes[parent].kind != Kind::Dense {
            return;
        }
        let mut children = std::mem::take(&mut self.children[parent]);
        children.sort_by_key(|&child| Reverse(self.nodes[child].border.len()));
        for child in children {
            let (below, above) = (&self.nodes[child], &self.nodes[parent]);
            let pivots = below.pivots.len() + above.pivots.len();
            let merged = cost::front(Kind::Dense, pivots, above.border.len());
            if below.kind != kind || merged > cycles(below) + cycles(above) {
                self.children[parent].push(child);
                continue;
            }
            let mut pivots = std::mem::take(&mut self.nodes[child].pivots);
            pivots.append(&mut self.nodes[parent].pivots);
            self.nodes[parent].pivots = pivots;
            let mut adopted = std::mem::take(&mut self.children[child]);
            self.children[parent].append(&mut adopted);
        }
    }

    /// Siblings are not coupled, so diagonal fronts with much the same border make one.
    fn join_leaves(&mut self, parent: usize) {
        let is_leaf = |&child: &usize| self.nodes[child].kind == Kind::Diagonal;
        let (mut leaves, mut kept): (Vec<_>, Vec<_>) =
            self.children[parent].iter().copied().partition(is_leaf);
        leaves.sort_by_key(|&leaf| self.nodes[leaf].pivots[0]);
        let mut open: Option<usize> = None;
        for leaf in leaves {
            if !open.is_some_and(|open| self.join(open, leaf)) {
                open = Some(leaf);
                kept.push(leaf);
            }
        }
        self.children[parent] = kept;
    }

    fn join(&mut self, into: usize, from: usize) -> bool {
        let (a, b) = (&self.nodes[into], &self.nodes[from]);
        let mut border = [&a.border[..], &b.border].concat();
        border.sort();
        border.dedup();
        let joined = cost::front(Kind::Diagonal, a.pivots.len() + b.pivots.len(), border.len());
        let pays = joined <= cycles(a) + cycles(b);
        if pays {
            let mut pivots = std::mem::take(&mut self.nodes[from].pivots);
            self.nodes[into].pivots.append(&mut pivots);
            self.nodes[into].border = border;
        }
        pays
    }

    fn survivors(mut self) -> Vec<Node> {
        let mut number = 0;
        for parent in 0..self.nodes.len() {
            self.children[parent].iter().for_each(|&child| self.nodes[child].parent = Some(number));
            number += usize::from(!self.nodes[parent].pivots.is_empty());
        }
        self.nodes.retain(|node| !node.pivots.is_empty());
        self.nodes
    }
}
