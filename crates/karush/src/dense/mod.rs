//! The dense fronts of a factorisation.
//!
//! A front eliminates some pivots and adds their Schur complement to its *target*: a window of its
//! parent, or its own trailing block when its border is scattered there. Matrices are row-major with
//! the upper triangle valid, in blocks of 4 × 4. A front's vector has the layout of one of its rows.
//!
//! Sizes are ordinary arguments. Generated code inlines these routines with constant ones where
//! that pays, and elsewhere calls them on a compact machine. The interpreter calls the very same code.

mod block;
pub mod diagonal;
pub mod forest;
pub mod ldl;
pub mod lu;
mod narrow;
pub mod pairs;
mod product;

use crate::machine::{LANES, Machine, Number, Pack, Real, rolled_if};
use crate::moves::{Add, Assign, Move, cell, load, part, tail};
use crate::problem::Inertia;
use block::Block;
use core::cell::Cell;
use product::{Onto, Product};

pub use crate::layout::Front;

/// The memory from some address on.
pub type Cells<M> = [Cell<<M as Machine>::Real>];

/// The block that takes the Schur complement of `front`.
#[inline(always)]
fn target_block<R>(front: Front, target: &[Cell<R>]) -> Block<'_, R> {
    Block::new(target, front.border, front.border, front.target_stride)
}

/// The block that couples the border to itself, given the memory of a square front.
#[inline(always)]
fn trailing<R>(front: Front, matrix: &[Cell<R>]) -> Block<'_, R> {
    let corner = tail(matrix, front.edge() * (front.stride + 1));
    Block::new(corner, front.border, front.border, front.stride)
}

/// What the Schur complement is added to.
#[inline(always)]
fn onto<R>(front: Front, matrix: &[Cell<R>]) -> Onto<'_, R> {
    if front.carries { Onto::TargetAnd(trailing(front, matrix)) } else { Onto::Target }
}

/// Before a forward step: adds what children left in the vector's border to the target.
#[inline(always)]
fn pass_up<M: Machine>(machine: M, front: Front, vector: &Cells<M>, target: &Cells<M>) {
    if front.carries {
        let border = part(vector, front.edge(), front.border);
        Add::each(machine, part(target, 0, front.border), border, ());
    }
}

/// Before a backward step: fetches the border's solution, for the children.
#[inline(always)]
fn pass_down<M: Machine>(machine: M, front: Front, vector: &Cells<M>, target: &Cells<M>) {
    if front.carries {
        let border = part(vector, front.edge(), front.border);
        Assign::each(machine, border, part(target, 0, front.border), ());
    }
}

/// 0, 1, 2 and 3.
#[inline(always)]
pub(crate) fn lane_numbers<M: Machine>(machine: M) -> M::Pack {
    machine.pack([Real::of(0.0), Real::of(1.0), Real::of(2.0), Real::of(3.0)])
}

/// Adds the upper triangle of `source` to the rows and columns `positions`, ascending, of `target`.
#[inline(never)]
pub fn scatter<R: Real>(
    positions: &[u32],
    [source_stride, target_stride]: [usize; 2],
    source: &[Cell<R>],
    target: &[Cell<R>],
) {
    for (i, &row) in positions.iter().enumerate() {
        let (from, to) =
            (tail(source, i * (source_stride + 1)), tail(target, row as usize * target_stride));
        for (value, &column) in from.iter().zip(tail(positions, i)) {
            Add::one(cell(to, column as usize), value, ());
        }
    }
}

/// `product ← leftᵀ · right`, for operands of `depth` rows. The widths are whole packs.
/// Code that version 0.1.0 generated calls it.
#[inline(always)]
pub fn multiply<M: Machine>(
    machine: M,
    [rows, columns, depth]: [usize; 3],
    [left_stride, right_stride]: [usize; 2],
    [product, left, right]: [&Cells<M>; 3],
) {
    let left = Block::new(left, depth, rows, left_stride);
    let right = Block::new(right, depth, columns, right_stride);
    let shape = Product { rows, columns, depth, upper: false, subtract: false };
    shape.run(machine, left, right, Block::new(product, rows, columns, columns), Onto::Nothing);
}

/// Counts the negative ones among the `reciprocals` of all 1 × 1 pivots. Each pair adds one.
#[inline(always)]
pub fn inertia<M: Machine>(machine: M, reciprocals: &Cells<M>, pairs: usize) -> Inertia {
    if M::IS_NARROW {
        return narrow::inertia(reciprocals, pairs);
    }
    let zero = machine.splat(M::Real::ZERO);
    let (mut negative, mut poison) = (zero, zero);
    for at in rolled_if(reciprocals.len() > 8 * LANES, LANES, 0..reciprocals.len()) {
        let pack = load(machine, reciprocals, at);
        negative = negative + M::Pack::select(pack.below(zero), zero.constant(1.0), zero);
        poison = poison + pack * zero;
    }
    Inertia { negative: negative.sum().to_f64() as usize + pairs, singular: !poison.sum().finite() }
}
