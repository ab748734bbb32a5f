//! A long loop means what its turns do, one after another.

use crate::{Folder, assert_close};
use serde_json::Value;

const TURNS: usize = 100;

/// Solves a model in which `LOOP` runs `turn`, and compares it with one that has a loop for each turn.
fn solve_both_ways(model: &str, turn: &str, arguments: &str) -> Value {
    let repeated = |first: usize, end: usize| format!("for k in {first}..{end} {{ {turn} }}\n");
    let each: String = (0..TURNS).map(|k| repeated(k, k + 1)).collect();
    let [whole, apart] = [repeated(0, TURNS), each]
        .map(|loops| Folder::with(model.replace("LOOP", &loops)).solve(arguments));
    assert_eq!(whole["status"], apart["status"], "{turn}");
    assert_close(&whole["objective"], &[apart["objective"].as_f64().unwrap()], 1e-5);
    whole
}

#[test]
fn kinks_are_rewritten_by_the_weights_of_their_own_turns() {
    let model =
        "param p = 0.7; var a = 0.3; let mut z = 0; let mut c = 0; LOOP minimize c + (a - 1)^2;";
    for term in [
        "c += (k - 50) / 100 * abs(z - 3);",
        "c += cos(k) * p * abs(z - 3);",
        "c -= (k - 100) * abs(z - sin(k)) / 100;",
        "if k % 4 == 1 { c += abs(z - sin(k)); }",
        "c = 0.99 * c + abs(z - sin(k));",
        "c = max(c, abs(z - sin(k)));",
    ] {
        let result = solve_both_ways(model, &format!("z = 0.5 * sin(z) + a; {term}"), "");
        assert_eq!(result["status"], "solved", "{term}");
    }
}

/// `z` settles within a few turns, so the alternating sum stays near 0.
#[test]
fn a_kink_with_a_negative_weight_gets_no_slack() {
    let model = "var a = 0.3; let mut z = 0; let mut c = 0;
        for k in 0..100 { z = 0.5 * sin(z) + a; c += (-1)^k * abs(z); }
        minimize (a - 1)^2; subject_to { c <= -5; }";
    assert_eq!(Folder::with(model).solve("")["status"], "infeasible");
}

#[test]
fn a_function_reads_the_turn_of_each_branch() {
    let model =
        "param u: [100] = for k in 0..100 { k / 3 }; param a: [100] = for k in 0..100 { k / 90 };
        var w = 0.3; let mut s = 0; LOOP minimize (s - 1)^2 + w^2;";
    let turn = "fn f(x) { mean(sin(a * x)) + 0.1 * x * u[k] }
        s = if k < 20 { f(0.1 * s + w) } else { 0.5 * f(0.1 * s + w) };";
    assert_eq!(solve_both_ways(model, turn, "")["status"], "solved");
}

#[test]
fn a_constant_under_an_infinite_slope_has_no_derivative() {
    let model = "var a = 0.5; var b = 0.5; let mut z = 0; let mut y = 0; let mut c = 0; LOOP
        minimize c + (a - 0.5)^2 + (b - 0.5)^2;";
    for turn in [
        "z += 0.1 * (a - b * sqrt(z)); c += (z - 1 + exp(-k / 20))^2;",
        "z += 0.1 * (a - 0.5 * z^(b + 1)); c += (z - 1 + exp(-k / 20))^2;",
        "y += 0.1 * (sqrt(z) - sqrt(y)); z += 0.1 * (a - b * sqrt(z)); c += (y - 1)^2;",
        "for j in 0..10 { z += 0.01 * (a - b * sqrt(z)); } c += (z - 1)^2 * (1 + sin(k));",
        "z = 0.5 * sin(z) + b; c += z^2 + (sqrt(a * (k - 40)^2) - abs(k - 40))^2;",
    ] {
        assert_eq!(solve_both_ways(model, turn, "")["status"], "solved", "{turn}");
    }
    // √(2 d k) = 1.1 √k for d = 0.605.
    for misfit in [
        "sum_squares(for k in 0..200 { sqrt(2 * d[0] * k) - 1.1 * sqrt(k) })",
        "sum_squares(sqrt(A @ d) - 1.1 * sqrt(A[.., 0]))",
    ] {
        let model = format!(
            "const A = for k in 0..200 {{ [k, k] }}; var d: [2] = 0.5;
            minimize {misfit}; subject_to {{ d[0] == d[1]; }}"
        );
        assert_close(&Folder::with(model).solve("")["vars"]["d"], &[0.605; 2], 1e-6);
    }
}

#[test]
fn constants_are_worked_out_in_double_precision() {
    let (mut seed, mut time, mut expected) = (1.0_f64, 0.0, [0.0; 3]);
    for k in 0..200 {
        (seed, time) = (seed * 16807.0 % 2147483647.0, time + 0.1);
        expected[0] += seed / 2147483647.0;
        expected[1] += f64::from(time < 1.0);
        expected[2] += f64::from(f64::from(k) * 0.1 % 0.5 < 0.2);
    }
    let folder = Folder::with(
        "fn below(a, b) { if a < b { 1 } else { 0 } }
        param p = 0; let mut seed = 1; let mut t = 0; let mut z = zeros([3]);
        for k in 0..200 {
            seed = (seed * 16807) % 2147483647; t += 0.1;
            z += p * sin(z) + [seed / 2147483647, below(t, 1), below((k * 0.1) % 0.5, 0.2)];
        }
        output sums = z;",
    );
    for scalar in ["f32", "f64"] {
        let result = folder.solve(&format!("--scalar {scalar}"));
        assert_close(&result["outputs"]["sums"], &expected, 1e-3);
    }
}

#[test]
fn a_branch_that_no_turn_takes_is_not_there() {
    let model = "options { method = feasible_newton; } var w: [2] = 0.3; let mut z = 0; LOOP
        minimize sum_squares(w - 1); subject_to { z == 0.1; }";
    let turn = "z = 0.5 * z + w[0] * cos(k) + (if k > 200 { sin(w[1]) } else { w[1] });";
    assert_eq!(solve_both_ways(model, turn, "")["status"], "solved");
}
