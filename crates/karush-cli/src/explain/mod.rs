//! `karush explain`: what the compiler made of a model.

mod costs;
#[cfg(feature = "faer")]
mod dependence;
mod labels;
mod matrix;
mod page;
mod picture;
#[cfg(feature = "faer")]
mod rank;
mod section;
mod summary;

use crate::arguments::{Data, Explain};
use crate::source::Loaded;
use crate::{Console, Result, data, files};
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;
use labels::Labels;
use matrix::Matrix;
use section::Section;
use serde_json::{Map, Value};

/// A compiled model.
struct Subject<'a> {
    model: &'a Model,
    plan: &'a Plan,
    matrix: &'a Matrix<'a>,
    labels: &'a Labels<'a>,
}

pub(crate) fn run(arguments: &Explain, console: &mut Console<'_>) -> Result<bool> {
    let Loaded { ref model, files: mut inputs } = arguments.source.load(console)?;
    inputs.extend(arguments.data.set.iter().map(|(_, value)| value.into()));
    inputs.extend_from_slice(&arguments.data.files);
    arguments.html.iter().try_for_each(|page| files::refuse_input("--html", page, &inputs))?;
    let params = parameters(model, &arguments.data, console)?;
    let plan = &Plan::new(model)?;
    let matrix = &Matrix::new(plan);
    let subject = Subject { model, plan, matrix, labels: &Labels::new(model, plan, matrix) };
    let sections = subject.sections(params.as_deref());
    let path = &arguments.source.path;
    let name = path.file_name().unwrap_or(path.as_os_str()).to_string_lossy();
    if let Some(page) = &arguments.html {
        files::write(page, &page::render(&subject, &name, &sections))?;
    }
    console.print(&if arguments.json {
        let mut object = Map::from_iter([("kind".into(), subject.kind().into())]);
        object.extend(sections.into_iter().map(Section::into_json));
        format!("{}\n", Value::Object(object))
    } else {
        let sections: String = sections.iter().map(|section| format!("\n{section}")).collect();
        format!("{name}: {}\n{sections}", subject.headline())
    })?;
    Ok(true)
}

/// The parameters, if the user gives data or all have defaults.
fn parameters(model: &Model, given: &Data, console: &mut Console<'_>) -> Result<Option<Vec<f64>>> {
    let params = data::parameters(model, given, console);
    if given.files.is_empty() && given.set.is_empty() { Ok(params.ok()) } else { params.map(Some) }
}

impl Subject<'_> {
    fn sections(&self, params: Option<&[f64]>) -> Vec<Section> {
        if !self.model.has_unknowns() {
            return vec![self.sizes(), self.operations(), self.memory(), self.rewrites()];
        }
        vec![
            self.sizes(),
            self.nonzeros(),
            self.causes_of_fill(),
            self.fronts(),
            self.operations(),
            self.memory(),
            self.rewrites(),
            self.dependence(params),
        ]
    }

    fn dependence(&self, params: Option<&[f64]>) -> Section {
        let section = Section::new("dependence", "Dependent equalities");
        match params {
            #[cfg(feature = "faer")]
            Some(params) => dependence::report(self, params, section),
            #[cfg(not(feature = "faer"))]
            Some(_) => {
                section.note("Not tested: this `karush` was built without its `faer` feature.")
            }
            None => section.note("Not tested: give the parameters with `--data` or `--set`."),
        }
    }
}
