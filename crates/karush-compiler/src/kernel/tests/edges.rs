//! Values and derivatives at the edges, against their limits in closed form.

use super::derivatives::jacobian;
use super::{assert_close, kernel_of};
use crate::kernel::Kernel;
use std::f64::consts::LN_2;

const INF: f64 = f64::INFINITY;

/// `f(x, y)`, a point, and there `f`, `fx`, `fy`, `fxx`, `fxy` and `fyy`.
type Case = (&'static str, [f64; 2], [f64; 6]);

/// Checks the solver's kernels, and the `gradient` and `hessian` of the language.
fn check(cases: &[Case]) {
    check_kernels(cases);
    check_with(cases, |kernel, point| {
        let gradient = jacobian(kernel);
        [&gradient, &jacobian(&gradient)].map(|it| it.decompiled().at(point))
    });
}

/// For what only the simplification of a kernel mends.
fn check_kernels(cases: &[Case]) {
    check_with(cases, |kernel, point| kernel.derivatives_at(point, &[1.0]));
}

fn check_with(cases: &[Case], derivatives: impl Fn(&Kernel, &[f64]) -> [Vec<f64>; 2]) {
    for &(formula, point, [f, fx, fy, fxx, fxy, fyy]) in cases {
        for declarations in ["var x; var y; minimize x * y;", "param x; param y;"] {
            let kernel = kernel_of(&format!("{declarations} output f = {formula};"));
            let found = [kernel.decompiled().at(&point), derivatives(&kernel, &point).concat()];
            let case = format!("{formula} at {point:?} after `{declarations}`");
            assert_close(&found.concat(), &[f, fx, fy, fxx, fxy, fxy, fyy], 1e-14, &case);
        }
    }
}

#[test]
fn powers() {
    check(&[
        ("x^0 + x^1", [0.0, 0.0], [1.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
        ("x^2 + y^3", [0.0, 0.0], [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]),
        ("x^2.5 + y^40", [0.0, 0.0], [0.0; 6]),
        ("x^1.875", [0.0, 0.0], [0.0, 0.0, 0.0, INF, 0.0, 0.0]),
        ("x^0.3", [0.0, 0.0], [0.0, INF, 0.0, -INF, 0.0, 0.0]),
        ("x^y", [0.0, 2.0], [0.0, 0.0, 0.0, 2.0, 0.0, 0.0]),
        ("x^y", [0.0, 3.5], [0.0; 6]),
        ("x^3 + y^-1", [-2.0, -1.0], [-9.0, 12.0, -1.0, -12.0, 0.0, -2.0]),
        ("abs(x)^3 + abs(y)^2", [0.0, 0.0], [0.0, 0.0, 0.0, 0.0, 0.0, 2.0]),
        ("x * abs(x)^1.5", [0.0, 0.0], [0.0; 6]),
        ("sqrt(x)^2 + sqrt(y)^4", [0.0, 0.0], [0.0, 1.0, 0.0, 0.0, 0.0, 2.0]),
        ("max(x, 0)^1.5", [-1.0, 0.0], [0.0; 6]),
        ("sqrt(max(x, 0))", [-1.0, 0.0], [0.0; 6]),
    ]);
}

#[test]
fn norms() {
    let square = [0.0, 0.0, 0.0, 2.0, 0.0, 2.0];
    check(&[
        ("norm2([x, y])^2", [0.0, 0.0], square),
        ("norm2([x, y]) * norm2([x, y])", [0.0, 0.0], square),
        ("4 * (norm2([x, y]) / 2)^2", [0.0, 0.0], square),
        ("2 * (0.5 * norm2([x, y]) * norm2([x, y]))", [0.0, 0.0], square),
        ("sqrt(x^2 + y^2)^2", [0.0, 0.0], square),
        ("sum_squares([norm2([x, y]), 0])", [0.0, 0.0], square),
        ("sum_squares([norm2([x, y]), 1]) - 1", [0.0, 0.0], square),
        ("norm2([x, y])^3", [0.0, 0.0], [0.0; 6]),
        ("norm2([x, y])^4", [0.0, 0.0], [0.0; 6]),
        // Drag, and a kink: no second derivative exists, so any finite value would do.
        ("x * norm2([x, y])", [0.0, 0.0], [0.0; 6]),
        ("norm2([x, y])", [0.0, 0.0], [0.0; 6]),
    ]);
    check_kernels(&[
        ("norm2([norm2([x, y]), 1])", [0.0, 0.0], [1.0, 0.0, 0.0, 1.0, 0.0, 1.0]),
        ("2 * huber(norm2([x, y]), 1)", [0.0, 0.0], square),
    ]);
}

#[test]
fn angles_and_entropy() {
    check(&[
        ("atan2(y, x)", [0.0, 0.0], [0.0; 6]),
        ("atan2(y, x)", [2.0, 0.0], [0.0, 0.0, 0.5, 0.0, -0.25, 0.0]),
        ("atan2(y, x) - PI / 2", [0.0, 2.0], [0.0, -0.5, 0.0, 0.0, 0.25, 0.0]),
        ("atan2(-y, x) - PI", [-2.0, 0.0], [0.0, 0.0, 0.5, 0.0, 0.25, 0.0]),
        ("xlogx(x) + y^2", [0.0, 1.0], [1.0, -INF, 2.0, INF, 0.0, 2.0]),
        ("acos(clamp(x, -1, 1))", [1.5, 0.0], [0.0; 6]),
    ]);
}

#[test]
fn the_branch_not_taken() {
    check(&[
        ("if x > 0 { sqrt(x) } else { 0 }", [-1.0, 0.0], [0.0; 6]),
        ("if x > 0 { sqrt(x) } else { 0 }", [0.0, 0.0], [0.0; 6]),
        ("if x > 0 { sqrt(x) } else { 0 }", [4.0, 0.0], [2.0, 0.25, 0.0, -0.03125, 0.0, 0.0]),
        ("if x > 0 { y * ln(x) } else { x * y }", [-2.0, 3.0], [-6.0, 3.0, -2.0, 0.0, 1.0, 0.0]),
        (
            "if x == 0 { 1 - x^2 / 6 } else { sin(x) / x }",
            [0.0, 0.0],
            [1.0, 0.0, 0.0, -1.0 / 3.0, 0.0, 0.0],
        ),
        (
            "if x > 0 { if y > 0 { ln(x * y) } else { x^2 } } else { ln(y) }",
            [1.0, -1.0],
            [1.0, 2.0, 0.0, 2.0, 0.0, 0.0],
        ),
        ("if x < 30 { exp(exp(x)) } else { x }", [800.0, 0.0], [800.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
        ("min(exp(x), y)", [800.0, 2.0], [2.0, 0.0, 1.0, 0.0, 0.0, 0.0]),
    ]);
}

#[test]
fn overflow() {
    let first = [1000.0, 1.0, 0.0, 0.0, 0.0, 0.0];
    check(&[
        ("softplus(x) + softplus(y)", [1000.0, -1000.0], first),
        ("sigmoid(x) + sigmoid(y)", [1000.0, -1000.0], [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("tanh(x) + erf(y)", [1000.0, -1000.0], [0.0; 6]),
        ("log_sum_exp([x, y])", [1000.0, -1000.0], first),
        ("log_sum_exp([x, y])", [-900.0, -900.0], [LN_2 - 900.0, 0.5, 0.5, 0.25, -0.25, 0.25]),
        ("log_sum_exp([x, y, -INF])", [900.0, 900.0], [LN_2 + 900.0, 0.5, 0.5, 0.25, -0.25, 0.25]),
    ]);
    check_kernels(&[
        ("ln(1 + exp(x)) + ln_1p(exp(y))", [1000.0, -1000.0], first),
        (
            "1 / (1 + exp(-x)) + exp(y) / (exp(y) + 1)",
            [-1000.0, 1000.0],
            [1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
        ),
        ("ln(sigmoid(x))", [-1000.0, 0.0], [-1000.0, 1.0, 0.0, 0.0, 0.0, 0.0]),
    ]);
}

#[test]
fn jumps_are_rounded_as_written() {
    check(&[
        ("sign(1 / (y - x)) + sign(1 / (x - y))", [1.0, 1.0], [2.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("floor(x / 49)", [49.0, 0.0], [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        ("floor(49 * (x * (1 / 49)))", [49.0, 0.0], [48.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
    ]);
}
