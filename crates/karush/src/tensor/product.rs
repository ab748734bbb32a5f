//! Products of matrices, in register tiles of up to 4 rows and 3 packs.

use super::Product;
use crate::dense::{Cells, lane_numbers};
use crate::machine::{HAS_VECTORS, LANES, Machine, Number, Real, padded, rolled, unrolled};
use crate::moves::{cell, load, part, store, tail};
use core::cell::Cell;
use core::hint::black_box;

/// The terms that one pass sums. A strip of `right` then stays in the nearest cache.
const PASS: usize = 96;
/// The packs of a strip of columns: two tiles, or one if there is a single row.
const STRIP: usize = 6;
/// The rows and columns of `right` that are weighted at a time, on the stack.
const PANEL: [usize; 2] = if HAS_VECTORS { [PASS, STRIP * LANES] } else { [16, LANES] };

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
                    let operands = [
                        part(panel, 0, count * PANEL[1]),
                        tail(right, term * shape.right + column),
                        tail(weights, term * shape.weights),
                    ];
                    // With a constant width, a row takes no branch.
                    match width.div_ceil(LANES) {
                        ..=1 => weigh::<M, 1>(machine, shape, operands),
                        2 => weigh::<M, 2>(machine, shape, operands),
                        3 => weigh::<M, 3>(machine, shape, operands),
                        4 => weigh::<M, 4>(machine, shape, operands),
                        5 => weigh::<M, 5>(machine, shape, operands),
                        _ => weigh::<M, STRIP>(machine, shape, operands),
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

/// Fills the rows of `panel` with so many packs of those of `right`, each times its weight.
#[inline(always)]
fn weigh<M: Machine, const PACKS: usize>(
    machine: M,
    shape: &Product,
    [panel, right, weights]: [&Cells<M>; 3],
) {
    let (mut k, mut at) = (0, 0_u32);
    for row in panel.chunks_exact(PANEL[1]) {
        let weight = machine.splat(cell(weights, k).get());
        let from = part(right, at as usize, PACKS * LANES);
        for j in (0..PACKS).map(|j| j * LANES) {
            store(weight * load(machine, from, j), row, j);
        }
        (k, at) = (k + shape.weights, at.wrapping_add(shape.right as u32));
    }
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
                let [_, columns, depth] = self.shape.sizes;
                let width = LANES * if M::IS_NARROW { 1 } else { STRIP };
                for term in rolled(0..depth.div_ceil(PASS)).map(|pass| pass * PASS) {
                    for first in rolled(0..columns.div_ceil(width)).map(|strip| strip * width) {
                        self.strip(first, padded(columns).min(first + width), term);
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
            let mut column = if upper { first.max(row) } else { first };
            while column < end {
                let at = [row, column, end, term];
                column += match (end - column) / LANES {
                    _ if M::IS_NARROW => self.tile::<4, 1>(at),
                    1 => self.tile::<4, 1>(at),
                    _ if rows == 1 => self.tile::<1, STRIP>(at),
                    // A tile of one pack would leave the multipliers idle.
                    2 | 4 => self.tile::<4, 2>(at),
                    _ => self.tile::<4, 3>(at),
                };
            }
        }
    }

    /// Returns its width. Rows past the last one repeat it, and are not stored. So do the packs of a
    /// single row.
    #[inline(always)]
    fn tile<const ROWS: usize, const PACKS: usize>(
        self,
        [row, column, end, term]: [usize; 4],
    ) -> usize {
        let Self { machine, shape, .. } = self;
        let Product { sizes: [rows, _, depth], left: [across, along], .. } = *shape;
        let count = PASS.min(depth - term);
        let columns: [usize; PACKS] = core::array::from_fn(|j| match ROWS {
            1 => (j * LANES).min(end - column - LANES),
            _ => j * LANES,
        });
        let width = if LANEWISE { columns[PACKS - 1] + LANES } else { 1 };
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
            let (all, mut packs) = (part(right, at as usize, columns[PACKS - 1] + LANES), zeros);
            for (j, pack) in packs.iter_mut().enumerate() {
                *pack = load(machine, all, columns[j]);
            }
            unrolled!(for i in [0, 1, 2, 3] {
                if i < ROWS {
                    // The widest tile would spill a sum, unless each row reads its last pack anew.
                    if PACKS == 3 && i > 0 {
                        black_box(());
                        packs[PACKS - 1] = load(machine, all, columns[PACKS - 1]);
                    }
                    let cells = part(lefts[i], k, width);
                    for j in 0..PACKS {
                        let factor = match LANEWISE {
                            true => load(machine, cells, columns[j]),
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
                let first = (row + i) * shape.target + column;
                let cells = part(self.target, first, columns[PACKS - 1] + LANES);
                for j in 0..PACKS {
                    if columns[j] == j * LANES {
                        let is_whole = ROWS > 1 && j < PACKS - 1;
                        let lanes =
                            if is_whole { LANES } else { shape.sizes[1] - column - j * LANES };
                        self.store(part(cells, columns[j], LANES), lanes, term, sums[i][j]);
                    }
                }
            }
        });
        PACKS * LANES
    }

    /// Changes so many `lanes` of `cells` at most.
    #[inline(always)]
    fn store(self, cells: &Cells<M>, lanes: usize, term: usize, sum: M::Pack) {
        let Self { machine, shape, .. } = self;
        let old = load(machine, cells, 0);
        let mut value = match shape.onto {
            0 if term == 0 => sum,
            ..0 => old - sum,
            _ => old + sum,
        };
        if lanes < LANES {
            let is_within = lane_numbers(machine).below(old.constant(f64::from(lanes as u8)));
            value = M::Pack::select(is_within, value, old);
        }
        store(value, cells, 0);
    }
}
