//! Sums of tensors. Products and scatters among the terms go straight into the sum's cells.

use super::view::Home;
use super::{Lowering, View, Views};
use crate::expr::Expr;
use crate::plan::Move;
use crate::tensor::Op;

impl Lowering<'_> {
    /// The sum of `terms`. It computes those that `views` lacks.
    pub(super) fn sum(&mut self, terms: &[Expr], shape: &[usize], views: &Views) -> View {
        if terms.is_empty() {
            // Memory begins as zeros, and nothing writes this cell.
            let zero = View::dense(self.builder.allocate(1).offset, &[], Home::Prepared);
            return zero.spread(&[], shape);
        }
        let (mut ready, mut products, mut scatters) = (Vec::new(), Vec::new(), Vec::new());
        for &term in terms {
            match (views.get(&term), &self.builder.graph.tensor(term).op) {
                (Some(view), _) => ready.push(view[0].clone()),
                (None, Op::Scatter(places)) => {
                    scatters
                        .push((places.clone(), &views[&self.builder.graph.arguments(term)[0]][0]));
                }
                _ if self.is_view(term) => ready.push(self.einsum(term, views, None)),
                _ => products.push(term),
            }
        }
        // A product may choose the layout, but places count in row-major order.
        let mut sum = None;
        if scatters.is_empty() && !products.is_empty() {
            match self.einsum(products.remove(0), views, None) {
                first if first.is_broadcast() => ready.push(first),
                first => sum = Some(first),
            }
        }
        let sum = sum.unwrap_or_else(|| {
            let whole = ready.iter().find(|term| scatters.is_empty() && !term.is_broadcast());
            let sum =
                self.result(shape, &whole.map_or(Vec::from_iter(0..shape.len()), View::order));
            let first: Vec<View> = ready.drain(..ready.len().min(2)).collect();
            let action = [Move::Clear, Move::Assign, Move::Sum][first.len()];
            self.sweep(action, &Vec::from_iter([&sum].into_iter().chain(&first)));
            sum
        });
        ready.iter().for_each(|term| self.sweep(Move::Add, &[&sum, term]));
        products.into_iter().for_each(|term| _ = self.einsum(term, views, Some(&sum)));
        scatters.iter().for_each(|(places, term)| self.scatter(&sum, places, term));
        sum
    }
}
