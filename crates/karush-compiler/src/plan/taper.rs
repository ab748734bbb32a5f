//! Finds the triangles among runs, such as one half of a dense Hessian.
//!
//! Each row of one has a length of its own, so no plain loop covers them.

use super::{Operation, Step, Taper};

/// A triangle of fewer rows is spelt out, so that the optimiser knows each length.
const FEWEST_ROWS: usize = 12;

/// The triangle that `steps` begin with: its number of rows, and the strides from one to the next.
pub(super) fn leading<'a>(
    mut steps: impl Iterator<Item = &'a Step>,
) -> Option<(Taper, usize, Vec<isize>)> {
    let (first, mut last) = (steps.next()?, steps.next()?);
    let (first_change, mut rows) = (change(first, last)?, 2);
    for next in steps {
        if change(last, next).as_ref() != Some(&first_change) {
            break;
        }
        (last, rows) = (next, rows + 1);
    }
    let (first, last) = (row(first)?, row(last)?);
    let taper = Taper { counts: [first.counts[0], last.counts[0]], ..first };
    (rows >= FEWEST_ROWS).then_some((taper, rows, first_change.1))
}

/// A run, as a triangle of one row.
fn row(step: &Step) -> Option<Taper> {
    let (is_each, action, count, [a, b]) = match *step {
        Step::Call(Operation::Each { action, count, advances }, _) => {
            (true, action, count, advances)
        }
        Step::Call(Operation::Total { action, count, advances }, _) => {
            (false, action, count, advances)
        }
        _ => return None,
    };
    Some(Taper { action, advances: [is_each, a, b], counts: [count; 2] })
}

/// If `next` can be the row after `step`, whether it is longer, and how far each operand moves.
fn change(step: &Step, next: &Step) -> Option<(bool, Vec<isize>)> {
    let (a, b) = (row(step)?, row(next)?);
    let (Step::Call(_, from), Step::Call(_, to)) = (step, next) else { return None };
    let is_like = (a.action, a.advances) == (b.action, b.advances)
        && a.counts[0].abs_diff(b.counts[0]) == 1
        && from.iter().zip(to).all(|(from, to)| from.space == to.space);
    let strides = from.iter().zip(to).map(|(from, to)| to.offset as isize - from.offset as isize);
    is_like.then(|| (a.counts < b.counts, strides.collect()))
}
