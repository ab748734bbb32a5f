//! Steers a point in the plane to rest by MPC, on dynamics that a neural network corrects.
//! The weights are parameters, so a network that is trained again needs no new solver.
//!
//!     cargo run --release --bin neural_mpc

use karush::Start;
use karush_examples::plot::{self, Plot, spaced};
use karush_examples::random::{Rng, normal};
use karush_examples::{Outcome, check};

karush::solver! {
    mod mpc {
        include "models/neural.kar";
        options { horizon = N; tolerance = 1e-6; }
    }
}

const STEPS: usize = 150;
const DT: f64 = 0.1;

fn layer<const N: usize>(weights: &[[f64; N]], input: &[f64]) -> Vec<f64> {
    weights.iter().map(|row| row.iter().zip(input).map(|(w, x)| w * x).sum()).collect()
}

/// The plant: the same dynamics, written out by hand.
fn step(network: &mpc::Params, x: [f64; 4], u: [f64; 2]) -> [f64; 4] {
    let squash = |sums: Vec<f64>| Vec::from_iter(sums.into_iter().map(f64::tanh));
    let hidden = squash(layer(&network.first, &[&x[..], &u].concat()));
    let learned = layer(&network.last, &squash(layer(&network.second, &hidden)));
    let known = [x[2], x[3], u[0], u[1]];
    std::array::from_fn(|i| x[i] + DT * (known[i] + learned[i]))
}

fn main() -> Outcome {
    // Random weights stand in for trained ones.
    let (mut random, mut params) = (Rng::with_seed(1), mpc::Params::boxed());
    params.first.as_flattened_mut().fill_with(|| normal(&mut random) / 2.5);
    params.second.as_flattened_mut().fill_with(|| normal(&mut random) / 8.0);
    params.last.as_flattened_mut().fill_with(|| normal(&mut random) / 32.0);
    params.x0 = [1.0, -0.8, 0.5, 0.0];

    let mut solver = mpc::Solver::boxed();
    let (mut states, mut surprises, mut iterations) = (vec![params.x0], Vec::new(), 0);
    for _ in 0..STEPS {
        let solution = solver.solve_with(&params, Start::Warm, &mpc::SETTINGS)?;
        params.x0 = step(&params, params.x0, solution.outputs.first_move);
        surprises.extend(solution.vars.x[1].iter().zip(params.x0).map(|(planned, x)| planned - x));
        iterations += solution.report.iterations;
        states.push(params.x0);
        solver.shift();
    }
    println!("{STEPS} solves took {iterations} iterations");

    let line = |plot: Plot, (i, name): (usize, &str)| {
        plot.line(name, spaced(DT, states.iter().map(|x| x[i])))
    };
    let names = ["east", "north", "speed east", "speed north"].into_iter().enumerate();
    plot::save(
        "neural_mpc",
        &[names.fold(Plot::new("The closed loop", "time (s)", "state"), line)],
    )?;
    check("error of the planned next state", surprises, 1e-5)?;
    check("final distance from rest", params.x0, 1e-2)
}
