//! The routines against plain loops. Small whole numbers make every sum exact.

use super::*;
use crate::machine::{Fallback, LANES, Portable, Real};
use core::cell::Cell;
use fastrand::Rng;
use std::vec::Vec;

fn numbers(random: &mut Rng, count: usize) -> Vec<Cell<f64>> {
    (0..count + LANES - 1).map(|_| Cell::new(random.i8(-4..5).into())).collect()
}

fn check_products<M: Machine<Real = f64>>(machine: M) {
    let random = &mut Rng::with_seed(1);
    for case in 0..300 {
        let sizes @ [rows, columns, depth] =
            [1..11, 1..30, 1..300].map(|sizes| random.usize(sizes));
        let (is_lanewise, is_weighted) = (case % 3 == 1, case % 3 == 2);
        let [stride, right_stride] = [(); 2].map(|()| columns + random.usize(..3));
        let width = if is_lanewise { columns } else { 1 };
        let strides = if random.bool() { [depth * width, width] } else { [width, rows * width] };
        let (upper, onto) = (random.bool(), random.i8(-1..2));
        let shape = Product {
            sizes,
            target: stride,
            left: strides,
            right: right_stride,
            weights: 2,
            upper,
            onto,
        };
        let [target, left, right, weights] =
            [rows * stride, rows * depth * width, depth * right_stride, 2 * depth]
                .map(|n| numbers(random, n));
        let before = target.clone();
        match case % 3 {
            0 => multiply(machine, &shape, [&target, &left, &right]),
            1 => multiply_lanes(machine, &shape, [&target, &left, &right]),
            _ => multiply_weighted(machine, &shape, [&target, &left, &right, &weights]),
        }
        for (at, (found, old)) in target.iter().zip(before).enumerate() {
            let (i, j) = (at / stride, at % stride);
            let term = |k: usize| {
                let weight = if is_weighted { weights[2 * k].get() } else { 1.0 };
                let left = &left[i * strides[0] + k * strides[1] + j % width];
                weight * left.get() * right[k * right_stride + j].get()
            };
            let expected =
                match (i < rows && j < columns).then(|| (0..depth).map(term).sum::<f64>()) {
                    None => old.get(),
                    Some(_) if upper && i > j => continue,
                    Some(sum) if onto == 0 => sum,
                    Some(sum) => old.get() + f64::from(onto) * sum,
                };
            assert_eq!(found.get(), expected, "[{i}, {j}] of {shape:?}");
        }
    }
}

#[test]
fn products_touch_only_their_target() {
    check_products(Portable::default());
    check_products(Fallback(None));
    f64::wide().into_iter().for_each(check_products);
}

/// The determinant of a 3 × 3 matrix, factored alone and in the last of five lanes.
fn determinants(matrix: [f64; 9], exchanges: bool, log: bool) -> [f64; 2] {
    let machine = Portable::default();
    [(1, 1), (5, 8)].map(|(lanes, width)| {
        let (cells, value) = (numbers(&mut Rng::with_seed(2), 12 * width), [Cell::new(0.0)]);
        cells[lanes - 1..].iter().step_by(width).zip(matrix).for_each(|(cell, x)| cell.set(x));
        let shape = Factors { order: 3, strides: [3 * width, width], lanes };
        let routine = if lanes == 1 { factor } else { factor_lanes };
        routine(machine, &shape, exchanges, [&cells]);
        determinant(&shape, log, [&value, &cells[lanes - 1..]]);
        value[0].get()
    })
}

#[test]
fn determinants_at_the_edges() {
    assert_eq!(determinants([0., 2., 0., 4., 0., 0., 0., 0., 1.], true, false), [-8.0; 2]);
    assert_eq!(determinants([0., 2., 1., 0., 3., 5., 0., 7., 1.], true, false), [0.0; 2]);
    let indefinite = determinants([-1., 0., 0., 0., -1., 0., 0., 0., 1.], false, true);
    assert!(indefinite.iter().all(|value| value.is_nan()));
}
