//! A view of a row-major matrix, and its products with a vector.

use super::Cells;
use crate::machine::{LANES, Machine, Number, Pack, Real, packs, turns, unrolled};
use crate::moves::{cell, load, part, store};
use core::cell::Cell;

/// Rows that lie `stride` cells apart.
pub struct Block<'a, R> {
    cells: &'a [Cell<R>],
    stride: usize,
}

impl<R> Clone for Block<'_, R> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<R> Copy for Block<'_, R> {}

impl<'a, R> Block<'a, R> {
    /// Checks the extent once, so that with constant sizes no later access needs a check.
    #[inline(always)]
    pub fn new(cells: &'a [Cell<R>], rows: usize, columns: usize, stride: usize) -> Self {
        let extent = if rows == 0 { 0 } else { (rows - 1) * stride + columns };
        Self { cells: part(cells, 0, extent), stride }
    }

    /// The part from this row and column on.
    #[inline(always)]
    pub fn corner(self, row: usize, column: usize) -> Self {
        let cells = self.cells.get(row * self.stride + column..).unwrap_or(&[]);
        Self { cells, stride: self.stride }
    }

    #[inline(always)]
    pub fn entry(self, row: usize, column: usize) -> &'a Cell<R> {
        cell(self.cells, row * self.stride + column)
    }

    /// The cells of a row after this column, in a block as wide as its stride.
    #[inline(always)]
    pub fn right_of(self, row: usize, column: usize) -> &'a [Cell<R>] {
        self.run(row, column + 1, self.stride - column - 1)
    }

    /// `len` cells of one row.
    #[inline(always)]
    pub fn run(self, row: usize, column: usize, len: usize) -> &'a [Cell<R>] {
        part(self.cells, row * self.stride + column, len)
    }
}

impl<R: Real> Block<'_, R> {
    #[inline(always)]
    pub fn load<M: Machine<Real = R>>(self, machine: M, row: usize, column: usize) -> M::Pack {
        load(machine, self.cells, row * self.stride + column)
    }

    #[inline(always)]
    pub fn store(self, row: usize, column: usize, pack: impl Pack<Real = R>) {
        store(pack, self.cells, row * self.stride + column);
    }

    /// The 4 × 4 block at this row and column.
    #[inline(always)]
    pub fn square<M: Machine<Real = R>>(
        self,
        machine: M,
        row: usize,
        column: usize,
    ) -> [M::Pack; LANES] {
        [
            self.load(machine, row, column),
            self.load(machine, row + 1, column),
            self.load(machine, row + 2, column),
            self.load(machine, row + 3, column),
        ]
    }

    /// The products of `vector` with the four rows from `row`.
    #[inline(always)]
    pub fn times<M: Machine<Real = R>>(self, machine: M, row: usize, vector: &Cells<M>) -> M::Pack {
        machine.share(
            #[inline(always)]
            move || {
                let zero = machine.splat(R::ZERO);
                let mut sums = [zero, zero, zero, zero];
                for column in packs(machine, 0..vector.len()) {
                    let factor = load(machine, vector, column);
                    unrolled!(for i in [0, 1, 2, 3] {
                        sums[i] = self.load(machine, row + i, column).times_plus(factor, sums[i]);
                    });
                }
                M::Pack::sums(sums)
            },
        )
    }

    /// Adds `weights[k] ·` row `k` to `sum`, or subtracts it, for every `k`.
    #[inline(always)]
    pub fn combine<M: Machine<Real = R>>(
        self,
        machine: M,
        weights: &Cells<M>,
        subtract: bool,
        sum: &Cells<M>,
    ) {
        machine.share(
            #[inline(always)]
            move || {
                if M::IS_NARROW {
                    return self.combine_narrowly(machine, weights, subtract, sum);
                }
                let wide = sum.len() / (4 * LANES) * (4 * LANES);
                for column in turns(machine, 0..wide / (4 * LANES)).map(|j| j * 4 * LANES) {
                    self.combine_columns::<M, 4>(machine, column, weights, subtract, sum);
                }
                match (sum.len() - wide) / LANES {
                    3 => self.combine_columns::<M, 3>(machine, wide, weights, subtract, sum),
                    2 => self.combine_columns::<M, 2>(machine, wide, weights, subtract, sum),
                    1 => self.combine_columns::<M, 1>(machine, wide, weights, subtract, sum),
                    _ => {}
                }
            },
        )
    }

    #[inline(always)]
    fn combine_narrowly<M: Machine<Real = R>>(
        self,
        machine: M,
        weights: &Cells<M>,
        subtract: bool,
        sum: &Cells<M>,
    ) {
        for column in packs(machine, 0..sum.len()) {
            let mut total = [machine.splat(R::ZERO)];
            for (k, weight) in weights.iter().enumerate() {
                self.accumulate(machine, k, column, weight.get(), &mut total);
            }
            let old = load(machine, sum, column);
            store(if subtract { old - total[0] } else { old + total[0] }, sum, column);
        }
    }

    /// Even and odd rows go to separate sums, which halves the chain of dependent additions.
    #[inline(always)]
    fn combine_columns<M: Machine<Real = R>, const PACKS: usize>(
        self,
        machine: M,
        column: usize,
        weights: &Cells<M>,
        subtract: bool,
        sum: &Cells<M>,
    ) {
        let mut even = [machine.splat(R::ZERO); PACKS];
        let mut odd = even;
        for k in turns(machine, 0..weights.len() / 2).map(|k| 2 * k) {
            self.accumulate(machine, k, column, cell(weights, k).get(), &mut even);
            self.accumulate(machine, k + 1, column, cell(weights, k + 1).get(), &mut odd);
        }
        if let (1, Some(last)) = (weights.len() % 2, weights.last()) {
            self.accumulate(machine, weights.len() - 1, column, last.get(), &mut odd);
        }
        for j in 0..PACKS {
            let (at, total) = (column + j * LANES, even[j] + odd[j]);
            let old = load(machine, sum, at);
            store(if subtract { old - total } else { old + total }, sum, at);
        }
    }

    #[inline(always)]
    fn accumulate<M: Machine<Real = R>, const PACKS: usize>(
        self,
        machine: M,
        row: usize,
        column: usize,
        weight: R,
        sums: &mut [M::Pack; PACKS],
    ) {
        let (weight, cells) = (machine.splat(weight), self.run(row, column, PACKS * LANES));
        for (j, sum) in sums.iter_mut().enumerate() {
            *sum = load(machine, cells, j * LANES).times_plus(weight, *sum);
        }
    }
}
