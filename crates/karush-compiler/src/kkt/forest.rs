//! Lays fronts out for the runtime's `dense::forest`: all dense, and in postorder.

use super::tree::Node;
use super::{Kind, Link, Supernode};
use karush_layout::padded;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

/// The fewest independent pivots that still make one dense front.
const CHUNK: usize = 8;

/// Turns each diagonal front into dense ones, each about as tall as wide.
pub(super) fn make_dense(nodes: Vec<Node>) -> Vec<Node> {
    let chunk = |node: &Node| match node.kind {
        Kind::Diagonal => CHUNK.max(node.border.len() / 2),
        _ => node.pivots.len(),
    };
    let (mut dense, mut numbers) = (Vec::new(), Vec::new());
    for node in &nodes {
        numbers.push(dense.len());
        dense.extend(node.pivots.chunks(chunk(node)).map(|pivots| Node {
            kind: Kind::Dense,
            pivots: pivots.to_vec(),
            rows: Vec::new(),
            border: node.border.clone(),
            ..*node
        }));
    }
    // A diagonal front has no children, so each parent is still one node.
    dense.iter_mut().for_each(|node| node.parent = node.parent.map(|parent| numbers[parent]));
    dense
}

/// `indices` is the length of a vector.
pub(super) fn lay_out(nodes: Vec<Node>, indices: usize) -> Vec<Supernode> {
    let order = postorder(&nodes);
    let (mut numbers, mut turns) = (vec![0; nodes.len()], vec![0; indices]);
    order.iter().enumerate().for_each(|(number, &node)| numbers[node] = number);
    let pivots = order.iter().flat_map(|&node| &nodes[node].pivots);
    pivots.enumerate().for_each(|(turn, &pivot)| turns[pivot] = turn);
    let mut nodes = nodes;
    nodes.iter_mut().for_each(|node| node.border.sort_unstable_by_key(|&index| turns[index]));
    let mut carries = vec![false; nodes.len()];
    nodes.iter().filter_map(|node| node.parent).for_each(|parent| carries[parent] = true);
    let column = |parent: &Node, index: usize| {
        let pivot = turns[index] - turns[parent.pivots[0]];
        let outside = || parent.border.partition_point(|&other| turns[other] < turns[index]);
        if pivot < parent.pivots.len() { pivot } else { padded(parent.pivots.len()) + outside() }
    };
    let supernode = |&number: &usize| {
        let node = &nodes[number];
        let link = |parent: usize| {
            let columns = node.border.iter().map(|&index| column(&nodes[parent], index) as u32);
            (numbers[parent], Link::Scatter(columns.collect()))
        };
        let mut border: Vec<_> = node.border.iter().copied().map(Some).collect();
        border.resize(padded(border.len()), None);
        Supernode {
            kind: Kind::Dense,
            pivots: node.pivots.clone(),
            rows: Vec::new(),
            border,
            parent: node.parent.map(link),
            coupled: true,
            carries: carries[number],
        }
    };
    order.iter().map(supernode).collect()
}

fn postorder(nodes: &[Node]) -> Vec<usize> {
    let root = nodes.len();
    let edges =
        nodes.iter().zip(0..).map(|(node, child)| (node.parent.unwrap_or(root) as u32, child));
    let mut tree = DiGraph::<(), ()>::from_edges(edges);
    if nodes.is_empty() {
        tree.add_node(());
    }
    let mut walk = DfsPostOrder::new(&tree, NodeIndex::new(root));
    std::iter::from_fn(|| walk.next(&tree)).map(NodeIndex::index).take(root).collect()
}
