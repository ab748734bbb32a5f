//! Square matrices in the cells that a layout reserves, for the reduced problem.

use crate::machine::{Number, Real};
use core::cell::Cell;

/// What is left of a unit vector within this many rounding errors depends on the others.
const ROUNDINGS: f64 = 1e3;

/// A row-major matrix. Its rows are `order` apart.
#[derive(Clone, Copy)]
pub struct Square<'a, R> {
    pub cells: &'a [Cell<R>],
    pub order: usize,
}

impl<'a, R: Real> Square<'a, R> {
    pub fn row(&self, i: usize) -> &'a [Cell<R>] {
        self.cells.get(i * self.order..(i + 1) * self.order).unwrap_or(&[])
    }

    fn get(&self, i: usize, j: usize) -> f64 {
        entry(self.row(i), j)
    }

    pub fn set(&self, i: usize, j: usize, value: f64) {
        set_entry(self.row(i), j, value);
    }

    /// Makes row `count` of what `vector` has outside the orthonormal rows before it, scaled to
    /// length 1. False unless that part is more than `share` of it, and more than rounding.
    pub fn extend_basis(&self, count: usize, vector: &[Cell<R>], share: f64) -> bool {
        let row = self.row(count);
        row.iter().zip(vector).for_each(|(to, from)| to.set(from.get()));
        let whole = inner(row, row).root();
        // Gram-Schmidt twice gives orthogonality to rounding.
        for other in (0..count).chain(0..count).map(|i| self.row(i)) {
            add_multiple(row, -inner(row, other), other);
        }
        let left = inner(row, row).root();
        row.iter().for_each(|cell| cell.set(R::of(cell.get().to_f64() / left)));
        left > whole * share.max(ROUNDINGS * epsilon::<R>())
    }

    /// Factors `S + shift · I = L Lᵀ` of order `size`. `S` lies above the diagonal and in `diagonal`,
    /// and `L` goes to the rest. False if the sum is not positive definite.
    pub fn cholesky(&self, size: usize, diagonal: &[Cell<R>], shift: f64) -> bool {
        (0..size).all(|i| {
            let earlier = |j: usize| inner(self.row(i).get(..j).unwrap_or(&[]), self.row(j));
            (0..i).for_each(|j| self.set(i, j, (self.get(j, i) - earlier(j)) / self.get(j, j)));
            let whole = entry(diagonal, i) + shift;
            let pivot = whole - earlier(i);
            self.set(i, i, pivot.root());
            pivot > 16.0 * epsilon::<R>() * whole.abs()
        })
    }

    /// Solves `L Lᵀ z = vector` in place.
    pub fn back_substitute(&self, vector: &[Cell<R>]) {
        let before = |i: usize| vector.get(..i).unwrap_or(&[]);
        for i in 0..vector.len() {
            let rest = entry(vector, i) - inner(before(i), self.row(i));
            set_entry(vector, i, rest / self.get(i, i));
        }
        for i in (0..vector.len()).rev() {
            set_entry(vector, i, entry(vector, i) / self.get(i, i));
            add_multiple(before(i), -entry(vector, i), self.row(i));
        }
    }
}

/// The inner product, as far as the shorter vector goes.
pub fn inner<R: Real>(a: &[Cell<R>], b: &[Cell<R>]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.get().to_f64() * b.get().to_f64()).sum()
}

/// `sum += factor · vector`, as far as the shorter one goes.
pub fn add_multiple<R: Real>(sum: &[Cell<R>], factor: f64, vector: &[Cell<R>]) {
    let factor = R::of(factor);
    sum.iter().zip(vector).for_each(|(sum, term)| sum.set(sum.get() + factor * term.get()));
}

fn entry<R: Real>(vector: &[Cell<R>], i: usize) -> f64 {
    vector.get(i).map_or(0.0, |cell| cell.get().to_f64())
}

fn set_entry<R: Real>(vector: &[Cell<R>], i: usize, value: f64) {
    vector.get(i).into_iter().for_each(|cell| cell.set(R::of(value)));
}

fn epsilon<R: Real>() -> f64 {
    crate::method::vectors::Precision::of::<R>().epsilon
}
