//! Brings an oscillator to rest by Newton's method (Boyd and Vandenberghe, section 10.4.3). With a
//! quadratic cost that takes one step, which is the Riccati recursion.
//!
//!     cargo run --release --bin optimal_control

use karush_examples::plot::{self, Plot, spaced};
use karush_examples::{Outcome, check};
use std::array::from_fn;

karush::solver! {
    mod control {
        options { method = newton; }
        const N = 80;

        param a: [2, 2];
        param b: [2];
        param start: [2];
        /// The weight that discourages large forces.
        param strain = 0.0;
        var z: [N + 1, 2];
        var u: [N];

        minimize sum_squares(z) + sum(u^2 + strain * u^4);
        subject_to {
            z[0] == start;
            for t in 0..N { z[t + 1] == a @ z[t] + b * u[t]; }
        }
    }
}

const DT: f64 = 0.2;

fn main() -> Outcome {
    // A unit mass on a unit spring, with the force held for DT.
    let (sin, cos) = DT.sin_cos();
    let (a, b) = ([[cos, sin], [-sin, cos]], [1.0 - cos, sin]);
    let mut solver = control::Solver::boxed();
    let mut position = Plot::new("Position", "time", "z");
    let mut force = Plot::new("Force", "time", "u");

    for (label, strain) in [("quadratic cost", 0.0), ("with a quartic term", 5.0)] {
        let solution = solver.solve(&control::Params { a, b, start: [4.0, 0.0], strain })?;
        let control::Vars { z, u } = solution.vars;
        println!(
            "{label}: {:.4} after {} iterations",
            solution.report.objective, solution.report.iterations
        );
        if strain == 0.0 {
            let feedback = riccati_gains(a, b).into_iter().zip(z).map(|(gain, z)| -dot(gain, z));
            check("  distance to the Riccati feedback", feedback.zip(u).map(|(a, b)| a - b), 1e-7)?;
        }
        check("  final state", z[control::N], 0.05)?;
        position = position.line(label, spaced(DT, z.map(|z| z[0])));
        force = force.line(label, spaced(DT, u));
    }
    plot::save("optimal_control", &[position, force])
}

/// The gains `K` of `u = −K z`, from `P ← I + AᵀP (A − b K)` backwards in time.
fn riccati_gains(a: [[f64; 2]; 2], b: [f64; 2]) -> [[f64; 2]; control::N] {
    let column = |j: usize| a.map(|row| row[j]);
    let (mut p, mut gains) = ([[1.0, 0.0], [0.0, 1.0]], [[0.0; 2]; control::N]);
    for gain in gains.iter_mut().rev() {
        let form = move |left, right| dot(left, p.map(|row| dot(row, right)));
        *gain = from_fn(|j| form(b, column(j)) / (1.0 + form(b, b)));
        p = from_fn(|i| {
            from_fn(|j| {
                f64::from(i == j) + form(column(i), column(j)) - form(column(i), b) * gain[j]
            })
        });
    }
    gains
}

fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}
