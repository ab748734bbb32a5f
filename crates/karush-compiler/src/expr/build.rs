//! Constructors that fold constants and drop structural zeros.
//!
//! They never reorder operands: stages that are written alike must stay alike to share a kernel.

use super::{Binary, Dependence, Expr, Graph, List, Node, Unary};

impl Graph {
    /// A constant. Both zeros are [`Expr::ZERO`].
    pub fn constant(&mut self, value: f64) -> Expr {
        let canonical = if value.is_nan() { f64::NAN } else { value + 0.0 };
        self.insert(Node::Const(canonical.to_bits()))
    }

    /// The inputs with these numbers.
    pub fn inputs(&mut self, numbers: std::ops::Range<usize>) -> Vec<Expr> {
        numbers.map(|k| self.insert(Node::Input(k as u32))).collect()
    }

    /// `function(a)`.
    pub fn unary(&mut self, function: Unary, a: Expr) -> Expr {
        match (function, self.node(a)) {
            (_, Node::Const(bits)) => self.constant(function.apply(f64::from_bits(bits))),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            (Unary::Not, Node::Unary(Unary::Not, inner)) if self.is_truth_value(inner) => inner,
            _ => self.insert(Node::Unary(function, a)),
        }
    }

    /// `function(a, b)`.
    pub fn binary(&mut self, function: Binary, a: Expr, b: Expr) -> Expr {
        use Binary::{Add, Div, Mul, Pow, Sub};
        match (function, self.value(a), self.value(b)) {
            (Mul, Some(0.0), _) | (Mul, _, Some(0.0)) | (Div, Some(0.0), None) => Expr::ZERO,
            (_, Some(x), Some(y)) => self.constant(function.apply(x, y)),
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) => b,
            (Add | Sub, _, Some(0.0)) | (Mul | Div | Pow, _, Some(1.0)) => a,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.neg(b),
            (Mul | Div, _, Some(-1.0)) => self.neg(a),
            (Pow, _, Some(0.0)) => Expr::ONE,
            (Pow, _, Some(2.0)) => self.mul(a, a),
            (Mul, ..) => {
                self.squared_norm(a, b).unwrap_or_else(|| self.insert(Node::Binary(Mul, a, b)))
            }
            _ => self.insert(Node::Binary(function, a, b)),
        }
    }

    /// `a · b` without the norm, if both are multiples of one: its square is smooth at zero.
    fn squared_norm(&mut self, a: Expr, b: Expr) -> Option<Expr> {
        let ((norm, left), (other, right)) = (self.scaled_norm(a)?, self.scaled_norm(b)?);
        let square = match self.node(norm) {
            _ if norm != other => return None,
            Node::Norm2(list) => self.dot(list, list),
            Node::Unary(Unary::Abs, x) => self.insert(Node::Binary(Binary::Mul, x, x)),
            Node::Unary(Unary::Sqrt, square) => square,
            _ => return None,
        };
        let scales = left.into_iter().chain(right);
        Some(scales.fold(square, |product, (function, by)| self.binary(function, product, by)))
    }

    /// The norm that `expr` is, perhaps multiplied or divided by something.
    pub(super) fn scaled_norm(&self, expr: Expr) -> Option<(Expr, Option<(Binary, Expr)>)> {
        let is_norm = |expr| match self.node(expr) {
            Node::Norm2(_) | Node::Unary(Unary::Abs, _) => true,
            Node::Unary(Unary::Sqrt, square) => self.is_never_negative(square),
            _ => false,
        };
        let scaled = |function, norm, by| {
            (is_norm(norm) && self.dependence(by) < self.dependence(norm))
                .then_some((norm, Some((function, by))))
        };
        match self.node(expr) {
            Node::Binary(Binary::Mul, a, b) => {
                scaled(Binary::Mul, a, b).or(scaled(Binary::Mul, b, a))
            }
            Node::Binary(Binary::Div, a, b) => scaled(Binary::Div, a, b),
            _ => is_norm(expr).then_some((expr, None)),
        }
    }

    /// `−a`.
    pub fn neg(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Neg, a)
    }

    /// `a + b`.
    pub fn add(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Add, a, b)
    }

    /// `a − b`.
    pub fn sub(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Sub, a, b)
    }

    /// `a · b`.
    pub fn mul(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Mul, a, b)
    }

    /// `a / b`.
    pub fn div(&mut self, a: Expr, b: Expr) -> Expr {
        self.binary(Binary::Div, a, b)
    }

    /// `yes` where `condition` is not zero, else `no`.
    pub fn select(&mut self, condition: Expr, yes: Expr, no: Expr) -> Expr {
        match self.value(condition) {
            Some(0.0) => no,
            Some(_) => yes,
            None if yes == no => yes,
            None => self.insert(Node::Select(condition, yes, no)),
        }
    }

    /// The sum of `terms`.
    pub fn sum(&mut self, terms: &[Expr]) -> Expr {
        let terms: Vec<Expr> = terms.iter().copied().filter(|&t| t != Expr::ZERO).collect();
        if let Some(total) = terms.iter().try_fold(0.0, |sum, &t| Some(sum + self.value(t)?)) {
            return self.constant(total);
        }
        match terms[..] {
            [a] => a,
            [a, b] => self.add(a, b),
            _ => {
                let list = self.list(&terms);
                self.insert(Node::Sum(list))
            }
        }
    }

    /// `Σ left[i] · right[i]`, in constant time unless a list has zeros or norms, or both are constant.
    pub fn dot(&mut self, left: List, right: List) -> Expr {
        let (a, b) = (self.items(left), self.items(right));
        if self.lists[left.0 as usize].has_zero || self.lists[right.0 as usize].has_zero {
            let pairs = a.iter().zip(&*b).filter(|&(&a, &b)| a != Expr::ZERO && b != Expr::ZERO);
            let (a, b): (Vec<Expr>, Vec<Expr>) = pairs.unzip();
            return self.dot_of(&a, &b);
        }
        if left == right && self.lists[left.0 as usize].has_norm {
            let products: Vec<Expr> = a.iter().map(|&a| self.mul(a, a)).collect();
            return self.sum(&products);
        }
        let dependence = self.list_dependence(left).max(self.list_dependence(right));
        if dependence == Dependence::Constant {
            let products =
                a.iter().zip(&*b).filter_map(|(&a, &b)| Some(self.value(a)? * self.value(b)?));
            return self.constant(products.sum());
        }
        match (&*a, &*b) {
            (&[a], &[b]) => self.mul(a, b),
            _ => self.insert(Node::Dot(left, right)),
        }
    }

    /// [`Graph::dot`] of two slices.
    pub fn dot_of(&mut self, left: &[Expr], right: &[Expr]) -> Expr {
        let (left, right) = (self.list(left), self.list(right));
        self.dot(left, right)
    }

    /// The Euclidean norm of `items`.
    pub fn norm2(&mut self, items: &[Expr]) -> Expr {
        let items: Vec<Expr> = items.iter().copied().filter(|&e| e != Expr::ZERO).collect();
        if let [only] = items[..] {
            return self.unary(Unary::Abs, only);
        }
        let list = self.list(&items);
        if self.list_dependence(list) == Dependence::Variables {
            return self.insert(Node::Norm2(list));
        }
        let squares = self.dot(list, list);
        self.unary(Unary::Sqrt, squares)
    }

    /// `node` of the graph `from` (or of this one), with each operand replaced by its `image` here.
    pub fn rebuild(
        &mut self,
        from: Option<&Graph>,
        node: Node,
        image: impl Fn(Expr) -> Expr,
    ) -> Expr {
        let images = |graph: &Graph, list| -> Vec<Expr> {
            from.unwrap_or(graph).items(list).iter().map(|&item| image(item)).collect()
        };
        match node {
            Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_) => self.insert(node),
            Node::Unary(function, a) => self.unary(function, image(a)),
            Node::Binary(function, a, b) => self.binary(function, image(a), image(b)),
            Node::Select(a, b, c) => self.select(image(a), image(b), image(c)),
            Node::Sum(list) => self.sum(&images(self, list)),
            Node::Dot(a, b) => self.dot_of(&images(self, a), &images(self, b)),
            Node::Norm2(list) => self.norm2(&images(self, list)),
            Node::Element(tensor, index) => self.element(image(tensor), index as usize),
            Node::Tensor(signature, list) => {
                debug_assert!(from.is_none(), "a tensor stays in the graph that holds its body");
                let tensor = self.signatures[signature].clone();
                self.apply(&tensor.op, &tensor.shape, &images(self, list))
            }
        }
    }
}
