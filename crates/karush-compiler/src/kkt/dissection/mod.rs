//! Nested dissection: a separator cuts the graph in two, and is eliminated after both halves.
//!
//! A unit whose pivot would be structurally zero at its turn waits for the next separator above it.

mod bisect;
mod peel;

use super::matching::Matching;
use super::units::Unit;
use super::{Budget, Overfull, Pattern, Role};
use bisect::Graph;

/// A part of at most this many pivots is not cut again.
const LEAF: usize = 4;

/// An order of `units`, and how many of the first are narrow ones that were peeled off.
pub(super) fn order(pattern: &Pattern, units: &[Unit]) -> Result<(Vec<usize>, usize), Overfull> {
    let mut sequence = Sequence::new(pattern, units);
    let neighbours = peel::narrow_units(&mut sequence);
    let peeled = sequence.order.len();
    let weights = units.iter().map(|unit| unit.pivots.len()).collect();
    let mut graph = Graph::new(neighbours, weights);
    sequence.order.iter().for_each(|&unit| graph.remove(unit));
    let rest: Vec<usize> = (0..units.len()).filter(|&unit| graph.holds(unit)).collect();
    // A unit that is coupled to very many leaves all others a few steps apart.
    let most = 16.max(10 * rest.len().isqrt());
    let hubs: Vec<usize> = rest.iter().copied().filter(|&unit| graph.degree(unit) > most).collect();
    hubs.iter().for_each(|&hub| graph.remove(hub));
    let mut waiting = dissect(&mut graph, &mut sequence, &mut Budget::default(), &rest)?;
    waiting.extend(hubs);
    sequence.force(waiting);
    Ok((sequence.order, peeled))
}

/// Orders each component among `members`, and returns the units that must wait.
fn dissect(
    graph: &mut Graph,
    sequence: &mut Sequence,
    budget: &mut Budget,
    members: &[usize],
) -> Result<Vec<usize>, Overfull> {
    let mut waiting = Vec::new();
    for &seed in members {
        if !graph.holds(seed) {
            continue;
        }
        let component = graph.component(seed);
        let separator = (graph.weight(&component) > LEAF).then(|| graph.separator(&component));
        let mut last = separator.flatten().unwrap_or_else(|| component.clone());
        last.sort_unstable();
        let index = sequence.units[last[0]].pivots[0];
        budget.spend(index, graph.weight(&last), graph.boundary(&component), true)?;
        last.iter().for_each(|&unit| graph.remove(unit));
        let mut due = dissect(graph, sequence, budget, &component)?;
        due.append(&mut last);
        waiting.append(&mut sequence.offer(due));
    }
    Ok(waiting)
}

/// An order so far, in which no pivot is structurally zero.
struct Sequence<'a> {
    units: &'a [Unit],
    matching: Matching<'a>,
    /// Whether a neighbour of each unit has been eliminated.
    touched: Vec<bool>,
    order: Vec<usize>,
}

impl<'a> Sequence<'a> {
    fn new(pattern: &'a Pattern, units: &'a [Unit]) -> Self {
        let (matching, touched) = (Matching::new(pattern), vec![false; units.len()]);
        Self { units, matching, touched, order: Vec::new() }
    }

    /// Appends `number` if it is ready or `must` go, and tells whether it did.
    fn admit(&mut self, number: usize, must: bool) -> bool {
        let unit = &self.units[number];
        let is_flat = unit.role == Role::FlatVariable && !self.touched[number];
        let goes = (must || !is_flat) && self.matching.admit(unit, must);
        if goes {
            unit.neighbours.iter().for_each(|&other| self.touched[other] = true);
            self.order.push(number);
        }
        goes
    }

    /// Appends those of `units` that are ready, or that the others make so. Returns the rest.
    fn offer(&mut self, mut units: Vec<usize>) -> Vec<usize> {
        // A flat variable may need an equality that needs a variable. Longer chains can wait.
        for _ in 0..3 {
            units.retain(|&unit| !self.admit(unit, false));
        }
        units
    }

    /// Appends all of `units`. As in minimum degree, flat variables go before dependent equalities.
    fn force(&mut self, units: Vec<usize>) {
        let mut units = self.offer(units);
        units.sort_by_key(|&unit| self.units[unit].role == Role::Equality);
        for unit in units {
            self.admit(unit, true);
        }
    }
}
