//! Minimum degree, among the units whose pivots are structurally nonzero by then.
//!
//! Ties go to the unit touched last, so a chain of stages is followed from one end, and its fronts
//! repeat.

use super::matching::Matching;
use super::units::Unit;
use super::{Budget, Kind, Overfull, Pattern, Role};
use rustc_hash::FxHashSet;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// When pairs are eliminated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// By their degree, like all else.
    Greedy,
    /// After all else that is ready, and in the order in which they became free to go. A narrow
    /// chain then cannot run ahead of a wide one, gathering the inputs that they share.
    Abreast,
}

/// It also gives up once the graph has `most_growth` more edges than at first, counted from both ends.
pub(super) fn minimum_degree(
    pattern: &Pattern,
    units: &[Unit],
    pace: Pace,
    most_growth: usize,
) -> Result<Vec<usize>, Overfull> {
    let (mut graph, mut matching) = (Graph::new(units, pace), Matching::new(pattern));
    let mut budget = Budget::default();
    while let Some((Reverse((readiness, rank)), stamp, unit)) = graph.queue.pop() {
        let state = &graph.states[unit];
        if state.stamp == stamp {
            // The count of spare variables includes some that an equality cannot reach.
            if !matching.admit(&units[unit], readiness == Readiness::Dependent || state.degree == 0)
            {
                graph.queue.push((Reverse((Readiness::Dependent, rank)), stamp, unit));
                continue;
            }
            let is_dense = units[unit].kind != Kind::Diagonal || !state.elements.is_empty();
            let pivots = &units[unit].pivots;
            budget.spend(pivots[0], pivots.len(), state.degree, is_dense)?;
            if graph.growth > most_growth as isize {
                return Err(Overfull(pivots[0]));
            }
            graph.eliminate(unit);
        }
    }
    Ok(graph.order)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Readiness {
    Ready,
    /// Its pivot would be the regularisation alone. One is taken when nothing is ready.
    Flat,
    Dependent,
}

#[derive(Default)]
struct State {
    neighbours: FxHashSet<usize>,
    degree: usize,
    /// The groups of pairs that must go first.
    blockers: usize,
    /// The eliminated units next to it.
    elements: Vec<usize>,
    /// How many more variables than equalities those hold: each equality needs one.
    spare: isize,
    /// Its newest entry in the queue.
    stamp: usize,
    /// Its first.
    freed: Option<usize>,
}

/// An eliminated unit, with all that it has absorbed.
#[derive(Clone)]
struct Element {
    border: Vec<usize>,
    spare: isize,
}

/// `(readiness and degree, stamp, unit)`.
type Candidate = (Reverse<(Readiness, usize)>, usize, usize);

struct Graph<'a> {
    units: &'a [Unit],
    pace: Pace,
    states: Vec<State>,
    elements: Vec<Option<Element>>,
    queue: BinaryHeap<Candidate>,
    clock: usize,
    growth: isize,
    order: Vec<usize>,
}

impl<'a> Graph<'a> {
    fn new(units: &'a [Unit], pace: Pace) -> Self {
        let state = |unit: &Unit| State {
            neighbours: unit.neighbours.iter().copied().collect(),
            degree: unit.neighbours.iter().map(|&other| units[other].pivots.len()).sum(),
            ..State::default()
        };
        let mut states: Vec<State> = units.iter().map(state).collect();
        units
            .iter()
            .flat_map(|unit| &unit.sources)
            .for_each(|&source| states[source].blockers += 1);
        let elements = vec![None; units.len()];
        let mut graph = Self {
            units,
            pace,
            states,
            elements,
            queue: BinaryHeap::new(),
            clock: 0,
            growth: 0,
            order: Vec::new(),
        };
        (0..units.len()).rev().for_each(|unit| graph.enqueue(unit));
        graph
    }

    fn enqueue(&mut self, unit: usize) {
        let (state, Unit { kind, role, pivots, .. }) = (&mut self.states[unit], &self.units[unit]);
        self.clock += 1;
        state.stamp = self.clock;
        let readiness = match role {
            _ if state.blockers > 0 => return,
            _ if state.degree == 0 => Readiness::Ready,
            Role::FlatVariable if state.elements.is_empty() => Readiness::Flat,
            Role::Equality if state.spare < pivots.len() as isize => Readiness::Dependent,
            _ => Readiness::Ready,
        };
        let rank = match (kind, self.pace) {
            (Kind::Pairs, Pace::Abreast) => {
                usize::MAX / 2 + *state.freed.get_or_insert(state.stamp)
            }
            _ => state.degree,
        };
        self.queue.push((Reverse((readiness, rank)), state.stamp, unit));
    }

    fn eliminate(&mut self, unit: usize) {
        let State { neighbours, elements, spare, .. } = std::mem::take(&mut self.states[unit]);
        let Unit { kind, role, pivots, sources, .. } = &self.units[unit];
        let mut border: Vec<usize> = neighbours.into_iter().collect();
        border.sort_unstable();
        self.growth -= 2 * border.len() as isize;
        // The widest child has coupled its border already.
        let mut clique = Vec::new();
        for child in elements.into_iter().filter_map(|child| self.elements[child].take()) {
            child.border.iter().for_each(|&other| self.states[other].spare -= child.spare);
            if child.border.len() > clique.len() {
                clique = child.border;
            }
        }
        let is_new = |other: &usize| clique.binary_search(other).is_err();
        let newcomers: Vec<usize> = border.iter().copied().filter(is_new).collect();
        let spare = match (kind, role) {
            (Kind::Pairs, _) | (_, Role::Inequality) => spare,
            (_, Role::Equality) => (spare - pivots.len() as isize).max(0),
            (_, Role::Variable | Role::FlatVariable) => spare + pivots.len() as isize,
        };
        sources.iter().for_each(|&source| self.states[source].blockers -= 1);
        for &other in border.iter().rev() {
            let state = &mut self.states[other];
            state.neighbours.remove(&unit);
            state.degree -= pivots.len();
            state.elements.push(unit);
            state.spare += spare;
            for &fill in if is_new(&other) { &border } else { &newcomers } {
                if fill != other && state.neighbours.insert(fill) {
                    self.growth += 1;
                    state.degree += self.units[fill].pivots.len();
                }
            }
            self.enqueue(other);
        }
        self.elements[unit] = Some(Element { border, spare });
        self.order.push(unit);
        if self.queue.len() > 4 * self.units.len() {
            self.queue.retain(|&(_, stamp, unit)| self.states[unit].stamp == stamp);
        }
    }
}
