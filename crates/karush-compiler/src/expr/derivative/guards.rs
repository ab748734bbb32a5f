//! Keeps `0 · ∞` and `0 · NaN` out of the chain rule.
//!
//! The derivatives of a node are set to zero at run time where they cannot matter. After that the
//! chain rule is plain linear algebra, which may be carried out in any order.

use super::rules::{Rule, Steep};
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::FxHashMap;

/// A condition for each node. That of a node which is not listed never holds.
#[derive(Default)]
struct Conditions(FxHashMap<Expr, Expr>);

impl Conditions {
    fn always(nodes: &[Expr]) -> Self {
        Self(nodes.iter().map(|&node| (node, Expr::ONE)).collect())
    }

    fn of(&self, node: Expr) -> Expr {
        self.0.get(&node).copied().unwrap_or(Expr::ZERO)
    }

    /// Makes the condition of `to` hold also where that of `from` and `gate` do.
    fn spread(&mut self, graph: &mut Graph, from: Expr, to: Expr, gate: Expr) {
        let through = graph.both(self.of(from), gate);
        self.0.insert(to, graph.either(self.of(to), through));
    }
}

/// Guards `rules`, which lead from `leaves` to `outputs`, operands first.
pub(super) fn guard(
    graph: &mut Graph,
    rules: &mut [(Expr, Rule)],
    outputs: &[Expr],
    leaves: &[Expr],
) {
    if !rules.iter().any(|(_, rule)| rule.chooses || rule.steep.is_some()) {
        return;
    }
    let gate = |rule: &Rule, slope| if rule.chooses { slope } else { Expr::ONE };
    // Where a node follows some leaf, and whether its gradient can be infinite.
    let mut moves = Conditions::always(leaves);
    let mut steep = rustc_hash::FxHashSet::default();
    for (node, rule) in rules.iter() {
        for &(operand, slope) in &rule.slopes {
            moves.spread(graph, operand, *node, gate(rule, slope));
            if rule.steep.is_some() || steep.contains(&operand) {
                steep.insert(*node);
            }
        }
    }
    // Where some output takes a branch through a node, and where no zero factor stands between.
    let (mut taken, mut counts) = (Conditions::always(outputs), Conditions::always(outputs));
    for (node, rule) in rules.iter_mut().rev() {
        let is_product = matches!(graph.node(*node), Node::Binary(Binary::Mul, ..) | Node::Dot(..));
        for &(operand, slope) in &rule.slopes {
            taken.spread(graph, *node, operand, gate(rule, slope));
            if steep.contains(&operand) {
                // (ab)′ = a′b where a = 0, if a′ is finite and b is continuous.
                let tamed = is_product && !steep.contains(&slope);
                let gate = if tamed { graph.truth(slope) } else { gate(rule, slope) };
                counts.spread(graph, *node, operand, gate);
            }
        }
        if let Some(place) = rule.steep {
            let operand = rule.slopes[0].0;
            // What is never negative has a minimum or a kink at zero.
            let turns = place == Steep::AtZero && graph.is_never_negative(operand);
            let matters =
                if turns { Expr::ZERO } else { graph.both(moves.of(operand), counts.of(*node)) };
            change(rule, |derivative| finite_unless(graph, matters, derivative));
        }
        change(rule, |derivative| match graph.value(derivative) {
            Some(value) if value.is_finite() => derivative,
            _ if graph.is_truth_value(derivative) => derivative,
            _ => graph.select(taken.of(*node), derivative, Expr::ZERO),
        });
    }
}

fn change(rule: &mut Rule, mut changed: impl FnMut(Expr) -> Expr) {
    rule.slopes.iter_mut().for_each(|(_, slope)| *slope = changed(*slope));
    rule.curvatures.iter_mut().for_each(|(.., curvature)| *curvature = changed(*curvature));
}

/// `derivative`, but zero where it is infinite and `matters` does not hold.
fn finite_unless(graph: &mut Graph, matters: Expr, derivative: Expr) -> Expr {
    let (size, infinity) = (graph.unary(Unary::Abs, derivative), graph.constant(f64::INFINITY));
    let infinite = graph.binary(Binary::Equal, size, infinity);
    let harmless = graph.unary(Unary::Not, matters);
    let dropped = graph.both(harmless, infinite);
    graph.select(dropped, Expr::ZERO, derivative)
}
