//! Spreads points over a square so that the closest two are as far apart as can be. The problem has
//! many local optima, so rayon's threads each take a solver and try random starts.
//!
//!     cargo run --release --bin multistart

use karush::Start;
use karush_examples::plot::{self, Plot, spaced};
use karush_examples::random::Rng;
use karush_examples::{Outcome, check};
use rayon::prelude::*;
use std::array::from_fn;

karush::solver! {
    mod spread {
        const N = 8;
        var points: [N, 2];
        /// The square of the least distance.
        var room;

        maximize room;
        subject_to {
            0 <= points <= 1;
            for i in 0..N { for j in 0..i { sum_squares(points[i] - points[j]) >= room; } }
        }
    }
}

const STARTS: u64 = 200;

fn main() -> Outcome {
    // A result depends only on its seed, whichever thread and solver it falls to.
    let mut optima: Vec<spread::Vars> = (0..STARTS)
        .into_par_iter()
        .map_init(spread::Solver::boxed, |solver, seed| {
            let random = &mut Rng::with_seed(seed);
            let guess =
                spread::Vars { points: from_fn(|_| [random.f64(), random.f64()]), room: 0.0 };
            let found =
                solver.solve_with(&Default::default(), Start::Guess(&guess), &spread::SETTINGS);
            found.ok().map(|solution| solution.vars.clone())
        })
        .flatten()
        .collect();
    optima.sort_by(|a, b| b.room.total_cmp(&a.room));

    let best = optima.first().ok_or("no start led to a solution")?;
    let hits = optima.iter().filter(|other| other.room > best.room - 1e-6).count();
    println!(
        "{} of {STARTS} starts solved, and {hits} reach {:.7}",
        optima.len(),
        best.room.sqrt()
    );
    let proven = (6f64.sqrt() - 2f64.sqrt()) / 2.0;
    check(
        "distance to the optimum for eight points, (√6 − √2) / 2",
        [best.room.sqrt() - proven],
        1e-6,
    )?;

    let ranked = spaced(1.0, optima.iter().map(|optimum| optimum.room.sqrt()));
    let square = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0), (0.0, 0.0)];
    plot::save(
        "multistart",
        &[
            Plot::new("Local optima", "rank", "least distance").dots("one start", ranked),
            Plot::new("The best", "x", "y")
                .line("", square)
                .dots("points", best.points.map(Into::into)),
        ],
    )
}
