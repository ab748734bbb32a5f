//! The last rewrites before scheduling. They keep values but not derivatives.

use super::Kernel;
use crate::expr::{Binary, Expr, Graph, Node, Unary};

/// The highest power that is cheaper, and about as exact, by multiplication.
const HIGHEST_POWER: f64 = 32.0;
/// How many operations before a jump or the edge of a domain are rounded as written.
const DELICATE_DEPTH: u8 = 3;

impl Kernel {
    /// Turns small powers into products, and divisions into products with a shared reciprocal.
    pub(super) fn lowered(&self) -> Kernel {
        let expanded = self.rewritten(|graph, _, node| match node {
            Node::Unary(Unary::Frozen, a) => Some(a),
            Node::Binary(Binary::Pow, base, exponent) => power(graph, base, graph.value(exponent)?),
            _ => None,
        });
        expanded.with_shared_reciprocals()
    }

    fn with_shared_reciprocals(&self) -> Kernel {
        let nodes = self.live_nodes();
        let delicate = self.delicate(&nodes);
        let mut divisions = vec![0_usize; self.graph.size()];
        for &expr in &nodes {
            if let Node::Binary(Binary::Div, _, divisor) = self.graph.node(expr) {
                divisions[divisor.index()] += 1;
            }
        }
        self.rewritten(|graph, old, node| match (self.graph.node(old), node) {
            (Node::Binary(Binary::Div, _, divisor), Node::Binary(_, a, b)) => {
                let pays = match graph.value(b) {
                    Some(value) => (value.recip() as f32).is_normal(),
                    None => divisions[divisor.index()] > 1,
                };
                (pays && !delicate[old.index()]).then(|| {
                    let inverse = graph.over(Expr::ONE, b);
                    graph.times(a, inverse)
                })
            }
            _ => None,
        })
    }

    /// For each node, whether one rounding more or less could change a result by much: with a
    /// fused product `sqrt(r² − x²)` may be NaN at `x = r`, and `floor(49 · (1 / 49))` is 0.
    pub(super) fn delicate(&self, nodes: &[Expr]) -> Vec<bool> {
        use Binary::{Equal, Less, LessEqual, Pow, Rem};
        use Unary::{Acos, Asin, Ceil, Floor, Not, Round, Sign, Sqrt, Xlogx};
        let mut depths = vec![0_u8; self.graph.size()];
        for &expr in nodes.iter().rev() {
            let depth = match self.graph.node(expr) {
                Node::Unary(Sqrt, a) if self.graph.is_never_negative(a) => 0,
                Node::Unary(Acos | Asin | Ceil | Floor | Not | Round | Sign | Sqrt | Xlogx, _)
                | Node::Binary(Equal | Less | LessEqual | Pow | Rem, ..) => DELICATE_DEPTH,
                Node::Unary(Unary::Neg, _) => depths[expr.index()],
                _ => depths[expr.index()].saturating_sub(1),
            };
            self.graph.operands(expr, |e| depths[e.index()] = depths[e.index()].max(depth));
        }
        depths.into_iter().map(|depth| depth > 0).collect()
    }
}

/// `base` to a small whole or half-integer power, by squaring.
fn power(graph: &mut Graph, base: Expr, exponent: f64) -> Option<Expr> {
    if exponent.abs() > HIGHEST_POWER || (2.0 * exponent).fract() != 0.0 {
        return None;
    }
    let (mut square, mut result) = (base, Expr::ONE);
    if exponent.fract() != 0.0 {
        result = graph.unary(Unary::Sqrt, base);
    }
    if exponent < 0.0 {
        (square, result) = (graph.over(Expr::ONE, square), graph.over(Expr::ONE, result));
    }
    let mut bits = exponent.abs() as u32;
    while bits > 0 {
        if bits % 2 == 1 {
            result = graph.times(result, square);
        }
        (square, bits) = (graph.times(square, square), bits / 2);
    }
    Some(result)
}
