//! Sends each term of the matrix to the cell that consumes it.

use super::storage::{Owner, Storage, in_order};
use crate::kkt::{Elimination, Kind};
use crate::plan::code::{Address, Instruction, Value};
use crate::plan::matrix::{Entry, Matrix};
use crate::plan::padded;

/// A product that is added to the cell with this number.
pub(super) type Term = (usize, [Value; 2]);

pub(super) struct Assembly<'a> {
    elimination: &'a Elimination,
    storage: &'a Storage,
    /// The vector in which the diagonal is summed.
    pub diagonal: Address,
    /// Updates of that vector and of the scalar pivots' entries, which are due before the next level.
    pub due: Vec<Instruction>,
    pub fronts: Vec<FrontTerms>,
    /// If the fronts run from tables, all their terms instead, each with its row and column.
    pub tabled: Vec<([usize; 2], [Value; 2])>,
    /// The equalities of pairs in which the variable has the coefficient −1.
    pub flipped: Vec<bool>,
}

#[derive(Clone, Default)]
pub(super) struct FrontTerms {
    pub matrix: Vec<Term>,
    /// The terms of `W`.
    pub rows: Vec<Term>,
}

impl<'a> Assembly<'a> {
    pub fn new(elimination: &'a Elimination, storage: &'a Storage, matrix: &Matrix) -> Self {
        let mut assembly = Self {
            elimination,
            storage,
            diagonal: matrix.spare,
            due: Vec::new(),
            fronts: vec![FrontTerms::default(); elimination.fronts.len()],
            tabled: Vec::new(),
            flipped: vec![false; storage.owners.len()],
        };
        let (defining, linear): (Vec<&Entry>, Vec<&Entry>) = matrix.linear.iter().partition(|entry| {
            matches!(storage.owners[entry.row].1, Owner::Row(front, k) if elimination.fronts[front].pivots[k] == entry.column)
        });
        defining.iter().for_each(|entry| assembly.flipped[entry.row] = entry.value.negative);
        for row in matrix.quadratic.chunk_by(|a, b| a.row == b.row) {
            row.iter()
                .for_each(|entry| assembly.add_curvature(entry, row.len(), matrix.cost_weight));
        }
        for entry in linear.into_iter().chain(&matrix.jacobian).chain(&matrix.hessian) {
            assembly.add(entry.row, entry.column, [entry.value, Value::ONE]);
        }
        assembly
    }

    /// `P` comes in both triangles. Within a front both are written, which keeps the runs whole.
    fn add_curvature(&mut self, entry: &Entry, row_length: usize, weight: Address) {
        let factors = [entry.value, weight.into()];
        let [(early, row), (late, column)] =
            [entry.row, entry.column].map(|i| self.storage.owners[i]);
        // The order of a forest is irregular, and that of the indices is not.
        let is_upper = match (row, column) {
            (Owner::Pivot(..), Owner::Pivot(..)) if self.elimination.is_tabled => {
                entry.row <= entry.column
            }
            _ => early <= late,
        };
        match (row, column) {
            (Owner::Pivot(front, i), Owner::Pivot(other, j))
                if front == other
                    && row_length > 1
                    && self.storage.fronts.get(front).is_some_and(|cells| cells.size > 0) =>
            {
                self.fronts[front]
                    .matrix
                    .push((i * self.storage.fronts[front].stride + j, factors));
            }
            _ if is_upper => self.add(entry.row, entry.column, factors),
            _ => {}
        }
    }

    /// Adds a product to the entry `(a, b)`, and so to its mirror image.
    pub fn add(&mut self, a: usize, b: usize, [x, y]: [Value; 2]) {
        let owners = &self.storage.owners;
        let (early, late) = in_order(owners, a, b);
        match owners[early].1 {
            _ if a == b => self.due.push(Instruction::add(self.diagonal + a, x, y)),
            Owner::Scalar(..) => {
                let cell = self.storage.scalar_entry(self.elimination, a, b);
                self.due.extend(cell.map(|cell| Instruction::add(cell, x, y)));
            }
            Owner::Pivot(..) if self.elimination.is_tabled => {
                self.tabled.push(([a.min(b), a.max(b)], [x, y]))
            }
            Owner::Pivot(front, k) if self.elimination.fronts[front].kind != Kind::Diagonal => {
                let cells = &self.storage.fronts[front];
                self.fronts[front].matrix.push((k * cells.stride + cells.columns[&late], [x, y]));
            }
            Owner::Pivot(front, k) => self.add_to_rows(front, k, late, [x, y]),
            // `±v + J b` is `±(v − W b)`.
            Owner::Row(front, k) => {
                self.add_to_rows(front, k, late, [x.negated_if(!self.flipped[early]), y])
            }
            Owner::Padding => unreachable!("padding has no entries"),
        }
    }

    fn add_to_rows(&mut self, front: usize, row: usize, index: usize, factors: [Value; 2]) {
        let shape = &self.elimination.fronts[front];
        let column = self.storage.fronts[front].columns[&index] - padded(shape.pivots.len());
        self.fronts[front].rows.push((row * shape.border.len() + column, factors));
    }
}

/// The moves that sum `terms` in the zeros from `first` on, in the order of the cells.
pub(super) fn sum_terms(first: Address, mut terms: Vec<Term>) -> impl Iterator<Item = Instruction> {
    terms.sort_by_key(|&(cell, _)| cell);
    (0..terms.len()).map(move |k| {
        let (cell, [a, b]) = terms[k];
        let shares = |other: usize| terms.get(other).is_some_and(|term| term.0 == cell);
        let instruction = Instruction::add(first + cell, a, b);
        if shares(k.wrapping_sub(1)) || shares(k + 1) {
            instruction
        } else {
            instruction.onto_zero()
        }
    })
}
