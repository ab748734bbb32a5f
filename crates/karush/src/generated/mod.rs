//! What generated modules are made of, so that they hold only names, sizes and arithmetic.

mod chosen;
mod driver;
mod evaluator;
mod exchange;
pub mod macros;
mod names;
mod record;
mod solver;
mod zeroed;

use crate::Settings;
use crate::machine::{Machine, Real};
use crate::method::Method;
use crate::problem::Problem;
use core::cell::Cell;

pub use driver::Driver;
pub use evaluator::{Evaluation, Evaluator, outputs_of};
pub use exchange::Exchange;
pub(crate) use names::Context;
pub use names::{Axis, Grid, Names, Parameter, Placed};
pub use record::{Record, Tensor, runs};
pub use solver::{Solver, Staged};
#[cfg(feature = "alloc")]
pub use zeroed::{Box, zeroed_box};
pub use zeroed::{Zeroed, zeroed};

/// Where the user's numbers lie in a problem's memory, and what the user calls them.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    /// The address of the parameters.
    pub parameters: usize,
    /// The address of the published variables.
    pub variables: usize,
    /// The address of the published multipliers.
    pub duals: usize,
    /// The address of the outputs.
    pub outputs: usize,
    /// The address of the weights of non-smooth terms, which must not be negative.
    pub weights: usize,
    /// The names for messages.
    pub names: &'static Names,
}

/// A compiled model.
pub trait Model: 'static {
    type Real: Real;
    type Method: Method;
    type Params: Record<Self::Real> + Zeroed;
    type Vars: Record<Self::Real> + Zeroed;
    type Duals: Record<Self::Real> + Zeroed;
    type Outputs: Record<Self::Real> + Zeroed;
    /// The array that the problem computes in.
    type Memory: Zeroed;
    /// The array that the method computes in.
    type Workspace: Zeroed;

    const SETTINGS: Settings;
    const INTERFACE: Interface;
    /// For the cost and then for each constraint, the operations in it that may not be finite.
    const HAZARDS: &'static [&'static str] = &[];

    /// The problem that runs on these arrays, and its memory.
    fn bind<'a, M: Machine<Real = Self::Real>>(
        machine: M,
        memory: &'a mut Self::Memory,
        workspace: &'a mut Self::Workspace,
    ) -> (impl Problem<Machine = M>, &'a [Cell<Self::Real>]);
}

/// An array as an array of cells.
#[inline(always)]
pub fn cells<R, const N: usize>(array: &mut [R; N]) -> &[Cell<R>; N] {
    match Cell::from_mut(array.as_mut_slice()).as_slice_of_cells().first_chunk() {
        Some(cells) => cells,
        None => unreachable!(),
    }
}

/// Starts `T` on a cache line, so that no pack in it straddles two.
#[derive(Clone)]
#[repr(align(64))]
struct Aligned<T>(T);
