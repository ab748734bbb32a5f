//! The routines that operations on tensors run on.
//!
//! Each takes its sizes and strides as arguments, and all but the short `dots` are compiled once for
//! each machine. An operand is the memory from its first cell on. A pack may reach up to three cells
//! past its last one, which keep their values.

mod dots;
mod indexed;
mod lu;
mod product;
mod solve;
#[cfg(test)]
mod tests;

pub use crate::layout::{Dots, Factors, Product};
pub use dots::dots;
pub use indexed::{gather, scatter};
pub use lu::{determinant, factor, factor_lanes};
pub use product::{multiply, multiply_lanes, multiply_weighted};
pub use solve::{solve, solve_lanes};

use crate::dense::Cells;
use crate::machine::Machine;
use crate::moves::cell;

/// The pack of cells that lie `stride` apart from `first` on. The lanes after `last` repeat it.
#[inline(always)]
pub fn pick<M: Machine>(
    machine: M,
    cells: &Cells<M>,
    first: usize,
    stride: isize,
    last: isize,
) -> M::Pack {
    let lane = |lane: isize| cell(cells, first.wrapping_add_signed(stride * lane.min(last))).get();
    machine.pack([lane(0), lane(1), lane(2), lane(3)])
}
