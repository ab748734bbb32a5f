//! Parameters and guesses: from JSON and CSV to flat numbers in the model's order.

pub mod csv;
pub mod json;
mod tensor;

pub use tensor::Tensor;
pub(crate) use tensor::nested;

use crate::{Error, Result, files};
use json::Json;
use karush_compiler::diagnostics::closest;
use karush_compiler::emit::Record;
use karush_compiler::expr::Node;
use karush_compiler::model::{Field, Model};
use std::path::{Path, PathBuf};

/// The parameters of `model`: its defaults, then the `data` files, then the `set` arguments.
pub fn parameters(model: &Model, data: &[PathBuf], set: &[(String, String)]) -> Result<Vec<f64>> {
    let [params, ..] = Record::all(model);
    let mut form = Form::new(model, "parameter", params.fields);
    for path in data {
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
pub fn guess(model: &Model, path: &Path, parameters: &[f64]) -> Result<Vec<f64>> {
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
    match json::parse(value) {
        Ok(json) => return fit(json.tensor()?),
        Err(_) if value != "-" && !path.exists() => {
            if let Some(number) = tensor::number(value) {
                return fit(Tensor { shape: Vec::new(), values: vec![number] });
            }
        }
        Err(_) => {}
    }
    let text = files::try_read(path).map_err(|error| match json::parse(value) {
        Err(why) if value.starts_with('[') => format!("the list is not JSON: {why}"),
        _ => {
            format!("{} is not a number, a list or a file that can be read: {error}", quoted(value))
        }
    })?;
    let tensor = if has_extension(path, "json") {
        json::parse(&text).and_then(|json| fit(json.tensor()?))
    } else {
        csv::parse(&text, shape)
    };
    tensor.map_err(|why| format!("in `{value}`, {why}"))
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

/// Named tensors that are being filled in, and the faults so far.
struct Form<'a> {
    model: &'a Model,
    kind: &'static str,
    fields: Vec<&'a Field>,
    given: Vec<Option<Vec<f64>>>,
    faults: Vec<String>,
}

impl<'a> Form<'a> {
    fn new(model: &'a Model, kind: &'static str, fields: Vec<&'a Field>) -> Self {
        Self { model, kind, given: vec![None; fields.len()], fields, faults: Vec::new() }
    }

    fn fill_from(&mut self, path: &Path, entries: Vec<(String, Json)>) {
        let origin = format!("`{}`", path.display());
        let mut seen = std::collections::BTreeSet::new();
        for (name, value) in &entries {
            if seen.insert(name) {
                self.fill(&origin, name, |shape| value.tensor()?.fit(shape));
            } else {
                self.faults.push(format!("{origin} gives {} twice", quoted(name)));
            }
        }
    }

    fn fill(
        &mut self,
        origin: &str,
        name: &str,
        read: impl FnOnce(&[usize]) -> std::result::Result<Tensor, String>,
    ) {
        let kind = self.kind;
        let Some(index) = self.fields.iter().position(|field| field.name == name) else {
            let fault =
                format!("{origin}: there is no {kind} {}; {}", quoted(name), self.hint(name));
            return self.faults.push(fault);
        };
        let shape = &self.fields[index].shape;
        let values = read(shape).map(|tensor| tensor.values).unwrap_or_else(|why| {
            let expected = tensor::describe(shape);
            self.faults.push(format!("{origin}: {kind} `{name}` must be {expected}, but {why}"));
            Vec::new()
        });
        self.given[index] = Some(values);
    }

    /// What someone who wrote the unknown `name` is likely to need.
    fn hint(&self, name: &str) -> String {
        let model = self.model;
        let names: Vec<&str> = self.fields.iter().map(|field| field.name.as_str()).collect();
        if model.constants.iter().any(|constant| constant.field.name == name) {
            format!("it is a `const`, so set it with `-D {name}=VALUE`")
        } else if model.variables.iter().any(|variable| variable.field.name == name) {
            "it is a variable, so give its start with `--guess`".into()
        } else if model.parameters.iter().any(|parameter| parameter.field.name == name) {
            "it is a parameter, so give it with `--data` or `--set`".into()
        } else if let Some(nearest) = closest(name, names.iter().copied()) {
            format!("did you mean `{nearest}`?")
        } else if names.is_empty() {
            "the model has none".into()
        } else {
            format!("the model has `{}`", names.join("`, `"))
        }
    }
}
