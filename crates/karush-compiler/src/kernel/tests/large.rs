//! Kernels so large that recursion overflows the stack, with a limit that rules out quadratic work.

use super::{assert_close, inputs};
use crate::expr::{Expr, Graph, Unary};
use crate::kernel::Kernel;

const TERMS: usize = 10_000;
/// Far less than the square of `TERMS`.
const LIMIT: usize = 40 * TERMS;

fn kernel(count: usize, output: impl Fn(&mut Graph, &[Expr]) -> Expr) -> Kernel {
    let mut graph = Graph::default();
    let inputs = inputs(&mut graph, count);
    let outputs = vec![output(&mut graph, &inputs)];
    Kernel { graph, inputs: count, outputs }
}

#[test]
fn a_function_of_a_long_sum_over_few_unknowns() {
    // ln Σ exp(aₖ x), whose derivatives at 0 are the mean and the variance of the aₖ.
    let kernel = kernel(1 + TERMS, |graph, x| {
        let term = |&a| {
            let exponent = graph.mul(a, x[0]);
            graph.unary(Unary::Exp, exponent)
        };
        let terms: Vec<Expr> = x[1..].iter().map(term).collect();
        let sum = graph.sum(&terms);
        graph.unary(Unary::Ln, sum)
    });
    assert!(kernel.schedule().registers < 10);
    let derivatives = kernel.differentiate_within(1, LIMIT).unwrap();
    let data = (0..TERMS).map(|k| [1.0, 5.0][k % 2]);
    let point: Vec<f64> = [0.0].into_iter().chain(data).chain([1.0]).collect();
    assert_close(&derivatives.kernel.at(&point), &[3.0, 4.0], 1e-9, "mean and variance");
}

#[test]
fn a_long_sum_over_many_unknowns() {
    let kernel = kernel(TERMS, |graph, x| graph.dot_of(&x[1..], &x[..TERMS - 1]));
    let derivatives = kernel.differentiate_within(TERMS, LIMIT).unwrap();
    assert_eq!(derivatives.jacobian.len(), TERMS);
    assert!(derivatives.hessian.into_iter().eq((1..TERMS).map(|k| (k, k - 1))));
}

#[test]
fn a_dense_hessian_is_refused() {
    let kernel = kernel(TERMS, |graph, x| graph.norm2(x));
    assert!(kernel.differentiate_within(TERMS, LIMIT).is_none());
}
