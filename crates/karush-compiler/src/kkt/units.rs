//! Merges the indices that any good order eliminates together.

use super::{Definition, Kind, Pattern, Role};
use crate::lists::group_by;

/// A group of pairs, or indices with the same role and neighbours.
pub(super) struct Unit {
    pub kind: Kind,
    pub role: Role,
    are_twins: bool,
    pub pivots: Vec<usize>,
    /// Of pairs, the equalities.
    pub rows: Vec<usize>,
    /// The units that it is coupled to, ascending.
    pub neighbours: Vec<usize>,
    /// Of pairs, the units that the equalities read, which must be eliminated later.
    pub sources: Vec<usize>,
}

pub(super) fn compress(pattern: &Pattern, groups: &[Vec<Definition>]) -> Vec<Unit> {
    let unit = |kind, role, pivots, rows| Unit {
        kind,
        role,
        are_twins: kind != Kind::Pairs,
        pivots,
        rows,
        neighbours: Vec::new(),
        sources: Vec::new(),
    };
    let (mut units, mut roles) = (Vec::new(), pattern.roles.clone());
    for group in groups {
        let (pivots, rows) = group.iter().map(|pair| (pair.variable, pair.row)).unzip();
        group.iter().for_each(|pair| (roles[pair.variable], roles[pair.row]) = (None, None));
        units.push(unit(Kind::Pairs, Role::Variable, pivots, rows));
    }
    let others = roles.into_iter().enumerate().filter_map(|(index, role)| Some((index, role?)));
    let closed = |&(index, role): &(usize, Role)| {
        let mut all = pattern.neighbours[index].clone();
        all.insert(all.partition_point(|&other| other < index), index);
        (role, all)
    };
    let (cliques, alone): (Vec<_>, Vec<_>) =
        group_by(others, closed).into_iter().partition(|clique| clique.len() > 1);
    let twins = group_by(alone.concat(), |&(index, role)| (role, &pattern.neighbours[index]));
    for (kind, sets) in [(Kind::Dense, cliques), (Kind::Diagonal, twins)] {
        for set in sets {
            units.push(unit(kind, set[0].1, set.iter().map(|member| member.0).collect(), vec![]));
        }
    }
    units.sort_by_key(|unit| unit.pivots[0]);
    connect(pattern, &mut units);
    units
}

/// The unit of each index.
pub(super) fn owners(pattern: &Pattern, units: &[Unit]) -> Vec<usize> {
    let mut owners = vec![usize::MAX; pattern.roles.len()];
    for (number, unit) in units.iter().enumerate() {
        unit.pivots.iter().chain(&unit.rows).for_each(|&index| owners[index] = number);
    }
    owners
}

impl Unit {
    /// Pivots that between them have all the neighbours of the pivots.
    pub fn representatives(&self) -> &[usize] {
        if self.are_twins { &self.pivots[..1] } else { &self.pivots }
    }

    /// Turns pairs into 1 × 1 pivots, the variables first.
    pub fn unpair(&mut self) {
        if self.kind == Kind::Pairs {
            self.kind = Kind::Dense;
            self.pivots.append(&mut self.rows);
        }
    }
}

fn connect(pattern: &Pattern, units: &mut [Unit]) {
    let owners = owners(pattern, units);
    for (number, unit) in units.iter_mut().enumerate() {
        let around = |indices: &[usize]| {
            let all = indices.iter().flat_map(|&index| &pattern.neighbours[index]);
            let mut units: Vec<usize> = all.map(|&index| owners[index]).collect();
            units.sort_unstable();
            units.dedup();
            units.retain(|&other| other != number);
            units
        };
        unit.sources = around(&unit.rows);
        unit.neighbours = around(&[unit.representatives(), &unit.rows].concat());
    }
}
