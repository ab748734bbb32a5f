//! The first and second derivatives of each operation by its own operands.

use crate::expr::{Binary, Expr, Graph, Node, Unary};
use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};

/// The derivatives of one node.
#[derive(Default)]
pub(super) struct Rule {
    /// Each operand that the node moves with, and the derivative by it.
    pub slopes: Vec<(Expr, Expr)>,
    /// Second derivatives `(i, j, value)` by the operands of `slopes[i]` and `slopes[j]`, `i ≥ j`.
    pub curvatures: Vec<(usize, usize, Expr)>,
    /// Whether the node is one of its operands, so that each slope is 1 or 0 and tells which.
    pub chooses: bool,
    /// Where a derivative by the first operand can be infinite though the value is finite.
    pub steep: Option<Steep>,
}

/// A place of infinite slope.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Steep {
    AtZero,
    AtOne,
}

impl Rule {
    fn of_one(x: Expr, slope: Expr, curvature: Expr) -> Self {
        Self { slopes: vec![(x, slope)], curvatures: vec![(0, 0, curvature)], ..Self::default() }
    }

    fn of_two(slopes: [(Expr, Expr); 2], [aa, ab, bb]: [Expr; 3]) -> Self {
        let curvatures = vec![(0, 0, aa), (1, 0, ab), (1, 1, bb)];
        Self { slopes: slopes.to_vec(), curvatures, ..Self::default() }
    }

    fn linear(slopes: impl IntoIterator<Item = (Expr, Expr)>) -> Self {
        Self { slopes: slopes.into_iter().collect(), ..Self::default() }
    }
}

impl Graph {
    /// The rule for `y`. That of a norm has no curvatures: write it as a root to get them.
    pub(super) fn rule(&mut self, y: Expr) -> Rule {
        match self.node(y) {
            Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_) => Rule::default(),
            Node::Tensor(..) | Node::Element(..) => unreachable!("tensors have their own rules"),
            Node::Unary(function, x) => self.unary_rule(function, x, y),
            Node::Binary(function, a, b) => self.binary_rule(function, a, b, y),
            Node::Select(condition, yes, no) => self.choice_rule(condition, yes, no),
            Node::Sum(list) => Rule::linear(self.items(list).iter().map(|&x| (x, Expr::ONE))),
            Node::Dot(left, right) => {
                let (left, right) = (self.items(left), self.items(right));
                let slopes = left.iter().zip(&*right).flat_map(|(&a, &b)| [(a, b), (b, a)]);
                let curvatures = (0..left.len()).map(|k| (2 * k + 1, 2 * k, Expr::ONE)).collect();
                Rule { curvatures, ..Rule::linear(slopes) }
            }
            Node::Norm2(list) => {
                let inverse = self.reciprocal_or_zero(y);
                Rule::linear(self.items(list).iter().map(|&x| (x, self.mul(x, inverse))))
            }
        }
    }

    fn unary_rule(&mut self, function: Unary, x: Expr, y: Expr) -> Rule {
        use Unary::*;
        let (slope, curvature) = match function {
            Sign | Floor | Ceil | Round | Not | Frozen => return Rule::default(),
            Neg => (self.constant(-1.0), Expr::ZERO),
            // A slope of 0 at the kink would let a maximiser take it for a solution.
            Abs => {
                let (is_negative, down) =
                    (self.binary(Binary::Less, x, Expr::ZERO), self.constant(-1.0));
                (self.select(is_negative, down, Expr::ONE), Expr::ZERO)
            }
            Exp => (y, y),
            Sqrt => {
                let inverse = self.div(Expr::ONE, y);
                (self.product(0.5, &[inverse]), self.product(-0.25, &[inverse; 3]))
            }
            Ln => self.logarithm_rule(1.0, x),
            Log2 => self.logarithm_rule(LOG2_E, x),
            Log10 => self.logarithm_rule(LOG10_E, x),
            Ln1p => {
                let shifted = self.add(Expr::ONE, x);
                self.logarithm_rule(1.0, shifted)
            }
            Xlogx => {
                let logarithm = self.unary(Ln, x);
                (self.add(logarithm, Expr::ONE), self.div(Expr::ONE, x))
            }
            Sin => (self.unary(Cos, x), self.neg(y)),
            Cos => {
                let sine = self.unary(Sin, x);
                (self.neg(sine), self.neg(y))
            }
            Tan | Tanh => {
                let sign = if function == Tan { 1.0 } else { -1.0 };
                let slope = self.one_plus_square(sign, y);
                (slope, self.product(2.0 * sign, &[y, slope]))
            }
            Asin | Acos => {
                let (below, above) = (self.sub(Expr::ONE, x), self.add(Expr::ONE, x));
                let square = self.mul(below, above);
                let root = self.unary(Sqrt, square);
                let inverse = self.div(Expr::ONE, root);
                let slope = if function == Asin { inverse } else { self.neg(inverse) };
                (slope, self.product(1.0, &[x, slope, inverse, inverse]))
            }
            Atan => {
                let denominator = self.one_plus_square(1.0, x);
                let slope = self.div(Expr::ONE, denominator);
                (slope, self.product(-2.0, &[x, slope, slope]))
            }
            Sinh => (self.unary(Cosh, x), y),
            Cosh => (self.unary(Sinh, x), y),
            Erf => {
                let exponent = self.product(-1.0, &[x, x]);
                let bell = self.unary(Exp, exponent);
                let slope = self.product(FRAC_2_SQRT_PI, &[bell]);
                (slope, self.product(-2.0, &[x, slope]))
            }
            Sigmoid => {
                let (slope, rest) = self.sigmoid_slope(y);
                let difference = self.sub(rest, y);
                (slope, self.mul(slope, difference))
            }
            Softplus => {
                let sigmoid = self.unary(Sigmoid, x);
                (sigmoid, self.sigmoid_slope(sigmoid).0)
            }
        };
        let steep = match function {
            Sqrt | Xlogx => Some(Steep::AtZero),
            Asin | Acos => Some(Steep::AtOne),
            _ => None,
        };
        Rule { steep, ..Rule::of_one(x, slope, curvature) }
    }

    fn binary_rule(&mut self, function: Binary, a: Expr, b: Expr, y: Expr) -> Rule {
        use Binary::*;
        match function {
            Less | LessEqual | Equal | And | Or => Rule::default(),
            Add => Rule::linear([(a, Expr::ONE), (b, Expr::ONE)]),
            Sub => Rule::linear([(a, Expr::ONE), (b, self.constant(-1.0))]),
            Mul => match self.node(a) {
                Node::Unary(Unary::Sqrt, x) if a == b => Rule::linear([(x, Expr::ONE)]),
                _ => Rule::of_two([(a, b), (b, a)], [Expr::ZERO, Expr::ONE, Expr::ZERO]),
            },
            Div => {
                let inverse = self.div(Expr::ONE, b);
                let by_b = self.product(-1.0, &[y, inverse]);
                let ab = self.product(-1.0, &[inverse, inverse]);
                let bb = self.product(-2.0, &[by_b, inverse]);
                Rule::of_two([(a, inverse), (b, by_b)], [Expr::ZERO, ab, bb])
            }
            Pow => self.power_rule(a, b, y),
            Rem => {
                let multiple = self.sub(y, a);
                let quotient = self.div(multiple, b);
                Rule::linear([(a, Expr::ONE), (b, self.unary(Unary::Round, quotient))])
            }
            Atan2 => self.atan2_rule(a, b),
            Min | Max => {
                let (low, high) = if function == Min { (a, b) } else { (b, a) };
                let first = self.binary(LessEqual, low, high);
                self.choice_rule(first, a, b)
            }
            Huber => self.huber_rule(a, b),
        }
    }

    fn choice_rule(&mut self, condition: Expr, yes: Expr, no: Expr) -> Rule {
        let fails = self.unary(Unary::Not, condition);
        let holds = self.unary(Unary::Not, fails);
        Rule { chooses: true, ..Rule::linear([(yes, holds), (no, fails)]) }
    }

    /// The derivatives of `scale · ln x`.
    fn logarithm_rule(&mut self, scale: f64, x: Expr) -> (Expr, Expr) {
        let inverse = self.div(Expr::ONE, x);
        (self.product(scale, &[inverse]), self.product(-scale, &[inverse, inverse]))
    }

    /// `s(1 − s)` and `1 − s`.
    fn sigmoid_slope(&mut self, s: Expr) -> (Expr, Expr) {
        let rest = self.sub(Expr::ONE, s);
        (self.mul(s, rest), rest)
    }

    /// For `y = xᵖ`, with the limits at `x = 0`.
    fn power_rule(&mut self, x: Expr, p: Expr, y: Expr) -> Rule {
        let (x, p) = match (self.node(x), self.value(p)) {
            (Node::Unary(Unary::Sqrt, inner), Some(p)) => (inner, self.constant(p / 2.0)),
            _ => (x, p),
        };
        let at_zero = self.binary(Binary::Equal, x, Expr::ZERO);
        let once = self.lowered_exponent(p, at_zero);
        let twice = self.lowered_exponent(once, at_zero);
        let (lower, lowest) =
            (self.binary(Binary::Pow, x, once), self.binary(Binary::Pow, x, twice));
        let (by_x, xx) = (self.mul(p, lower), self.product(1.0, &[p, once, lowest]));
        // xᵖ ln x tends to 0 with x.
        let nonzero = self.select(at_zero, Expr::ONE, x);
        let logarithm = self.unary(Unary::Ln, nonzero);
        let by_p = self.mul(y, logarithm);
        let growth = self.mul(by_x, logarithm);
        let curvatures = [xx, self.add(lower, growth), self.mul(by_p, logarithm)];
        let smooth = self.value(p).is_some_and(|p| !(0.0..2.0).contains(&p));
        let steep = (!smooth).then_some(Steep::AtZero);
        Rule { steep, ..Rule::of_two([(x, by_x), (p, by_p)], curvatures) }
    }

    /// `p − 1`, but 0 where `p · xᵖ⁻¹` would be `0 · ∞`.
    fn lowered_exponent(&mut self, p: Expr, at_zero: Expr) -> Expr {
        let flat = self.binary(Binary::Equal, p, Expr::ZERO);
        let (indeterminate, lowered) = (self.both(flat, at_zero), self.sub(p, Expr::ONE));
        self.select(indeterminate, Expr::ZERO, lowered)
    }

    /// For `atan2(y, x)`. At the origin, where there is no limit, all derivatives are 0.
    fn atan2_rule(&mut self, y: Expr, x: Expr) -> Rule {
        let (yy, xx) = (self.mul(y, y), self.mul(x, x));
        let radius_squared = self.add(yy, xx);
        let inverse = self.reciprocal_or_zero(radius_squared);
        let (by_y, by_x) = (self.mul(x, inverse), self.product(-1.0, &[y, inverse]));
        let (sum, difference) = (self.add(by_x, by_y), self.sub(by_x, by_y));
        let pure = self.product(2.0, &[by_y, by_x]);
        Rule::of_two([(y, by_y), (x, by_x)], [pure, self.mul(sum, difference), self.neg(pure)])
    }

    fn huber_rule(&mut self, x: Expr, delta: Expr) -> Rule {
        let (size, sign) = (self.unary(Unary::Abs, x), self.unary(Unary::Sign, x));
        let inside = self.binary(Binary::LessEqual, size, delta);
        let (clipped, excess) = (self.mul(delta, sign), self.sub(size, delta));
        let (by_x, by_delta) =
            (self.select(inside, x, clipped), self.select(inside, Expr::ZERO, excess));
        let curvatures =
            [inside, self.select(inside, Expr::ZERO, sign), self.sub(inside, Expr::ONE)];
        Rule::of_two([(x, by_x), (delta, by_delta)], curvatures)
    }

    fn product(&mut self, scale: f64, factors: &[Expr]) -> Expr {
        let product = factors.iter().fold(Expr::ONE, |product, &factor| self.mul(product, factor));
        let scale = self.constant(scale);
        self.mul(scale, product)
    }

    /// `1 + sign · x²`.
    fn one_plus_square(&mut self, sign: f64, x: Expr) -> Expr {
        let square = self.product(sign, &[x, x]);
        self.add(Expr::ONE, square)
    }

    fn reciprocal_or_zero(&mut self, x: Expr) -> Expr {
        let inverse = self.div(Expr::ONE, x);
        self.select(x, inverse, Expr::ZERO)
    }
}
