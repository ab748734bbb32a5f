//! The compiler's tables of names in the form that generated code has them.

use karush::generated::{Axis, Grid, Names, Parameter, Placed};
use karush_compiler::emit::names as compiler;
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;

/// The names of `model`. A `Failure` borrows them for ever, and a command makes only one set.
pub fn leak(model: &Model, plan: &Plan) -> &'static Names {
    let names = compiler::Names::new(model, plan);
    Box::leak(Box::new(Names {
        parameters: list(&names.parameters, |&(field, only_bounds)| Parameter {
            name: field.name.clone().leak(),
            shape: field.shape.clone().leak(),
            only_bounds,
        }),
        variables: list(&names.variables, placed),
        constraints: list(&names.constraints, placed),
        weights: list(&names.weights, |&(count, name)| (count, &*name.to_owned().leak())),
    }))
}

/// The operations of `model` that may not be finite, likewise.
pub fn hazards(model: &Model) -> &'static [&'static str] {
    list(&karush_compiler::emit::hazards::hazards(model), |text| &*text.clone().leak())
}

fn placed(compiler::Placed { field, named, grids }: &compiler::Placed<'_>) -> Placed {
    let grids = list(grids, |compiler::Grid { first: [place, position], axes }| {
        Grid(
            *place,
            *position,
            list(axes, |&(count, [place, position])| Axis(count, place, position)),
        )
    });
    Placed {
        name: field.name.clone().leak(),
        named: *named,
        shape: field.shape.clone().leak(),
        grids,
    }
}

fn list<A, B>(items: &[A], convert: impl FnMut(&A) -> B) -> &'static [B] {
    items.iter().map(convert).collect::<Vec<_>>().leak()
}
