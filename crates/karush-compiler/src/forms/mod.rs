//! Reads costs and rows as weighted sums. Elaboration asks which methods suit a model, and the
//! later passes what to do with each part.

mod rows;
mod squares;
mod sum;
mod survey;

pub(crate) use rows::{Bound, Origin, Row, classify};
pub(crate) use squares::{has_only_squares, is_sum_of_squares, products};
pub(crate) use sum::{Degrees, Form};
pub(crate) use survey::{Profile, flat_unknown, survey_rows};

/// The most unknowns that an affine operand may bring into a kernel.
pub(crate) const WIDEST_OPERAND: usize = 24;
