//! From a model's file to its `Model`.

use crate::arguments::{Scalar, Source};
use crate::{Console, Error, Result, data, files};
use karush_compiler::model::Model;
use karush_compiler::{Override, Parsed, Request, parse_text};
use std::path::Path;

impl Source {
    /// Reads and checks the model, and prints its warnings.
    pub fn load(&self, console: &mut Console<'_>) -> Result<Model> {
        let text = files::read(&self.path)?;
        let include =
            |path: &str| files::try_read(Path::new(path)).map_err(|error| error.to_string());
        let given = |name: &str, value: String| Override { name: name.into(), value, span: None };
        let constants = self.constants.iter().map(|(name, value)| {
            Ok(given(name, constant(value).map_err(|why| format!("`-D {name}`: {why}"))?))
        });
        let request = Request {
            constants: constants.collect::<Result<_>>()?,
            options: self.options.iter().map(|(name, value)| given(name, value.clone())).collect(),
            single_precision: self.scalar == Scalar::F32,
            read: Some(&include),
        };
        let Parsed { model, warnings } = parse_text(&self.path.to_string_lossy(), &text, &request)
            .map_err(|errors| Error::Model(errors.render(console.colour)))?;
        if !warnings.is_empty() {
            console.note(warnings.render(console.colour).trim_end());
        }
        Ok(model)
    }
}

/// The value of a `-D` in the model's syntax. It may also be written as that of a `--set`.
fn constant(value: &str) -> std::result::Result<String, String> {
    let is_data = data::is_file(value)
        || ["inf", "-inf"].contains(&value)
        || (data::json::parse(value).is_ok()
            && (value.contains('"') || value.contains("Infinity")));
    if !is_data {
        return Ok(value.into());
    }
    let tensor = data::tensor(value, None)?;
    let number = |value: &f64| format!("{value:?}").replace("inf", "INF");
    Ok(data::nested(&tensor.values, &tensor.shape, &number, &|rows| {
        format!("[{}]", rows.join(", "))
    }))
}
