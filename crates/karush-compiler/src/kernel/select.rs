//! Instruction selection: which products fuse with the sums that use them.

use super::{Kernel, Operation};
use crate::expr::{Binary, Expr, Node, Unary};
use rustc_hash::FxHashSet;

impl Kernel {
    /// The operation for each node that needs a register, operands first.
    /// The kernel must be canonical.
    pub(super) fn selected(&self) -> Vec<(Expr, Operation<Expr>)> {
        let nodes = self.live_nodes();
        let delicate = self.delicate(&nodes);
        let is_sum = |expr: Expr| {
            matches!(self.graph.node(expr), Node::Binary(Binary::Add | Binary::Sub, ..))
                && !delicate[expr.index()]
        };
        // A product with a use that is not a sum is computed anyway, so it fuses nowhere.
        let mut uses = vec![0_usize; self.graph.size()];
        let mut needed = vec![false; self.graph.size()];
        self.outputs.iter().for_each(|output| needed[output.index()] = true);
        for &expr in &nodes {
            self.graph.operands(expr, |operand| {
                uses[operand.index()] += 1;
                needed[operand.index()] |= !is_sum(expr);
            });
        }
        let mut selected = Vec::new();
        for &expr in nodes.iter().rev() {
            if needed[expr.index()] {
                let operation = self
                    .operation(expr, |term| (!needed[term.index()]).then(|| uses[term.index()]));
                operation.operands(|operand| needed[operand.index()] = true);
                selected.push((expr, operation));
            }
        }
        selected.reverse();
        selected
    }

    /// `fusible` gives the number of uses of a node that so far needs no register.
    fn operation(&self, expr: Expr, fusible: impl Fn(Expr) -> Option<usize>) -> Operation<Expr> {
        let product = |term| match self.graph.node(term) {
            Node::Binary(Binary::Mul, a, b) => Some((fusible(term)?, a, b)),
            _ => None,
        };
        match self.graph.node(expr) {
            Node::Binary(sum @ (Binary::Add | Binary::Sub), left, right) => {
                // Of two products, the one with more uses is worth its register.
                match (sum, product(left), product(right)) {
                    (_, Some((uses, a, b)), other) if other.is_none_or(|other| uses < other.0) => {
                        match sum {
                            Binary::Add => Operation::ProductPlus(a, b, right),
                            _ => Operation::ProductMinus(a, b, right),
                        }
                    }
                    (Binary::Add, _, Some((_, a, b))) => Operation::ProductPlus(a, b, left),
                    (_, _, Some((_, a, b))) => Operation::MinusProduct(left, a, b),
                    _ => Operation::Binary(sum, left, right),
                }
            }
            Node::Const(bits) => Operation::Constant(f64::from_bits(bits)),
            Node::Input(input) => Operation::Load(input as usize),
            Node::Unary(function, a) => Operation::Unary(function, a),
            Node::Binary(function, a, b) => Operation::Binary(function, a, b),
            Node::Select(a, b, c) => Operation::Select(a, b, c),
            node => unreachable!("a canonical kernel holds no {node:?}"),
        }
    }

    /// What [`Program::operations`](super::Program::operations) would be for a lowered kernel.
    pub(super) fn operations(&self) -> usize {
        self.costs().filter(|&cost| cost > 0).count()
    }

    /// Roughly the time that a canonical kernel takes, in multiplications.
    pub(super) fn cost(&self) -> usize {
        self.costs().sum()
    }

    fn costs(&self) -> impl Iterator<Item = usize> {
        // A sine and a cosine of one angle are one instruction.
        let mut angles = FxHashSet::default();
        self.selected().into_iter().map(move |(_, operation)| match operation {
            Operation::Unary(Unary::Sin | Unary::Cos, angle) if !angles.insert(angle) => 0,
            _ => operation.cost(),
        })
    }
}
