//! Finds the triangles among runs, such as one half of a dense Hessian.
//!
//! Each row of one has a length of its own, so no plain loop covers them.

use super::{Operation, Space, Taper};

/// A triangle of fewer rows is spelt out, so that the optimiser knows each length.
const FEWEST_ROWS: usize = 12;

/// A run, as a triangle of one row.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    taper: Taper,
    spaces: &'a [Space],
    offsets: &'a [isize],
}

impl<'a> Row<'a> {
    pub fn new(operation: Operation, spaces: &'a [Space], offsets: &'a [isize]) -> Option<Self> {
        let (is_each, action, count, [a, b]) = match operation {
            Operation::Each { action, count, advances } => (true, action, count, advances),
            Operation::Total { action, count, advances } => (false, action, count, advances),
            _ => return None,
        };
        let taper = Taper { action, advances: [is_each, a, b], counts: [count; 2] };
        Some(Self { taper, spaces, offsets })
    }

    /// If `next` can follow it, whether that is longer, and how far each operand moves.
    fn change(self, next: Self) -> Option<(bool, Vec<isize>)> {
        let (a, b) = (self.taper, next.taper);
        let is_like = (a.action, a.advances, self.spaces) == (b.action, b.advances, next.spaces)
            && a.counts[0].abs_diff(b.counts[0]) == 1;
        let strides = self.offsets.iter().zip(next.offsets).map(|(from, to)| to - from);
        is_like.then(|| (a.counts < b.counts, strides.collect()))
    }
}

/// The triangle that `rows` begin with: its number of rows, and the strides from one to the next.
pub(super) fn leading<'a>(
    mut rows: impl Iterator<Item = Row<'a>>,
) -> Option<(Taper, usize, Vec<isize>)> {
    let (first, mut last) = (rows.next()?, rows.next()?);
    let (change, mut count) = (first.change(last)?, 2);
    for next in rows {
        if last.change(next).as_ref() != Some(&change) {
            break;
        }
        (last, count) = (next, count + 1);
    }
    let taper = Taper { counts: [first.taper.counts[0], last.taper.counts[0]], ..first.taper };
    (count >= FEWEST_ROWS).then_some((taper, count, change.1))
}
