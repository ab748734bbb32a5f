//! The multifrontal LDLᵀ factorisation of many irregular fronts, which tables describe.
//!
//! Fronts come in postorder. Each is assembled as a square where its rows of Lᵀ will stay, so the
//! next one overwrites its trailing block. Schur complements wait for their parent on a stack.

use super::block::Block;
use super::product::Onto;
use super::{Cells, Front, ldl, trailing};
use crate::machine::{LANES, Machine, Real, packs, padded, unrolled};
use crate::moves::{Add, Clear, Move, cell, load, part, store, tail, window};

/// The tables, of `u16` or `u32`. Checked-in code spells out all fields, so none may be added.
#[derive(Clone, Copy, Debug)]
pub struct Forest<'a, I> {
    /// The numbers of pivots, of indices in the border, of children and of entries, front by front.
    pub fronts: &'a [I],
    /// Where each front's pivots and then its border lie in a vector.
    pub indices: &'a [I],
    /// For each front, the number and the cell of each entry. Then for each child, the last first,
    /// the length of its border, and the columns that take it, in whole packs.
    pub assembly: &'a [I],
    /// The cells of the stack, which the factor follows in memory.
    pub stack: usize,
}

/// An entry of a table.
pub trait Index: Copy + Into<u32> {
    /// Its value.
    #[inline(always)]
    fn get(self) -> usize {
        self.into() as usize
    }
}

impl Index for u16 {}
impl Index for u32 {}

/// Factors the matrix that has these `entries` and this `diagonal`.
#[inline(always)]
pub fn factor<M: Machine, I: Index>(
    machine: M,
    forest: &Forest<I>,
    [cells, reciprocals, entries, diagonal]: [&Cells<M>; 4],
) {
    machine.enter(
        #[inline(always)]
        move || {
            let (mut at, mut top) = (Cursor::new(forest), 0);
            let mut assembly = forest.assembly;
            for record in forest.fronts.chunks_exact(4) {
                let (front, len) = shape(record);
                let (matrix, stride) = (tail(cells, at.matrix), front.stride);
                let rows = if front.carries { stride } else { front.edge() };
                clear_upper(machine, Block::new(matrix, rows, stride, stride), rows, stride);
                for (k, pivot) in part(forest.indices, at.index, front.pivots).iter().enumerate() {
                    cell(matrix, k * (stride + 1)).set(cell(diagonal, pivot.get()).get());
                }
                for entry in take(&mut assembly, 2 * record[3].get()).chunks_exact(2) {
                    cell(matrix, entry[1].get()).set(cell(entries, entry[0].get()).get());
                }
                for _ in 0..record[2].get() {
                    let len = take(&mut assembly, 1)[0].get();
                    let columns = take(&mut assembly, padded(len));
                    top -= columns.len() * columns.len();
                    extend_add(machine, columns, len, tail(cells, top), matrix, stride);
                }
                let onto = if front.carries {
                    Onto::Other(trailing(front, matrix))
                } else {
                    Onto::Nothing
                };
                let (own, scratch) = (tail(reciprocals, at.pivot), tail(matrix, rows * stride));
                ldl::factor_onto(machine, front, [matrix, tail(cells, top), own, scratch], onto);
                top += front.border * front.border;
                at.advance(front, len);
            }
        },
    );
}

/// Solves in place. The stack holds the part of the vector that a front works on.
#[inline(always)]
pub fn solve<M: Machine, I: Index>(
    machine: M,
    forest: &Forest<I>,
    [cells, reciprocals, vector]: [&Cells<M>; 3],
) {
    machine.enter(
        #[inline(always)]
        move || {
            let mut at = Cursor::new(forest);
            for record in forest.fronts.chunks_exact(4) {
                let (front, len) = shape(record);
                let (pivots, border) = at.indices(forest, front, len);
                let (front, outer) = (Front { carries: false, ..front }, tail(cells, front.edge()));
                gather(machine, pivots, vector, cells);
                gather(machine, border, vector, outer);
                ldl::forward(machine, front, [tail(cells, at.matrix), outer, cells, cells]);
                scatter::<M, I>(pivots, cells, vector);
                scatter::<M, I>(border, outer, vector);
                at.advance(front, len);
            }
            for record in forest.fronts.rchunks_exact(4) {
                let (front, len) = shape(record);
                at.retreat(front, len);
                let (pivots, border) = at.indices(forest, front, len);
                let (front, outer) = (Front { carries: false, ..front }, tail(cells, front.edge()));
                gather(machine, pivots, vector, cells);
                gather(machine, border, vector, outer);
                let own = tail(reciprocals, at.pivot);
                ldl::backward(machine, front, [tail(cells, at.matrix), outer, cells, own]);
                scatter::<M, I>(pivots, cells, vector);
            }
        },
    );
}

/// The shape of a front, and the number of indices in its border.
#[inline(always)]
fn shape<I: Index>(record: &[I]) -> (Front, usize) {
    let &[pivots, len, children] = window(record);
    let (pivots, border, carries) = (pivots.get(), padded(len.get()), children.get() > 0);
    let stride = padded(pivots) + border;
    (Front { pivots, border, stride, target_stride: border, carries }, len.get())
}

/// Where a front begins, in the cells, in the reciprocals and in the indices.
struct Cursor {
    matrix: usize,
    pivot: usize,
    index: usize,
}

impl Cursor {
    #[inline(always)]
    fn new<I>(forest: &Forest<I>) -> Self {
        Self { matrix: forest.stack, pivot: 0, index: 0 }
    }

    #[inline(always)]
    fn advance(&mut self, front: Front, len: usize) {
        self.matrix += front.edge() * front.stride;
        self.pivot += front.edge();
        self.index += front.pivots + len;
    }

    #[inline(always)]
    fn retreat(&mut self, front: Front, len: usize) {
        self.matrix -= front.edge() * front.stride;
        self.pivot -= front.edge();
        self.index -= front.pivots + len;
    }

    #[inline(always)]
    fn indices<'a, I>(
        &self,
        forest: &Forest<'a, I>,
        front: Front,
        len: usize,
    ) -> (&'a [I], &'a [I]) {
        let all = tail(forest.indices, self.index);
        (part(all, 0, front.pivots), part(all, front.pivots, len))
    }
}

/// Splits the first `count` entries off `table`.
#[inline(always)]
fn take<'a, I>(table: &mut &'a [I], count: usize) -> &'a [I] {
    let first = part(table, 0, count);
    *table = tail(table, count);
    first
}

#[inline(always)]
fn clear_upper<M: Machine>(machine: M, matrix: Block<M::Real>, rows: usize, columns: usize) {
    let zero = machine.splat(M::Real::ZERO);
    for row in packs(machine, 0..rows) {
        for column in packs(machine, row..columns) {
            unrolled!(for i in [0, 1, 2, 3] {
                matrix.store(row + i, column, zero);
            });
        }
    }
}

/// Adds a Schur complement of `len` rows to the rows and `columns` of `matrix`, a pack of columns
/// at a time. What that adds below the diagonal is never read.
#[inline(always)]
fn extend_add<M: Machine, I: Index>(
    machine: M,
    columns: &[I],
    len: usize,
    source: &Cells<M>,
    matrix: &Cells<M>,
    stride: usize,
) {
    for first in packs(machine, 0..columns.len()) {
        let &[a, b, c, d] = window(tail(columns, first));
        let rows = part(columns, 0, len.min(first + LANES)).iter().enumerate();
        let rows = rows.map(|(i, row)| (i * columns.len() + first, row.get() * stride));
        if a.get() + 3 == d.get() {
            for (from, to) in rows {
                let to = to + a.get();
                store(load(machine, matrix, to) + load(machine, source, from), matrix, to);
            }
            continue;
        }
        for (from, to) in rows {
            let (from, to) = (part(source, from, LANES), tail(matrix, to));
            unrolled!(for pair in [(0, a), (1, b), (2, c), (3, d)] {
                Add::one(cell(to, pair.1.get()), &from[pair.0], ());
            });
        }
    }
}

/// Copies the cells `indices` of `vector` to whole packs from `target` on.
#[inline(always)]
fn gather<M: Machine, I: Index>(machine: M, indices: &[I], vector: &Cells<M>, target: &Cells<M>) {
    if let Some(last) = padded(indices.len()).checked_sub(LANES) {
        Clear::each(machine, part(target, last, LANES), (), ());
    }
    for (index, target) in indices.iter().zip(target) {
        target.set(cell(vector, index.get()).get());
    }
}

#[inline(always)]
fn scatter<M: Machine, I: Index>(indices: &[I], source: &Cells<M>, vector: &Cells<M>) {
    for (index, source) in indices.iter().zip(source) {
        cell(vector, index.get()).set(source.get());
    }
}
