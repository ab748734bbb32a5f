//! A front of independent pivots `D` that share one border, through the rows `W`.
//!
//! The Schur complement is `−Wᵀ D⁻¹ W`. `W` is only read, so a constant one is laid out once a solve.

use super::block::Block;
use super::product::{Onto, Product};
use super::{Cells, Front, target_block};
use crate::layout::PASS;
use crate::machine::{Machine, packs, turns};
use crate::moves::{self, Move, load, part, store, tail};

/// Adds the Schur complement to the target.
#[inline(always)]
pub fn factor<M: Machine>(
    machine: M,
    front: Front,
    [rows, target, reciprocals, scratch]: [&Cells<M>; 4],
) {
    machine.share(
        #[inline(always)]
        move || {
            let (width, target) = (front.border, target_block(front, target));
            let passes = front.pivots.div_ceil(PASS);
            let most = front.pivots.div_ceil(passes.max(1));
            for first in turns(machine, 0..passes).map(|pass| pass * most) {
                let depth = most.min(front.pivots - first);
                let rows = Block::new(tail(rows, first * width), depth, width, width);
                let scaled = Block::new(scratch, depth, width, width);
                for (k, reciprocal) in part(reciprocals, first, depth).iter().enumerate() {
                    let reciprocal = machine.splat(reciprocal.get());
                    for column in packs(machine, 0..width) {
                        scaled.store(k, column, rows.load(machine, k, column) * reciprocal);
                    }
                }
                let schur =
                    Product { rows: width, columns: width, depth, upper: true, subtract: true };
                schur.run(machine, scaled, rows, target, Onto::Target);
            }
        },
    );
}

/// `v ← D⁻¹ v`, and `target −= Wᵀ v`.
#[inline(always)]
pub fn forward<M: Machine>(
    machine: M,
    front: Front,
    [rows, target, vector, reciprocals]: [&Cells<M>; 4],
) {
    machine.share(
        #[inline(always)]
        move || {
            let own = part(vector, 0, front.edge());
            moves::Product::each(machine, own, own, part(reciprocals, 0, front.edge()));
            let rows = Block::new(rows, front.pivots, front.border, front.border);
            rows.combine(machine, part(own, 0, front.pivots), true, part(target, 0, front.border));
        },
    );
}

/// `v −= D⁻¹ W · target`.
#[inline(always)]
pub fn backward<M: Machine>(
    machine: M,
    front: Front,
    [rows, target, vector, reciprocals]: [&Cells<M>; 4],
) {
    machine.share(
        #[inline(always)]
        move || {
            let edge = front.edge();
            let (own, reciprocals) = (part(vector, 0, edge), part(reciprocals, 0, edge));
            let rows = Block::new(rows, edge, front.border, front.border);
            for first in packs(machine, 0..edge) {
                let pull = rows.times(machine, first, part(target, 0, front.border));
                store(
                    load(machine, own, first) - pull * load(machine, reciprocals, first),
                    own,
                    first,
                );
            }
        },
    );
}
