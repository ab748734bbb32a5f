//! The last pass before planning: drops the results that nothing reads, and merges small maps of
//! the same operands, so that a function and its derivatives share their work.

use super::{Op, Output, Scan};
use crate::expr::{Expr, Graph};
use rustc_hash::FxHashMap;

/// A kernel of more operations stays whole: each variant of it would be compiled anew.
const LONGEST_VARIED: usize = 400;

impl Graph {
    /// The tensors `roots`, pruned down to the nearest scalars.
    pub(crate) fn pruned(&mut self, roots: &[Expr]) -> Vec<Expr> {
        let (mut roots, outer) = (roots.to_vec(), self.place);
        // An operand that one round drops may leave results unread for the next.
        loop {
            let images = self.pruned_once(&roots);
            if std::mem::replace(&mut roots, images) == roots {
                self.place = outer;
                return roots;
            }
        }
    }

    fn pruned_once(&mut self, roots: &[Expr]) -> Vec<Expr> {
        let mut nodes =
            self.reachable(roots, |e| self.is_tensor(e) && self.tensor(e).op != Op::Stack);
        nodes.retain(|&expr| self.tensor(expr).op != Op::Stack);
        // The results that are read of the small maps with these operands and this frame.
        let mut wanted: FxHashMap<_, Vec<(Expr, Output)>> = FxHashMap::default();
        for &expr in &nodes {
            let (source, k) = self.producer(expr);
            match &self.tensor(source).op {
                Op::Map(outputs)
                    if source != expr
                        && self.length(&self.values_of(outputs)) <= LONGEST_VARIED =>
                {
                    let key = (self.arguments(source), self.shape(source));
                    wanted.entry(key).or_default().push((expr, outputs[k].clone()));
                }
                _ => {}
            }
        }
        let mut images: FxHashMap<Expr, Expr> = FxHashMap::default();
        for expr in nodes {
            self.place = self.place(expr);
            let (tensor, own) = (self.tensor(expr), self.arguments(expr));
            let operands: Vec<Expr> = own.iter().map(|e| *images.get(e).unwrap_or(e)).collect();
            let merged = matches!(tensor.op, Op::Map(_))
                .then(|| wanted.remove(&(own, tensor.shape.clone())));
            if let Some(Some(results)) = merged {
                let (results, outputs): (Vec<Expr>, Vec<Output>) = results.into_iter().unzip();
                images.extend(results.into_iter().zip(self.lean_map(
                    &outputs,
                    &tensor.shape,
                    &operands,
                )));
            }
            let image = match &tensor.op {
                _ if images.contains_key(&expr) => continue,
                Op::Scan(scan) => self.pruned_scan(scan, &tensor.shape, &operands),
                op => self.store(op.clone(), &tensor.shape, &operands),
            };
            images.insert(expr, image);
        }
        roots.iter().map(|root| *images.get(root).unwrap_or(root)).collect()
    }

    /// With its body pruned, and without the operands that this no longer reads.
    fn pruned_scan(&mut self, scan: &Scan, shape: &[usize], operands: &[Expr]) -> Expr {
        let next = self.pruned(&scan.next);
        let read = self.reachable(&next, |_| true);
        let is_kept = |&k: &usize| k < next.len() || read.binary_search(&scan.formals[k]).is_ok();
        let kept: Vec<usize> = (0..operands.len()).filter(is_kept).collect();
        let sliced = kept.iter().filter(|&&k| k < next.len() + scan.sliced).count() - next.len();
        let [formals, operands] = [&scan.formals[..], operands]
            .map(|all| kept.iter().map(|&k| all[k]).collect::<Vec<_>>());
        self.store(Op::Scan(Scan { formals, next, sliced }), shape, &operands)
    }
}
