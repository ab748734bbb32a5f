//! Parameters and guesses: from JSON and CSV to flat numbers in the model's order.

pub mod csv;
mod form;
pub mod json;
mod tensor;

pub use tensor::Tensor;
pub(crate) use tensor::nested;

use crate::arguments::Data;
use crate::{Console, Error, Result, files};
use form::Form;
use json::Json;
use karush_compiler::emit::Record;
use karush_compiler::expr::Node;
use karush_compiler::model::Model;
use std::collections::BTreeSet;
use std::path::Path;

/// The parameters of `model`: its defaults, then the files, then the `--set` arguments.
pub(crate) fn parameters(
    model: &Model,
    Data { files, set }: &Data,
    console: &mut Console<'_>,
) -> Result<Vec<f64>> {
    let mut seen = BTreeSet::new();
    let repeated = set.iter().map(|(name, _)| name).filter(|&name| !seen.insert(name));
    for name in repeated.collect::<BTreeSet<_>>() {
        console.note(&format!("warning: `--set {name}` is given more than once; the last counts"));
    }
    let [params, ..] = Record::all(model);
    let mut form = Form::new(model, "parameter", params.fields);
    for path in files {
        form.fill_from(path, object(path)?);
    }
    for (name, value) in set {
        form.fill(&format!("`--set {name}`"), name, |shape| tensor(value, Some(shape)));
    }
    let Form { given, mut faults, .. } = form;
    let mut values = Vec::new();
    for (parameter, given) in model.parameters.iter().zip(&given) {
        let field = &parameter.field;
        match given.as_ref().or(parameter.default.as_ref()) {
            Some(own) => values.extend(own),
            None if field.size() == 0 => {}
            None => faults.push(format!(
                "parameter `{0}` has no value: give it {1} with `--data FILE.json` or `--set {0}=VALUE`",
                field.name,
                tensor::describe(&field.shape),
            )),
        }
    }
    if faults.is_empty() { Ok(values) } else { Err(Error::Messages(faults)) }
}

/// The variables in the file at `path`. Those that it leaves out have their start values.
pub(crate) fn guess(model: &Model, path: &Path, parameters: &[f64]) -> Result<Vec<f64>> {
    let mut entries = object(path)?;
    let is_solution = |(name, value): &(_, _)| name == "vars" && matches!(value, Json::Object(_));
    if let Some((_, Json::Object(vars))) = entries.iter_mut().find(|entry| is_solution(entry)) {
        entries = std::mem::take(vars);
    }
    let [_, vars, ..] = Record::all(model);
    let mut form = Form::new(model, "variable", vars.fields);
    form.fill_from(path, entries);
    let Form { given, mut faults, .. } = form;
    let mut values = Vec::new();
    for (variable, given) in model.variables.iter().filter(|v| !v.hidden).zip(given) {
        if given.iter().flatten().any(|value| !value.is_finite()) {
            faults.push(format!("the guess for variable `{}` is not finite", variable.field.name));
        }
        values.extend(given.unwrap_or_else(|| {
            let starts: Vec<_> =
                variable.unknowns.iter().map(|&i| model.starts[i as usize]).collect();
            model.graph.evaluate(&starts, |leaf| match leaf {
                Node::Param(element) => parameters[element as usize],
                _ => unreachable!("start values are free of unknowns"),
            })
        }));
    }
    if faults.is_empty() { Ok(values) } else { Err(Error::Messages(faults)) }
}

/// Whether `value`, which could also be an expression, is the path of a file of data.
pub(crate) fn is_file(value: &str) -> bool {
    ["csv", "dat", "json", "tsv", "txt"]
        .iter()
        .any(|extension| has_extension(Path::new(value), extension))
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// The numbers of a command-line `VALUE`: JSON, or the path of a CSV or JSON file.
pub(crate) fn tensor(value: &str, shape: Option<&[usize]>) -> std::result::Result<Tensor, String> {
    let fit = |tensor: Tensor| match shape {
        Some(shape) => tensor.fit(shape),
        None => Ok(tensor),
    };
    let path = Path::new(value);
    let is_path = value == "-" || path.exists();
    let or_bare = |why| bare(value).filter(|_| !is_path).ok_or(why);
    match json::parse(value).or_else(or_bare) {
        Ok(json) => return fit(json.tensor()?),
        Err(why) if !is_path && value.starts_with('[') => {
            return Err(format!("the list is not JSON: {why}"));
        }
        Err(_) => {}
    }
    let text = files::try_read(path).map_err(|error| {
        format!("{} is not a number, a list or a file that can be read: {error}", quoted(value))
    })?;
    let tensor = if has_extension(path, "json") {
        json::parse(&text).and_then(|json| fit(json.tensor()?))
    } else {
        csv::parse(&text, shape)
    };
    tensor.map_err(|why| format!("in `{value}`, {why}"))
}

/// A number or a list with words that JSON lacks, as Python and `karush solve` print `[1, inf]`.
fn bare(value: &str) -> Option<Json> {
    const SIGNS: [char; 3] = ['[', ']', ','];
    let quote = |piece: &str| {
        let (word, sign) = piece.split_at(piece.trim_end_matches(SIGNS).len());
        if word.trim().is_empty() { piece.into() } else { format!("\"{word}\"{sign}") }
    };
    let text: String = value.split_inclusive(SIGNS).map(quote).collect();
    json::parse(&text).ok().filter(|json| json.tensor().is_ok())
}

fn object(path: &Path) -> Result<Vec<(String, Json)>> {
    let name = path.display();
    match json::parse(&files::read(path)?) {
        Ok(Json::Object(entries)) => Ok(entries),
        Ok(_) => {
            Err(format!("`{name}` must hold an object from names to values, as {{\"x\": [1, 2]}}")
                .into())
        }
        Err(_) if has_extension(path, "csv") => Err(format!(
            "`{name}` is not JSON: a CSV file holds one parameter, so use `--set NAME={name}`"
        )
        .into()),
        Err(why) => Err(format!("`{name}` is not JSON: {why}").into()),
    }
}

/// Text from a file in backticks, short and free of control characters.
fn quoted(text: &str) -> String {
    let shown = text.chars().take(60).map(|c| if c.is_control() { ' ' } else { c });
    format!("`{}{}`", shown.collect::<String>(), if text.chars().count() > 60 { "…" } else { "" })
}
