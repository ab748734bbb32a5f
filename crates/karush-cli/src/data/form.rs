//! A model's parameters or variables, filled in by name.

use super::json::Json;
use super::{Tensor, quoted, tensor};
use karush_compiler::diagnostics::closest;
use karush_compiler::model::{Field, Model};
use std::collections::BTreeSet;
use std::path::Path;

/// Named tensors that are being filled in, and the faults so far.
pub(super) struct Form<'a> {
    model: &'a Model,
    kind: &'static str,
    fields: Vec<&'a Field>,
    pub given: Vec<Option<Vec<f64>>>,
    pub faults: Vec<String>,
}

impl<'a> Form<'a> {
    pub fn new(model: &'a Model, kind: &'static str, fields: Vec<&'a Field>) -> Self {
        Self { model, kind, given: vec![None; fields.len()], fields, faults: Vec::new() }
    }

    pub fn fill_from(&mut self, path: &Path, entries: Vec<(String, Json)>) {
        let origin = format!("`{}`", path.display());
        let mut seen = BTreeSet::new();
        for (name, value) in &entries {
            if seen.insert(name) {
                self.fill(&origin, name, |shape| value.tensor()?.fit(shape));
            } else {
                self.faults.push(format!("{origin} gives {} twice", quoted(name)));
            }
        }
    }

    pub fn fill(
        &mut self,
        origin: &str,
        name: &str,
        read: impl FnOnce(&[usize]) -> Result<Tensor, String>,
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
