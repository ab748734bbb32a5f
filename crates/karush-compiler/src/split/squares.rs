//! Sums of squares, and their Gauss-Newton Hessian.

use super::form::Form;
use crate::expr::{Binary, Expr, Graph, Node};
use crate::kernel::{Derivatives, Kernel};
use std::collections::{BTreeMap, BTreeSet};

/// `(weight, [left, right])` of each product in the weighted sum `root`, and its other nonlinear terms.
fn products(graph: &mut Graph, root: Expr) -> (Vec<(Expr, [Expr; 2])>, Vec<Expr>) {
    let (mut products, mut others) = (Vec::new(), Vec::new());
    for (atom, weight) in Form::of(graph, root).atoms {
        match graph.node(atom) {
            Node::Binary(Binary::Mul, left, right) => products.push((weight, [left, right])),
            _ => others.push(atom),
        }
    }
    (products, others)
}

/// Whether `cost` is a quadratic form in some residuals, plus a linear function. Each residual
/// must be squared, as in `sum_squares(r)`, `w * r * r` and `quad_form(r, w)`.
pub(crate) fn is_sum_of_squares(graph: &mut Graph, cost: Expr) -> bool {
    let (products, others) = products(graph, cost);
    let (mut used, mut squared) = (BTreeSet::new(), BTreeSet::new());
    for (weight, factors) in products {
        if factors[0] == factors[1] && graph.value(weight).is_some_and(|weight| weight < 0.0) {
            return false;
        }
        let [left, right] = factors.map(|factor| terms(graph, factor));
        squared.extend(left.intersection(&right).copied());
        used.extend(left.into_iter().chain(right));
    }
    others.is_empty() && !used.is_empty() && used == squared
}

/// The unknowns and atoms that `root` is a weighted sum of.
fn terms(graph: &mut Graph, root: Expr) -> BTreeSet<Expr> {
    let Form { linear, atoms, .. } = Form::of(graph, root);
    let unknowns = linear.into_iter().map(|(unknown, _)| graph.insert(Node::Var(unknown as u32)));
    unknowns.chain(atoms.into_iter().map(|(atom, _)| atom)).collect()
}

/// A kernel to stand in for that of `exact`, the derivatives of `kernel` by its first `active`
/// inputs. Its Hessian has `w (∇a ∇bᵀ + ∇b ∇aᵀ)` for each product `w a b` in an output that
/// `is_cost` accepts, and nothing else.
pub(crate) fn gauss_newton(
    kernel: &Kernel,
    active: usize,
    exact: &Derivatives,
    is_cost: impl Fn(usize) -> bool,
) -> Kernel {
    let mut graph = kernel.graph.clone();
    let inputs = kernel.inputs + kernel.outputs.len();
    // A form tells weights from atoms by the kind of their leaves.
    let leaf = |k| if (k as usize) < active { Node::Var(k) } else { Node::Param(k) };
    let (inward, outward): (Vec<_>, Vec<_>) = (0..inputs as u32)
        .map(|k| (graph.insert(Node::Input(k)), graph.insert(leaf(k))))
        .map(|(input, leaf)| ((input, leaf), (leaf, input)))
        .unzip();
    let leaves: Vec<Expr> = inward.iter().map(|&(_, leaf)| leaf).collect();
    let mut roots = graph.substitute(&kernel.outputs, &inward);
    let mut weights = Vec::new();
    for output in (0..kernel.outputs.len()).filter(|&output| is_cost(output)) {
        for (weight, factors) in products(&mut graph, roots[output]).0 {
            weights.push(graph.mul(leaves[kernel.inputs + output], weight));
            roots.extend(factors);
        }
    }
    let slopes = graph.jacobian(&roots, &leaves[..active]);
    let mut outputs: Vec<_> = exact.jacobian.iter().map(|&(k, j)| slopes[k * active + j]).collect();
    let of_factors = slopes[kernel.outputs.len() * active..].chunks(2 * active.max(1));
    let hessian = outer_products(&mut graph, &weights, of_factors);
    outputs.extend(exact.hessian.iter().map(|place| *hessian.get(place).unwrap_or(&Expr::ZERO)));
    Kernel { outputs: graph.substitute(&outputs, &outward), graph, inputs }
}

/// The lower triangle of `Σ w (a bᵀ + b aᵀ)`. Each chunk of `slopes` holds an `a` and its `b`.
fn outer_products(
    graph: &mut Graph,
    weights: &[Expr],
    slopes: std::slice::Chunks<'_, Expr>,
) -> BTreeMap<(usize, usize), Expr> {
    let mut entries = BTreeMap::new();
    for (&weight, both) in weights.iter().zip(slopes) {
        let (a, b) = both.split_at(both.len() / 2);
        let orders = if a == b {
            vec![(graph.add(weight, weight), a, a)]
        } else {
            vec![(weight, a, b), (weight, b, a)]
        };
        for (weight, left, right) in orders {
            for (i, &slope) in left.iter().enumerate().filter(|(_, slope)| **slope != Expr::ZERO) {
                let scaled = graph.mul(weight, slope);
                for (j, &other) in right[..=i].iter().enumerate() {
                    let (term, entry) =
                        (graph.mul(scaled, other), entries.entry((i, j)).or_insert(Expr::ZERO));
                    *entry = graph.add(*entry, term);
                }
            }
        }
    }
    entries
}
