//! The matrix `[H Jᵀ; J 0]` as lists of entries that lie wherever they were computed.

use super::builder::Builder;
use super::code::{Address, Code, Instruction, Value};
use super::{Layout, Move, Space};
use crate::forms::Row;
use crate::kkt::{Definition, Pattern, Role};
use crate::model::Model;
use crate::split::Split;
use rustc_hash::FxHashSet;

/// One term of an entry. Several may fall on one place.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    pub row: usize,
    pub column: usize,
    pub value: Value,
}

#[derive(Clone)]
pub(super) struct Matrix {
    pub layout: Layout,
    /// The part of `J` that depends on parameters alone.
    pub linear: Vec<Entry>,
    /// The rest of `J`.
    pub jacobian: Vec<Entry>,
    /// The part of `H` that is `cost_weight · P`, without that weight, in both triangles.
    pub quadratic: Vec<Entry>,
    /// The rest of `H`, in one triangle.
    pub hessian: Vec<Entry>,
    pub cost_weight: Address,
    /// The variables that have a bound.
    pub bounded: Vec<usize>,
    /// The variables of cones. Like an inequality, each has a pivot of its own and frees no equality.
    pub ties: std::ops::Range<usize>,
    /// A vector that any procedure may overwrite.
    pub spare: Address,
}

impl Entry {
    pub fn transposed(&self) -> Self {
        Self { row: self.column, column: self.row, value: self.value }
    }
}

/// `sum += entries · vector`.
pub(super) fn add_product(
    code: &mut Code,
    entries: impl IntoIterator<Item = Entry>,
    vector: Address,
    sum: Address,
) {
    let add = |entry: Entry| Instruction::add(sum + entry.row, entry.value, vector + entry.column);
    code.batch(entries.into_iter().map(add));
}

/// For each of `len` indices, the others that share one of the `places` with it, ascending.
pub(super) fn adjacency(
    len: usize,
    places: impl Iterator<Item = (usize, usize)> + Clone,
) -> Vec<Vec<usize>> {
    let (places, mut counts) = (places.filter(|(row, column)| row != column), vec![0; len]);
    places.clone().flat_map(<[usize; 2]>::from).for_each(|index| counts[index] += 1);
    let mut neighbours: Vec<Vec<usize>> = counts.into_iter().map(Vec::with_capacity).collect();
    for (row, column) in places {
        neighbours[row].push(column);
        neighbours[column].push(row);
    }
    for list in &mut neighbours {
        list.sort();
        list.dedup();
    }
    neighbours
}

const VECTOR: Address = Space::First.at(0);
const SUM: Address = Space::Second.at(0);

impl Matrix {
    /// The terms of all parts.
    pub fn entries(&self) -> impl Iterator<Item = &Entry> + Clone {
        [&self.linear, &self.jacobian, &self.quadratic, &self.hessian].into_iter().flatten()
    }

    pub fn add_jacobian_product(&self) -> Code {
        let mut code = Code::default();
        for part in [&self.linear, &self.jacobian] {
            add_product(&mut code, part.iter().copied(), VECTOR, SUM);
        }
        code
    }

    pub fn add_transposed_product(&self) -> Code {
        let mut code = Code::default();
        for part in [&self.linear, &self.jacobian] {
            add_product(&mut code, part.iter().map(Entry::transposed), VECTOR, SUM);
        }
        code
    }

    pub fn add_hessian_product(&self) -> Code {
        let mut code = Code::default();
        if !self.quadratic.is_empty() {
            let weigh = |i| Instruction {
                action: Move::Product,
                operands: [self.spare + i, VECTOR + i, self.cost_weight],
            };
            code.batch((0..self.layout.variables).map(weigh));
            add_product(&mut code, self.quadratic.iter().copied(), self.spare, SUM);
        }
        // Apart, the two triangles of a dense block both run along its rows.
        add_product(&mut code, self.hessian.iter().copied(), VECTOR, SUM);
        let mirrored = self.hessian.iter().filter(|entry| entry.row != entry.column);
        add_product(&mut code, mirrored.map(Entry::transposed), VECTOR, SUM);
        code
    }

    /// The largest term in each row of `J`, or of its transpose. Terms that fall on one place are
    /// measured apart, which is as good for scaling.
    pub fn measure(&self, transposed: bool) -> Code {
        let mut code = Code::default();
        let measure = |entry: &Entry| {
            let Entry { row, column, value } = if transposed { entry.transposed() } else { *entry };
            Instruction::measure(SUM + row, value, VECTOR + column)
        };
        for part in [&self.linear, &self.jacobian] {
            code.batch(part.iter().map(measure));
        }
        code
    }

    pub fn add_hessian_diagonal(&self) -> Code {
        let mut code = Code::default();
        let weighted = [(&self.quadratic, self.cost_weight.into()), (&self.hessian, Value::ONE)];
        for (part, weight) in weighted {
            let diagonal = part.iter().filter(|entry| entry.row == entry.column);
            code.batch(diagonal.map(|e| Instruction::add(VECTOR + e.row, e.value, weight)));
        }
        code
    }

    pub fn pattern(&self) -> Pattern {
        let layout = self.layout;
        let mut roles = vec![None; layout.len()];
        roles[..layout.variables].fill(Some(Role::FlatVariable));
        roles[layout.first_inequality()..][..layout.inequalities].fill(Some(Role::Inequality));
        roles[layout.first_equality()..][..layout.equalities].fill(Some(Role::Equality));
        roles[self.ties.clone()].fill(Some(Role::Inequality));
        self.bounded.iter().for_each(|&variable| roles[variable] = Some(Role::Variable));
        let places = self.entries().map(|entry| (entry.row, entry.column));
        let diagonal = places.clone().filter(|(row, column)| row == column);
        diagonal.for_each(|(row, _)| roles[row] = Some(Role::Variable));
        Pattern { roles, neighbours: adjacency(layout.len(), places) }
    }

    /// The equalities that could substitute a variable: the one that stands alone on a side, or else
    /// the last, if that has no bound whose barrier would then spread over the whole row.
    pub fn definitions(&self, builder: &Builder, model: &Model, split: &Split) -> Vec<Definition> {
        let nonlinear: FxHashSet<_> = self.jacobian.iter().map(|e| (e.row, e.column)).collect();
        let bounded: FxHashSet<_> = self.bounded.iter().collect();
        let stages = stages(model, self.layout.variables);
        let define = |row: &Row| {
            let last = row.linear.last().map(|term| term.0);
            let variable = row.subject.or(last.filter(|last| !bounded.contains(last)))?;
            let &(_, weight) = row.linear.iter().find(|term| term.0 == variable)?;
            let is_unit = builder.graph.value(weight)?.abs() == 1.0;
            let definition = Definition { variable, row: row.position, stage: stages[variable] };
            (is_unit && !nonlinear.contains(&(row.position, variable))).then_some(definition)
        };
        split.rows.iter().filter(|row| row.is_equality).filter_map(define).collect()
    }
}

/// For each unknown, the first of the short row of a tensor that it lies in, or itself.
fn stages(model: &Model, unknowns: usize) -> Vec<usize> {
    const LONGEST: usize = 48;
    let mut stages: Vec<usize> = (0..unknowns).collect();
    for variable in &model.variables {
        if let Some(&length @ 1..=LONGEST) = variable.field.shape.last() {
            for row in variable.unknowns.chunks(length) {
                row.iter().for_each(|&unknown| stages[unknown as usize] = row[0] as usize);
            }
        }
    }
    stages
}
