//! Arithmetic in a canonical form, for use inside kernels: signs move outward, where they end in a
//! subtraction, and operands are sorted. So `b · −a` and `a · b` share one product.

use super::{Binary, Expr, Graph, Node, Unary};

impl Graph {
    /// `expr` without its sign, and whether that was a minus.
    pub(crate) fn unsigned(&mut self, expr: Expr) -> (Expr, bool) {
        match self.node(expr) {
            Node::Unary(Unary::Neg, inner) => (inner, true),
            Node::Const(bits) if f64::from_bits(bits) < 0.0 => (self.neg(expr), true),
            _ => (expr, false),
        }
    }

    pub(crate) fn signed(&mut self, expr: Expr, negative: bool) -> Expr {
        if negative { self.neg(expr) } else { expr }
    }

    /// `a + b`.
    pub(crate) fn plus(&mut self, a: Expr, b: Expr) -> Expr {
        if a == Expr::ZERO || b == Expr::ZERO {
            return a.max(b);
        }
        let (a, b) = (self.unsigned(a), self.unsigned(b));
        let ((a, negative), (b, other)) = (a.min(b), a.max(b));
        // `−(a − b)` for `b − a` would change the sign of a zero, and so of its reciprocal.
        match (negative, other) {
            (false, true) => self.sub(a, b),
            (true, false) => self.sub(b, a),
            _ => {
                let total = self.add(a, b);
                self.signed(total, negative)
            }
        }
    }

    /// `a − b`.
    pub(crate) fn minus(&mut self, a: Expr, b: Expr) -> Expr {
        let negated = self.neg(b);
        self.plus(a, negated)
    }

    /// `a · b`. A constant merges with a constant factor of the other operand.
    pub(crate) fn times(&mut self, a: Expr, b: Expr) -> Expr {
        let ((a, negative), (b, other)) = (self.unsigned(a), self.unsigned(b));
        let product = match (self.value(a), self.value(b)) {
            (Some(scale), _) => self.scaled(scale, b),
            (_, Some(scale)) => self.scaled(scale, a),
            _ => self.mul(a.min(b), a.max(b)),
        };
        self.signed(product, negative != other)
    }

    fn scaled(&mut self, mut scale: f64, mut expr: Expr) -> Expr {
        if let Node::Binary(Binary::Mul, first, rest) = self.node(expr) {
            // The merged constant must be within the range of `f32` too.
            let merged = self.value(first).map(|first| first * scale);
            if let Some(merged) = merged.filter(|&merged| (merged as f32).is_normal()) {
                (scale, expr) = (merged, rest);
            }
        }
        let scale = self.constant(scale);
        self.mul(scale, expr)
    }

    /// `a / b`.
    pub(crate) fn over(&mut self, a: Expr, b: Expr) -> Expr {
        let ((a, negative), (b, other)) = (self.unsigned(a), self.unsigned(b));
        let quotient = self.div(a, b);
        self.signed(quotient, negative != other)
    }
}
