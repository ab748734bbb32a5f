//! A whole crate around a module: plain, or with bindings for C or Python.

use super::foreign::{self, Language};
use super::standalone::Std;
use super::{Artifact, MARK, Runtime, command};
use crate::Result;
use crate::arguments::Emit;
use karush::method::workspace_len;
use karush::{Failure, Report};
use karush_compiler::emit::Record;
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;
use minijinja::{Environment, UndefinedBehavior};
use serde_json::{Value, json};
use std::path::Path;

/// A template, and the path of its file with `NAME` for the crate's name.
macro_rules! template {
    ($path:literal, $name:literal) => {
        ($path, include_str!(concat!("../../templates/", $name, ".jinja")))
    };
}

const COMMON: [(&str, &str); 2] =
    [template!("Cargo.toml", "Cargo.toml"), template!("src/lib.rs", "lib.rs")];
const C: [(&str, &str); 2] =
    [template!("include/NAME.h", "header.h"), template!("src/c.rs", "c.rs")];
const PYTHON: [(&str, &str); 4] = [
    template!("pyproject.toml", "pyproject.toml"),
    template!("python/NAME/__init__.py", "module.py"),
    ("python/NAME/py.typed", "# {{ mark }}\n"),
    template!("src/python.rs", "python.rs"),
];

/// The name that the user chose for the crate.
pub fn given_name(arguments: &Emit, folder: &Path) -> String {
    let of_folder =
        || command::resolved(folder).file_name().unwrap_or_default().to_string_lossy().into();
    arguments.name.clone().unwrap_or_else(of_folder)
}

/// The files of the crate in `folder`.
pub(super) fn artifacts(
    arguments: &Emit,
    folder: &Path,
    model: &Model,
    plan: &Plan,
    command: &str,
) -> Result<Vec<Artifact>> {
    let package = given_name(arguments, folder);
    let name = foreign::module_name(&package, arguments.python)?;
    let context = json!({
        "package": package,
        "name": name,
        "mark": format!("{MARK}. Do not edit: src/solver.rs says how to regenerate it."),
        "solves": model.has_unknowns(),
        "shifts": model.options.horizon.is_some(),
        "single": model.options.single_precision,
        "bytes": state_bytes(model, plan),
        "c": bindings(arguments.c, Language::C, model)?,
        "python": bindings(arguments.python, Language::Python, model)?,
    });
    let mut environment = Environment::new();
    environment.set_undefined_behavior(UndefinedBehavior::Strict);
    environment.set_keep_trailing_newline(true);
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    let templates = COMMON.iter().chain(C.iter().filter(|_| arguments.c));
    let templates = templates.chain(PYTHON.iter().filter(|_| arguments.python));
    let rendered = templates.map(|(path, template)| Artifact {
        path: folder.join(path.replace("NAME", &name)),
        text: environment.render_str(template, &context).expect("the templates are valid"),
    });
    let text = super::module(model, plan, Runtime::Copied(Std::Optional), command);
    let artifacts: Vec<_> =
        rendered.chain([Artifact { path: folder.join("src/solver.rs"), text }]).collect();
    match artifacts.iter().find(|artifact| !arguments.check && is_foreign(&artifact.path)) {
        Some(Artifact { path, .. }) => Err(format!(
            "`{}` was not written by Karush, so nothing was changed; choose a folder for the solver alone",
            path.display()
        )
        .into()),
        None => Ok(artifacts),
    }
}

fn bindings(wanted: bool, language: Language, model: &Model) -> Result<Value> {
    if wanted { language.describe(model) } else { Ok(Value::Null) }
}

/// Whether `path` is a file of the user's.
fn is_foreign(path: &Path) -> bool {
    let is_ours = |text: String| text.lines().next().is_none_or(|line| line.contains(MARK));
    path.exists() && !std::fs::read_to_string(path).is_ok_and(is_ours)
}

/// Enough bytes for a solver and its last failure on any target. The crate asserts it.
fn state_bytes(model: &Model, plan: &Plan) -> usize {
    const CACHE_LINE: usize = 64;
    let [_, results @ ..] = Record::all(model);
    let published: usize = results.iter().map(Record::size).sum();
    let scalar = model.options.scalar_bytes();
    let parts = [
        scalar * plan.memory,
        scalar * workspace_len(&plan.layout),
        scalar * published + size_of::<Report>(),
        size_of::<Failure>(),
    ];
    // The spare lines serve a target with wider pointers than this one.
    parts.iter().map(|bytes| bytes.next_multiple_of(CACHE_LINE)).sum::<usize>() + 2 * CACHE_LINE
}
