//! Fits a line to data with outliers, by Huber's loss and by least squares.
//!
//!     cargo run --release --bin robust_regression

use karush_examples::plot::{self, Plot};
use karush_examples::random::{Rng, normal};
use karush_examples::{Outcome, check};
use std::array::from_fn;

karush::solver! {
    mod fit {
        const SAMPLES = 60;

        param x: [SAMPLES];
        param y: [SAMPLES];
        /// Residuals beyond this count linearly, not squared.
        param threshold;
        var slope;
        var offset;

        minimize sum(huber(slope * x + offset - y, threshold));
        output residuals = slope * x + offset - y;
    }
}

const SLOPE: f64 = 0.8;

fn main() -> Outcome {
    let random = &mut Rng::with_seed(2);
    let x: [f64; fit::SAMPLES] = from_fn(|k| k as f64 / 6.0);
    let mut y = x.map(|x| SLOPE * x + 1.0 + 0.3 * normal(random));
    // Late in the run the sensor often drops out.
    y.iter_mut().skip(40).step_by(3).for_each(|y| *y = 0.0);

    let mut solver = fit::Solver::boxed();
    let mut picture = Plot::new("Robust regression", "x", "y").dots("", x.into_iter().zip(y));
    // No residual reaches the second threshold.
    for (label, threshold) in [("Huber", 0.3), ("least squares", 100.0)] {
        let solution = solver.solve(&fit::Params { x, y, threshold })?;
        let fit::Vars { slope, offset } = solution.vars;
        println!("{label}: y = {slope:.3} x + {offset:.3}");
        let pulls = solution.outputs.residuals.map(|r| r.clamp(-threshold, threshold));
        let gradient = [pulls.iter().sum(), pulls.iter().zip(x).map(|(pull, x)| pull * x).sum()];
        check("  gradient of the loss", gradient, 1e-4)?;
        if label == "Huber" {
            check("  error in the slope", [slope - SLOPE], 0.1)?;
        }
        picture = picture.line(label, [0.0, 10.0].map(|x| (x, slope * x + offset)));
    }
    plot::save("robust_regression", &[picture])
}
