//! A front of 2 × 2 pivots, each a variable `v` and the equality `v − W b = t` that defines it.
//!
//! With `P` the block of `v`, `C` its coupling to the border `b`, and `y` the multipliers,
//!
//! ```text
//! [ P   I   C  ] [v]   [r]
//! [ I   0  −W  ] [y] = [t]
//! [ Cᵀ −Wᵀ  G  ] [b]   [s]
//! ```
//!
//! leaves `(G + Wᵀ(P W + C) + Cᵀ W) b = s + Wᵀ(r − P t) − Cᵀ t`. That takes no division and holds
//! for any `P`. On a chain of stages it is the Riccati recursion.
//!
//! The front stores `[P C]`, or `P` alone where `C` is zero. Its vector is a row's worth for `r`, then
//! `t`, then as much again to spare. It ends with `v` in the place of `r` and `y` in that of `t`.

use super::block::Block;
use super::product::{Onto, Product};
use super::{Cells, Front, lane_numbers, narrow, onto, pass_down, pass_up, target_block};
use crate::machine::{LANES, Machine, Number, Pack, packs};
use crate::moves::{load, part, store};

struct Blocks<'a, R> {
    p: Block<'a, R>,
    c: Option<Block<'a, R>>,
    w: Block<'a, R>,
}

#[inline(always)]
fn blocks<'a, M: Machine>(
    front: Front,
    matrix: &'a Cells<M>,
    w: &'a Cells<M>,
) -> Blocks<'a, M::Real> {
    let edge = front.edge();
    let p = Block::new(matrix, edge, front.stride, front.stride);
    let c = if front.stride > edge { Some(p.corner(0, edge)) } else { None };
    Blocks { p, c, w: Block::new(w, edge, front.border, front.border) }
}

/// Adds the Schur complement to the target. `scratch` holds `P W + C` meanwhile.
#[inline(always)]
pub fn factor<M: Machine>(machine: M, front: Front, [matrix, target, w, scratch]: [&Cells<M>; 4]) {
    machine.share(
        #[inline(always)]
        move || {
            let (edge, border, depth) = (front.edge(), front.border, front.pivots);
            let Blocks { p, c, w } = blocks::<M>(front, matrix, w);
            let (pushed, target) =
                (Block::new(scratch, edge, border, border), target_block(front, target));
            mirror(machine, edge, p);
            let push =
                Product { rows: edge, columns: border, depth, upper: false, subtract: false };
            push.run(
                machine,
                p,
                w,
                pushed,
                if let Some(c) = c { Onto::Other(c) } else { Onto::Nothing },
            );
            let schur = Product { rows: border, upper: true, ..push };
            schur.run(machine, w, pushed, target, onto(front, matrix));
            if let Some(c) = c {
                schur.run(machine, c, w, target, Onto::Target);
            }
        },
    );
}

/// Copies the upper triangle to the lower. Any asymmetry would grow along an unstable chain.
#[inline(always)]
fn mirror<M: Machine>(machine: M, size: usize, matrix: Block<M::Real>) {
    if M::IS_NARROW {
        return narrow::mirror(size, matrix);
    }
    let lane = lane_numbers(machine);
    for i in packs(machine, 0..size) {
        let square = matrix.square(machine, i, i);
        let flipped = M::Pack::transpose(square);
        for k in 1..LANES {
            let lower = lane.below(machine.splat(lane.lanes()[k]));
            matrix.store(i + k, i, M::Pack::select(lower, flipped[k], square[k]));
        }
        for j in packs(machine, 0..i) {
            for (k, row) in M::Pack::transpose(matrix.square(machine, j, i)).into_iter().enumerate()
            {
                matrix.store(i + k, j, row);
            }
        }
    }
}

/// `target += Wᵀ(r − P t) − Cᵀ t`.
#[inline(always)]
pub fn forward<M: Machine>(machine: M, front: Front, [matrix, target, vector, w]: [&Cells<M>; 4]) {
    machine.share(
        #[inline(always)]
        move || {
            let Blocks { p, c, w } = blocks::<M>(front, matrix, w);
            let (r, t) = (part(vector, 0, front.edge()), part(vector, front.stride, front.pivots));
            pass_up(machine, front, vector, target);
            p.combine(machine, t, true, r);
            w.combine(machine, part(r, 0, front.pivots), false, part(target, 0, front.border));
            if let Some(c) = c {
                c.combine(machine, t, true, part(target, 0, front.border));
            }
        },
    );
}

/// `v = t + W b`, and `y = (r − P t) − P W b − C b`, whose bracket [`forward`] left in `r`.
#[inline(always)]
pub fn backward<M: Machine>(machine: M, front: Front, [matrix, target, vector, w]: [&Cells<M>; 4]) {
    machine.share(
        #[inline(always)]
        move || {
            let edge = front.edge();
            let Blocks { p, c, w } = blocks::<M>(front, matrix, w);
            let (r, t) = (part(vector, 0, edge), part(vector, front.stride, edge));
            let (pull, border) =
                (part(vector, front.stride + edge, edge), part(target, 0, front.border));
            pass_down(machine, front, vector, target);
            for first in packs(machine, 0..edge) {
                let (pack, mut y) = (w.times(machine, first, border), load(machine, r, first));
                if let Some(c) = c {
                    y = y - c.times(machine, first, border);
                }
                store(pack, pull, first);
                store(load(machine, t, first) + pack, r, first);
                store(y, t, first);
            }
            p.combine(machine, part(pull, 0, front.pivots), true, t);
        },
    );
}
