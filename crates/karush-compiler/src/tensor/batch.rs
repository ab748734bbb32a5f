//! Runs a function of tensors on many arguments at once: stages, samples or directions.

use super::{Carry, Op, Scan};
use crate::expr::{Expr, Graph};
use rustc_hash::FxHashMap;

impl Graph {
    /// `roots` with a last axis of `size`, along which the first tensor of each pair is replaced by
    /// the slices of the second. No scalar may stand between them: see [`Graph::vectorize`].
    pub(crate) fn batch(
        &mut self,
        roots: &[Expr],
        pairs: &[(Expr, Expr)],
        size: usize,
    ) -> Vec<Expr> {
        let (sources, outer): (Vec<Expr>, _) =
            (pairs.iter().map(|pair| pair.0).collect(), self.place);
        let mut images: FxHashMap<Expr, Expr> = pairs.iter().copied().collect();
        for expr in self.readers(roots, &sources) {
            if !images.contains_key(&expr) {
                self.place = self.place(expr);
                let image = self.batched(expr, &images, size);
                images.insert(expr, image);
            }
        }
        self.place = outer;
        roots.iter().map(|&root| self.widened(root, &images, size)).collect()
    }

    /// `tensor` with its first axis last.
    pub(crate) fn first_to_last(&mut self, tensor: Expr) -> Expr {
        let rank = self.tensor(tensor).shape.len();
        self.arrange(tensor, &Vec::from_iter((1..rank).chain([0])))
    }

    /// `tensor` with its last axis first.
    pub(crate) fn last_to_first(&mut self, tensor: Expr) -> Expr {
        let last = self.tensor(tensor).shape.len() - 1;
        self.arrange(tensor, &Vec::from_iter([last].into_iter().chain(0..last)))
    }

    fn widened(&mut self, tensor: Expr, images: &FxHashMap<Expr, Expr>, size: usize) -> Expr {
        images.get(&tensor).copied().unwrap_or_else(|| {
            let shape = self.shape(tensor);
            self.spread(tensor, &Vec::from_iter(0..shape.len()), &[shape, vec![size]].concat())
        })
    }

    fn batched(&mut self, expr: Expr, images: &FxHashMap<Expr, Expr>, size: usize) -> Expr {
        let (tensor, operands) = (self.tensor(expr), self.arguments(expr));
        let shape = [&tensor.shape[..], &[size]].concat();
        if let Some(mut product) = self.product_of(expr) {
            let label = product.sizes.len();
            for (factor, labels) in &mut product.factors {
                labels.extend(images.contains_key(factor).then_some(label));
                *factor = *images.get(factor).unwrap_or(factor);
            }
            product.sizes.push(size);
            product.result.push(label);
            return self.contract(product);
        }
        let op = match &tensor.op {
            Op::Scan(scan) => return self.batched_scan(expr, scan, images, size),
            Op::Gather(places) => Op::Gather(places.batched(size)),
            Op::Scatter(places) => Op::Scatter(places.batched(size)),
            op => op.clone(),
        };
        let operands: Vec<Expr> = operands.iter().map(|&e| self.widened(e, images, size)).collect();
        self.apply(&op, &shape, &operands)
    }

    fn batched_scan(
        &mut self,
        expr: Expr,
        scan: &Scan,
        images: &FxHashMap<Expr, Expr>,
        size: usize,
    ) -> Expr {
        let (mut operands, turns) = (self.arguments(expr).to_vec(), self.shape(expr)[0]);
        let (mut formals, next) = self.open(expr);
        let mut pairs = Vec::new();
        for (k, (operand, formal)) in operands.iter_mut().zip(&mut formals).enumerate() {
            if k < next.len() || images.contains_key(operand) {
                *operand = self.widened(*operand, images, size);
                let wide = self.placeholder(&[self.shape(*formal), vec![size]].concat());
                pairs.push((std::mem::replace(formal, wide), wide));
            }
        }
        let next = self.batch(&next, &pairs, size);
        let bound: Vec<(Expr, Expr)> = formals.into_iter().zip(operands).collect();
        let (carries, rest) = bound.split_at(next.len());
        let (sliced, invariants) = rest.split_at(scan.sliced);
        let next = self.substitute(&next, invariants);
        let carry = |(&(formal, start), next)| Carry { formal, start, next };
        self.scan(turns, &carries.iter().zip(next).map(carry).collect::<Vec<_>>(), sliced)
    }
}
