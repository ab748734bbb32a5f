//! LU factorisation in place, with partial pivoting: of one matrix, or of one in each lane.

use super::{Factors, Product, multiply};
use crate::dense::Cells;
use crate::elementary::ln;
use crate::machine::{LANES, Machine, Number, Real, rolled};
use crate::moves::{cell, load, store, tail};
use core::cell::Cell;

/// The columns whose elimination updates the rest of the matrix as one product.
const PANEL: usize = 8;

/// Factors one matrix, whose columns lie one cell apart.
#[inline(never)]
pub fn factor<M: Machine>(machine: M, shape: &Factors, exchanges: bool, [cells]: [&Cells<M>; 1]) {
    let Factors { order, strides: [stride, _], .. } = *shape;
    let entry = |row: usize, column: usize| cell(cells, row * stride + column);
    let eliminate = |[row, column, pivot]: [usize; 3], sizes: [usize; 3]| {
        let (left, onto) = ([stride, 1], -1);
        let shape =
            Product { sizes, target: stride, left, right: stride, weights: 0, upper: false, onto };
        let corner = |row: usize, column: usize| tail(cells, row * stride + column);
        multiply(machine, &shape, [corner(row, column), corner(row, pivot), corner(pivot, column)]);
    };
    for k in 0..order {
        let size = |row| entry(row, k).get().magnitude();
        let larger = |best, row| if exchanges && size(row) > size(best) { row } else { best };
        let best = rolled(k + 1..order).fold(k, larger);
        entry(order, k).set(M::Real::of(f64::from(best as u32)));
        if best != k {
            rolled(0..order).for_each(|column| entry(k, column).swap(entry(best, column)));
        }
        let pivot = divisor(entry(k, k).get(), exchanges);
        rolled(k + 1..order).for_each(|row| entry(row, k).set(entry(row, k).get() / pivot));
        let (first, next) = (k / PANEL * PANEL, k + 1);
        let end = order.min(first + PANEL);
        eliminate([next, next, k], [order - next, end - next, 1]);
        eliminate([k, end, first], [1, order - end, k - first]);
        if next == end {
            eliminate([end, end, first], [order - end, order - end, end - first]);
        }
    }
}

/// Factors the matrix in each lane. There is room for whole packs.
#[inline(always)]
pub fn factor_lanes<M: Machine>(
    machine: M,
    shape: &Factors,
    exchanges: bool,
    [cells]: [&Cells<M>; 1],
) {
    machine.enter(
        #[inline(always)]
        move || {
            let Factors { order, strides: [down, across], lanes } = *shape;
            for pack in rolled(0..lanes.div_ceil(LANES)) {
                let at = |row: usize, column: usize| row * down + column * across + pack * LANES;
                for k in rolled(0..order) {
                    let mut largest = load(machine, cells, at(k, k)).magnitude();
                    let mut best = number(machine, k);
                    for row in rolled(k + 1..if exchanges { order } else { 0 }) {
                        let size = load(machine, cells, at(row, k)).magnitude();
                        best = M::Pack::select(largest.below(size), number(machine, row), best);
                        largest = size.greater(largest);
                    }
                    store(best, cells, at(order, k));
                    for row in rolled(k + 1..order) {
                        let mask = best.equals(number(machine, row));
                        for j in rolled(0..if M::Pack::any(mask) { order } else { 0 }) {
                            swap(machine, mask, cells, [at(k, j), at(row, j)]);
                        }
                    }
                    let pivot = divisor(load(machine, cells, at(k, k)), exchanges);
                    for row in rolled(k + 1..order) {
                        let multiplier = load(machine, cells, at(row, k)) / pivot;
                        store(multiplier, cells, at(row, k));
                        for j in rolled(k + 1..order) {
                            let (old, above) =
                                (load(machine, cells, at(row, j)), load(machine, cells, at(k, j)));
                            store(old.minus_product(multiplier, above), cells, at(row, j));
                        }
                    }
                }
            }
        },
    );
}

/// Below a chosen pivot of zero all is zero, and must stay so for the determinant to be 0.
#[inline(always)]
fn divisor<N: Number>(pivot: N, exchanges: bool) -> N {
    let stand_in = if exchanges { pivot.constant(1.0) } else { pivot };
    N::select(pivot.equals(pivot.constant(0.0)), stand_in, pivot)
}

/// The number of a row, in every lane.
#[inline(always)]
pub(super) fn number<M: Machine>(machine: M, row: usize) -> M::Pack {
    machine.splat(M::Real::of(f64::from(row as u32)))
}

/// Exchanges two packs in the lanes of `mask`.
#[inline(always)]
pub(super) fn swap<M: Machine>(
    machine: M,
    mask: <M::Pack as Number>::Mask,
    cells: &Cells<M>,
    [first, second]: [usize; 2],
) {
    let (a, b) = (load(machine, cells, first), load(machine, cells, second));
    store(M::Pack::select(mask, b, a), cells, first);
    store(M::Pack::select(mask, a, b), cells, second);
}

/// The product of the pivots of one matrix, or the sum of their logarithms. An exchange negates one.
#[inline(never)]
pub fn determinant<R: Real>(shape: &Factors, log: bool, [target, factors]: [&[Cell<R>]; 2]) {
    let Factors { order, strides: [down, across], .. } = *shape;
    let mut total = if log { R::ZERO } else { R::ONE };
    for k in rolled(0..order) {
        let entry = |row: usize| cell(factors, row * down + k * across).get();
        let pivot = if entry(order) == R::of(f64::from(k as u32)) { entry(k) } else { -entry(k) };
        total = if log { total + ln(pivot) } else { total * pivot };
    }
    cell(target, 0).set(total);
}
