//! The ways to get the Jacobian and the Hessian out of a network.

use super::network::{Accumulator, Network};
use crate::expr::Expr;
use crate::expr::derivative::Sparse;

/// The rows of the Jacobian, and those of the Hessian's lower triangle.
pub(super) type Matrices = [Vec<Sparse>; 2];

#[derive(Clone, Copy, Debug)]
pub(super) enum Mode {
    /// Gradients forward, then the adjoints' gradients backward.
    ForwardOverReverse,
    /// Gradients forward, then the Hessian as the sum of their weighted outer products.
    Symmetric,
    /// Everything backward: edge pushing (Gower and Mello).
    Reverse,
}

impl Mode {
    pub const ALL: [Self; 3] = [Self::ForwardOverReverse, Self::Symmetric, Self::Reverse];

    /// `None` if it takes more work than `sums` allows.
    pub fn apply(self, network: &Network, sums: &mut Accumulator) -> Option<Matrices> {
        match self {
            Self::ForwardOverReverse => forward(network, sums, pull_back),
            Self::Symmetric => forward(network, sums, outer_products),
            Self::Reverse => reverse(network.clone(), sums),
        }
    }
}

fn forward(
    network: &Network,
    sums: &mut Accumulator,
    hessian: fn(&Network, &mut Accumulator, &[Sparse]) -> Option<Vec<Sparse>>,
) -> Option<Matrices> {
    let mut gradients: Vec<Sparse> =
        (0..network.inputs()).map(|k| [(k, Expr::ONE)].into()).collect();
    for slopes in &network.slopes[network.inputs()..] {
        gradients.push(combination(sums, slopes, &gradients, usize::MAX)?);
    }
    let hessian = hessian(network, sums, &gradients)?;
    Some([gradients.split_off(network.outputs().start), hessian])
}

/// The first `length` entries of `Σ weights[v] · vectors[v]`.
fn combination(
    sums: &mut Accumulator,
    weights: &Sparse,
    vectors: &[Sparse],
    length: usize,
) -> Option<Sparse> {
    let mut total = Sparse::new();
    for (&vertex, &weight) in weights {
        sums.add_scaled(&mut total, weight, &vectors[vertex], length);
        sums.proceed()?;
    }
    Some(total)
}

/// How many columns of the lower triangle lie in the rows that `gradient` reaches.
fn columns(gradient: &Sparse) -> usize {
    gradient.last_key_value().map_or(0, |(&last, _)| last + 1)
}

fn pull_back(
    network: &Network,
    sums: &mut Accumulator,
    gradients: &[Sparse],
) -> Option<Vec<Sparse>> {
    let mut rows = vec![Sparse::new(); network.slopes.len()];
    for vertex in (0..network.intermediates.end).rev() {
        let length = columns(&gradients[vertex]);
        let mut row = combination(sums, &network.curvatures[vertex], gradients, length)?;
        for &user in &network.users[vertex] {
            sums.add_scaled(&mut row, network.slopes[user][&vertex], &rows[user], length);
        }
        rows[vertex] = row;
    }
    rows.truncate(network.inputs());
    Some(rows)
}

fn outer_products(
    network: &Network,
    sums: &mut Accumulator,
    gradients: &[Sparse],
) -> Option<Vec<Sparse>> {
    let mut rows = vec![Sparse::new(); network.inputs()];
    for (gradient, curvatures) in gradients.iter().zip(&network.curvatures) {
        let weighted = combination(sums, curvatures, gradients, columns(gradient))?;
        for (&input, &entry) in gradient {
            sums.add_scaled(&mut rows[input], entry, &weighted, input + 1);
            sums.proceed()?;
        }
    }
    Some(rows)
}

fn reverse(mut network: Network, sums: &mut Accumulator) -> Option<Matrices> {
    for vertex in network.intermediates.clone().rev() {
        if sums.work + network.pairs(vertex) > sums.limit {
            return None;
        }
        network.eliminate(sums, vertex);
    }
    network.curvatures.truncate(network.inputs());
    for (input, row) in network.curvatures.iter_mut().enumerate() {
        row.retain(|&column, _| column <= input);
    }
    Some([network.slopes.split_off(network.intermediates.end), network.curvatures])
}
