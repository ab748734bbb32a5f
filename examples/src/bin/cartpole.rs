//! Balances a pole on a cart by nonlinear MPC, and prints how long each solve takes.
//!
//!     cargo run --release --bin cartpole

use karush::{Failure, Start};
use std::time::{Duration, Instant};

karush::solver! {
    mod mpc {
        include "models/cartpole.kar";
        options { horizon = N; tolerance = 1e-6; }

        /// Where the first move takes the cart. It stands in for the real one.
        output next_state = rk4(ode, DT, x0, u[0]);
    }
}

const STEPS: usize = 400;

/// The step at which someone knocks the pole, and the angular rate that this adds.
const KNOCK: (usize, f64) = (200, 2.0);

fn main() -> Result<(), Failure> {
    let mut solver = mpc::Solver::boxed();
    let mut params = mpc::Params { x0: [0.5, 0.6, 0.0, 0.0], ..Default::default() };
    let mut times = Vec::with_capacity(STEPS);

    println!("time (s)  cart (m)  pole (rad)  force (N)  iterations  solve (µs)");
    for step in 0..STEPS {
        if step == KNOCK.0 {
            params.x0[3] += KNOCK.1;
        }
        let began = Instant::now();
        let solution = solver.solve_with(&params, Start::Warm, &mpc::SETTINGS)?;
        times.push(began.elapsed());

        if step % 20 == 0 {
            let (time, [cart, pole, ..]) = (step as f64 * mpc::DT, params.x0);
            let ([force], iterations) = (solution.outputs.first_move, solution.report.iterations);
            let micros = micros(times[step]);
            println!("{time:8.2}{cart:10.3}{pole:12.3}{force:11.2}{iterations:12}{micros:12.1}");
        }
        params.x0 = solution.outputs.next_state;
        solver.shift();
    }

    times.sort();
    let (median, slowest) = (micros(times[STEPS / 2]), micros(times[STEPS - 1]));
    println!(
        "\n{STEPS} solves over {} stages: median {median:.1} µs, slowest {slowest:.1} µs",
        mpc::N
    );
    Ok(())
}

fn micros(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}
