//! Nested dissection: a separator cuts the graph in two, and is eliminated after both halves.
//!
//! A unit whose pivot would be structurally zero at its turn waits for the next separator above it.

mod bisect;
mod peel;

use super::matching::Matching;
use super::units::Unit;
use super::{Budget, Overfull, Pattern, Role};
use bisect::Graph;
use std::collections::BinaryHeap;

/// A part of at most this many pivots is not cut again.
const LEAF: usize = 4;

/// The first separator of a mesh holds at most one pivot in so many.
const MESH: usize = 10;

/// An order of `units`, and how many of the first are narrow ones that were peeled off.
pub(super) fn order(pattern: &Pattern, units: &[Unit]) -> Result<(Vec<usize>, usize), Overfull> {
    let mut dissection = Dissection::new(pattern, units);
    let peeled = dissection.sequence.order.len();
    let mut waiting = dissection.dissect(&Vec::from_iter(0..units.len()))?;
    let Dissection { mut sequence, hubs, .. } = dissection;
    waiting.extend(hubs);
    sequence.force(waiting);
    Ok((sequence.order, peeled))
}

/// Why [`order`] would fail.
#[derive(Clone, Copy)]
pub(super) struct Obstacle {
    pub overfull: Overfull,
    /// Whether the first separator was small, as those of a mesh are.
    pub is_mesh: bool,
}

/// Makes only the largest cuts of [`order`], until they overfill the factor or the rest should fit.
pub(super) fn survey(pattern: &Pattern, units: &[Unit]) -> Result<(), Obstacle> {
    let mut dissection = Dissection::new(pattern, units);
    let (mut parts, mut expected, mut is_mesh) = (BinaryHeap::new(), 0, None);
    let (mut members, mut width) = (Vec::from_iter(0..units.len()), usize::MAX);
    loop {
        for part in dissection.graph.components(&members) {
            // It should fill in no more than a band as wide as the front above it.
            let weight = dissection.graph.weight(&part);
            let entries = weight * width.min(weight);
            expected += entries;
            parts.push((entries, part));
        }
        let Some((entries, part)) = parts.pop().filter(|_| !dissection.budget.affords(expected))
        else {
            return Ok(());
        };
        let (separator, border) = dissection.cut(&part);
        let pivots = dissection.graph.weight(&separator);
        let is_mesh = *is_mesh.get_or_insert(MESH * pivots <= dissection.graph.weight(&part));
        dissection.spend(&separator, border).map_err(|overfull| Obstacle { overfull, is_mesh })?;
        (members, width, expected) = (part, pivots + border, expected - entries);
    }
}

struct Dissection<'a> {
    sequence: Sequence<'a>,
    /// What is still to be cut.
    graph: Graph,
    /// The units that go last.
    hubs: Vec<usize>,
    budget: Budget,
}

impl<'a> Dissection<'a> {
    /// Peels the narrow units off, and sets the hubs aside.
    fn new(pattern: &'a Pattern, units: &'a [Unit]) -> Self {
        let mut sequence = Sequence::new(pattern, units);
        let neighbours = peel::narrow_units(&mut sequence);
        let weights = units.iter().map(|unit| unit.pivots.len()).collect();
        let mut graph = Graph::new(neighbours, weights);
        sequence.order.iter().for_each(|&unit| graph.remove(unit));
        // A unit that is coupled to very many leaves all others a few steps apart.
        let most = 16.max(10 * (units.len() - sequence.order.len()).isqrt());
        let is_hub = |&unit: &usize| graph.holds(unit) && graph.degree(unit) > most;
        let hubs: Vec<usize> = (0..units.len()).filter(is_hub).collect();
        hubs.iter().for_each(|&hub| graph.remove(hub));
        Self { sequence, graph, hubs, budget: Budget::default() }
    }

    /// Orders each component among `members`, and returns the units that must wait.
    fn dissect(&mut self, members: &[usize]) -> Result<Vec<usize>, Overfull> {
        let mut waiting = Vec::new();
        for component in self.graph.components(members) {
            let (mut separator, border) = self.cut(&component);
            self.spend(&separator, border)?;
            let mut due = self.dissect(&component)?;
            due.append(&mut separator);
            waiting.append(&mut self.sequence.offer(due));
        }
        Ok(waiting)
    }

    /// Removes a separator of `component`, or all of it. Returns that, and the size of its border.
    fn cut(&mut self, component: &[usize]) -> (Vec<usize>, usize) {
        let graph = &mut self.graph;
        let found = (graph.weight(component) > LEAF).then(|| graph.separator(component));
        let mut separator = found.flatten().unwrap_or_else(|| component.to_vec());
        separator.sort_unstable();
        let border = graph.boundary(component);
        separator.iter().for_each(|&unit| graph.remove(unit));
        (separator, border)
    }

    fn spend(&mut self, separator: &[usize], border: usize) -> Result<(), Overfull> {
        let index = self.sequence.units[separator[0]].pivots[0];
        self.budget.spend(index, self.graph.weight(separator), border, true)
    }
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
