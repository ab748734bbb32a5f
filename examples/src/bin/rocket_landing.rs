//! Lands on Mars with the least fuel. The limits on thrust are not convex, but their relaxation to
//! second-order cones has the same solution.
//!
//!     cargo run --release --bin rocket_landing

use karush_examples::plot::{self, Plot, spaced};
use karush_examples::{Outcome, check};

karush::solver!(mod descent = "models/powered_descent.kar");

use descent::{HIGH, LOW, N};

fn main() -> Outcome {
    let (mut solver, params) = (descent::Solver::boxed(), descent::Params::default());
    let solution = solver.solve(&params)?;
    let (fuel, iterations) = (solution.outputs.fuel, solution.report.iterations);
    println!("{fuel:.1} kg of fuel, after {iterations} iterations");

    let descent::Vars { r, v, u, size, log_mass } = &solution.vars;
    let acceleration = u.map(|[across, up]| across.hypot(up));
    let thrust: Vec<f64> = (0..=N).map(|k| acceleration[k] * log_mass[k].exp()).collect();
    check("position and velocity at touchdown", r[N].into_iter().chain(v[N]), 1e-6)?;
    check("slack in the relaxation", (0..=N).map(|k| size[k] - acceleration[k]), 1e-3)?;
    check("thrust beyond its limits", thrust.iter().map(|t| t / t.clamp(LOW, HIGH) - 1.0), 1e-3)?;

    let farthest = r.iter().map(|r| r[0]).fold(0.0, f64::max);
    let path = Plot::new("Path", "distance (m)", "height (m)")
        .line("rocket", r.map(Into::into))
        .line("glide slope", [(0.0, 0.0), (farthest, params.slope * farthest)]);
    let limit = |newtons: f64| spaced(params.dt * N as f64, [newtons / 1e3; 2]);
    let throttle = Plot::new("Thrust", "time (s)", "kN")
        .line("", limit(LOW))
        .line("", limit(HIGH))
        .line("thrust", spaced(params.dt, thrust.iter().map(|newtons| newtons / 1e3)));
    plot::save("rocket_landing", &[path, throttle])
}
