//! Controls a pendulum from noisy angles, by MPC and moving-horizon estimation in one game.
//!
//!     cargo run --release --bin output_feedback
//!
//! It writes `output_feedback.svg`.

use karush::Start;
use karush_examples::plot::{Plot, save, spaced};
use karush_examples::{Outcome, check};

karush::solver!(mod game = "models/output_feedback.kar");

karush::solver! {
    mod plant {
        param state: [2];
        param push;
        fn ode(x, push) { [x[1], push - 2 * sin(x[0]) - 0.1 * x[1]] }
        output next = rk4(ode, 0.1, state, push);
    }
}

const STEPS: usize = 150;

/// What is known of one step, after it.
struct Sample {
    target: f64,
    measured: f64,
    state: [f64; 2],
    estimate: [f64; 2],
    torque: f64,
}

fn main() -> Outcome {
    let (mut solver, mut params) = (game::Solver::boxed(), game::Params::default());
    let (mut state, mut samples, mut iterations) = ([0.0; 2], Vec::new(), 0);
    for step in 0..STEPS {
        let time = step as f64 * game::DT;
        // Fast sines stand in for noise, and a slow one for wind.
        let noise = 0.01 * ((173.0 * time).sin() + (291.0 * time).cos());
        let wind = 0.1 * (1.3 * time).sin();
        let measured = state[0] + noise;
        push(&mut params.measured, measured);
        params.target = [1.0, -0.5, 0.3][3 * step / STEPS];

        let solution = solver.solve_with(&params, Start::Warm, &game::SETTINGS)?;
        let (torque, estimate) = (solution.vars.torque[0], solution.outputs.estimate);
        iterations += solution.report.iterations;
        samples.push(Sample { target: params.target, measured, state, estimate, torque });

        state = plant::evaluate(&plant::Params { state, push: torque + wind }).next;
        push(&mut params.applied, torque);
        solver.shift();
        let vars = &mut solver.solution_mut().vars;
        vars.first = vars.state[0];
    }
    println!("{STEPS} solves of {:.1} iterations each", f64::from(iterations) / STEPS as f64);
    let misses = samples.iter().map(|sample| sample.estimate[1] - sample.state[1]);
    check("the error of the estimated rate", misses, 0.1)?;
    let settled = samples.chunks(STEPS / 3).filter_map(<[_]>::last);
    check("the error of the settled angle", settled.map(|last| last.state[0] - last.target), 0.1)?;
    save("output_feedback", &plots(&samples))
}

/// Drops the oldest value of a window, and adds a new one.
fn push(window: &mut [f64], value: f64) {
    window[0] = value;
    window.rotate_left(1);
}

fn plots(samples: &[Sample]) -> [Plot; 3] {
    let series = |value: fn(&Sample) -> f64| spaced(game::DT, samples.iter().map(value));
    [
        Plot::new("Angle", "time (s)", "rad")
            .line("target", series(|sample| sample.target))
            .dots("measured", series(|sample| sample.measured)),
        Plot::new("Rate, which is not measured", "time (s)", "rad/s")
            .line("true", series(|sample| sample.state[1]))
            .dots("worst case that fits", series(|sample| sample.estimate[1])),
        Plot::new("Torque", "time (s)", "rad/s²").line("applied", series(|sample| sample.torque)),
    ]
}
