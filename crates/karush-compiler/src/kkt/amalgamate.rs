//! Merges fronts where one larger front is predicted to be faster than two.

use super::tree::Node;
use super::{Kind, cost};
use std::cmp::Reverse;

pub(super) fn amalgamate(nodes: Vec<Node>) -> Vec<Node> {
    let mut tree = Tree::new(nodes);
    let all = 0..tree.nodes.len();
    let absorbs = |kind| {
        move |below: &Node, above: &Node| {
            let pivots = below.pivots.len() + above.pivots.len();
            let merged = cost::front(Kind::Dense, pivots, above.border.len());
            below.kind == kind && merged <= cycles(below) + cycles(above)
        }
    };
    all.clone().for_each(|parent| tree.absorb_children(parent, absorbs(Kind::Dense)));
    all.clone().for_each(|parent| tree.join_leaves(parent));
    all.for_each(|parent| tree.absorb_children(parent, absorbs(Kind::Diagonal)));
    tree.survivors()
}

/// The same for dense fronts that run from tables.
pub(super) fn amalgamate_tabled(nodes: Vec<Node>) -> Vec<Node> {
    let mut tree = Tree::new(nodes);
    let all = 0..tree.nodes.len();
    // Separators become whole first. One pivot of one would be dear enough to swallow any child.
    let adds_no_zeros =
        |below: &Node, above: &Node| below.border.len() == above.pivots.len() + above.border.len();
    all.clone().for_each(|parent| tree.absorb_children(parent, adds_no_zeros));
    let pays = |below: &Node, above: &Node| {
        let cycles = |node: &Node| cost::tabled(node.pivots.len(), node.border.len());
        let pivots = below.pivots.len() + above.pivots.len();
        cost::tabled(pivots, above.border.len()) <= cycles(below) + cycles(above)
    };
    all.for_each(|parent| tree.absorb_children(parent, pays));
    tree.survivors()
}

/// A node that has been merged away has no pivots.
struct Tree {
    nodes: Vec<Node>,
    children: Vec<Vec<usize>>,
}

fn cycles(node: &Node) -> usize {
    cost::front(node.kind, node.pivots.len(), node.border.len())
}

impl Tree {
    fn new(nodes: Vec<Node>) -> Self {
        let mut children = vec![Vec::new(); nodes.len()];
        for (number, node) in nodes.iter().enumerate() {
            node.parent.into_iter().for_each(|parent| children[parent].push(number));
        }
        Self { nodes, children }
    }

    fn absorb_children(&mut self, parent: usize, pays: impl Fn(&Node, &Node) -> bool) {
        if self.nodes[parent].kind != Kind::Dense {
            return;
        }
        let mut children = std::mem::take(&mut self.children[parent]);
        children.sort_by_key(|&child| Reverse(self.nodes[child].border.len()));
        for child in children {
            if !pays(&self.nodes[child], &self.nodes[parent]) {
                self.children[parent].push(child);
                continue;
            }
            let mut pivots = std::mem::take(&mut self.nodes[child].pivots);
            pivots.append(&mut self.nodes[parent].pivots);
            self.nodes[parent].pivots = pivots;
            self.nodes[child].border = Vec::new();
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
