//! Refuses a model that is too large, and finds the line at fault.

use super::matrix::{Matrix, adjacency};
use crate::kkt::{self, LONG, Overfull, Pattern, Role};
use crate::model::{Field, Model};
use crate::split::Split;
use crate::too_large::{Excess, MOST_CELLS, MOST_TERMS, TooLarge};
use std::rc::Rc;

/// Refuses at once if the constant part of the matrix is too large by itself.
pub(super) fn screen(model: &Model, split: &Split) -> Result<(), TooLarge> {
    let layout = split.layout;
    let rows = split.rows.iter().flat_map(|r| r.linear.iter().map(|term| (r.position, term.0)));
    let curvatures = split.cost.curvatures.iter().map(|term| (term.0, term.1));
    let places = rows.chain(curvatures);
    count_terms(model, split, places.clone().map(|(row, _)| row))?;
    if layout.len() < LONG {
        return Ok(());
    }
    let neighbours = adjacency(layout.len(), places);
    // With these roles no pivot has to wait, which can only lessen the fill.
    let pattern = Pattern { roles: vec![Some(Role::Variable); layout.len()], neighbours };
    kkt::screen(&pattern).map_err(|overfull| fill(model, split, overfull))
}

/// Refuses a `matrix` with too many terms to plan.
pub(super) fn check_terms(model: &Model, split: &Split, matrix: &Matrix) -> Result<(), TooLarge> {
    count_terms(model, split, matrix.entries().map(|entry| entry.row))
}

/// Takes the row of each term. It blames the median, so a constraint that has over half is found.
fn count_terms(
    model: &Model,
    split: &Split,
    rows: impl Iterator<Item = usize>,
) -> Result<(), TooLarge> {
    let mut counts = vec![0; split.layout.len()];
    rows.for_each(|row| counts[row] += 1);
    let (total, mut sum) = (counts.iter().sum::<usize>(), 0);
    if total <= MOST_TERMS {
        return Ok(());
    }
    let median = counts.into_iter().position(|count| {
        sum += count;
        2 * sum >= total
    });
    Err(Excess::Derivatives.at(median.and_then(|index| line_of(model, split, index))))
}

/// Blames the variable or the constraint at which a factor became too large.
pub(super) fn fill(model: &Model, split: &Split, Overfull(index): Overfull) -> TooLarge {
    Excess::Fill.at(line_of(model, split, index))
}

/// The line of the variable or the constraint at this `index` of a vector.
fn line_of(model: &Model, split: &Split, index: usize) -> Option<Rc<str>> {
    let variable = model.variables.iter().find(|v| v.unknowns.contains(&(index as u32)));
    let origin = split.rows.iter().find(|row| row.position == index).and_then(|row| row.origin);
    let constraint = origin.map(|origin| &model.constraints[origin.constraint].field);
    variable.map(|variable| &variable.field).or(constraint)?.line.clone()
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
