//! `leftᵀ · right` in register tiles of 4 rows and up to 3 packs.

use super::block::Block;
use crate::machine::{LANES, Machine, Number, Real, packs, turns, unrolled};
use crate::moves::{load, store};
use core::hint::black_box;

/// What a product is added to.
#[derive(Clone, Copy)]
pub enum Onto<'a, R> {
    Nothing,
    Target,
    Other(Block<'a, R>),
    TargetAnd(Block<'a, R>),
}

/// The shape of a product. `rows` and `columns` are whole packs.
#[derive(Clone, Copy)]
pub struct Product {
    pub rows: usize,
    pub columns: usize,
    pub depth: usize,
    /// Whether to skip the blocks below the diagonal.
    pub upper: bool,
    pub subtract: bool,
}

impl Product {
    /// `target ← onto ± leftᵀ · right`.
    #[inline(always)]
    pub fn run<M: Machine>(
        self,
        machine: M,
        left: Block<M::Real>,
        right: Block<M::Real>,
        target: Block<M::Real>,
        onto: Onto<M::Real>,
    ) {
        let blocks = [left, right, target];
        machine.share(
            #[inline(always)]
            move || {
                for row in packs(machine, 0..self.rows) {
                    let first = if self.upper { row } else { 0 };
                    let count = (self.columns - first) / LANES;
                    if M::IS_NARROW {
                        for j in turns(machine, 0..count) {
                            self.tile::<M, 1>(machine, row, first + j * LANES, blocks, onto);
                        }
                        continue;
                    }
                    // Four packs go as two and two: a tile of one leaves the multipliers idle.
                    let twos = if count == 1 { 0 } else { (3 - count % 3) % 3 };
                    let threes = (count - 2 * twos) / 3;
                    for j in turns(machine, 0..threes) {
                        self.tile::<M, 3>(machine, row, first + j * 3 * LANES, blocks, onto);
                    }
                    for j in turns(machine, 0..twos) {
                        self.tile::<M, 2>(
                            machine,
                            row,
                            first + (3 * threes + 2 * j) * LANES,
                            blocks,
                            onto,
                        );
                    }
                    if count == 1 {
                        self.tile::<M, 1>(machine, row, first, blocks, onto);
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn tile<M: Machine, const PACKS: usize>(
        self,
        machine: M,
        row: usize,
        column: usize,
        [left, right, target]: [Block<M::Real>; 3],
        onto: Onto<M::Real>,
    ) {
        let zero = machine.splat(M::Real::ZERO);
        let zeros = [zero; PACKS];
        let mut sums = [zeros, zeros, zeros, zeros];
        // Unrolled, a deep tile is scheduled one sum at a time, and spills its operands.
        let depth = if self.depth > LANES { black_box(self.depth) } else { self.depth };
        for k in turns(machine, 0..depth) {
            let (scalars, cells) = (left.run(k, row, LANES), right.run(k, column, PACKS * LANES));
            let mut packs = zeros;
            for (j, pack) in packs.iter_mut().enumerate() {
                *pack = load(machine, cells, j * LANES);
            }
            unrolled!(for i in [0, 1, 2, 3] {
                let scalar = machine.splat(scalars[i].get());
                for j in 0..PACKS {
                    sums[i][j] = scalar.times_plus(packs[j], sums[i][j]);
                }
                // The widest tile fills all 16 registers, so no scalar may be loaded early.
                if PACKS == 3 {
                    black_box(());
                }
            });
        }
        let sign = zero.constant(if self.subtract { -1.0 } else { 1.0 });
        // A copy, so that the sums stay in registers above even if this loop is not unrolled.
        for (i, sums) in [sums[0], sums[1], sums[2], sums[3]].iter().enumerate() {
            let cells = target.run(row + i, column, PACKS * LANES);
            let (first, second) = match onto {
                Onto::Nothing => (None, None),
                Onto::Target => (Some(cells), None),
                Onto::Other(other) => (Some(other.run(row + i, column, PACKS * LANES)), None),
                Onto::TargetAnd(other) => {
                    (Some(cells), Some(other.run(row + i, column, PACKS * LANES)))
                }
            };
            for (j, &sum) in sums.iter().enumerate() {
                let mut value = sign * sum;
                if let Some(added) = first {
                    value = load(machine, added, j * LANES) + value;
                }
                if let Some(added) = second {
                    value = load(machine, added, j * LANES) + value;
                }
                store(value, cells, j * LANES);
            }
        }
    }
}
