//! An outcome as JSON and as text, and the lines of the log.

use super::{Outcome, Task};
use crate::data::nested;
use karush::Report;
use karush_compiler::emit::Record;
use karush_compiler::model::{Field, Model};
use serde_json::{Map, Value};

pub const LOG_HEADING: &str =
    "iter        objective    primal      dual       gap      step     shift";

/// One iteration under [`LOG_HEADING`]. An `r` marks a step of restoration.
pub fn log_line(report: &Report) -> String {
    let Report { iterations, objective, primal_residual, dual_residual, gap, .. } = *report;
    let phase = if report.restoring { 'r' } else { ' ' };
    let optional = |value: f64| if value == 0.0 { "-".into() } else { format!("{value:.2e}") };
    let (step, shift) = (optional(report.step), optional(report.regularization));
    format!(
        "{iterations:4}{phase}{objective:16.8e}{primal_residual:10.2e}{dual_residual:10.2e}\
         {gap:10.2e}{step:>10}{shift:>10}"
    )
}

/// The result that `--json` prints.
pub fn json(model: &Model, outcome: &Outcome) -> Value {
    let report = outcome.solution.report;
    let number = |value: &f64| json_number(*value, model.options.single_precision);
    let mut object = Map::new();
    object.insert("status".into(), outcome.failure.map_or("solved", |f| f.reason.name()).into());
    object.extend(outcome.failure.map(|failure| ("message".into(), failure.to_string().into())));
    object.insert("iterations".into(), report.iterations.into());
    object.insert("objective".into(), number(&report.objective));
    object.extend(residuals(&report).map(|(name, value)| (name.replace(' ', "_"), number(&value))));
    for (group, tensors) in groups(model, outcome) {
        let tensors = tensors.into_iter().map(|(field, values)| {
            (field.name.clone(), nested(values, &field.shape, &number, &Value::Array))
        });
        object.insert(group, Value::Object(tensors.collect()));
    }
    Value::Object(object)
}

/// JSON has no infinities, so they are the strings that the data readers take.
fn json_number(value: f64, single_precision: bool) -> Value {
    match value {
        _ if !value.is_finite() => value.to_string().to_lowercase().into(),
        // The shortest digits that give the same `f32`.
        _ if single_precision => (value as f32).to_string().parse().unwrap_or(value).into(),
        _ => value.into(),
    }
}

/// The result for people to read.
pub fn text(task: &Task, outcome: &Outcome) -> String {
    let report = outcome.solution.report;
    let digits = if task.model.options.single_precision { 6 } else { 9 };
    let mut lines = Vec::new();
    if task.model.has_unknowns() {
        let plural = if report.iterations == 1 { "" } else { "s" };
        lines.push(match outcome.failure {
            Some(failure) => failure.to_string(),
            None => format!("solved in {} iteration{plural}", report.iterations),
        });
        lines.push(format!("  objective        {}", rounded(report.objective, digits)));
        lines.extend(residuals(&report).map(|(name, value)| format!("  {name:17}{value:.1e}")));
    }
    for (group, tensors) in groups(&task.model, outcome).filter(|(_, all)| !all.is_empty()) {
        let is_iterate = outcome.failure.is_some();
        lines.push(if is_iterate {
            format!("{group} (an iterate, not a solution)")
        } else {
            group
        });
        lines.extend(tensors.into_iter().map(|(field, values)| tensor(field, values, digits)));
    }
    lines.iter().map(|line| format!("{line}\n")).collect()
}

fn residuals(report: &Report) -> [(&'static str, f64); 3] {
    [
        ("primal residual", report.primal_residual),
        ("dual residual", report.dual_residual),
        ("gap", report.gap),
    ]
}

type Tensors<'a> = Vec<(&'a Field, &'a [f64])>;

/// `vars`, `duals` and `outputs`, each cut into its tensors.
fn groups<'a>(
    model: &'a Model,
    outcome: &'a Outcome,
) -> impl Iterator<Item = (String, Tensors<'a>)> {
    let ([_, records @ ..], solution) = (Record::all(model), &outcome.solution);
    records
        .into_iter()
        .zip([&solution.vars, &solution.duals, &solution.outputs])
        .map(|(record, values)| (record.name.to_lowercase(), record.split(values).collect()))
}

/// A vector on one line, or a matrix on one line for each row, in columns.
fn tensor(Field { name, shape, .. }: &Field, values: &[f64], digits: usize) -> String {
    let cells: Vec<String> = values.iter().map(|&value| rounded(value, digits)).collect();
    let width = if shape.len() > 1 { cells.iter().map(String::len).max().unwrap_or(0) } else { 0 };
    let indent = format!(",\n{}", " ".repeat(name.chars().count() + 6));
    let text = nested(&cells, shape, &|cell| format!("{cell:>width$}"), &|rows| {
        let holds_lists = rows.first().is_some_and(|row| row.starts_with('['));
        format!("[{}]", rows.join(if holds_lists { &indent } else { ", " }))
    });
    format!("  {name} = {text}")
}

/// `value` to this many significant digits, without trailing zeros.
fn rounded(value: f64, digits: usize) -> String {
    let value = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    let is_plain = value == 0.0 || (1e-4..1e9).contains(&value.abs());
    if is_plain { value.to_string() } else { format!("{value:e}") }
}
