//! Solves each line of standard input, which holds all parameters, and prints a line of JSON for it.

mod solver;

use karush::generated::Record;
use solver::model::{Params, SETTINGS, Solver};
use std::time::Instant;

const REPEATS: usize = 5;

fn main() {
    let read = |line: String| {
        let mut numbers = line.split_whitespace().map(|word| word.parse::<f64>().unwrap());
        let mut params = Params::boxed();
        params.each_mut(|tensor| tensor.fill_with(|| numbers.next().unwrap()));
        (params, f64::INFINITY)
    };
    let mut instances: Vec<_> = std::io::stdin().lines().map(Result::unwrap).map(read).collect();
    let (mut solver, mut settings) = (Solver::boxed(), SETTINGS);
    settings.tolerance = 1e-6;
    // The instances take turns, so that no solve finds its own work kept from the one before.
    for repeat in 1..=REPEATS {
        for (params, best) in &mut instances {
            let began = Instant::now();
            let solved = solver.solve_with(params, karush::Start::Cold, &settings).is_ok();
            *best = best.min(began.elapsed().as_secs_f64());
            if repeat == REPEATS {
                let mut point = Vec::new();
                solver.solution().vars.each(|tensor| point.extend_from_slice(tensor));
                let (iterations, ram) = (solver.solution().report.iterations, size_of::<Solver>());
                println!("[{point:?}, {best:e}, {iterations}, {solved}, {ram}]");
            }
        }
    }
}
