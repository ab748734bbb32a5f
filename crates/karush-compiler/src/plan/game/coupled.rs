//! The Newton system of a Nash equilibrium, as a square matrix with one copy of the latent unknowns.
//!
//! A mirrored equation repeats its original, and a mirror is no unknown. What is left of the two is
//! the equation's multiplier and the mirror's optimality condition, and these share one index.

use super::fronts::Fronts;
use super::{Lu, Separated};
use crate::forms::Origin;
use crate::kkt::{Definition, Elimination, Kind, Pattern, Role, Structure};
use crate::lists::group_by;
use crate::model::Owner;
use crate::plan::builder::Builder;
use crate::plan::code::{Address, Code, Instruction, Value};
use crate::plan::matrix::{Entry, Matrix, adjacency};
use crate::plan::{Contents, Space, Step, TooLarge};
use crate::split::Split;
use crate::too_large::Excess;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

const VECTOR: Address = Space::First.at(0);

pub(super) struct Coupled {
    /// What each index is, if it is in the matrix.
    roles: Vec<Option<Role>>,
    /// For each index, the first of those that must be eliminated in one front with it.
    leaders: Vec<usize>,
    mirrors: Vec<Mirror>,
}

#[derive(Clone, Copy)]
struct Mirror {
    variable: usize,
    /// The latent unknown that it stands for.
    original: usize,
    /// The same player's copy of the equation that is matched with that unknown.
    row: usize,
}

impl Coupled {
    /// `own` holds the players' own blocks.
    pub fn new(
        separated: &Separated,
        split: &Split,
        own: &Matrix,
        definitions: &[Definition],
    ) -> Self {
        let mut this = Self {
            roles: own.pattern().roles,
            leaders: (0..own.layout.len()).collect(),
            mirrors: Vec::new(),
        };
        let equations = latent_equations(separated, split);
        for (original, row) in match_latent(separated, &equations, own, definitions) {
            this.join(original, row);
            for (&variable, &row) in separated.mirrors[&original].iter().zip(&equations[&row]) {
                this.join(original, row);
                this.roles[variable] = None;
                this.mirrors.push(Mirror { variable, original, row });
            }
        }
        this.mirrors.sort_by_key(|mirror| mirror.variable);
        let mut taken: BTreeSet<usize> = separated.mirrors.keys().copied().collect();
        for &Definition { variable, row, .. } in definitions {
            if this.leaders[row] == row && this.roles[variable].is_some() && taken.insert(variable)
            {
                this.join(variable, row);
            }
        }
        this
    }

    /// The two make a pivot block that is regular whatever their diagonal.
    fn join(&mut self, variable: usize, row: usize) {
        (self.leaders[row], self.roles[variable]) = (variable, Some(Role::Variable));
    }

    /// Plans the LU factorisation of `entries`, which have the places of the outer vectors.
    pub fn plan(&self, builder: &mut Builder, entries: &[Entry]) -> Result<Lu, TooLarge> {
        let entries = self.with_diagonal(entries);
        let neighbours = adjacency(self.roles.len(), entries.iter().map(|e| (e.row, e.column)));
        let fronts = Fronts::new(&self.order(&neighbours)?, &neighbours)?;
        let (first, mut assemble) =
            (builder.allocate_for(Contents::Factors, fronts.cells), Code::default());
        assemble.clear(first, fronts.cells);
        let add =
            |e: &Entry| Instruction::add(first + fronts.cell(e.row, e.column), e.value, Value::ONE);
        assemble.batch(entries.iter().map(add));
        let (table, indices) = fronts.tables();
        let pattern = Pattern { roles: self.roles.clone(), neighbours };
        Ok(Lu {
            structure: Arc::new(Structure { pattern, definitions: Vec::new() }),
            fronts: table,
            indices,
            cells: first.offset..first.offset + fronts.cells,
            assemble: assemble.finish(),
            before: self.copies(|mirror| (mirror.row, mirror.variable)),
            after: self.copies(|mirror| (mirror.variable, mirror.original)),
        })
    }

    /// `entries` and the diagonal, which is the procedure's argument, at the matrix's own indices.
    fn with_diagonal(&self, entries: &[Entry]) -> Vec<Entry> {
        let own = |(index, role): (usize, &Option<Role>)| role.map(|_| index);
        let mut rows: Vec<Option<usize>> = self.roles.iter().enumerate().map(own).collect();
        let mut columns: Vec<usize> = (0..rows.len()).collect();
        for &Mirror { variable, original, row } in &self.mirrors {
            (rows[variable], rows[row], columns[variable]) = (Some(row), None, original);
        }
        let diagonal = |(row, &column)| Entry { row, column, value: (VECTOR + row).into() };
        let all = entries.iter().copied().chain(columns.iter().enumerate().map(diagonal));
        all.filter_map(|entry| Some(Entry { row: rows[entry.row]?, ..entry })).collect()
    }

    /// The indices in groups, in the order that the symmetric analysis finds for their leaders.
    fn order(&self, neighbours: &[Vec<usize>]) -> Result<Vec<Vec<usize>>, TooLarge> {
        let count = self.roles.len();
        let mut pattern = Pattern { roles: vec![None; count], neighbours: vec![vec![]; count] };
        let mut members = vec![Vec::new(); count];
        for index in (0..count).filter(|&index| self.roles[index].is_some()) {
            let leader = self.leaders[index];
            let others = neighbours[index].iter().map(|&other| self.leaders[other]);
            pattern.neighbours[leader].extend(others.filter(|&other| other != leader));
            pattern.roles[leader] = self.roles[leader];
            members[leader].push(index);
        }
        for list in &mut pattern.neighbours {
            list.sort_unstable();
            list.dedup();
        }
        let (elimination, _) =
            Elimination::choose(&pattern, &[]).map_err(|_| Excess::Fill.at(None))?;
        let scalars = elimination.scalars.iter().map(|scalar| std::slice::from_ref(&scalar.pivot));
        // Every front is stored as a square, so many pivots that are not coupled take several.
        let fronts = elimination.fronts.iter().flat_map(|front| match front.kind {
            Kind::Diagonal => front.pivots.chunks(front.border.len().max(1)),
            _ => front.pivots.chunks(usize::MAX),
        });
        let group =
            |leaders: &[usize]| leaders.iter().flat_map(|&l| &members[l]).copied().collect();
        Ok(scalars.chain(fronts).map(group).collect())
    }

    fn copies(&self, target_and_source: impl Fn(&Mirror) -> (usize, usize)) -> Vec<Step> {
        let mut code = Code::default();
        let copy = |(target, source)| Instruction::copy(VECTOR + target, VECTOR + source);
        code.batch(self.mirrors.iter().map(target_and_source).map(copy));
        code.finish()
    }
}

/// The position of each latent equation, with those of its mirrors.
fn latent_equations(separated: &Separated, split: &Split) -> BTreeMap<usize, Vec<usize>> {
    let rows = split.rows.iter().filter_map(|row| {
        let origin = row.origin?;
        let constraint = separated.sources[origin.constraint];
        let is_latent = separated.model.constraints[constraint].owner == Owner::Latent;
        is_latent.then_some((Origin { constraint, ..origin }, row.position))
    });
    let copies = group_by(rows, |&(origin, _)| origin).into_iter();
    copies.map(|all| (all[0].1, all[1..].iter().map(|copy| copy.1).collect())).collect()
}

/// Pairs each latent unknown with an equation: one that defines it, or else one that reads it, or
/// else one that is left.
fn match_latent(
    separated: &Separated,
    equations: &BTreeMap<usize, Vec<usize>>,
    own: &Matrix,
    definitions: &[Definition],
) -> Vec<(usize, usize)> {
    let mut variables: BTreeSet<usize> = separated.mirrors.keys().copied().collect();
    let mut rows: BTreeSet<usize> = equations.keys().copied().collect();
    let mut read: Vec<_> =
        own.linear.iter().chain(&own.jacobian).map(|e| (e.column, e.row)).collect();
    read.sort_by_key(|&(variable, row)| (row, variable));
    let mut pairs = Vec::new();
    for (variable, row) in definitions.iter().map(|d| (d.variable, d.row)).chain(read) {
        if variables.contains(&variable) && rows.remove(&row) {
            variables.remove(&variable);
            pairs.push((variable, row));
        }
    }
    pairs.extend(variables.into_iter().zip(rows));
    pairs
}
