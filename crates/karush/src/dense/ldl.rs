//! A front of coupled 1 × 1 pivots: blocked LDLᵀ. Its pivot rows are overwritten by Lᵀ.

use super::block::Block;
use super::product::{Onto, Product};
use super::{Cells, Front, lane_numbers, narrow, onto, pass_down, pass_up, target_block};
use crate::machine::{LANES, Machine, Number, Pack, Real, packs};
use crate::moves::{load, part, store, tail};

/// Factors the front. `scratch` holds D·Lᵀ meanwhile, in as many cells as the pivot rows have.
#[inline(always)]
pub fn factor<M: Machine>(machine: M, front: Front, operands: [&Cells<M>; 4]) {
    machine.share(
        #[inline(always)]
        move || factor_onto(machine, front, operands, onto(front, operands[0])),
    );
}

/// The same, with the Schur complement added to `onto`.
#[inline(always)]
pub(super) fn factor_onto<M: Machine>(
    machine: M,
    front: Front,
    [matrix, target, reciprocals, scratch]: [&Cells<M>; 4],
    onto: Onto<M::Real>,
) {
    let (edge, border, width) = (front.edge(), front.border, front.stride);
    let rows = Block::new(matrix, edge, width, width);
    let unscaled = Block::new(scratch, edge, width, width);
    if M::IS_NARROW {
        narrow::eliminate(machine, front, [rows, unscaled], reciprocals);
    } else {
        eliminate_in_blocks(machine, front, [rows, unscaled], reciprocals);
    }
    let schur =
        Product { rows: border, columns: border, depth: front.pivots, upper: true, subtract: true };
    let (left, right) = (rows.corner(0, edge), unscaled.corner(0, edge));
    schur.run(machine, left, right, target_block(front, target), onto);
}

/// Eliminates the pivots four at a time.
#[inline(always)]
fn eliminate_in_blocks<M: Machine>(
    machine: M,
    front: Front,
    [rows, unscaled]: [Block<M::Real>; 2],
    reciprocals: &Cells<M>,
) {
    let (edge, width) = (front.edge(), front.stride);
    for first in packs(machine, 0..edge) {
        if first > 0 {
            let update = Product {
                rows: LANES,
                columns: width - first,
                depth: first,
                upper: false,
                subtract: true,
            };
            let (left, right) = (rows.corner(0, first), unscaled.corner(0, first));
            update.run(machine, left, right, rows.corner(first, first), Onto::Target);
        }
        let count = (front.pivots - first).min(LANES);
        let (rows, unscaled) = (rows.corner(first, first), unscaled.corner(first, first));
        store(eliminate(machine, count, width - first, rows, unscaled), reciprocals, first);
    }
}

/// Eliminates `count ≤ 4` pivots from the four `rows`, and returns their reciprocals.
#[inline(always)]
fn eliminate<M: Machine>(
    machine: M,
    count: usize,
    width: usize,
    rows: Block<M::Real>,
    unscaled: Block<M::Real>,
) -> M::Pack {
    let zero = machine.splat(M::Real::ZERO);
    let lane = lane_numbers(machine);
    let mut square = rows.square(machine, 0, 0);
    let (mut inverses, mut multipliers, mut reciprocals) =
        ([zero; LANES], [[zero; LANES]; LANES], zero);
    for k in 0..LANES {
        if k < count {
            let entries = spread(square[k]);
            inverses[k] = zero.constant(1.0) / entries[k];
            for i in k + 1..LANES {
                multipliers[k][i] = entries[i] * inverses[k];
                square[i] = square[i].minus_product(multipliers[k][i], square[k]);
            }
            let here = machine.splat(lane.lanes()[k]);
            rows.store(k, 0, M::Pack::select(here.below(lane), square[k] * inverses[k], zero));
            reciprocals = M::Pack::select(here.equals(lane), inverses[k], reciprocals);
        }
    }
    for column in packs(machine, LANES..width) {
        let mut packs = rows.square(machine, 0, column);
        for k in 0..LANES {
            if k < count {
                for i in k + 1..LANES {
                    packs[i] = packs[i].minus_product(multipliers[k][i], packs[k]);
                }
                unscaled.store(k, column, packs[k]);
                rows.store(k, column, packs[k] * inverses[k]);
            }
        }
    }
    reciprocals
}

#[inline(always)]
fn spread<P: Pack>(pack: P) -> [P; LANES] {
    [pack.spread::<0>(), pack.spread::<1>(), pack.spread::<2>(), pack.spread::<3>()]
}

/// Solves with L.
#[inline(always)]
pub fn forward<M: Machine>(machine: M, front: Front, [matrix, target, vector, _]: [&Cells<M>; 4]) {
    machine.share(
        #[inline(always)]
        move || {
            let edge = front.edge();
            let rows = Block::new(matrix, edge, front.stride, front.stride);
            let own = part(vector, 0, edge);
            pass_up(machine, front, vector, target);
            let (pivots, border) = (part(own, 0, front.pivots), part(target, 0, front.border));
            if M::IS_NARROW {
                narrow::forward(rows, pivots);
            } else {
                forward_in_blocks(machine, front, rows, own);
            }
            rows.corner(0, edge).combine(machine, pivots, true, border);
        },
    );
}

#[inline(always)]
fn forward_in_blocks<M: Machine>(machine: M, front: Front, rows: Block<M::Real>, own: &Cells<M>) {
    let edge = front.edge();
    for first in packs(machine, 0..edge) {
        let (square, mut pack) = (rows.square(machine, first, first), load(machine, own, first));
        for (k, &row) in square.iter().enumerate().take(LANES - 1) {
            if first + k + 1 < front.pivots {
                pack = pack.minus_product(spread(pack)[k], row);
            }
        }
        store(pack, own, first);
        let [a, b, c, d] = spread(pack);
        for column in packs(machine, first + LANES..edge) {
            let rows = rows.square(machine, first, column);
            let late = d.times_plus(rows[3], c * rows[2]);
            let early =
                load(machine, own, column).minus_product(a, rows[0]).minus_product(b, rows[1]);
            store(early - late, own, column);
        }
    }
}

/// Solves with D·Lᵀ.
#[inline(always)]
pub fn backward<M: Machine>(
    machine: M,
    front: Front,
    [matrix, target, vector, reciprocals]: [&Cells<M>; 4],
) {
    machine.share(
        #[inline(always)]
        move || {
            let edge = front.edge();
            let rows = Block::new(matrix, edge, front.stride, front.stride);
            let own = part(vector, 0, edge);
            pass_down(machine, front, vector, target);
            let border = part(target, 0, front.border);
            if M::IS_NARROW {
                return narrow::backward(machine, front, rows, [own, border, reciprocals]);
            }
            for first in (0..edge / LANES).rev().map(|i| i * LANES) {
                let mut pack = load(machine, own, first) * load(machine, reciprocals, first);
                if front.border > 0 {
                    pack = pack - rows.corner(0, edge).times(machine, first, border);
                }
                if first + LANES < edge {
                    pack = pack
                        - rows.corner(0, first + LANES).times(
                            machine,
                            first,
                            tail(own, first + LANES),
                        );
                }
                let columns = M::Pack::transpose(rows.square(machine, first, first));
                for k in (1..LANES).rev() {
                    if first + k < front.pivots {
                        pack = pack.minus_product(spread(pack)[k], columns[k]);
                    }
                }
                store(pack, own, first);
            }
        },
    );
}
