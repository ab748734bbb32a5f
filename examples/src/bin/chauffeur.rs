//! The homicidal chauffeur in closed loop: a car chases a walker, and both play a minmax at each step.
//!
//!     cargo run --release --bin chauffeur
//!
//! It runs twice, the second time without the instability condition, and writes `chauffeur.svg`.

use karush::Start;
use karush_examples::plot::{Plot, save, spaced};
use karush_examples::{Outcome, check};

karush::solver! {
    mod game {
        include "models/chauffeur.kar";
        options { horizon = N; }

        output next_car = car[1];
        output next_walker = walker[1];
    }
}

const STEPS: usize = 50;

/// The positions at each step, and the number of solves that found a local minmax.
#[derive(Default)]
struct Chase {
    car: Vec<(f64, f64)>,
    walker: Vec<(f64, f64)>,
    solved: usize,
}

fn main() -> Outcome {
    let (mut plots, mut distances) = (Vec::new(), Plot::new("Distance", "step", "distance"));
    for (label, instability) in [("with the condition", true), ("without it", false)] {
        let chase = Chase::run(instability, start());
        let (least, solved) = (chase.distances().fold(f64::INFINITY, f64::min), chase.solved);
        println!(
            "{label}: {solved} of {STEPS} solves reach a local minmax; closest call {least:.2}"
        );
        // It ends as a stern chase, in which the walker gains the difference of the speeds.
        let gain = chase.distances().skip(STEPS - 2).fold(0.0, |earlier, later| later - earlier);
        check("the error of the last gain", [gain - (start().step_max - start().speed)], 5e-3)?;
        distances = distances.line(label, spaced(1.0, chase.distances()));
        let title = format!("The chase {label}");
        plots.push(Plot::new(&title, "x", "y").line("car", chase.car).dots("walker", chase.walker));
    }
    plots.push(distances);
    save("chauffeur", &plots)
}

/// Over 20 stages the walker's problem is concave for a `step_cost` above 170. Here it is not, so
/// the walker's best answer is to run.
fn start() -> game::Params {
    game::Params { step_max: 0.12, turn_cost: 20.0, step_cost: 100.0, ..Default::default() }
}

impl Chase {
    /// Both sides make the first move of the last iterate, whether or not that is a local minmax.
    fn run(instability: bool, mut params: game::Params) -> Self {
        let (mut solver, mut settings) = (game::Solver::boxed(), game::SETTINGS);
        settings.instability = instability;
        let mut chase = Self::default();
        for _ in 0..STEPS {
            chase.car.push((params.car0[0], params.car0[1]));
            chase.walker.push(params.walker0.into());
            chase.solved += usize::from(solver.solve_with(&params, Start::Warm, &settings).is_ok());
            let outputs = &solver.solution().outputs;
            (params.car0, params.walker0) = (outputs.next_car, outputs.next_walker);
            solver.shift();
        }
        chase
    }

    fn distances(&self) -> impl Iterator<Item = f64> {
        self.car.iter().zip(&self.walker).map(|(a, b)| (a.0 - b.0).hypot(a.1 - b.1))
    }
}
