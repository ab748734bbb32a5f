//! Chooses the variables that are substituted by the equalities that define them.

use super::Pattern;
use crate::lists::group_by;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;

/// An equality in which a variable has the coefficient ±1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Definition {
    pub variable: usize,
    pub row: usize,
    /// The same for variables that lie side by side in one short row of a tensor.
    pub stage: usize,
}

impl Definition {
    /// The variables that it is defined by.
    pub(super) fn sources(self, pattern: &Pattern) -> impl Iterator<Item = usize> {
        pattern.neighbours[self.row].iter().copied().filter(move |&other| other != self.variable)
    }
}

/// Groups of definitions that do not read each other, and among which there is no cycle.
pub(super) fn group(pattern: &Pattern, definitions: &[Definition]) -> Vec<Vec<Definition>> {
    let length = |definition: &Definition| pattern.neighbours[definition.row].len();
    let rivals = group_by(definitions.iter().copied(), |definition| definition.variable);
    let longest = |rivals: Vec<Definition>| rivals.into_iter().min_by_key(|d| Reverse(length(d)));
    let mut chosen: Vec<Definition> = rivals.into_iter().filter_map(longest).collect();
    chosen.sort_by_key(|definition| definition.variable);
    let levels = levels(pattern, &chosen);
    let (mut sets, mut firsts) = (UnionFind::new(chosen.len()), FxHashMap::default());
    for (k, definition) in chosen.iter().enumerate() {
        let sources = definition.sources(pattern).map(|source| (false, source));
        for shared in sources.chain([(true, definition.stage)]) {
            sets.union(k, *firsts.entry((levels[k], shared)).or_insert(k));
        }
    }
    let acyclic = (0..chosen.len()).filter(|&k| levels[k].is_some());
    let groups = group_by(acyclic, |&k| sets.find(k)).into_iter();
    let groups = groups.map(|group| group.into_iter().map(|k| chosen[k]).collect::<Vec<_>>());
    groups.filter(|group| is_compact(pattern, group)).collect()
}

/// The length of the longest chain of definitions below each one. Where they form a cycle, the
/// shortest row is left out.
fn levels(pattern: &Pattern, definitions: &[Definition]) -> Vec<Option<usize>> {
    let numbers: FxHashMap<usize, usize> =
        definitions.iter().enumerate().map(|(k, definition)| (definition.variable, k)).collect();
    let count = definitions.len();
    let (mut readers, mut waiting) = (vec![Vec::new(); count], vec![0; count]);
    for (k, definition) in definitions.iter().enumerate() {
        for &source in definition.sources(pattern).filter_map(|source| numbers.get(&source)) {
            readers[source].push(k);
            waiting[k] += 1;
        }
    }
    let mut ready: Vec<usize> = (0..count).filter(|&k| waiting[k] == 0).collect();
    let mut shortest: Vec<usize> = (0..count).collect();
    shortest.sort_by_key(|&k| Reverse((pattern.neighbours[definitions[k].row].len(), k)));
    let (mut levels, mut done) = (vec![Some(0); count], vec![false; count]);
    while let Some(k) = ready.pop().or_else(|| shortest.pop()) {
        if std::mem::replace(&mut done[k], true) {
            continue;
        }
        let next = levels[k].map(|level| level + 1);
        if waiting[k] > 0 {
            levels[k] = None;
        }
        for &reader in readers[k].iter().filter(|&&reader| !done[reader]) {
            levels[reader] = levels[reader].max(next);
            waiting[reader] -= 1;
            ready.extend((waiting[reader] == 0).then_some(reader));
        }
    }
    levels
}

/// Whether a dense front suits the group: its rows are fairly full, and neither side dwarfs the other.
fn is_compact(pattern: &Pattern, group: &[Definition]) -> bool {
    let entries = || group.iter().flat_map(|definition| definition.sources(pattern));
    let (pairs, border) = (group.len(), entries().collect::<FxHashSet<_>>().len());
    let balanced = pairs <= 4 * border + 32 && border <= 4 * pairs + 16;
    balanced && pairs * border <= 8 * entries().count() + 1024
}
