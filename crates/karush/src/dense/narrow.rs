//! The triangular parts of fronts, a scalar at a time. Without vector instructions, that is a third
//! of the code of the blocked forms, and skips their padding.

use super::block::Block;
use super::{Cells, Front};
use crate::machine::{Machine, Real};
use crate::moves::{Assign, Invert, Move, Product, SubtractProduct, cell, part};
use crate::problem::Inertia;
use core::cell::Cell;

/// Overwrites the pivot rows by Lᵀ, and leaves D·Lᵀ in `unscaled`.
#[inline(always)]
pub fn eliminate<M: Machine>(
    machine: M,
    front: Front,
    [rows, unscaled]: [Block<M::Real>; 2],
    reciprocals: &Cells<M>,
) {
    for (k, reciprocal) in part(reciprocals, 0, front.edge()).iter().enumerate() {
        if k >= front.pivots {
            reciprocal.set(M::Real::ZERO);
            continue;
        }
        Invert::one(reciprocal, rows.entry(k, k), ());
        for (entry, kept) in rows.right_of(k, k).iter().zip(unscaled.right_of(k, k)) {
            Assign::one(kept, entry, ());
            Product::one(entry, kept, reciprocal);
        }
        for i in k + 1..front.pivots {
            let (row, pivot_row) = (rows.right_of(i, i - 1), unscaled.right_of(k, i - 1));
            SubtractProduct::each(machine, row, pivot_row, rows.entry(k, i));
        }
    }
}

/// Solves with the pivots' own block of L.
#[inline(always)]
pub fn forward<R: Real>(rows: Block<R>, own: &[Cell<R>]) {
    for (k, known) in own.iter().enumerate() {
        for (later, entry) in own.iter().skip(k + 1).zip(rows.right_of(k, k)) {
            SubtractProduct::one(later, entry, known);
        }
    }
}

/// Solves with D·Lᵀ, given the solution on the `border`.
#[inline(always)]
pub fn backward<M: Machine>(
    machine: M,
    front: Front,
    rows: Block<M::Real>,
    [own, border, reciprocals]: [&Cells<M>; 3],
) {
    for (k, unknown) in own.iter().enumerate().rev() {
        Product::one(unknown, unknown, cell(reciprocals, k));
        if k < front.pivots {
            let (later, count) = (k + 1, front.pivots - k - 1);
            let row = rows.run(k, front.edge(), border.len());
            SubtractProduct::total(machine, border.len(), unknown, row, border);
            let (row, known) = (rows.run(k, later, count), part(own, later, count));
            SubtractProduct::total(machine, count, unknown, row, known);
        }
    }
}

/// Copies the upper triangle to the lower.
#[inline(always)]
pub fn mirror<R: Real>(size: usize, matrix: Block<R>) {
    for i in 1..size {
        for (j, entry) in matrix.run(i, 0, i).iter().enumerate() {
            Assign::one(entry, matrix.entry(j, i), ());
        }
    }
}

/// Counts the negative ones among `reciprocals`. Each pair adds one.
pub fn inertia<R: Real>(reciprocals: &[Cell<R>], pairs: usize) -> Inertia {
    let mut inertia = Inertia { negative: pairs, singular: false };
    for reciprocal in reciprocals {
        inertia.negative += usize::from(reciprocal.get() < R::ZERO);
        inertia.singular |= !reciprocal.get().finite();
    }
    inertia
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::{Portable, padded};
    use std::vec::Vec;

    /// With the border's solution `b` given, the pivots' own is the `x` of `P x + C b = r`.
    #[test]
    fn solves_a_front_of_any_size() {
        let (machine, mut random) = (Portable::<f64>::default(), fastrand::Rng::with_seed(1));
        for (pivots, border) in (1..=9).flat_map(|pivots| [(pivots, 0), (pivots, 8)]) {
            let (edge, stride) = (padded(pivots), padded(pivots) + border);
            let front = Front { pivots, border, stride, target_stride: border, carries: false };
            let mut entry = |i: usize, j: usize| match (i.min(j) < pivots, j < pivots || j >= edge)
            {
                (true, true) if i == j => (-1.0_f64).powi(i as i32) * 10.0,
                (true, true) if i < j => random.f64() - 0.5,
                _ => 0.0,
            };
            let cells = |len| std::vec![Cell::new(f64::NAN); len];
            let matrix: Vec<_> =
                (0..edge * stride).map(|k| Cell::new(entry(k / stride, k % stride))).collect();
            let rows = Block::new(&matrix, edge, stride, stride);
            mirror(edge, rows);
            let wanted: Vec<_> = (0..stride).map(|j| Cell::new(1.0 + j as f64)).collect();
            let product = |i| (0..stride).map(|j| rows.entry(i, j).get() * wanted[j].get()).sum();
            let own: Vec<_> = (0..edge).map(product).map(Cell::new).collect();

            let (scratch, reciprocals) = (cells(edge * stride), cells(edge));
            let unscaled = Block::new(&scratch, edge, stride, stride);
            eliminate(machine, front, [rows, unscaled], &reciprocals);
            let Inertia { negative, singular } = inertia(&reciprocals, 0);
            assert_eq!((negative, singular), (pivots / 2, false));
            forward(rows, &own[..pivots]);
            backward(machine, front, rows, [&own, &wanted[edge..], &reciprocals]);
            for (i, found) in own.iter().enumerate() {
                let wanted = if i < pivots { wanted[i].get() } else { 0.0 };
                assert!((found.get() - wanted).abs() < 1e-12, "{front:?}, entry {i}");
            }
        }
    }
}
