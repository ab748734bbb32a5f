//! Copies a kernel into canonical form, without dead nodes, sums, dot products or norms.

use super::Kernel;
use crate::expr::{Binary, Expr, Graph, Node, Unary};

impl Kernel {
    /// The nodes that the outputs need, operands first.
    pub(super) fn live_nodes(&self) -> Vec<Expr> {
        self.graph.reachable(&self.outputs, |_| true)
    }

    /// The canonical form. It has the same values and derivatives, but for rounding.
    pub(super) fn canonical(&self) -> Kernel {
        self.rewritten(|graph, _, node| match node {
            Node::Binary(Binary::Huber, norm, delta) => huber_of_norm(graph, norm, delta),
            _ => None,
        })
    }

    /// The canonical form, but with what `replace` gives for a node. That sees the new graph, the
    /// old node, and its operation on the new operands.
    pub(super) fn rewritten(
        &self,
        mut replace: impl FnMut(&mut Graph, Expr, Node) -> Option<Expr>,
    ) -> Kernel {
        let mut graph = Graph::default();
        let mut images = vec![Expr::ZERO; self.graph.size()];
        let nodes = self.live_nodes();
        let delicate = self.delicate(&nodes);
        for expr in nodes {
            let image = |operand: Expr| images[operand.index()];
            let mut list = |list| {
                graph.list(&self.graph.items(list).iter().map(|&e| image(e)).collect::<Vec<_>>())
            };
            let node = match self.graph.node(expr) {
                Node::Unary(function, a) => Node::Unary(function, image(a)),
                Node::Binary(function, a, b) => Node::Binary(function, image(a), image(b)),
                Node::Select(a, b, c) => Node::Select(image(a), image(b), image(c)),
                Node::Sum(items) => Node::Sum(list(items)),
                Node::Dot(a, b) => Node::Dot(list(a), list(b)),
                Node::Norm2(items) => Node::Norm2(list(items)),
                leaf => leaf,
            };
            images[expr.index()] = replace(&mut graph, expr, node).unwrap_or_else(|| match node {
                // The canonical form would merge constants.
                Node::Binary(Binary::Mul, a, b) if delicate[expr.index()] => {
                    graph.mul(a.min(b), a.max(b))
                }
                _ => canonical(&mut graph, node),
            });
        }
        let outputs = self.outputs.iter().map(|output| images[output.index()]).collect();
        Kernel { graph, inputs: self.inputs, outputs }
    }
}

/// `huber(√s, δ)` with `s / 2` for its inner piece, which has the right curvature at `s = 0`.
fn huber_of_norm(graph: &mut Graph, norm: Expr, delta: Expr) -> Option<Expr> {
    let square = match graph.node(norm) {
        Node::Unary(Unary::Abs, x) => return Some(graph.binary(Binary::Huber, x, delta)),
        Node::Unary(Unary::Sqrt, square) if graph.is_never_negative(square) => square,
        _ => return None,
    };
    let half = graph.constant(0.5);
    let (inner, shift) = (graph.times(half, square), graph.times(half, delta));
    let excess = graph.minus(norm, shift);
    let (inside, outer) =
        (graph.binary(Binary::LessEqual, norm, delta), graph.times(delta, excess));
    Some(graph.select(inside, inner, outer))
}

/// Adds `node` to `graph` in canonical form.
fn canonical(graph: &mut Graph, node: Node) -> Expr {
    use Unary::{Abs, Asin, Atan, Cos, Cosh, Erf, Sin, Sinh, Tan, Tanh};
    match node {
        Node::Binary(Binary::Add, a, b) => graph.plus(a, b),
        Node::Binary(Binary::Sub, a, b) => graph.minus(a, b),
        Node::Binary(Binary::Mul, a, b) => graph.times(a, b),
        Node::Binary(Binary::Div, a, b) => graph.over(a, b),
        Node::Unary(even @ (Abs | Cos | Cosh), a) => {
            let (a, _) = graph.unsigned(a);
            graph.unary(even, a)
        }
        Node::Unary(odd @ (Asin | Atan | Erf | Sin | Sinh | Tan | Tanh), a) => {
            let (a, negative) = graph.unsigned(a);
            let value = graph.unary(odd, a);
            graph.signed(value, negative)
        }
        Node::Sum(list) => {
            let terms = graph.items(list);
            sum_of_products(graph, terms.iter().map(|&term| (term, Expr::ONE)))
        }
        Node::Dot(a, b) => {
            let (a, b) = (graph.items(a), graph.items(b));
            sum_of_products(graph, a.iter().copied().zip(b.iter().copied()))
        }
        Node::Norm2(list) => {
            let squares = canonical(graph, Node::Dot(list, list));
            graph.unary(Unary::Sqrt, squares)
        }
        _ => graph.rebuild(None, node, |operand| operand),
    }
}

fn sum_of_products(graph: &mut Graph, pairs: impl Iterator<Item = (Expr, Expr)>) -> Expr {
    pairs.fold(Expr::ZERO, |total, (a, b)| {
        let product = graph.times(a, b);
        graph.plus(total, product)
    })
}
