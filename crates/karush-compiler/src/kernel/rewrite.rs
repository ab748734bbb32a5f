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
        self.rewritten(|_, _, _| None)
    }

    /// The canonical form, but with what `replace` gives for a node. That sees the new graph, the
    /// old node, and its operation on the new operands.
    pub(super) fn rewritten(
        &self,
        mut replace: impl FnMut(&mut Graph, Expr, Node) -> Option<Expr>,
    ) -> Kernel {
        let mut graph = Graph::default();
        let mut images = vec![Expr::ZERO; self.graph.size()];
        for expr in self.live_nodes() {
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
            images[expr.index()] =
                replace(&mut graph, expr, node).unwrap_or_else(|| canonical(&mut graph, node));
        }
        let outputs = self.outputs.iter().map(|output| images[output.index()]).collect();
        Kernel { graph, inputs: self.inputs, outputs }
    }
}

/// Adds `node` to `graph` in canonical form.
pub(super) fn canonical(graph: &mut Graph, node: Node) -> Expr {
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
