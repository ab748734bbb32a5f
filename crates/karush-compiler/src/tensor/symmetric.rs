//! Spares a Hessian the half that mirrors the other.

use super::{Einsum, Op, Product};
use crate::expr::{Expr, Graph};

impl Graph {
    /// `hessian`, but perhaps wrong where its first index exceeds its last.
    pub(crate) fn upper_triangle(&mut self, hessian: Expr) -> Expr {
        let last = self.tensor(hessian).shape.len() - 1;
        self.upper(hessian, [0, last])
    }

    /// Whether [`Graph::upper_triangle`] has spared `hessian` anything.
    pub(crate) fn is_triangle(&self, hessian: Expr) -> bool {
        let is_half =
            |expr| matches!(&self.tensor(expr).op, Op::Einsum(einsum) if einsum.upper.is_some());
        let nodes =
            self.reachable(&[hessian], |e| self.is_tensor(e) && self.tensor(e).op != Op::Stack);
        nodes.into_iter().any(|expr| self.is_tensor(expr) && is_half(expr))
    }

    fn upper(&mut self, expr: Expr, axes: [usize; 2]) -> Expr {
        let (tensor, mut operands) = (self.tensor(expr), self.arguments(expr).to_vec());
        if tensor.op == Op::Add {
            operands.iter_mut().for_each(|term| *term = self.upper(*term, axes));
            return self.total(&tensor.shape, &operands);
        }
        let Some(mut product) = self.product_of(expr).filter(|_| !self.has_diagonal(expr)) else {
            return expr;
        };
        let labels = axes.map(|axis| product.result[axis]);
        let find = |own: &[usize]| {
            Some([
                own.iter().position(|&l| l == labels[0])?,
                own.iter().position(|&l| l == labels[1])?,
            ])
        };
        if let Some((k, axes)) =
            product.factors.iter().enumerate().find_map(|(k, factor)| Some((k, find(&factor.1)?)))
        {
            // Only a scaling or a transposition: anything else may be read in full by others.
            if product.labels().len() == product.result.len() {
                operands[k] = self.upper(operands[k], axes);
            }
            return self.store(tensor.op.clone(), &tensor.shape, &operands);
        }
        if product.factors.len() < 2 {
            return expr;
        }
        self.take_in_weights(&mut product);
        let einsum = product.einsum();
        let einsum = Einsum { upper: Some(axes.map(|axis| einsum.result[axis])), ..einsum };
        let operands: Vec<Expr> = product.factors.iter().map(|factor| factor.0).collect();
        self.store(Op::Einsum(einsum), &tensor.shape, &operands)
    }

    /// Makes `Aᵀ (D B)` one product of three, so that `D B` is never stored.
    fn take_in_weights(&self, product: &mut Product) {
        for k in 0..product.factors.len() {
            let Some(inner) = self.product_of(product.factors[k].0) else { continue };
            let is_scaling = inner.factors.len() == 2 && inner.labels().len() == inner.result.len();
            let mut whole = product.clone();
            whole.absorb(k, &inner);
            let is_weight =
                |labels: &[usize]| labels.len() == 1 && !whole.result.contains(&labels[0]);
            if is_scaling && whole.factors[k..k + 2].iter().any(|factor| is_weight(&factor.1)) {
                *product = whole;
                return;
            }
        }
    }
}
