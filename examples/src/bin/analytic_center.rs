//! Finds the analytic centre of `{x > 0 : Ax = b}` by the primal, the dual and the infeasible-start
//! Newton method, and plots how they converge (Boyd and Vandenberghe, section 10.4.3).
//!
//!     cargo run --release --bin analytic_center

use karush::{Report, Start};
use karush_examples::plot::{self, Plot, spaced};
use karush_examples::random::{Rng, normal};
use karush_examples::{Outcome, check};
use std::array::from_fn;
use std::ops::ControlFlow;

karush::solver! {
    mod primal { include "models/analytic_center.kar"; options { method = feasible_newton; } }
    mod dual { include "models/analytic_center.kar"; options { method = dual_newton; } }
    mod infeasible { include "models/analytic_center.kar"; options { method = newton; } }
}

use primal::{N, P};

/// Each method runs from three starts, which are about this far out.
const REMOTENESS: [f64; 3] = [0.1, 0.7, 1.0];

fn main() -> Outcome {
    let random = &mut Rng::with_seed(1);
    // The first row fixes the sum of `x`, which keeps the set bounded.
    let a: Vec<[f64; N]> =
        (0..P).map(|i| from_fn(|_| if i == 0 { 1.0 } else { normal(random) })).collect();
    let inside: [f64; N] = from_fn(|_| (2.0 * normal(random)).exp());
    let b: [f64; P] = from_fn(|i| a[i].iter().zip(inside).map(|(a, x)| a * x).sum());

    let (from_outside, center) = by_infeasible_start(&a, b, random)?;
    let (from_inside, from_dual) = (by_primal(&a, b, inside, center)?, by_dual(&a, b, center)?);
    plot::save("analytic_center", &[from_inside, from_dual, from_outside])
}

/// Any positive start will do.
fn by_infeasible_start(a: &[[f64; N]], b: [f64; P], random: &mut Rng) -> Outcome<(Plot, [f64; N])> {
    let (mut solver, mut params) = (infeasible::Solver::boxed(), infeasible::Params::boxed());
    params.a.copy_from_slice(a);
    params.b = b;
    let mut curves = Plot::new("Infeasible start", "iteration", "largest residual").logarithmic();
    for remoteness in REMOTENESS {
        let guess = infeasible::Vars { x: from_fn(|_| (2.0 * remoteness * normal(random)).exp()) };
        let (start, mut errors) = (Start::Guess(&guess), Vec::new());
        let log = record(&mut errors, |report| report.primal_residual.max(report.dual_residual));
        solver.solve_observed(&params, start, &infeasible::SETTINGS, log)?;
        curves = add_curve(curves, "infeasible start", remoteness, errors);
    }
    let solution = solver.solution();
    let price = |j: usize| (0..P).map(|i| a[i][j] * solution.duals.balance[i]).sum::<f64>();
    check("error in xⱼ (Aᵀν)ⱼ = 1", (0..N).map(|j| solution.vars.x[j] * price(j) - 1.0), 1e-5)?;
    Ok((curves, solution.vars.x))
}

/// The starts lie between the centre and another feasible point.
fn by_primal(a: &[[f64; N]], b: [f64; P], inside: [f64; N], center: [f64; N]) -> Outcome<Plot> {
    let (mut solver, mut params) = (primal::Solver::boxed(), primal::Params::boxed());
    params.a.copy_from_slice(a);
    params.b = b;
    let least = -center.iter().map(|x| x.ln()).sum::<f64>();
    let mut curves = Plot::new("Primal", "iteration", "cost above its minimum").logarithmic();
    for remoteness in REMOTENESS {
        let guess =
            primal::Vars { x: from_fn(|j| center[j] + remoteness * (inside[j] - center[j])) };
        let mut errors = Vec::new();
        let log = record(&mut errors, |report| report.objective - least);
        let found = solver.solve_observed(&params, Start::Guess(&guess), &primal::SETTINGS, log)?;
        curves = add_curve(curves, "primal", remoteness, errors);
        check_center(found.vars.x, center)?;
    }
    Ok(curves)
}

/// A start needs `Aᵀν > 0`, which a multiplier on the first row alone gives.
fn by_dual(a: &[[f64; N]], b: [f64; P], center: [f64; N]) -> Outcome<Plot> {
    let (mut solver, mut params) = (dual::Solver::boxed(), dual::Params::boxed());
    params.a.copy_from_slice(a);
    params.b = b;
    // Left alone, the method finds such multipliers itself. A warm start takes the caller's.
    check_center(solver.solve(&params)?.vars.x, center)?;
    let mut curves = Plot::new("Dual", "iteration", "gradient of the dual function").logarithmic();
    for remoteness in REMOTENESS {
        let price = N as f64 / b[0] * 10f64.powf(remoteness);
        solver.solution_mut().duals.balance = from_fn(|i| if i == 0 { price } else { 0.0 });
        let mut errors = Vec::new();
        let log = record(&mut errors, |report| report.primal_residual);
        let found = solver.solve_observed(&params, Start::Warm, &dual::SETTINGS, log)?;
        curves = add_curve(curves, "dual", remoteness, errors);
        check_center(found.vars.x, center)?;
    }
    Ok(curves)
}

/// An observer that appends the `error` of each iterate to `errors`.
fn record(
    errors: &mut Vec<f64>,
    error: impl Fn(&Report) -> f64,
) -> impl FnMut(&Report) -> ControlFlow<()> {
    move |report| {
        errors.push(error(report));
        ControlFlow::Continue(())
    }
}

fn add_curve(curves: Plot, method: &str, remoteness: f64, errors: Vec<f64>) -> Plot {
    println!("{method}, remoteness {remoteness}: {} iterations", errors.len() - 1);
    let (label, points) = (format!("remoteness {remoteness}"), spaced(1.0, errors));
    curves.line(&label, points.clone()).dots(&label, points)
}

fn check_center(found: [f64; N], center: [f64; N]) -> Outcome {
    check("  relative distance to the centre", (0..N).map(|j| found[j] / center[j] - 1.0), 1e-5)
}
