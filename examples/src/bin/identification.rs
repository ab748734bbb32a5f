//! Finds the mass, stiffness, hardening and damping of a spring from a noisy record of its motion.
//! The model simulates all 2,000 samples in a loop, so these four are its only unknowns.
//!
//!     cargo run --release --bin identification

use karush_examples::plot::{self, Plot, spaced};
use karush_examples::random::{Rng, normal};
use karush_examples::{Outcome, check};

karush::solver!(mod fit = "models/identification.kar");

const NAMES: [&str; 4] = ["mass", "stiffness", "hardening", "damping"];
const TRUTH: [f64; 4] = [1.3, 0.8, 0.6, 0.4];

/// The standard deviation of a measured position.
const NOISE: f64 = 0.02;

/// The position after each sample of `force`, by many short steps of the leapfrog method.
fn simulate([mass, stiffness, hardening, damping]: [f64; 4], force: &[f64]) -> Vec<f64> {
    const STEPS: usize = 100;
    let (mut position, mut speed, step) = (0.0_f64, 0.0, fit::DT / STEPS as f64);
    let sample = |force: &f64| {
        for _ in 0..STEPS {
            position += step / 2.0 * speed;
            let spring = stiffness * position + hardening * position.powi(3);
            speed += step * (force - spring - damping * speed) / mass;
            position += step / 2.0 * speed;
        }
        position
    };
    force.iter().map(sample).collect()
}

fn main() -> Outcome {
    let (mut random, mut params) = (Rng::with_seed(1), fit::Params::boxed());
    params.force.chunks_mut(20).for_each(|second| second.fill(normal(&mut random)));
    let motion = simulate(TRUTH, &params.force);
    for (measured, position) in params.measured.iter_mut().zip(motion) {
        *measured = position + NOISE * normal(&mut random);
    }

    let mut solver = fit::Solver::boxed();
    let solution = solver.solve(&params)?;
    let found = solution.vars.p;
    println!("after {} iterations:", solution.report.iterations);
    for ((name, found), truth) in NAMES.iter().zip(found).zip(TRUTH) {
        println!("{name:>10} {found:.4} (truly {truth})");
    }

    let shown = |series: &[f64]| spaced(fit::DT, series[..500].iter().copied());
    let picture = Plot::new("The first 25 seconds", "time (s)", "position")
        .dots("measured", shown(&params.measured))
        .line("fitted", shown(&simulate(found, &params.force)));
    plot::save("identification", &[picture])?;
    check("relative error", found.iter().zip(TRUTH).map(|(found, truth)| found / truth - 1.0), 0.01)
}
