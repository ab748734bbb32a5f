//! The entries that cones add to the matrix, and the procedures that compute and apply them.
//!
//! The method gives a slope `pᵢ` for each row of a cone's tail. The head row then loses `Σ pᵢ Jᵢ`,
//! and `p` is the column of the cone's variable.

use super::builder::Builder;
use super::code::{Code, Instruction, Value};
use super::matrix::{Entry, Matrix, add_product};
use super::{Contents, Move, Space, Step};
use crate::expr::Expr;
use crate::split::Split;
use std::collections::BTreeMap;

/// The functions of the runtime's `Problem` that only a model with cones has.
#[allow(missing_docs)]
#[derive(Clone, Debug)]
pub struct Cones {
    /// The number of rows of each cone.
    pub sizes: Vec<u32>,
    pub tilt: Vec<Step>,
    pub add_tilt_product: Vec<Step>,
}

impl Cones {
    /// The procedures, and the matrix that is factored in place of `matrix`, if there are cones.
    pub(super) fn new(
        builder: &mut Builder,
        split: &Split,
        matrix: &Matrix,
    ) -> Option<(Self, Matrix)> {
        if split.cones.is_empty() {
            return None;
        }
        let (heads, first) = (split.cone_heads(), split.layout.first_inequality());
        let slopes = builder.allocate_for(Contents::Cones, heads.len());
        let slope = |row: usize| Value::from(slopes + (row - first));
        let head_of = |row: usize| heads.get(row - first).copied().filter(|&head| head != row);
        let entries = matrix.linear.iter().chain(&matrix.jacobian);
        let tails: Vec<_> =
            entries.filter_map(|entry| Some((head_of(entry.row)?, entry))).collect();
        let mut cells: BTreeMap<_, _> =
            tails.iter().map(|(head, entry)| ((*head, entry.column), slopes)).collect();
        let sums = builder.allocate_for(Contents::Cones, cells.len());
        cells.values_mut().enumerate().for_each(|(k, cell)| *cell = sums + k);

        let mut tilt = Code::default();
        tilt.each(Move::Assign, heads.len(), &[slopes, Space::First.at(first)]);
        tilt.clear(sums, cells.len());
        tilt.batch(tails.iter().map(|(head, entry)| {
            let cell = cells[&(*head, entry.column)];
            Instruction::add(cell, slope(entry.row).negated_if(true), entry.value)
        }));

        let ties = split.layout.variables - split.cones.len()..split.layout.variables;
        let of_heads =
            cells.iter().map(|(&(row, column), &cell)| Entry { row, column, value: cell.into() });
        let columns = ties.clone().zip(&split.cones).flat_map(|(tie, &size)| vec![tie; size]);
        let of_ties = (first..).zip(columns).filter(|&(row, _)| head_of(row).is_some());
        let of_ties = of_ties.map(|(row, column)| Entry { row, column, value: slope(row) });
        let added: Vec<Entry> = of_heads.chain(of_ties).collect();
        let cones = Self {
            sizes: split.cones.iter().map(|&size| size as u32).collect(),
            tilt: tilt.finish(),
            add_tilt_product: symmetric_product(&added),
        };
        let jacobian = [&matrix.jacobian[..], &added].concat();
        Some((cones, Matrix { jacobian, ties, ..matrix.clone() }))
    }
}

fn symmetric_product(entries: &[Entry]) -> Vec<Step> {
    let (mut code, vector, sum) = (Code::default(), Space::First.at(0), Space::Second.at(0));
    add_product(&mut code, entries.iter().copied(), vector, sum);
    add_product(&mut code, entries.iter().map(Entry::transposed), vector, sum);
    code.finish()
}

/// Adds their constant terms to the cones' rows of the values, so that each apex lies at 0.
pub(super) fn add_constants(builder: &mut Builder, split: &Split, code: &mut Code) {
    let rows = split.rows[..split.cones.iter().sum()].iter().filter(|row| row.lower != Expr::ZERO);
    let (positions, lowers): (Vec<usize>, Vec<Expr>) =
        rows.map(|row| (row.position, row.lower)).unzip();
    let add = |(position, lower): (usize, Value)| {
        Instruction::add(Space::Second.at(position), lower.negated_if(true), Value::ONE)
    };
    if !lowers.is_empty() {
        code.batch(positions.into_iter().zip(builder.values(&lowers)).map(add));
    }
}
