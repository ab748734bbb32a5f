//! The methods that a model may choose, run through the interpreter.

mod answers;
mod behaviour;
mod counts;

use karush::{Reason, Report, Settings};
use karush_cli::solve::{Outcome, Task};
use karush_compiler::model::Model;
use std::ops::ControlFlow;

const NEWTON: &str = "method = newton";
const FEASIBLE: &str = "method = feasible_newton";
const REDUCED: &str = "method = reduced_newton";
const DUAL: &str = "method = dual_newton";
const GRADIENT: &str = "method = projected_gradient";
const STRICT: &str = "keep_feasible = true";
const GAUSS_NEWTON: &str = "hessian = gauss_newton";

/// A solve, with the report of each iterate.
#[derive(Debug)]
struct Trace {
    outcome: Outcome,
    reports: Vec<Report>,
}

/// The task of solving `text` under `options`, with its parameters at their defaults.
fn task(options: &str, text: &str) -> Task {
    let text = format!("options {{ {options} }} {text}");
    let model = text.parse::<Model>().unwrap_or_else(|errors| panic!("{errors}"));
    let params = model.parameters.iter().flat_map(|p| p.default.clone().unwrap()).collect();
    let mut settings = Settings::F64;
    settings.max_iterations = model.options.max_iterations.unwrap_or(settings.max_iterations);
    Task { model, params, guess: None, settings, pivoting: false }
}

impl Trace {
    fn of(task: &Task) -> Self {
        let mut reports = Vec::new();
        let mut record = |report: &Report| {
            reports.push(*report);
            ControlFlow::Continue(())
        };
        let outcome = task.solve(Some(&mut record)).unwrap();
        assert!(reports.iter().map(|r| r.iterations).eq(0..=outcome.solution.report.iterations));
        Self { outcome, reports }
    }

    /// The trace of a solve that must succeed.
    fn solved(options: &str, text: &str) -> Self {
        let trace = Self::of(&task(options, text));
        assert_eq!(trace.outcome.failure, None, "{options}: {text}");
        trace
    }

    fn each(&self, entry: impl Fn(&Report) -> f64) -> Vec<f64> {
        self.reports.iter().map(entry).collect()
    }
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], within: f64, context: &str) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= within * b.abs().max(1.0);
    let holds = found.len() == wanted.len() && found.iter().zip(wanted).all(is_close);
    assert!(holds, "{found:?} is not {wanted:?}: {context}");
}

/// Checks that each of `methods` fails for `reason`, with `culprit` in its message.
fn check_failure(methods: &[&str], text: &str, reason: Reason, culprit: &str) {
    for method in methods {
        let Outcome { failure, solution } = Trace::of(&task(method, text)).outcome;
        let failure = failure.unwrap_or_else(|| panic!("{method} solved {text}"));
        let is_right = failure.reason == reason && failure.to_string().contains(culprit);
        assert!(is_right, "{method}: {failure} for {text}");
        assert!(solution.vars.iter().all(|x| x.is_finite()));
    }
}
