//! Products of rows with a vector, or with other rows, four at a time.

use super::Dots;
use crate::dense::Cells;
use crate::machine::{LANES, Machine, Number, Pack, Real, rolled, rolled_if, unrolled};
use crate::moves::{cell, load, part};

/// The dot products of `[target, left, right]`.
#[inline(always)]
pub fn dots<M: Machine>(machine: M, shape: &Dots, [target, left, right]: [&Cells<M>; 3]) {
    machine.share(
        #[inline(always)]
        move || {
            let Dots { sizes: [rows, depth], strides, adds } = *shape;
            let whole = if M::IS_NARROW { 0 } else { depth / LANES * LANES };
            for first in rolled(0..rows.div_ceil(LANES)).map(|block| block * LANES) {
                // Rows past the last one repeat it.
                let pair = |i: usize| {
                    let row = (first + i).min(rows - 1);
                    (part(left, row * strides[1], depth), part(right, row * strides[2], depth))
                };
                let pairs = [pair(0), pair(1), pair(2), pair(3)];
                let mut sums = [machine.splat(M::Real::ZERO); LANES];
                for k in rolled_if(true, LANES, 0..whole) {
                    unrolled!(for i in [0, 1, 2, 3] {
                        let (a, b) = (load(machine, pairs[i].0, k), load(machine, pairs[i].1, k));
                        sums[i] = a.times_plus(b, sums[i]);
                    });
                }
                let mut sums = M::Pack::sums(sums).lanes();
                for k in rolled(whole..depth) {
                    unrolled!(for i in [0, 1, 2, 3] {
                        sums[i] += cell(pairs[i].0, k).get() * cell(pairs[i].1, k).get();
                    });
                }
                unrolled!(for i in [0, 1, 2, 3] {
                    if first + i < rows {
                        let target = cell(target, (first + i) * strides[0]);
                        target.set(if adds { target.get() + sums[i] } else { sums[i] });
                    }
                });
            }
        },
    );
}
