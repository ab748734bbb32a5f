//! Substitution with LU factors, in place, on right-hand sides that lie in rows of whole packs.

use super::lu::{number, swap};
use super::{Factors, Product, multiply, multiply_lanes};
use crate::dense::Cells;
use crate::machine::{LANES, Machine, Number, Real, padded, rolled, rolled_if};
use crate::moves::{cell, load, store, tail};

/// The right-hand sides that go through both triangles together, and so stay in the cache.
const STRIP: usize = 96;

/// Solves `[sides, factors]`, with one matrix for all lanes.
#[inline(always)]
pub fn solve<M: Machine>(machine: M, shape: &Factors, transposed: bool, operands: [&Cells<M>; 2]) {
    run::<M, false>(machine, shape, transposed, operands);
}

/// The same with a matrix in each lane.
#[inline(always)]
pub fn solve_lanes<M: Machine>(
    machine: M,
    shape: &Factors,
    transposed: bool,
    operands: [&Cells<M>; 2],
) {
    run::<M, true>(machine, shape, transposed, operands);
}

#[inline(always)]
fn run<M: Machine, const LANEWISE: bool>(
    machine: M,
    shape: &Factors,
    transposed: bool,
    [sides, factors]: [&Cells<M>; 2],
) {
    machine.enter(
        #[inline(always)]
        move || {
            let (stride, [down, across]) = (padded(shape.lanes), shape.strides);
            for first in rolled(0..stride.div_ceil(STRIP)).map(|strip| strip * STRIP) {
                let strip = Strip::<M, LANEWISE> {
                    machine,
                    shape,
                    strides: if transposed { [across, down] } else { [down, across] },
                    width: STRIP.min(stride - first),
                    sides: tail(sides, first),
                    factors: tail(factors, if LANEWISE { first } else { 0 }),
                };
                // The exchanges come before L, and after Lᵀ.
                for pass in rolled(0..3) {
                    match pass + usize::from(transposed) {
                        0 | 3 => strip.exchange(transposed),
                        pass => strip.substitute(pass == 2, (pass == 2) != transposed),
                    }
                }
            }
        },
    );
}

struct Strip<'a, M: Machine, const LANEWISE: bool> {
    machine: M,
    shape: &'a Factors,
    /// Those of the factors, exchanged for a solve with the transpose.
    strides: [usize; 2],
    width: usize,
    sides: &'a Cells<M>,
    factors: &'a Cells<M>,
}

impl<M: Machine, const LANEWISE: bool> Strip<'_, M, LANEWISE> {
    #[inline(always)]
    fn entry(&self, at: usize, lane: usize) -> M::Pack {
        match LANEWISE {
            true => load(self.machine, self.factors, at + lane),
            false => self.machine.splat(cell(self.factors, at).get()),
        }
    }

    #[inline(always)]
    fn exchange(&self, backwards: bool) {
        let Factors { order, strides: [down, across], lanes } = *self.shape;
        for turn in rolled(0..order) {
            let k = if backwards { order - 1 - turn } else { turn };
            let at = order * down + k * across;
            let only = cell(self.factors, at).get().to_f64() as u32 as usize;
            for row in rolled(if LANEWISE { k + 1..order } else { only.max(k + 1)..only + 1 }) {
                for lane in rolled_if(true, LANES, 0..self.width) {
                    let mask = self.entry(at, lane).equals(number(self.machine, row));
                    let places = [k * padded(lanes) + lane, row * padded(lanes) + lane];
                    swap(self.machine, mask, self.sides, places);
                }
            }
        }
    }

    /// Solves with one triangle, in blocks of four rows, which take all rows before them at once.
    #[inline(always)]
    fn substitute(&self, upwards: bool, divides: bool) {
        let order = self.shape.order;
        // Where so many rows begin, after so many that are done.
        let first = |done: usize, count: usize| if upwards { order - done - count } else { done };
        for done in rolled(0..order) {
            let (row, within) = (first(done, 1), done % LANES);
            if within == 0 {
                let rows = LANES.min(order - done);
                self.subtract([first(done, rows), rows], [first(0, done), done]);
            } else {
                self.subtract([row, 1], [first(done - within, within), within]);
            }
            let diagonal = row * (self.strides[0] + self.strides[1]);
            for lane in rolled_if(true, LANES, 0..if divides { self.width } else { 0 }) {
                let at = row * padded(self.shape.lanes) + lane;
                let value = load(self.machine, self.sides, at) / self.entry(diagonal, lane);
                store(value, self.sides, at);
            }
        }
    }

    /// Takes the unknowns of some rows out of the equations of others.
    #[inline(always)]
    fn subtract(&self, [row, rows]: [usize; 2], [solved, depth]: [usize; 2]) {
        if depth == 0 {
            return;
        }
        let (stride, left, sizes) =
            (padded(self.shape.lanes), self.strides, [rows, self.width, depth]);
        let shape = Product {
            sizes,
            target: stride,
            left,
            right: stride,
            weights: 0,
            upper: false,
            onto: -1,
        };
        let operands = [
            tail(self.sides, row * stride),
            tail(self.factors, row * left[0] + solved * left[1]),
            tail(self.sides, solved * stride),
        ];
        match LANEWISE {
            true => multiply_lanes(self.machine, &shape, operands),
            false => multiply(self.machine, &shape, operands),
        }
    }
}
