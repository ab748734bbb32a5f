//! Refuses a model that is too large, and finds the line at fault.

use super::matrix::adjacency;
use crate::kkt::{self, Overfull, Pattern, Role};
use crate::model::{Field, Model};
use crate::split::Split;
use crate::too_large::{Excess, MOST_CELLS, TooLarge};
use std::rc::Rc;

/// The length of a vector from which planning takes so long that a screen pays.
const LONG: usize = 20_000;

/// Refuses at once if the constant part of the matrix fills in too much by itself.
pub(super) fn screen(model: &Model, split: &Split) -> Result<(), TooLarge> {
    let layout = split.layout;
    if layout.len() < LONG {
        return Ok(());
    }
    let rows = split.rows.iter().flat_map(|r| r.linear.iter().map(|term| (r.position, term.0)));
    let curvatures = split.cost.curvatures.iter().map(|term| (term.0, term.1));
    let neighbours = adjacency(layout.len(), rows.chain(curvatures));
    // With these roles no pivot has to wait, which can only lessen the fill.
    let pattern = Pattern { roles: vec![Some(Role::Variable); layout.len()], neighbours };
    kkt::screen(&pattern).map_err(|overfull| fill(model, split, overfull))
}

/// Blames the variable or the constraint at which a factor became too large.
pub(super) fn fill(model: &Model, split: &Split, Overfull(index): Overfull) -> TooLarge {
    let variable = model.variables.iter().find(|v| v.unknowns.contains(&(index as u32)));
    let origin = split.rows.iter().find(|row| row.position == index).and_then(|row| row.origin);
    let constraint = origin.map(|origin| &model.constraints[origin.constraint].field);
    let field = variable.map(|variable| &variable.field).or(constraint);
    Excess::Fill.at(field.and_then(|field| field.line.clone()))
}

/// Refuses a plan of so many `cells`, if they are too many.
pub(super) fn check_memory(model: &Model, cells: usize) -> Result<(), TooLarge> {
    if cells <= MOST_CELLS {
        return Ok(());
    }
    let parameters = model.parameters.iter().map(|parameter| &parameter.field);
    Err(Excess::Memory.at(line_of_largest(parameters.chain(variables(model)))))
}

/// `error`, which blames the largest variable if it has no better line.
pub(super) fn located(model: &Model, error: TooLarge) -> TooLarge {
    error.excess.at(error.line.or_else(|| line_of_largest(variables(model))))
}

fn variables(model: &Model) -> impl Iterator<Item = &Field> {
    model.variables.iter().map(|variable| &variable.field)
}

fn line_of_largest<'a>(fields: impl Iterator<Item = &'a Field>) -> Option<Rc<str>> {
    fields.filter(|field| field.line.is_some()).max_by_key(|field| field.size())?.line.clone()
}
