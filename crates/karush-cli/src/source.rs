//! From a model's file to its `Model`.

use crate::arguments::{Scalar, Source};
use crate::{Console, Error, Result, data, files};
use karush_compiler::model::Model;
use karush_compiler::{Override, Parsed, Request, parse_text};
use std::cell::RefCell;
use std::path::{Path, PathBuf};

/// A model, and the files that it was read from.
pub(crate) struct Loaded {
    pub model: Model,
    pub files: Vec<PathBuf>,
}

impl Source {
    /// Reads and checks the model, and prints its warnings.
    pub(crate) fn load(&self, console: &mut Console<'_>) -> Result<Loaded> {
        let text = files::read(&self.path)?;
        let tables =
            self.constants.iter().map(|(_, value)| value).filter(|value| data::is_file(value));
        let paths: RefCell<Vec<_>> =
            RefCell::new(tables.map(PathBuf::from).chain([self.path.clone()]).collect());
        let include = |path: &str| {
            paths.borrow_mut().push(path.into());
            files::try_read(Path::new(path)).map_err(|error| error.to_string())
        };
        let given = |name: &str, value: String| Override { name: name.into(), value, span: None };
        let constants = self.constants.iter().map(|(name, value)| {
            Ok(given(name, constant(value, console).map_err(|why| format!("`-D {name}`: {why}"))?))
        });
        let request = Request {
            constants: constants.collect::<Result<_>>()?,
            options: self.options.iter().map(|(name, value)| given(name, value.clone())).collect(),
            single_precision: self.scalar == Scalar::F32,
            read: Some(&include),
            is_oracle: false,
        };
        let Parsed { model, warnings } = parse_text(&self.path.to_string_lossy(), &text, &request)
            .map_err(|errors| Error::Model(errors.render(console.colour)))?;
        if !warnings.is_empty() {
            console.note(warnings.render(console.colour).trim_end());
        }
        Ok(Loaded { model, files: paths.into_inner() })
    }
}

/// The value of a `-D` in the model's syntax. It may also be written as that of a `--set`.
fn constant(value: &str, console: &mut Console<'_>) -> std::result::Result<String, String> {
    let is_data = data::is_file(value)
        || ["inf", "-inf"].contains(&value)
        || (data::json::parse(value).is_ok()
            && (value.contains('"') || value.contains("Infinity")));
    if !is_data {
        return Ok(value.into());
    }
    let tensor = data::tensor(value, None)?;
    if tensor.values.is_empty() {
        console.note(&format!("warning: `{value}` holds no numbers"));
    }
    if tensor.values.iter().any(|value| value.is_nan()) {
        return Err(format!("`{value}` holds a NaN, which a constant cannot be"));
    }
    let number = |value: &f64| format!("{value:?}").replace("inf", "INF");
    Ok(data::nested(&tensor.values, &tensor.shape, &number, &|rows| {
        format!("[{}]", rows.join(", "))
    }))
}
