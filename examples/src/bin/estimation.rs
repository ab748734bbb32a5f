//! Estimates the state and the friction of a pendulum from noisy angles, by moving-horizon
//! estimation with Gauss-Newton steps and warm starts.
//!
//!     cargo run --release --bin estimation

use karush::Start;
use karush_examples::plot::{self, Plot, spaced};
use karush_examples::random::{Rng, normal};
use karush_examples::{Outcome, check};

karush::solver! {
    mod window {
        const N = 30;
        const DT = 0.05;
        /// The standard deviation of a measured angle.
        const NOISE = 0.05;
        options { hessian = gauss_newton; horizon = N; tolerance = 1e-6; }

        param angles: [N + 1];
        /// The last window's estimate, which stands for the data before this one.
        param last_friction = 0.0;
        var x: [N + 1, 2] = for k in 0..=N { [angles[k], 0] };
        var friction;

        fn swing(x, friction) { [x[1], -9.81 * sin(x[0]) - friction * x[1]] }
        let disturbances = for k in 0..N { x[k + 1] - rk4(swing, DT, x[k], friction) };

        minimize sum_squares((x[.., 0] - angles) / NOISE) + sum_squares(disturbances / 0.002)
            + ((friction - last_friction) / 0.02)^2;
        subject_to { friction >= 0; }
    }
}

use window::{DT, N, NOISE};

const FRICTION: f64 = 0.25;
const STEPS: usize = 160;

fn main() -> Outcome {
    let random = &mut Rng::with_seed(3);
    let truth = simulate([2.5, 0.0]);
    let angles: Vec<f64> = truth.iter().map(|x| x[0] + NOISE * normal(random)).collect();

    let (mut solver, mut params) = (window::Solver::boxed(), window::Params::default());
    let (mut estimates, mut iterations) = (Vec::new(), 0);
    for seen in angles.windows(N + 1) {
        params.angles.copy_from_slice(seen);
        let solution = solver.solve_with(&params, Start::Warm, &window::SETTINGS)?;
        let [angle, rate] = solution.vars.x[N];
        params.last_friction = solution.vars.friction;
        estimates.push([angle, rate, solution.vars.friction]);
        iterations += solution.report.iterations;
        solver.shift();
    }

    let count = estimates.len() as f64;
    println!("{count} windows, {:.1} iterations each", f64::from(iterations) / count);
    let squares =
        |i: usize| estimates.iter().zip(&truth[N..]).map(move |(e, x)| (e[i] - x[i]).powi(2));
    check("RMS error of the angle", [(squares(0).sum::<f64>() / count).sqrt()], 0.7 * NOISE)?;
    check("RMS error of the rate", [(squares(1).sum::<f64>() / count).sqrt()], 0.15)?;
    check("error of the friction", [params.last_friction - FRICTION], 0.05)?;

    let estimated = |i: usize| (N..).zip(&estimates).map(move |(k, e)| (k as f64 * DT, e[i]));
    let compare =
        |plot: Plot, i: usize, exact| plot.line("true", exact).line("estimated", estimated(i));
    let state = |i: usize| spaced(DT, truth.iter().map(|x| x[i]));
    let measured = Plot::new("Angle", "time (s)", "rad").dots("", spaced(DT, angles));
    let constant = spaced(DT, [FRICTION; STEPS]);
    plot::save(
        "estimation",
        &[
            compare(measured, 0, state(0)),
            compare(Plot::new("Rate, which is not measured", "time (s)", "rad/s"), 1, state(1)),
            compare(Plot::new("Friction", "time (s)", "1/s"), 2, constant),
        ],
    )
}

/// The real pendulum, in many small steps.
fn simulate([mut angle, mut rate]: [f64; 2]) -> Vec<[f64; 2]> {
    const PARTS: u32 = 1000;
    let advance = |_| {
        for _ in 0..PARTS {
            rate -= DT / f64::from(PARTS) * (9.81 * angle.sin() + FRICTION * rate);
            angle += DT / f64::from(PARTS) * rate;
        }
        [angle, rate]
    };
    (0..STEPS).map(advance).collect()
}
