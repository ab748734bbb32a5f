//! Derivatives of random kernels against finite differences.

use super::random::{self, moved};
use super::{assert_close, inputs};
use crate::expr::Expr;
use crate::kernel::Kernel;

/// The Jacobian by central differences, row by row.
fn differences(kernel: &Kernel, point: &[f64]) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let along = |axis| [STEP, -STEP].map(|by| kernel.at(&moved(point, axis, by)));
    let columns: Vec<_> = (0..point.len()).map(along).collect();
    let row =
        |i| columns.iter().map(move |[up, down]: &[Vec<f64>; 2]| (up[i] - down[i]) / (2.0 * STEP));
    (0..kernel.outputs.len()).flat_map(row).collect()
}

pub fn jacobian(kernel: &Kernel) -> Kernel {
    let mut kernel = kernel.clone();
    let leaves = inputs(&mut kernel.graph, kernel.inputs);
    kernel.outputs = kernel.graph.jacobian(&kernel.outputs, &leaves);
    kernel
}

fn weighted(kernel: &Kernel, weights: &[f64]) -> Kernel {
    let mut kernel = kernel.clone();
    let weights: Vec<Expr> = weights.iter().map(|&weight| kernel.graph.constant(weight)).collect();
    kernel.outputs = vec![kernel.graph.dot_of(&weights, &kernel.outputs)];
    kernel
}

#[test]
fn jacobians_nest_three_deep() {
    for seed in 0..200 {
        let (mut kernel, point) = random::kernel(seed, 1 + seed as usize % 12);
        for order in 1..=3 {
            let derivative = jacobian(&kernel);
            let case = format!("seed {seed}, order {order}");
            assert_close(&derivative.at(&point), &differences(&kernel, &point), 1e-6, &case);
            kernel = derivative;
        }
    }
}

#[test]
fn compiled_kernels_give_the_jacobian_and_the_hessian() {
    for seed in 0..120 {
        let (kernel, point) = random::kernel(seed, 1 + seed as usize % 40);
        let weights: Vec<f64> = (0..kernel.outputs.len()).map(|k| 0.7 - 0.4 * k as f64).collect();
        let [first, second] = kernel.derivatives_at(&point, &weights);
        let (gradient, case) = (jacobian(&weighted(&kernel, &weights)), format!("seed {seed}"));
        assert_close(&first, &differences(&kernel, &point), 1e-6, &case);
        assert_close(&second, &differences(&gradient, &point), 1e-6, &case);
    }
}
