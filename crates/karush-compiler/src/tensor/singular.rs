//! Finds the constants that put a function where its slope is infinite, as in `sqrt(0 * x)`.
//!
//! Among scalars such a term folds away. In a tensor the chain rule would meet `∞ · 0`.

use super::{Op, Product};
use crate::expr::{Binary, Expr, Graph, Node, Unary};

impl Graph {
    /// Whether something under `roots` varies, and has a point of infinite slope.
    pub(crate) fn has_steep(&self, roots: &[Expr]) -> bool {
        self.reachable(roots, |expr| self.varies(expr)).into_iter().any(|e| self.is_steep(e))
    }

    fn is_steep(&self, expr: Expr) -> bool {
        self.varies(expr) && (self.steep_at(expr).is_some() || self.has_steep(&self.body(expr)))
    }

    /// The operand of a scalar function, and the size of it at which the slope is infinite.
    fn steep_at(&self, expr: Expr) -> Option<(Expr, f64)> {
        use Unary::{Acos, Asin, Ln, Log2, Log10, Sqrt, Xlogx};
        match self.node(expr) {
            Node::Unary(Sqrt | Ln | Log2 | Log10 | Xlogx, x) => Some((x, 0.0)),
            Node::Unary(Asin | Acos, x) => Some((x, 1.0)),
            Node::Binary(Binary::Pow, x, power) => {
                let is_smooth = self.value(power).is_some_and(|p| p >= 2.0 || p == 1.0);
                (!is_smooth).then_some((x, 0.0))
            }
            _ => None,
        }
    }

    /// Whether `roots` reach such a point once the first of each pair is replaced by the second.
    pub(crate) fn becomes_singular(&mut self, roots: &[Expr], pairs: &[(Expr, Expr)]) -> bool {
        let mut nodes = self.readers(roots, &Vec::from_iter(pairs.iter().map(|pair| pair.0)));
        nodes.retain(|&expr| self.is_steep(expr));
        let operands = |&expr: &Expr| match self.steep_at(expr) {
            Some((x, _)) => vec![x],
            None => self.arguments(expr).to_vec(),
        };
        let operands: Vec<Vec<Expr>> = nodes.iter().map(operands).collect();
        let mut images = self.substitute(&operands.concat(), pairs).into_iter();
        nodes.into_iter().zip(operands).any(|(expr, operands)| {
            let images = Vec::from_iter(images.by_ref().take(operands.len()));
            match self.steep_at(expr) {
                Some((_, size)) => self.value(images[0]).is_some_and(|x| x.abs() == size),
                None => self.is_singular_on(expr, &images),
            }
        })
    }

    /// Whether the tensor `expr` reaches one, as far as the constants in its operands show.
    pub(crate) fn is_singular(&mut self, expr: Expr) -> bool {
        self.is_steep(expr) && self.is_singular_on(expr, &self.arguments(expr))
    }

    /// A scan is followed through its first turn.
    fn is_singular_on(&mut self, expr: Expr, operands: &[Expr]) -> bool {
        let (tensor, mut pairs) = (self.tensor(expr), Vec::new());
        if let Op::Scan(scan) = &tensor.op {
            let sliced = scan.next.len()..scan.next.len() + scan.sliced;
            let all = scan.formals.iter().copied().zip(operands.iter().copied()).enumerate();
            pairs.extend(all.filter(|(k, _)| !sliced.contains(k)).map(|(_, pair)| pair));
            return self.becomes_singular(&scan.next, &pairs);
        }
        for (&operand, inputs) in operands.iter().zip(self.inputs_of(&self.cores(expr))) {
            if tensor.size() == 1 {
                let elements = inputs.into_iter().zip(self.elements(operand));
                pairs.extend(elements.filter(|pair| self.value(pair.1).is_some()));
            } else if inputs.len() == 1 && self.has_known_zeros(operand) {
                pairs.push((inputs[0], Expr::ZERO));
            }
        }
        self.becomes_singular(&self.body(expr), &pairs)
    }

    /// Whether `tensor` lists a zero, or is a product with a listed row of them.
    fn has_known_zeros(&self, tensor: Expr) -> bool {
        let listed = |expr| (self.tensor(expr).op == Op::Stack).then(|| self.arguments(expr));
        let Some(product @ Product { factors, result, .. }) = &self.product_of(tensor) else {
            return listed(tensor).is_some_and(|items| items.contains(&Expr::ZERO));
        };
        factors.iter().any(|(factor, labels)| {
            listed(*factor).is_some_and(|items| {
                let (kept, summed): (Vec<_>, Vec<_>) =
                    labels.iter().partition(|label| result.contains(label));
                let [rows, steps] =
                    [kept, summed].map(|along| product.places(labels, &along).all());
                rows.iter().any(|row| steps.iter().all(|step| items[row + step] == Expr::ZERO))
            })
        })
    }
}
