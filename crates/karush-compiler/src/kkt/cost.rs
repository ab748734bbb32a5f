//! Rough cycle counts for one factorisation and two or three solves, on two four-lane multipliers.

use super::Kind;
use karush_layout::padded;

/// The most neighbours that a scalar pivot may have. Beyond it a front is faster and less code.
pub(super) const WIDEST_SCALAR: usize = 6;

pub(super) fn scalar(border: usize) -> usize {
    16 + border * (border + 1) / 2 + 8 * border
}

pub(super) fn front(kind: Kind, pivots: usize, border: usize) -> usize {
    let (p, edge, b) = (pivots, padded(pivots), padded(border));
    let triangle = b * (b + 4) / 2;
    let (multiply_adds, entries, waiting) = match kind {
        Kind::Dense => {
            (edge * edge * (edge + 3 * b) / 6 + p * triangle, edge * (edge / 2 + b), 40 * p)
        }
        Kind::Diagonal => (p * (b + triangle), edge * b, 4 * p),
        Kind::Pairs => (p * (edge * b + triangle), edge * (edge + b), 40),
    };
    80 + waiting + multiply_adds / 8 + entries + triangle / 2
}

/// A front of a forest, with its sizes unknown to the code, and its border gathered and scattered.
pub(super) fn tabled(pivots: usize, border: usize) -> usize {
    front(Kind::Dense, pivots, border) + 400 + border * border / 2 + 12 * border
}

pub(super) fn scatter(border: usize) -> usize {
    30 + border * border + 8 * border
}
