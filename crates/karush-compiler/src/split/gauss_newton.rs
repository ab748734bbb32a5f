//! The Gauss-Newton Hessian of a sum of squares: `w (∇a ∇bᵀ + ∇b ∇aᵀ)` for each product `w a b`.

use crate::expr::{Expr, Graph, Node};
use crate::forms::products;
use crate::kernel::{Derivatives, Kernel};
use std::collections::BTreeMap;

/// The products in an element that computes with tensors.
pub(super) struct Residuals {
    /// The output that each is added to.
    pub outputs: Vec<usize>,
    /// Vectors of their weights, their left factors and their right ones.
    pub tensors: [Expr; 3],
}

impl Residuals {
    /// Those of the `outputs` that `is_cost` accepts, unless there are none.
    pub fn find(
        graph: &mut Graph,
        outputs: &[Expr],
        is_cost: impl Fn(usize) -> bool,
    ) -> Option<Self> {
        let (mut owners, mut columns) = (Vec::new(), [(); 3].map(|()| Vec::new()));
        for output in (0..outputs.len()).filter(|&output| is_cost(output)) {
            for (weight, [left, right]) in products(graph, outputs[output]).0 {
                owners.push(output);
                columns.iter_mut().zip([weight, left, right]).for_each(|(all, one)| all.push(one));
            }
        }
        let tensors =
            (!owners.is_empty()).then(|| columns.map(|items| graph.stack(&[items.len()], &items)));
        Some(Self { outputs: owners, tensors: tensors? })
    }

    /// `[unknowns, elements, unknowns]`, once the tensors are `[products, elements]` and read `source`.
    /// `weights` are those of `[outputs, elements]`.
    pub fn hessian(&self, graph: &mut Graph, source: Expr, weights: &[Expr]) -> Expr {
        let ([own, left, right], count) = (self.tensors, self.outputs.len());
        let (unknowns, runs) = (graph.shape(source)[0], graph.tensor(own).size() / count);
        let outer = self.outputs.iter().flat_map(|&output| &weights[output * runs..][..runs]);
        let outer: Vec<Expr> = outer.copied().collect();
        let (own, outer) =
            (graph.reshape(own, &[count, runs]), graph.stack(&[count, runs], &outer));
        let weights = graph.hadamard(own, outer, &[count, runs]);
        let slopes = graph.forward_jacobians(&[left, right], source);
        let [left, right] = [0, 1].map(|k| graph.reshape(slopes[k], &[count, runs, unknowns]));
        let weights =
            if left == right { graph.total(&[count, runs], &[weights; 2]) } else { weights };
        let all = [0, 1, 2];
        let scaled =
            graph.einsum(&[(weights, &all[..2]), (right, &all)], &all, &[count, runs, unknowns]);
        let shape = [unknowns, runs, unknowns];
        let half = graph.einsum(&[(left, &[0, 1, 3]), (scaled, &all)], &[3, 1, 2], &shape);
        if left == right {
            return graph.upper_triangle(half);
        }
        let mirrored = graph.arrange(half, &[2, 1, 0]);
        graph.total(&shape, &[half, mirrored])
    }
}

/// A kernel to stand in for that of `exact`, the derivatives of `kernel` by its first `active`
/// inputs. Only the outputs that `is_cost` accepts have curvature.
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
