//! Models that between them take every path through the planner.

use fastrand::Rng;
use std::fmt::Write;

pub const WRITTEN: &[&str] = &[
    "param p: [10, 10]; param q: [10]; param a: [3, 10]; var x: [10];
     minimize 0.5 * quad_form(x, p) + q @ x; subject_to { a @ x == 1; 0 <= x <= 1; }",
    "param a: [30, 9]; param y: [30]; param w: [30]; var x: [9];
     minimize 0.5 * sum_squares(a @ x - y) + w @ (a @ x)^2 + (a @ x + 1) @ (a[.., ..] @ x - y);
     output gram = a.T @ a; output outer = a @ a.T; output fit = -(a @ x) * y;",
    "param a: [5, 70]; param b: [5]; var x: [70]; var e: [5];
     maximize sum(ln(2 + x)) - sum_squares(e); subject_to { e == a @ x; sum(x) == b[0]; }",
    "param a: [6, 30]; var x: [30]; minimize sum(softplus(a @ x - 1));
     subject_to { quad_form(x, a.T @ a) <= 4; }",
    "param t: [12]; var c: [3]; minimize sum((c[0] * exp(t / (2 + c[1])) + c[2] - t)^2);",
    "var x: [13, 2]; var m; fn f(x) { [sin(x[1]) / (2 + m), x[0] * x[1]] }
     minimize sum_squares(x); subject_to {
         for k in 0..12 { x[k + 1] == x[k] + f((x[k] + x[k + 1]) / 2 + f(x[k]) - f(x[k + 1])); }
     }",
    "var x: [9, 2]; var u: [8]; minimize sum_squares(u); subject_to {
         x[0] == x[8]; for k in 0..8 { x[k] + [u[k], sin(x[k, 0])] == x[k + 1]; }
     }",
    "param p: [9]; var x: [9]; var unused: [2]; minimize sum(for k in 0..9 { (k + 1) * (x[k] + 2)^(k / 3) });
     subject_to { p * x <= 3; p[0] == 1; x[0] - x[0] >= p[1]; }
     let mut s = x[0]; for k in 0..9 { s = cos(s) - p[k] * x[k]; } output last = s; output sum = -sum(-x - p);",
    "options { optimize_for = size; } param p: [7]; var x: [7]; minimize sum(cosh(x - p)); output y = tanh(x) * x;",
];

fn terms(random: &mut Rng, count: usize, mut variable: impl FnMut(&mut Rng) -> String) -> String {
    let mut sum = String::from("p[0]");
    for _ in 0..count {
        let (a, b, k) = (variable(random), variable(random), random.usize(..8));
        let _ = match random.u8(..8) {
            0 => write!(sum, " + {a}"),
            1 => write!(sum, " - {a}"),
            2 => write!(sum, " + 0.{k}5 * {a}"),
            3 => write!(sum, " + 0.3 * {a} * {b}"),
            4 => write!(sum, " - 0.2 * sin({a} - p[{k}] * {b})"),
            _ => write!(sum, " + p[{k}] * {a}"),
        };
    }
    sum
}

/// Rows of random lengths on random variables, which are mostly near each other.
pub fn scattered(random: &mut Rng) -> String {
    let (size, reach, longest) = (random.usize(1..50), random.usize(1..30), random.usize(1..14));
    let sum = |random: &mut Rng| {
        let (first, count) = (random.usize(..size), random.usize(0..=longest));
        terms(random, count, |random| format!("x[{}]", (first + random.usize(..reach)) % size))
    };
    let mut text =
        format!("param p: [8]; var x: [{size}]; minimize {};\nsubject_to {{\n", sum(random));
    for _ in 0..random.usize(..size) {
        let body = sum(random);
        let _ = match random.u8(..3) {
            0 => writeln!(text, "x[{}] == 0.5 * ({body});", random.usize(..size)),
            1 => writeln!(text, "{body} == 1;"),
            _ => writeln!(text, "-1 <= {body} <= p[1];"),
        };
    }
    text + "}"
}

/// A chain of stages, perhaps with a variable that all share and with rows across stages.
pub fn staged(random: &mut Rng) -> String {
    let (stages, states, inputs) = (random.usize(1..6), random.usize(1..10), random.usize(1..6));
    let (shared, across) = (random.u8(..3) == 0, random.u8(..3) == 0);
    let sum = |random: &mut Rng, count, may_cross: bool| {
        terms(random, count, |random| match random.u8(..8) {
            0 if shared => "g".into(),
            1 if across && may_cross => format!("x[k + 1, {}]", random.usize(..states)),
            2..4 => format!("u[k, {}]", random.usize(..inputs)),
            _ => format!("x[k, {}]", random.usize(..states)),
        })
    };
    let mut body = String::new();
    for i in 0..states {
        let _ =
            writeln!(body, "x[k + 1, {i}] == 0.4 * ({} + a[{i}] @ x[k]);", sum(random, 2, false));
    }
    for _ in 0..random.usize(..6) {
        let count = random.usize(..12);
        let _ = writeln!(body, "{} <= 1;", sum(random, count, true));
    }
    format!(
        "param p: [8]; param a: [{states}, {states}]; var g;
         var x: [{stages} + 1, {states}]; var u: [{stages}, {inputs}];
         minimize sum(for k in 0..{stages} {{ {} }}) + sum_squares(u);
         subject_to {{ x[0] == p[1]; for k in 0..{stages} {{\n{body}}} }}",
        sum(random, 2, true)
    )
}
