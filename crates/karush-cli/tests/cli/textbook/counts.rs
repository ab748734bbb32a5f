//! The ordering finds the classical ways to solve a KKT system, at their cost.

use karush_compiler::plan::Plan;

/// Checks that the usual factorisation takes from 0.9 to `most` times `expected` multiply-adds.
fn check_count(text: &str, expected: usize, most: f64) {
    let plan = Plan::new(&text.parse().unwrap()).unwrap();
    let found = plan.usual_factorization().elimination.multiply_adds();
    let ratio = found as f64 / expected as f64;
    assert!((0.9..=most).contains(&ratio), "{found}, not {expected}, for {text}");
}

/// Algorithm 10.3 of Boyd and Vandenberghe takes `p²n + p³/3` flops where `H` is diagonal or
/// tridiagonal. The second may cost twice that: its pivots form a chain, which is merged into dense
/// fronts, and those trade multiplications by zero for vector instructions.
#[test]
fn block_elimination_has_its_operation_count() {
    for (cost, most) in [("-sum(ln(x))", 1.1), ("sum(sqrt(1 + (x[1..] - x[..N - 1])^2))", 2.0)] {
        for (p, n) in [(60, 150), (60, 300), (100, 200)] {
            let text = format!(
                "const N = {n}; param a: [{p}, N]; var x: [N] = 1; minimize {cost};
                 subject_to {{ a @ x == 1; }}"
            );
            check_count(&text, (p * p * n + p * p * p / 3) / 2, most);
        }
    }
}

/// A stage with `k` states and `l` inputs forms `P [B A]` and half of `[B A]ᵀ P [B A]`, factors the
/// block of the inputs, solves with it, and updates half of `P`.
#[test]
fn the_riccati_recursion_has_its_operation_count() {
    for (k, l, stages) in [(12, 3, 20), (12, 3, 60), (20, 8, 30), (8, 8, 30)] {
        let text = format!(
            "const N = {stages}; param a: [{k}, {k}]; param b: [{k}, {l}]; param x0: [{k}];
             var x: [N + 1, {k}]; var u: [N, {l}]; minimize sum_squares(x) + sum_squares(u);
             subject_to {{ x[0] == x0; for t in 0..N {{ x[t + 1] == a @ x[t] + b @ u[t]; }} }}"
        );
        let products = k * k * (k + l) + k * (k + l) * (k + l) / 2;
        let inputs = l * l * l / 6 + l * l * k / 2 + l * k * k / 2;
        check_count(&text, stages * (products + inputs), 1.1);
    }
}
