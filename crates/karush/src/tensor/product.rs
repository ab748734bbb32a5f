//! Products of matrices, in register tiles of up to 4 rows and 3 packs.

use super::Product;
use crate::dense::{Cells, lane_numbers};
use crate::machine::{LANES, Machine, Number, Real, rolled, unrolled};
use crate::moves::{cell, load, part, store};
use core::hint::black_box;

/// The terms that one pass sums. A tile's part of `right` then stays in the nearest cache.
const PASS: usize = 128;

/// The product of `[target, left, right]`.
#[inline(always)]
pub fn multiply<M: Machine>(machine: M, shape: &Product, [target, left, right]: [&Cells<M>; 3]) {
    Tiles::<M, false, false> { machine, shape, target, left, right, weights: right }.run();
}

/// The same with term `k` times `weights[k]`, the last operand.
#[inline(always)]
pub fn multiply_weighted<M: Machine>(machine: M, shape: &Product, operands: [&Cells<M>; 4]) {
    let [target, left, right, weights] = operands;
    Tiles::<M, false, true> { machine, shape, target, left, right, weights }.run();
}

/// The same with `left[i, k, j]`: each column is a product of a matrix of its own with a vector.
#[inline(always)]
pub fn multiply_lanes<M: Machine>(machine: M, shape: &Product, operands: [&Cells<M>; 3]) {
    let [target, left, right] = operands;
    Tiles::<M, true, false> { machine, shape, target, left, right, weights: right }.run();
}

#[derive(Clone, Copy)]
struct Tiles<'a, M: Machine, const LANEWISE: bool, const WEIGHTED: bool> {
    machine: M,
    shape: &'a Product,
    target: &'a Cells<M>,
    left: &'a Cells<M>,
    right: &'a Cells<M>,
    weights: &'a Cells<M>,
}

impl<M: Machine, const LANEWISE: bool, const WEIGHTED: bool> Tiles<'_, M, LANEWISE, WEIGHTED> {
    #[inline(always)]
    fn run(self) {
        self.machine.enter(
            #[inline(always)]
            move || {
                let [_, columns, depth] = self.shape.sizes;
                for pass in rolled(0..depth.div_ceil(PASS)) {
                    let mut column = 0;
                    while column < columns {
                        let width = match (columns - column).div_ceil(LANES) {
                            _ if M::IS_NARROW => LANES,
                            // Four packs go as two and two: a tile of one leaves the multipliers idle.
                            4 => 2 * LANES,
                            packs => packs.min(3) * LANES,
                        };
                        self.strip(column, column + width, pass * PASS);
                        column += width;
                    }
                }
            },
        );
    }

    /// All tiles of the columns from `first` to `end`.
    #[inline(always)]
    fn strip(self, first: usize, end: usize, term: usize) {
        let Product { sizes: [rows, ..], upper, .. } = *self.shape;
        for block in rolled(0..if upper { rows.min(end) } else { rows }.div_ceil(LANES)) {
            let row = block * LANES;
            let column = if upper { first.max(row) } else { first };
            let at = [row, column, term];
            match (row + 1 < rows, (end - column) / LANES) {
                _ if M::IS_NARROW => self.tile::<4, 1>(at),
                (true, 3) => self.tile::<4, 3>(at),
                (true, 2) => self.tile::<4, 2>(at),
                (false, 3) => self.tile::<1, 3>(at),
                (false, 2) => self.tile::<1, 2>(at),
                _ => self.tile::<4, 1>(at),
            }
        }
    }

    /// Rows past the last one repeat it, and are not stored.
    #[inline(always)]
    fn tile<const ROWS: usize, const PACKS: usize>(self, [row, column, term]: [usize; 3]) {
        let Self { machine, shape, .. } = self;
        let Product { sizes: [rows, _, depth], left: [across, along], .. } = *shape;
        let (count, width) = (PASS.min(depth - term), if LANEWISE { PACKS * LANES } else { 1 });
        // Rows of one length need only one check of the index between them.
        let first = term * along + if LANEWISE { column } else { 0 };
        let extent = (count - 1) * along + width;
        let left = |i: usize| part(self.left, first + (row + i).min(rows - 1) * across, extent);
        let mut lefts = [left(0); LANES];
        unrolled!(for i in [1, 2, 3] {
            if i < ROWS {
                lefts[i] = left(i);
            }
        });
        let zeros = [machine.splat(M::Real::ZERO); PACKS];
        let mut sums = [zeros, zeros, zeros, zeros];
        let (mut at, mut right, mut weight) =
            (0, term * shape.right + column, term * shape.weights);
        for _ in rolled(0..count) {
            let (cells, mut packs) = (part(self.right, right, PACKS * LANES), zeros);
            for (j, pack) in packs.iter_mut().enumerate() {
                *pack = load(machine, cells, j * LANES);
                if WEIGHTED {
                    *pack = *pack * machine.splat(cell(self.weights, weight).get());
                }
            }
            unrolled!(for i in [0, 1, 2, 3] {
                if i < ROWS {
                    let cells = part(lefts[i], at, width);
                    for j in 0..PACKS {
                        let factor = match LANEWISE {
                            true => load(machine, cells, j * LANES),
                            false => machine.splat(cells[0].get()),
                        };
                        sums[i][j] = factor.times_plus(packs[j], sums[i][j]);
                    }
                    // The widest tile fills all 16 registers, so no scalar may be loaded early.
                    if ROWS * PACKS == 12 {
                        black_box(());
                    }
                }
            });
            (at, right, weight) = (at + along, right + shape.right, weight + shape.weights);
        }
        unrolled!(for i in [0, 1, 2, 3] {
            if i < ROWS && row + i < rows {
                self.store([row + i, column, term], sums[i]);
            }
        });
    }

    #[inline(always)]
    fn store<const PACKS: usize>(self, [row, column, term]: [usize; 3], sums: [M::Pack; PACKS]) {
        let Self { machine, shape, .. } = self;
        let cells = part(self.target, row * shape.target + column, PACKS * LANES);
        let last = shape.sizes[1] - column - (PACKS - 1) * LANES;
        for (j, sum) in sums.into_iter().enumerate() {
            let old = load(machine, cells, j * LANES);
            let mut value = match shape.onto {
                0 if term == 0 => sum,
                ..0 => old - sum,
                _ => old + sum,
            };
            if j == PACKS - 1 && last < LANES {
                let is_within = lane_numbers(machine).below(old.constant(f64::from(last as u8)));
                value = M::Pack::select(is_within, value, old);
            }
            store(value, cells, j * LANES);
        }
    }
}
