//! `karush solve`.

mod dynamic;
mod names;
#[cfg(feature = "faer")]
mod pivoting;
mod print;
mod run;

use crate::arguments::Solve;
use crate::{Console, Result, data};
use karush::{Failure, Report, Settings};
use karush_compiler::model::Model;
use std::ops::ControlFlow;

pub use dynamic::{Dynamic, Factorizer};
pub use print::json;

/// A model with all that one solve needs. Numbers are flat, in the model's order.
#[derive(Debug)]
pub struct Task {
    /// The model.
    pub model: Model,
    /// The parameters.
    pub params: Vec<f64>,
    /// The variables to start from, or none for a cold start.
    pub guess: Option<Vec<f64>>,
    /// The settings.
    pub settings: Settings,
    /// Whether to factor with pivoting.
    pub pivoting: bool,
}

/// How a solve ended.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The iterate that it ended with.
    pub solution: karush::Solution<Vec<f64>, Vec<f64>, Vec<f64>>,
    /// Why it is no answer.
    pub failure: Option<Failure>,
}

impl Task {
    /// Reads the model and the data that `arguments` name.
    pub fn read(arguments: &Solve, console: &mut Console<'_>) -> Result<Self> {
        let model = arguments.source.load(console)?.model;
        let params = data::parameters(&model, &arguments.data, console)?;
        let guess = arguments.guess.as_ref().map(|path| data::guess(&model, path, &params));
        let (guess, options) = (guess.transpose()?, &model.options);
        let mut settings = if options.single_precision { Settings::F32 } else { Settings::F64 };
        settings.tolerance =
            arguments.tolerance.or(options.tolerance).unwrap_or(settings.tolerance);
        settings.max_iterations =
            arguments.max_iterations.or(options.max_iterations).unwrap_or(settings.max_iterations);
        settings.restart_limit =
            arguments.restart_limit.or(options.restart_limit).unwrap_or(settings.restart_limit);
        Ok(Self { model, params, guess, settings, pivoting: arguments.pivoting })
    }
}

pub(crate) fn run(arguments: &Solve, console: &mut Console<'_>) -> Result<bool> {
    let task = Task::read(arguments, console)?;
    if arguments.log && task.model.has_unknowns() {
        console.note(print::LOG_HEADING);
    }
    let mut log = |report: &Report| {
        console.note(&print::log_line(report));
        ControlFlow::Continue(())
    };
    let outcome = task.solve(if arguments.log { Some(&mut log) } else { None })?;
    if arguments.json {
        console.print(&format!("{}\n", json(&task.model, &outcome)))?;
    } else {
        console.print(&print::text(&task, &outcome))?;
    }
    Ok(outcome.failure.is_none())
}
