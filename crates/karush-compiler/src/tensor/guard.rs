//! Keeps a NaN in the branch that is not taken out of the derivatives.
//!
//! A kernel does that for the choices within it. Between tensors the chain rule would multiply the
//! NaN by zero, so a tensor that only a branch reads is written out, if it can fail.

use super::Op;
use super::lower::Lowering;
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::FxHashSet;

impl Graph {
    /// The nodes that `roots` read whichever branches are taken.
    pub(crate) fn surely_read(&self, roots: &[Expr]) -> FxHashSet<Expr> {
        let (mut pending, mut found) = (roots.to_vec(), FxHashSet::default());
        while let Some(expr) = pending.pop() {
            match self.node(expr) {
                _ if !found.insert(expr) || !self.reads_tensors(expr) => {}
                Node::Select(condition, ..) => pending.push(condition),
                _ => self.operands(expr, |operand| pending.push(operand)),
            }
        }
        found
    }

    /// Whether something that varies under `roots` is not finite, or has no finite slope, for
    /// some finite operands.
    pub(crate) fn can_fail(&self, roots: &[Expr]) -> bool {
        use Unary::{Acos, Asin, Cosh, Exp, Ln, Ln1p, Log2, Log10, Sinh, Sqrt, Tan, Xlogx};
        let can_fail = |expr| match self.node(expr) {
            _ if !self.varies(expr) => false,
            Node::Unary(function, _) => {
                matches!(
                    function,
                    Acos | Asin | Cosh | Exp | Ln | Ln1p | Log2 | Log10 | Sinh | Sqrt | Tan | Xlogx
                )
            }
            Node::Binary(Binary::Div | Binary::Rem, _, divisor) => self.value(divisor).is_none(),
            Node::Binary(Binary::Pow, _, power) => {
                !self.value(power).is_some_and(|p| p >= 0.0 && p % 1.0 == 0.0)
            }
            Node::Tensor(..) => {
                matches!(self.tensor(expr).op, Op::Factor { .. }) || self.can_fail(&self.body(expr))
            }
            _ => false,
        };
        self.reachable(roots, |expr| self.varies(expr)).into_iter().any(can_fail)
    }

    /// `roots`, without such tensors between them and `sources`. If that is too much work, a NaN
    /// may show, and a solve then fails for it.
    pub(super) fn guarded(&mut self, roots: &[Expr], sources: &[Expr]) -> Vec<Expr> {
        let (mut roots, mut lowering) = (roots.to_vec(), Lowering::default());
        loop {
            let (nodes, sure) = (self.readers(&roots, sources), self.surely_read(&roots));
            let mut verdicts = rustc_hash::FxHashMap::default();
            let is_risky = |&expr: &Expr| match self.node(expr) {
                Node::Element(tensor, _) if !sure.contains(&expr) => *verdicts
                    .entry(tensor)
                    .or_insert_with(|| !sure.contains(&tensor) && self.can_fail(&[tensor])),
                _ => false,
            };
            let risky: Vec<Expr> = nodes.into_iter().filter(is_risky).collect();
            let pair = |&expr: &Expr| Some((expr, lowering.step(self, expr).ok()?));
            match risky.iter().map(pair).collect::<Option<Vec<_>>>() {
                Some(pairs) if !pairs.is_empty() => roots = self.substitute(&roots, &pairs),
                _ => return roots,
            }
        }
    }
}
