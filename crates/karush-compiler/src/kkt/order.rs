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

/// So many uncoupled units in a border are not worth a search for an element that couples them.
const FEW: usize = 8;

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
    /// Those that have been eliminated stay, since to remove each would miss the cache.
    neighbours: FxHashSet<u32>,
    degree: usize,
    /// The groups of pairs that must go first.
    blockers: usize,
    /// The eliminated units next to it.
    elements: Vec<usize>,
    /// How many more variables than equalities those hold: each equality needs one.
    spare: isize,
    /// Its newest entry in the queue, or 0 once it is eliminated.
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
            neighbours: unit.neighbours.iter().map(|&other| other as u32).collect(),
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

    /// The border of an element that covers more of `border` than `clique` does, if one is at hand.
    ///
    /// The columns of a dense block of rows are no children of one another, yet all couple the same
    /// rows. To insert those edges for each would take cubic time.
    fn wider_clique(&self, border: &[usize], clique: &[usize]) -> Option<&[usize]> {
        if border.len() < clique.len() + FEW {
            return None;
        }
        let covered = |of: &[usize]| border.iter().filter(|b| of.binary_search(b).is_ok()).count();
        let newest = |k: usize| self.elements[*self.states[border[k]].elements.last()?].as_ref();
        let elements = [0, border.len() / 2, border.len() - 1].into_iter().filter_map(newest);
        let (most, widest) = elements.map(|it| (covered(&it.border), &it.border[..])).max()?;
        (most >= clique.len()).then_some(widest)
    }

    fn eliminate(&mut self, unit: usize) {
        let State { neighbours, elements, spare, .. } = std::mem::take(&mut self.states[unit]);
        let Unit { kind, role, pivots, sources, .. } = &self.units[unit];
        let all = neighbours.into_iter().map(|other| other as usize);
        let mut border: Vec<usize> = all.filter(|&other| self.states[other].stamp > 0).collect();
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
        let clique = self.wider_clique(&border, &clique).map_or(clique, <[usize]>::to_vec);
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
            state.degree -= pivots.len();
            state.elements.push(unit);
            state.spare += spare;
            for &fill in if is_new(&other) { &border } else { &newcomers } {
                if fill != other && state.neighbours.insert(fill as u32) {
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
