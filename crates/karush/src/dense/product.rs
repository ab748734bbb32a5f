//! `leftᵀ · right` in register tiles of 4 rows and up to 3 packs.

use super::block::Block;
use crate::machine::{LANES, Machine, Number, Real};
use crate::moves::load;

/// What a product is added to.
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
        for row in (0..self.rows / LANES).map(|i| i * LANES) {
            let mut column = if self.upper { row } else { 0 };
            while column < self.columns {
                // Four packs go as two and two: a tile of one leaves the multipliers idle.
                let packs = match (self.columns - column) / LANES {
                    1 => self.tile::<M, 1>(machine, row, column, blocks, &onto),
                    2 | 4 => self.tile::<M, 2>(machine, row, column, blocks, &onto),
                    _ => self.tile::<M, 3>(machine, row, column, blocks, &onto),
                };
                column += packs * LANES;
            }
        }
    }

    #[inline(always)]
    fn tile<M: Machine, const PACKS: usize>(
        self,
        machine: M,
        row: usize,
        column: usize,
        [left, right, target]: [Block<M::Real>; 3],
        onto: &Onto<M::Real>,
    ) -> usize {
        let zero = machine.splat(M::Real::ZERO);
        let mut sums = [[zero; PACKS]; LANES];
        for k in 0..self.depth {
            let (scalars, cells) = (left.run(k, row, LANES), right.run(k, column, PACKS * LANES));
            let mut packs = [zero; PACKS];
            for (j, pack) in packs.iter_mut().enumerate() {
                *pack = load(machine, cells, j * LANES);
            }
            for i in 0..LANES {
                let scalar = machine.splat(scalars[i].get());
                for j in 0..PACKS {
                    sums[i][j] = match self.subtract {
                        true => sums[i][j].minus_product(scalar, packs[j]),
                        false => scalar.times_plus(packs[j], sums[i][j]),
                    };
                }
            }
        }
        for (i, sums) in sums.iter().enumerate() {
            for (j, &sum) in sums.iter().enumerate() {
                let (row, column) = (row + i, column + j * LANES);
                let value = match *onto {
                    Onto::Nothing => sum,
                    Onto::Target => target.load(machine, row, column) + sum,
                    Onto::Other(other) => other.load(machine, row, column) + sum,
                    Onto::TargetAnd(other) => {
                        target.load(machine, row, column) + other.load(machine, row, column) + sum
                    }
                };
                target.store(row, column, value);
            }
        }
        PACKS
    }
}
