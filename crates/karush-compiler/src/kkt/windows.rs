//! Lays each border out as its parent's columns lie, from the roots down.

use super::tree::Node;
use super::{Link, Supernode, cost};
use karush_layout::{LANES, padded};
use rustc_hash::FxHashMap;

pub(super) fn lay_out(nodes: Vec<Node>) -> Vec<Supernode> {
    let count = nodes.len();
    let (mut fronts, mut columns) =
        (Vec::<Supernode>::new(), Vec::<FxHashMap<usize, usize>>::new());
    for node in nodes.into_iter().rev() {
        let (mut border, mut parent) = (Vec::new(), None);
        if let Some(number) = node.parent {
            let above = count - 1 - number;
            let mut places: Vec<(usize, usize)> =
                node.border.iter().map(|&index| (columns[above][&index], index)).collect();
            places.sort_unstable();
            let edge = padded(fronts[above].pivots.len());
            fronts[above].carries |= places.iter().any(|&(column, _)| column >= edge);
            let (link, laid) = link(&node, &places);
            (border, parent) = (laid, Some((number, link)));
        }
        let Node { kind, pivots, rows, coupled, .. } = node;
        let front = Supernode { kind, pivots, rows, border, parent, coupled, carries: false };
        columns.push(front.columns().collect());
        fronts.push(front);
    }
    fronts.reverse();
    fronts
}

/// `places` holds the parent's column of each index of the border, ascending.
fn link(node: &Node, places: &[(usize, usize)]) -> (Link, Vec<Option<usize>>) {
    let first = places[0].0 / LANES * LANES;
    let width = padded(places[places.len() - 1].0 + 1) - first;
    let cycles = |border| cost::front(node.kind, node.pivots.len(), border);
    if cycles(width) <= cycles(places.len()) + cost::scatter(places.len()) {
        let mut border = vec![None; width];
        places.iter().for_each(|&(column, index)| border[column - first] = Some(index));
        return (Link::Window(first), border);
    }
    let mut border: Vec<_> = places.iter().map(|&(_, index)| Some(index)).collect();
    border.resize(padded(border.len()), None);
    (Link::Scatter(places.iter().map(|&(column, _)| column as u32).collect()), border)
}

impl Supernode {
    /// `(index, column)` for its pivots and its border.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let edge = padded(self.pivots.len());
        let border = self.border.iter().zip(edge..).filter_map(|(&index, at)| Some((index?, at)));
        self.pivots.iter().copied().zip(0..).chain(border)
    }
}
