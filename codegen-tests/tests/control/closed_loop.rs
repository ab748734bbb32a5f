//! Warm starts pay, and no failure outlasts its cause.

use crate::plants::{self, noise};
use crate::{cartpole, masses, quadrotor};
use fastrand::Rng;
use karush::{Reason, Report, Start};
use std::ops::ControlFlow;

/// Runs loops of 100 disturbed steps. Gives each step's number, and its iterations warm and cold.
macro_rules! iterations_in_loops {
    ($model:ident, $loops:literal) => {{
        let (mut solver, mut fresh) = ($model::Solver::boxed(), $model::Solver::boxed());
        let mut steps = Vec::new();
        for mut rng in (0..$loops).map(Rng::with_seed) {
            let mut params = plants::$model(&mut rng);
            solver.solve(&params).unwrap();
            for step in 0..100 {
                params.x0 = solver.solution().outputs.next_state.map(|x| x + noise(&mut rng, 1e-3));
                solver.shift();
                let found = solver.solve_with(&params, Start::Warm, &$model::SETTINGS);
                let (found, wanted) = match (found, fresh.solve(&params)) {
                    (Ok(found), Ok(wanted)) => (found.report, wanted.report),
                    // A disturbance can push a plan that rides its limits over them.
                    (Err(a), Err(b)) if [a.reason, b.reason] == [Reason::Infeasible; 2] => break,
                    (found, wanted) => panic!("warm {:?}, cold {:?}", found.err(), wanted.err()),
                };
                assert!(
                    found.objective <= wanted.objective * (1.0 + 1e-6) + 1e-5,
                    "{found:?}, {wanted:?}"
                );
                steps.push([step, found.iterations, wanted.iterations]);
            }
        }
        steps
    }};
}

fn assert_halved(name: &str, steps: impl IntoIterator<Item = [u32; 3]>) {
    let add = |[count, warm, cold]: [u32; 3], [_, w, c]: [u32; 3]| [count + 1, warm + w, cold + c];
    let [count, warm, cold] = steps.into_iter().fold([0; 3], add).map(f64::from);
    println!("{name}: {:.1} iterations warm, {:.1} cold", warm / count, cold / count);
    assert!(count >= 300.0 && 2.0 * warm <= cold, "{count} steps: {warm} warm, {cold} cold");
}

#[test]
fn warm_starts_halve_the_iterations_of_masses() {
    assert_halved("masses", iterations_in_loops!(masses, 5));
}

/// After 30 steps the cart is at rest, and a cold solve takes under four iterations. Newton's method
/// takes an error of 1e-3 only to about 1e-6 in one, so a warm solve is allowed two.
#[test]
fn warm_starts_halve_the_iterations_of_cartpole() {
    let steps = iterations_in_loops!(cartpole, 100);
    assert_halved("cartpole, first steps", steps.iter().copied().filter(|&[step, ..]| step < 30));
    assert_halved(
        "cartpole, cold at least 4",
        steps.iter().map(|&[step, warm, cold]| [step, warm, cold.max(4)]),
    );
}

#[test]
fn warm_starts_halve_the_iterations_of_quadrotor() {
    assert_halved("quadrotor", iterations_in_loops!(quadrotor, 5));
}

/// The cart reaches the end of its track whatever the force, so the constraints leave no interior.
#[test]
fn starts_that_barely_stay_on_the_track_are_solved() {
    let mut solver = cartpole::Solver::boxed();
    for x0 in [
        [0.8833970435976307, -0.10603267508286557, 5.5378381221620065, 4.424279737764486],
        [-1.1117414147758604, 2.122766679205383, -4.155379701134935, 5.925012837754334],
    ] {
        let report = solver.solve(&cartpole::Params { x0, ..Default::default() }).unwrap().report;
        assert!(report.iterations <= 60, "{report:?}");
    }
}

fn is_balanced([cart, pole, ..]: [f64; 4]) -> bool {
    cart.abs() < 0.1 && pole.abs() < 0.05
}

#[test]
fn a_long_loop_recovers_from_every_bad_state() {
    let (mut solver, mut rng) = (cartpole::Solver::boxed(), Rng::with_seed(1));
    let mut params = cartpole::Params { x0: [0.3, 0.3, 0.0, 0.0], ..Default::default() };
    for step in 1..=10_000 {
        let [cart, pole, speed, rate] = params.x0;
        let fault = match step % 500 {
            7 | 130 => Some(([cart, f64::NAN, speed, rate], Reason::InvalidParameter)),
            // Beyond the end of the track, and too fast to stop before it.
            12 => Some(([2.0 + rng.f64(), pole, speed, rate], Reason::Infeasible)),
            300 => Some(([1.4, pole, 6.0 + rng.f64(), rate], Reason::Infeasible)),
            _ => None,
        };
        if let Some((x0, reason)) = fault {
            let faulty = cartpole::Params { x0, ..params.clone() };
            let failure = solver.solve_with(&faulty, Start::Warm, &cartpole::SETTINGS).unwrap_err();
            assert_eq!(failure.reason, reason, "step {step}: {failure}");
        }
        match solver.solve_with(&params, Start::Warm, &cartpole::SETTINGS) {
            Ok(solution) => {
                params.x0 = solution.outputs.next_state.map(|x| x + noise(&mut rng, 1e-3))
            }
            Err(failure) => panic!("step {step}: {failure}"),
        }
        if step % 250 == 0 {
            assert!(is_balanced(params.x0), "step {step}: {:?}", params.x0);
            params.x0[3] += noise(&mut rng, 2.0);
        }
        solver.shift();
    }
}

#[test]
fn one_iteration_per_sample_balances_the_pole() {
    let (mut solver, mut settings) = (cartpole::Solver::boxed(), cartpole::SETTINGS);
    settings.max_iterations = 1;
    let mut params = cartpole::Params { x0: [0.3, 0.4, 0.0, 0.0], ..Default::default() };
    for step in 1..=600 {
        if let Err(failure) = solver.solve_with(&params, Start::Warm, &settings) {
            assert_eq!(failure.reason, Reason::IterationLimit, "step {step}: {failure}");
        }
        params.x0 = solver.solution().outputs.next_state;
        if step % 200 == 0 {
            assert!(is_balanced(params.x0), "step {step}: {:?}", params.x0);
            params.x0[3] += 2.0;
        }
        solver.shift();
    }
}

/// The iterates that a warm solve shows its observer, after the cart is moved by a metre.
fn iterates_after_a_jump(limit: u32) -> Vec<Report> {
    let (mut solver, mut settings) = (cartpole::Solver::boxed(), cartpole::SETTINGS);
    solver.solve(&cartpole::Params { x0: [0.0; 4], ..Default::default() }).unwrap();
    solver.shift();
    settings.max_iterations = limit;
    let params = cartpole::Params { x0: [1.0, 0.0, 0.0, 0.0], ..Default::default() };
    let mut seen = Vec::new();
    let _ = solver.solve_observed(&params, Start::Warm, &settings, |report| {
        seen.push(*report);
        ControlFlow::Continue(())
    });
    let [force] = solver.solution().vars.u[0];
    assert!(force.abs() > 1.0, "a force of {force} with a limit of {limit}");
    seen
}

#[test]
fn a_lower_limit_gives_a_prefix_of_the_solve_and_a_force() {
    let whole = iterates_after_a_jump(500);
    assert!(whole.len() > 4, "{whole:?}");
    for limit in 1..whole.len() {
        assert_eq!(iterates_after_a_jump(limit as u32), whole[..=limit]);
    }
}
