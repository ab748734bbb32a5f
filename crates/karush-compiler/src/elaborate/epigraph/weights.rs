//! The factors between a kink and the problem. A rewrite takes their product to be non-negative,
//! and a solve checks that.

use crate::elaborate::Elaborator;
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::model::Weight;
use rustc_hash::FxHashSet;

/// How many parts of a weight are searched for signs. The run-time check covers the rest.
const MOST_PARTS: usize = 64;

/// Whether `weight` is written as the negative of something, as `-w` and `-2 * w` are.
pub(super) fn has_minus_sign(graph: &Graph, weight: Expr) -> bool {
    factorized(graph, weight).0
}

/// Whether `weight` has an odd number of minus signs, and its factors of unknown sign.
fn factorized(graph: &Graph, weight: Expr) -> (bool, Vec<Expr>) {
    let (mut pending, mut is_negative, mut factors) = (vec![weight], false, Vec::new());
    for _ in 0..MOST_PARTS {
        let Some(part) = pending.pop() else { break };
        match graph.node(part) {
            _ if graph.is_never_negative(part) => {}
            Node::Const(bits) => is_negative ^= f64::from_bits(bits) < 0.0,
            Node::Unary(Unary::Neg, inner) => {
                is_negative = !is_negative;
                pending.push(inner);
            }
            Node::Binary(Binary::Mul | Binary::Div, a, b) => pending.extend([a, b]),
            _ => factors.push(part),
        }
    }
    factors.extend(pending);
    (is_negative, factors)
}

/// Where the sign of `factor` comes from, if it is an `if`: a branch, and not the condition.
fn signed_branch(graph: &Graph, mut factor: Expr) -> Expr {
    let is_open =
        |&branch: &Expr| graph.value(branch).is_none() && !graph.is_never_negative(branch);
    while let Node::Select(_, yes, no) = graph.node(factor) {
        let Some(branch) = [yes, no].into_iter().find(is_open) else { break };
        factor = branch;
    }
    factor
}

impl Elaborator<'_> {
    /// Has a solve check the sign of `weight` while `active`, and blame a factor that is negative.
    pub(super) fn check_weight(&mut self, weight: Expr, active: Expr) {
        let blamed =
            |factor| Some((self.parameter_under(signed_branch(&self.graph, factor))?, factor));
        let mut suspects: Vec<_> =
            factorized(&self.graph, weight).1.into_iter().filter_map(blamed).collect();
        suspects.sort_unstable();
        // The first check that fails is reported, so the last suspect needs no test of its own.
        let Some((parameter, _)) = suspects.pop() else { return };
        let value = self.graph.select(active, weight, Expr::ZERO);
        self.model.weights.push(Weight { value, parameter });
        for (parameter, factor) in suspects.into_iter().filter(|suspect| suspect.0 != parameter) {
            let is_negative = self.graph.binary(Binary::Less, factor, Expr::ZERO);
            let value = self.graph.select(is_negative, value, Expr::ZERO);
            self.model.weights.push(Weight { value, parameter });
        }
    }

    /// Leaves each check once, in the order of the parameters and then of the graph.
    pub(super) fn settle_weights(&mut self) {
        let mut seen = FxHashSet::default();
        self.model.weights.sort_by_key(|weight| (weight.parameter, weight.value));
        self.model.weights.retain(|weight| seen.insert(weight.value));
    }
}
