//! Gives each eliminated equality an eliminated variable of its own.
//!
//! An equality for which there is none depends on the earlier ones, as far as the eliminated
//! variables can tell, and its pivot is the regularisation alone.

use super::units::Unit;
use super::{Pattern, Role};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// A search that has visited this many equalities takes it that a variable could be found.
const MOST_VISITS: usize = 2000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Holder {
    /// The variable is not eliminated yet.
    Later,
    Nobody,
    Row(usize),
}

pub(super) struct Matching<'a> {
    pattern: &'a Pattern,
    holders: Vec<Holder>,
}

impl<'a> Matching<'a> {
    pub fn new(pattern: &'a Pattern) -> Self {
        Self { pattern, holders: vec![Holder::Later; pattern.roles.len()] }
    }

    /// Takes note that `unit` is eliminated, and returns true. Unless it `must` be, it refuses
    /// equalities that do not all get a variable.
    pub fn admit(&mut self, unit: &Unit, must: bool) -> bool {
        match unit.role {
            Role::Inequality => {}
            Role::Equality => {
                let mut changes = Vec::new();
                if !unit.pivots.iter().all(|&row| self.augment(row, &mut changes) || must) {
                    changes.into_iter().rev().for_each(|(i, holder)| self.holders[i] = holder);
                    return false;
                }
            }
            Role::Variable | Role::FlatVariable => {
                for (k, &variable) in unit.pivots.iter().enumerate() {
                    self.holders[variable] =
                        unit.rows.get(k).map_or(Holder::Nobody, |&row| Holder::Row(row));
                }
            }
        }
        true
    }

    /// Finds `root` a variable, by the shortest chain of equalities that each take another instead.
    fn augment(&mut self, root: usize, changes: &mut Vec<(usize, Holder)>) -> bool {
        // For each equality reached, the one that wants its variable, and that variable.
        let (mut claims, mut queue) = (FxHashMap::default(), VecDeque::from([root]));
        while let Some(row) = queue.pop_front() {
            for &variable in &self.pattern.neighbours[row] {
                match self.holders[variable] {
                    Holder::Later => {}
                    Holder::Row(holder) => {
                        claims.entry(holder).or_insert_with(|| {
                            queue.push_back(holder);
                            (row, variable)
                        });
                    }
                    Holder::Nobody => {
                        let mut next = Some((row, variable));
                        while let Some((row, variable)) = next {
                            changes.push((variable, self.holders[variable]));
                            self.holders[variable] = Holder::Row(row);
                            next = claims.get(&row).copied();
                        }
                        return true;
                    }
                }
            }
            if claims.len() > MOST_VISITS {
                return true;
            }
        }
        false
    }
}
