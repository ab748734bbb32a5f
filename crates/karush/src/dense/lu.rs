//! The multifrontal LU factorisation of a matrix that is not symmetric.
//!
//! The fronts and their order are fixed. Within a front the pivots' rows may swap, so a zero on the
//! diagonal does no harm where the front's pivot block is regular.

use super::Cells;
use crate::machine::{LANES, Machine, Number, Pack, Real, padded};
use crate::moves::{load, store};
use crate::problem::Inertia;
use core::cell::Cell;

/// A front's number of pivots, its size, its first cell, its first index and its parent.
///
/// Its indices are the place in a vector of each of its rows, the pivots' first, and then the row in
/// the parent of each that is no pivot. Its cells are rows of whole packs: the square matrix, a column
/// of L for each pivot, the pivots' reciprocals, the rows that were swapped in, and a vector.
pub type Front = [u32; 5];

/// A pivot that is this share of the largest entry in its row is kept without a search.
const GOOD_SHARE: f64 = 0.1;

/// A factorisation and its memory.
#[derive(Clone, Copy)]
pub struct Lu<'a, M: Machine> {
    /// The machine.
    pub machine: M,
    /// The fronts, each before its parent.
    pub fronts: &'a [Front],
    /// Their indices.
    pub indices: &'a [u32],
    /// Their cells.
    pub cells: &'a Cells<M>,
}

struct Site<'a, M: Machine> {
    machine: M,
    pivots: usize,
    size: usize,
    cells: &'a Cells<M>,
    places: &'a [u32],
    rows_above: &'a [u32],
}

impl<'a, M: Machine> Lu<'a, M> {
    /// Factors the matrix that has been assembled in zeroed cells. The count of negative pivots
    /// takes in the swaps, so it is odd if the determinant is negative, and says no more.
    #[inline(never)]
    pub fn factor(self) -> Inertia {
        self.machine.enter(
            #[inline(always)]
            move || {
                let mut inertia = Inertia { negative: 0, singular: false };
                for front in self.fronts {
                    let site = self.site(front);
                    for k in 0..site.pivots {
                        let swapped = site.choose_pivot(k);
                        let reciprocal = site.eliminate(k);
                        inertia.negative += usize::from(swapped != reciprocal.below(M::Real::ZERO));
                        inertia.singular |= !reciprocal.finite() || reciprocal == M::Real::ZERO;
                    }
                    site.pass_up(&self.site(&self.fronts[front[4] as usize]));
                }
                inertia
            },
        )
    }

    /// Solves in place.
    #[inline(never)]
    pub fn solve(self, vector: &Cells<M>) {
        self.machine.enter(
            #[inline(always)]
            move || {
                for front in self.fronts {
                    self.site(front).forward(vector);
                }
                for front in self.fronts.iter().rev() {
                    self.site(front).backward(vector);
                }
            },
        );
    }

    #[inline(always)]
    fn site(self, front: &Front) -> Site<'a, M> {
        let [pivots, size, first_cell, first_index, _] = front.map(|field| field as usize);
        let (places, rows_above) = self.indices[first_index..][..2 * size - pivots].split_at(size);
        let cells = &self.cells[first_cell..];
        Site { machine: self.machine, pivots, size, cells, places, rows_above }
    }
}

impl<'a, M: Machine> Site<'a, M> {
    #[inline(always)]
    fn row(&self, row: usize) -> &'a Cells<M> {
        &self.cells[row * padded(self.size)..][..padded(self.size)]
    }

    /// The reciprocals, the swaps and the vector.
    #[inline(always)]
    fn vectors(&self) -> [&'a Cells<M>; 3] {
        let first = self.size + self.pivots;
        [self.row(first), self.row(first + 1), self.row(first + 2)]
    }

    /// The start of each pack of a row, from the one that holds `column` on.
    #[inline(always)]
    fn packs(&self, column: usize) -> impl Iterator<Item = usize> + use<M> {
        (column / LANES..self.size.div_ceil(LANES)).map(|pack| pack * LANES)
    }

    /// The entry in column `k` as a share of the largest in its row. Rows that carry a stiff
    /// barrier are huge, so the entry's own size would mislead.
    #[inline(always)]
    fn share(&self, row: usize, k: usize) -> f64 {
        let (row, mut largest) = (self.row(row), self.machine.splat(M::Real::ZERO));
        if row[k].get() == M::Real::ZERO {
            return 0.0;
        }
        for at in self.packs(k) {
            largest = load(self.machine, row, at).magnitude().greater(largest);
        }
        (row[k].get().magnitude() / largest.greatest()).to_f64()
    }

    /// Brings a good row to place `k`. Returns whether that is another.
    #[inline(always)]
    fn choose_pivot(&self, k: usize) -> bool {
        let (mut best, mut best_share) = (k, 0.0);
        for row in k..self.pivots {
            let share = self.share(row, k);
            if share > best_share {
                (best, best_share) = (row, share);
            }
            if share >= GOOD_SHARE {
                break;
            }
        }
        self.vectors()[1][k].set(M::Real::of(best as f64));
        if best != k {
            self.row(k).iter().zip(self.row(best)).skip(k).for_each(|(a, b)| a.swap(b));
        }
        best != k
    }

    /// Leaves zeros in column `k`, so that packs may begin before it. Returns the pivot's reciprocal.
    #[inline(always)]
    fn eliminate(&self, k: usize) -> M::Real {
        let (pivot_row, lower) = (self.row(k), self.row(self.size + k));
        let reciprocal = M::Real::ONE / pivot_row[k].take();
        self.vectors()[0][k].set(reciprocal);
        for (i, multiplier) in lower.iter().enumerate().take(self.size).skip(k + 1) {
            let (row, entry) = (self.row(i), self.row(i)[k].take());
            if entry != M::Real::ZERO {
                multiplier.set(entry * reciprocal);
                self.subtract(row, multiplier.get(), pivot_row, k + 1);
            }
        }
        reciprocal
    }

    /// `target −= factor · source`, for a source that is zero before `column`.
    #[inline(always)]
    fn subtract(&self, target: &Cells<M>, factor: M::Real, source: &Cells<M>, column: usize) {
        let (machine, factor) = (self.machine, self.machine.splat(factor));
        for at in self.packs(column) {
            let rest = load(machine, target, at).minus_product(factor, load(machine, source, at));
            store(rest, target, at);
        }
    }

    /// Adds the Schur complement to the parent.
    #[inline(always)]
    fn pass_up(&self, parent: &Self) {
        for (i, &row) in self.rows_above.iter().enumerate() {
            let (from, to) = (&self.row(self.pivots + i)[self.pivots..], parent.row(row as usize));
            for (value, &column) in from.iter().zip(self.rows_above) {
                let cell = &to[column as usize];
                cell.set(cell.get() + value.get());
            }
        }
    }

    /// The cells of the front's vector, each with its place in the whole one.
    #[inline(always)]
    fn links<'v>(
        &self,
        vector: &'v Cells<M>,
    ) -> impl Iterator<Item = (&'a Cell<M::Real>, &'v Cell<M::Real>)> + use<'a, 'v, M> {
        self.vectors()[2].iter().zip(self.places.iter().map(move |&place| &vector[place as usize]))
    }

    #[inline(always)]
    fn forward(&self, vector: &Cells<M>) {
        let [_, swaps, own] = self.vectors();
        self.links(vector).for_each(|(own, whole)| own.set(whole.get()));
        for k in 0..self.pivots {
            own[k].swap(&own[swaps[k].get().to_f64() as usize]);
            self.subtract(own, own[k].get(), self.row(self.size + k), k + 1);
        }
        self.links(vector).for_each(|(own, whole)| whole.set(own.get()));
    }

    #[inline(always)]
    fn backward(&self, vector: &Cells<M>) {
        let (machine, [reciprocals, _, own]) = (self.machine, self.vectors());
        self.links(vector).for_each(|(own, whole)| own.set(whole.get()));
        for k in (0..self.pivots).rev() {
            let (row, mut sum) = (self.row(k), machine.splat(M::Real::ZERO));
            for at in self.packs(k + 1) {
                sum = load(machine, row, at).times_plus(load(machine, own, at), sum);
            }
            own[k].set((own[k].get() - sum.sum()) * reciprocals[k].get());
        }
        self.links(vector).take(self.pivots).for_each(|(own, whole)| whole.set(own.get()));
    }
}
