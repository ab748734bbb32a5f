//! Conditions, and what is known about the sign of a node.

use super::{Binary, Expr, Graph, Node, Unary};
use crate::tensor::Op;

impl Graph {
    /// Whether the form of `expr` shows that it is 1 or 0.
    pub(crate) fn is_truth_value(&self, expr: Expr) -> bool {
        use Binary::{And, Equal, Less, LessEqual, Or};
        matches!(
            self.node(expr),
            Node::Unary(Unary::Not, _) | Node::Binary(Less | LessEqual | Equal | And | Or, ..)
        )
    }

    /// Whether the form of `expr` shows that it is never below zero, as for a sum of squares.
    pub fn is_never_negative(&self, expr: Expr) -> bool {
        self.nodes[expr.index()].never_negative
    }

    pub(super) fn would_never_be_negative(&self, node: Node) -> bool {
        use Unary::{Abs, Cosh, Exp, Not, Sigmoid, Softplus, Sqrt};
        let of = |operand| self.is_never_negative(operand);
        let of_all = |list: super::List| self.lists[list.0 as usize].never_negative;
        match node {
            Node::Const(bits) => f64::from_bits(bits) >= 0.0,
            Node::Unary(Abs | Cosh | Exp | Not | Sigmoid | Softplus | Sqrt, _) | Node::Norm2(_) => {
                true
            }
            Node::Binary(Binary::Mul, a, b) if a == b => true,
            Node::Binary(Binary::Add | Binary::Mul | Binary::Div | Binary::Min, a, b)
            | Node::Select(_, a, b) => of(a) && of(b),
            Node::Binary(Binary::Max, a, b) => of(a) || of(b),
            Node::Binary(Binary::Huber, _, delta) => of(delta),
            Node::Binary(Binary::Pow, a, b) => {
                of(a) || self.value(b).is_some_and(|p| p % 2.0 == 0.0)
            }
            Node::Sum(list) => of_all(list),
            Node::Dot(a, b) => a == b || of_all(a) && of_all(b),
            Node::Element(tensor, _) => of(tensor),
            Node::Tensor(signature, list) => {
                let operands = self.items(list);
                match &self.signatures[signature].op {
                    Op::Einsum(einsum) if einsum.is_square(&operands) => true,
                    Op::Stack | Op::Einsum(_) | Op::Gather(_) | Op::Scatter(_) | Op::Add => {
                        of_all(list)
                    }
                    &Op::Result(k) => {
                        matches!(&self.tensor(operands[0]).op, Op::Map(map) if of_all(map[k].values))
                    }
                    _ => false,
                }
            }
            _ => false,
        }
    }

    /// 1 where `expr` is not zero, else 0.
    pub(crate) fn truth(&mut self, expr: Expr) -> Expr {
        let fails = self.unary(Unary::Not, expr);
        self.unary(Unary::Not, fails)
    }

    /// `a && b`, for truth values.
    pub(crate) fn both(&mut self, a: Expr, b: Expr) -> Expr {
        match (a, b) {
            (Expr::ZERO, _) | (_, Expr::ZERO) => Expr::ZERO,
            (Expr::ONE, only) | (only, Expr::ONE) => only,
            _ if a == b => a,
            _ => self.binary(Binary::And, a, b),
        }
    }

    /// `a || b`, for truth values. The two branches of one choice merge again.
    pub(crate) fn either(&mut self, a: Expr, b: Expr) -> Expr {
        let last_choice = |expr| match self.node(expr) {
            Node::Binary(Binary::And, before, choice) => (before, choice),
            _ => (Expr::ONE, expr),
        };
        let negates = |a, b| self.node(a) == Node::Unary(Unary::Not, b);
        let opposite = |a, b| negates(a, b) || negates(b, a);
        match ((a, b), last_choice(a), last_choice(b)) {
            ((Expr::ZERO, only) | (only, Expr::ZERO), ..) => only,
            ((Expr::ONE, _) | (_, Expr::ONE), ..) => Expr::ONE,
            _ if opposite(a, b) => Expr::ONE,
            (_, (before, _), _) if a == b || before == b => b,
            (_, _, (before, _)) if before == a => a,
            (_, (p, c), (q, d)) if p == q && opposite(c, d) => p,
            _ => self.binary(Binary::Or, a, b),
        }
    }
}
