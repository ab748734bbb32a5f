//! Moves between evenly spaced cells and listed ones.
//!
//! Three loops make a move: two over `lists` of offsets, and one over a `run` of `[count, stride]`.
//! `strides` are those of the even side, along all three.

use crate::dense::Cells;
use crate::machine::{Machine, rolled};
use crate::moves::{Add, Assign, Move, cell, part};

/// Copies the listed cells of the second operand to the first.
#[inline(always)]
pub fn gather<M: Machine>(
    machine: M,
    lists: [&[u32]; 2],
    run: [usize; 2],
    strides: [usize; 3],
    operands: [&Cells<M>; 2],
) {
    walk::<Assign, _, 1>(machine.compact(), lists, run, strides, operands);
}

/// Adds the second operand to the listed cells of the first.
#[inline(always)]
pub fn scatter<M: Machine>(
    machine: M,
    lists: [&[u32]; 2],
    run: [usize; 2],
    strides: [usize; 3],
    operands: [&Cells<M>; 2],
) {
    walk::<Add, _, 0>(machine.compact(), lists, run, strides, operands);
}

/// Operand `LISTED` is the one that the lists index.
#[inline(always)]
fn walk<A: Move, M: Machine, const LISTED: usize>(
    machine: M,
    [outer, inner]: [&[u32]; 2],
    [count, stride]: [usize; 2],
    strides: [usize; 3],
    [target, source]: [&Cells<M>; 2],
) {
    let sides = |listed, even| if LISTED == 0 { (listed, even) } else { (even, listed) };
    machine.enter(
        #[inline(always)]
        move || {
            let steps = sides(stride, strides[2]);
            for (i, &base) in outer.iter().enumerate() {
                for (j, &offset) in inner.iter().enumerate() {
                    let even = i * strides[0] + j * strides[1];
                    let (to, from) = sides(base as usize + offset as usize, even);
                    if steps == (1, 1) {
                        A::each(machine, part(target, to, count), part(source, from, count), ());
                        continue;
                    }
                    for k in rolled(0..count) {
                        A::one(
                            cell(target, to + k * steps.0),
                            cell(source, from + k * steps.1),
                            (),
                        );
                    }
                }
            }
        },
    );
}
