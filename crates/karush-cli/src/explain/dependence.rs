//! Which equalities have dependent gradients, at the start values.

use super::Subject;
use super::labels::Kind;
use super::rank::{MOST_ENTRIES, Row, dependent_sets};
use super::section::{Item, Section, grouped};
use crate::interpreter::Interpreter;
use karush::machine::{Job, Machine, Real};
use karush::problem::Problem;
use std::cell::Cell;
use std::collections::BTreeSet;

/// Each row is read by a product with the whole Jacobian.
const MOST_ROWS: usize = 20_000;
/// The names of a set that people are shown.
const MOST_NAMES: usize = 6;

pub fn report(subject: &Subject<'_>, params: &[f64], section: Section) -> Section {
    let (positions, rows) = match f64::dispatch(Gradients { subject, params }) {
        Ok(found) => found,
        Err(why) => return section.note(format!("Not tested: {why}.")),
    };
    let tolerance = if subject.model.options.single_precision { 1e-6 } else { 1e-11 };
    let Some(sets) = dependent_sets(rows, subject.plan.layout.variables, tolerance) else {
        return section.note(format!(
            "Not tested: the coupled equalities make a matrix of over {} entries; try a smaller instance with `-D`.",
            grouped(MOST_ENTRIES)
        ));
    };
    let labels = subject.labels;
    let is_users = |&index: &usize| labels.blocks[labels.block(index)].kind == Kind::Constraint;
    let names = |set: &Vec<usize>| -> Vec<String> {
        set.iter().map(|&row| positions[row]).filter(is_users).map(|i| labels.name(i)).collect()
    };
    let section = section
        .count("equalities", positions.iter().copied().filter(is_users).count(), "")
        .count("redundant", sets.len(), "at the start values")
        .list("sets", sets.iter().map(names).map(item));
    if sets.is_empty() || subject.plan.layout.quadratic {
        return section;
    }
    section.note("If they are nonlinear, they may be independent at other points.")
}

fn item(names: Vec<String>) -> Item {
    let shown = names[..names.len().min(MOST_NAMES)].join(", ");
    let remark = match names.len() {
        1 => format!("{shown} has no gradient"),
        0..=MOST_NAMES => shown,
        _ => format!("{shown}, ..."),
    };
    Item { label: "  a set of".into(), count: names.len(), remark, json: names.into() }
}

/// Finds the position and the gradient of each equality.
struct Gradients<'a> {
    subject: &'a Subject<'a>,
    params: &'a [f64],
}

impl Job<f64> for Gradients<'_> {
    type Output = Result<(Vec<usize>, Vec<Row>), String>;

    fn run<M: Machine<Real = f64>>(self, machine: M) -> Self::Output {
        let Subject { plan, labels, .. } = self.subject;
        let (problem, layout) = (Interpreter::new(machine, plan, 0), plan.layout);
        let cells = &problem.memory()[plan.parameters.clone()];
        cells.iter().zip(self.params).for_each(|(cell, &value)| cell.set(value));
        let [start, lower, upper, values, sizes, unit, product] =
            [(); 7].map(|()| vec![Cell::new(0.0); layout.len()]);
        problem.prepare(&start, &lower, &upper);
        problem.evaluate(&start, &values);
        problem.differentiate(&start, &unit, 1.0, &values);
        // One entry that is not finite spoils every product.
        problem.measure_terms(&unit, &sizes);
        if let Some(row) = layout.rows().find(|&row| !sizes[row].get().is_finite()) {
            let name = labels.name(row);
            return Err(format!("the gradient of `{name}` is not finite at the start values"));
        }
        let is_closed = |row: usize| row >= layout.first_equality() || lower[row] == upper[row];
        // In a game, each player has a copy of a latent equation.
        let mut seen = BTreeSet::new();
        let positions: Vec<usize> =
            layout.rows().filter(|&row| is_closed(row) && seen.insert(labels.place(row))).collect();
        if positions.len() > MOST_ROWS {
            let most = grouped(MOST_ROWS);
            return Err(format!(
                "there are over {most} equalities; try a smaller instance with `-D`"
            ));
        }
        let gradient = |&position: &usize| {
            unit[position].set(1.0);
            problem.add_transposed_product(&unit, &product);
            unit[position].take();
            let entries = product[..layout.variables].iter().map(Cell::take).enumerate();
            entries.filter(|&(_, value)| value != 0.0).collect()
        };
        let rows = positions.iter().map(gradient).collect();
        Ok((positions, rows))
    }
}
