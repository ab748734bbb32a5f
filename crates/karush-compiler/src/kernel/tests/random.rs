//! Seeded random kernels, each with a point where it is smooth and of moderate size.

use super::inputs;
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::kernel::Kernel;
use fastrand::Rng;

/// A kernel of `size` random steps, and its point.
pub fn kernel(seed: u64, size: usize) -> (Kernel, Vec<f64>) {
    let random = &mut Rng::with_seed(seed);
    let point: Vec<f64> = (0..random.usize(1..7)).map(|_| 4.0 * random.f64() - 2.0).collect();
    let mut kernel = Kernel { graph: Graph::default(), inputs: point.len(), outputs: Vec::new() };
    let mut pool = inputs(&mut kernel.graph, point.len());
    while pool.len() < point.len() + size {
        kernel.outputs = vec![step(&mut kernel.graph, &pool, random)];
        if kernel.graph.varies(kernel.outputs[0]) && is_tame(&kernel, &point) {
            pool.push(kernel.outputs[0]);
        }
    }
    let outputs = (0..random.usize(..size.div_ceil(4))).map(|_| pool[random.usize(..pool.len())]);
    kernel.outputs.extend(outputs.collect::<Vec<_>>());
    (kernel, point)
}

fn step(graph: &mut Graph, pool: &[Expr], random: &mut Rng) -> Expr {
    let constants = [-2.0, -0.5, 0.3, 1.0, 1.5, 2.0, 3.0];
    let constant = graph.constant(constants[random.usize(..constants.len())]);
    let latest = pool[pool.len() - 1 - random.usize(..pool.len().min(3))];
    let [b, c, d] = [(); 3].map(|()| pool[random.usize(..pool.len())]);
    let b = if random.u8(..3) == 0 { constant } else { b };
    let (a, b) = if random.bool() { (latest, b) } else { (b, latest) };
    match random.u8(..20) {
        0..4 => match Unary::ALL[random.usize(..Unary::ALL.len())] {
            // Its derivative is wrong by design.
            Unary::Frozen => latest,
            function => graph.unary(function, latest),
        },
        4..9 => graph.binary(Binary::ALL[random.usize(..Binary::ALL.len())], a, b),
        9..12 => graph.mul(a, b),
        12..14 => graph.add(a, b),
        14..16 => graph.sub(a, b),
        16 => graph.sum(&[a, b, c, d]),
        17 => graph.dot_of(&[a, b], &[c, d]),
        18 => graph.norm2(&[a, b, c]),
        _ => {
            // Where the first branch is not taken it is NaN.
            let (positive, root) =
                (graph.binary(Binary::Less, Expr::ZERO, latest), graph.unary(Unary::Sqrt, latest));
            let product = graph.mul(root, c);
            graph.select(positive, product, d)
        }
    }
}

/// Whether the output is of moderate size, and close to a parabola along each axis.
fn is_tame(kernel: &Kernel, point: &[f64]) -> bool {
    let value = kernel.at(point)[0];
    let is_smooth_along = |axis| {
        let [a, b, c, d] =
            [-2e-3, -1e-3, 1e-3, 2e-3].map(|by| kernel.at(&moved(point, axis, by))[0]);
        (c - b).abs() < 0.1
            && (b + c - 2.0 * value).abs() < 1e-4
            && (d - a - 2.0 * (c - b)).abs() < 1e-6
    };
    (0.01..20.0).contains(&value.abs()) && (0..point.len()).all(is_smooth_along)
}

pub fn moved(point: &[f64], axis: usize, by: f64) -> Vec<f64> {
    let mut moved = point.to_vec();
    moved[axis] += by;
    moved
}
