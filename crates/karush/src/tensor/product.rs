//! Products of matrices, in register tiles of up to 4 rows and 2 packs.
//!
//! With strides that are not constants, a wider tile would spill its sums.

use super::Product;
use crate::dense::{Cells, lane_numbers};
use crate::machine::{HAS_VECTORS, LANES, Machine, Number, Real, padded, rolled, unrolled};
use crate::moves::{cell, load, part, store, tail};
use core::cell::Cell;

/// The terms that one pass sums. A tile's part of `right` then stays in the nearest cache.
const PASS: usize = 128;
/// The rows and columns of `right` that are weighted at a time, on the stack.
const PANEL: [usize; 2] = if HAS_VECTORS { [96, 24] } else { [16, LANES] };

/// The product of `[target, left, right]`.
#[inline(always)]
pub fn multiply<M: Machine>(machine: M, shape: &Product, [target, left, right]: [&Cells<M>; 3]) {
    Tiles::<M, false> { machine, shape, target, left, right }.run();
}

/// The same with `left[i, k, j]`: each column is a product of a matrix of its own with a vector.
#[inline(always)]
pub fn multiply_lanes<M: Machine>(machine: M, shape: &Product, operands: [&Cells<M>; 3]) {
    let [target, left, right] = operands;
    Tiles::<M, true> { machine, shape, target, left, right }.run();
}

/// [`multiply`] with term `k` times `weights[k]`, the last operand.
#[inline(always)]
pub fn multiply_weighted<M: Machine>(machine: M, shape: &Product, operands: [&Cells<M>; 4]) {
    #[repr(align(32))]
    struct Panel<R>([R; PANEL[0] * PANEL[1]]);

    machine.enter(
        #[inline(always)]
        move || {
            let ([target, left, right, weights], [rows, columns, depth]) = (operands, shape.sizes);
            let mut panel = Panel([M::Real::ZERO; PANEL[0] * PANEL[1]]);
            let panel = Cell::from_mut(&mut panel.0[..]).as_slice_of_cells();
            for term in rolled(0..depth.div_ceil(PANEL[0])).map(|pass| pass * PANEL[0]) {
                for column in rolled(0..columns.div_ceil(PANEL[1])).map(|strip| strip * PANEL[1]) {
                    let (count, width) =
                        (PANEL[0].min(depth - term), PANEL[1].min(columns - column));
                    for k in rolled(0..count) {
                        let weight = machine.splat(cell(weights, (term + k) * shape.weights).get());
                        let from = part(right, (term + k) * shape.right + column, padded(width));
                        let to = part(panel, k * PANEL[1], PANEL[1]);
                        for at in (0..PANEL[1]).step_by(LANES).filter(|at| at + LANES <= from.len())
                        {
                            store(weight * load(machine, from, at), to, at);
                        }
                    }
                    let part = Product {
                        sizes: [
                            if shape.upper { rows.min(column + width) } else { rows },
                            width,
                            count,
                        ],
                        right: PANEL[1],
                        upper: shape.upper && column == 0,
                        onto: if term > 0 && shape.onto == 0 { 1 } else { shape.onto },
                        ..*shape
                    };
                    multiply(
                        machine,
                        &part,
                        [tail(target, column), tail(left, term * shape.left[1]), panel],
                    );
                }
            }
        },
    );
}

#[derive(Clone, Copy)]
struct Tiles<'a, M: Machine, const LANEWISE: bool> {
    machine: M,
    shape: &'a Product,
    target: &'a Cells<M>,
    left: &'a Cells<M>,
    right: &'a Cells<M>,
}

impl<M: Machine, const LANEWISE: bool> Tiles<'_, M, LANEWISE> {
    #[inline(always)]
    fn run(self) {
        self.machine.enter(
            #[inline(always)]
            move || {
                let [rows, columns, depth] = self.shape.sizes;
                let width = LANES * if M::IS_NARROW { 1 } else { 2 + usize::from(rows == 1) };
                for pass in rolled(0..depth.div_ceil(PASS)) {
                    // The narrow strip is the first, where a triangle has the fewest rows.
                    let (mut first, mut end) = (0, (padded(columns) + width - 1) % width + 1);
                    while first < columns {
                        self.strip(first, end, pass * PASS);
                        (first, end) = (end, end + width);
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
            match (end - column) / LANES {
                _ if M::IS_NARROW => self.tile::<4, 1>(at),
                3 => self.tile::<1, 3>(at),
                2 => self.tile::<4, 2>(at),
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
        let lefts = [left(0), left(1 % ROWS), left(2 % ROWS), left(3 % ROWS)];
        let right = tail(self.right, term * shape.right + column);
        let zeros = [machine.splat(M::Real::ZERO); PACKS];
        let mut sums = [zeros, zeros, zeros, zeros];
        // The loop's own test bounds `k`. In 32 bits, `at` plus a width needs no check for overflow.
        let (mut k, mut at) = (0, 0_u32);
        while k < extent - (width - 1) {
            let (cells, mut packs) = (part(right, at as usize, PACKS * LANES), zeros);
            for (j, pack) in packs.iter_mut().enumerate() {
                *pack = load(machine, cells, j * LANES);
            }
            unrolled!(for i in [0, 1, 2, 3] {
                if i < ROWS {
                    let cells = part(lefts[i], k, width);
                    for j in 0..PACKS {
                        let factor = match LANEWISE {
                            true => load(machine, cells, j * LANES),
                            false => machine.splat(cells[0].get()),
                        };
                        sums[i][j] = factor.times_plus(packs[j], sums[i][j]);
                    }
                }
            });
            (k, at) = (k.wrapping_add(along.max(1)), at.wrapping_add(shape.right as u32));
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
