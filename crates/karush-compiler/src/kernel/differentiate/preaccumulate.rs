//! Eliminates the vertices that cost less to bypass than to carry whole gradients through.
//!
//! In a Runge-Kutta step this leaves little but the states of the stages, joined by the small
//! Jacobians and Hessians of the right-hand side: the chain rule as one would write it by hand.

use super::network::{Accumulator, Network};
use crate::expr::{Expr, Graph};
use std::collections::BTreeSet;

/// A vertex with more pairs of neighbours than this stays, so that a sweep takes linear time.
const MOST_PAIRS: usize = 400;
/// The loss that each sweep accepts, for each entry of the vertex's gradient. A small loss often
/// opens the way to a gain.
const LOSSES: [f64; 3] = [0.0, 0.5, 1.0];

/// What the modes pay for the parts of a network, in operations: a rough mean over them.
struct Prices {
    /// The number of inputs that each vertex depends on.
    widths: Vec<f64>,
}

impl Prices {
    fn new(network: &Network, sums: &mut Accumulator) -> Option<Self> {
        let mut supports: Vec<BTreeSet<usize>> =
            (0..network.inputs()).map(|k| [k].into()).collect();
        for slopes in &network.slopes[network.intermediates.clone()] {
            sums.work += slopes.keys().map(|&operand| supports[operand].len()).sum::<usize>() / 4;
            sums.proceed()?;
            supports.push(slopes.keys().flat_map(|&operand| &supports[operand]).copied().collect());
        }
        Some(Self { widths: supports.iter().map(|support| support.len() as f64).collect() })
    }

    /// A lower bound on the nonzeros of the Hessian, so on the work of every mode.
    fn fewest_entries(&self, network: &Network) -> f64 {
        let rows = network.curvatures.iter().enumerate();
        let pairs = rows.flat_map(|(u, row)| row.keys().map(move |&v| (u, v)));
        pairs.map(|(u, v)| self.widths[u] * self.widths[v] / 2.0).fold(0.0, f64::max)
    }

    fn slope(&self, operand: usize) -> f64 {
        1.5 * self.widths[operand]
    }

    fn curvature(&self, u: usize, v: usize) -> f64 {
        0.7 * (self.widths[u] + if u == v { 0.0 } else { self.widths[v] })
    }

    /// The price of having any curvature.
    fn outer_product(&self, vertex: usize) -> f64 {
        0.25 * self.widths[vertex] * (self.widths[vertex] + 1.0)
    }
}

impl Network {
    /// Joins each chain of additions into one vertex: its partial sums have ever longer gradients.
    pub fn join_sums(&mut self, sums: &mut Accumulator) {
        for vertex in self.intermediates.clone().rev() {
            let mut outer = self.users[vertex].iter().map(|&user| self.slopes[user][&vertex]);
            let is_term = outer.len() == 1 && outer.all(|slope| is_unit(sums.graph, slope));
            if is_term && self.curvatures[vertex].is_empty() {
                self.eliminate(sums, vertex);
            }
        }
    }

    /// `None` if it takes more work than `sums` allows.
    pub fn preaccumulated(mut self, sums: &mut Accumulator) -> Option<Self> {
        let prices = Prices::new(&self, sums)?;
        if prices.fewest_entries(&self) > sums.limit as f64 {
            return None;
        }
        for loss in LOSSES {
            for vertex in self.intermediates.clone().rev() {
                if self.slopes[vertex].is_empty() || self.pairs(vertex) > MOST_PAIRS {
                    continue;
                }
                let change = self.change_in_slopes(sums.graph, &prices, vertex)
                    + self.change_in_curvatures(&prices, vertex);
                if change <= loss * prices.widths[vertex] {
                    self.eliminate(sums, vertex);
                    sums.proceed()?;
                }
            }
        }
        Some(self)
    }

    /// What eliminating `vertex` adds to the cost of the first derivatives.
    fn change_in_slopes(&self, graph: &Graph, prices: &Prices, vertex: usize) -> f64 {
        let mut change = -prices.slope(vertex) * self.users[vertex].len() as f64;
        for (&operand, &inner) in &self.slopes[vertex] {
            change -= prices.slope(operand);
            for slopes in self.users[vertex].iter().map(|&user| &self.slopes[user]) {
                change += if slopes.contains_key(&operand) {
                    1.0
                } else {
                    prices.slope(operand) + f64::from(!is_free(graph, inner, slopes[&vertex]))
                };
            }
        }
        // One term of the vertex's gradient was free, if its slope is ±1.
        let unit = self.slopes[vertex].iter().filter(|&(_, &slope)| is_unit(graph, slope));
        change + unit.map(|(&operand, _)| prices.widths[operand]).fold(0.0, f64::max)
    }

    /// What it adds to the cost of the second derivatives.
    fn change_in_curvatures(&self, prices: &Prices, vertex: usize) -> f64 {
        let (row, slopes) = (&self.curvatures[vertex], &self.slopes[vertex]);
        if row.is_empty() {
            return 0.0;
        }
        let mut change = -prices.outer_product(vertex);
        change -= row.keys().map(|&other| prices.curvature(vertex, other)).sum::<f64>();
        let curved = row.contains_key(&vertex);
        for &u in slopes.keys() {
            if self.curvatures[u].is_empty() {
                change += prices.outer_product(u);
            }
            let operands = slopes.keys().filter(|&v| curved && *v <= u && !row.contains_key(v));
            for &v in row.keys().filter(|&&v| v != vertex).chain(operands) {
                let is_new = !self.curvatures[u].contains_key(&v);
                change += 1.0 + if is_new { prices.curvature(u, v) } else { 0.0 };
            }
        }
        change
    }
}

fn is_unit(graph: &Graph, slope: Expr) -> bool {
    graph.value(slope).is_some_and(|value| value.abs() == 1.0)
}

/// Whether the product of `a` and `b` takes no operation.
fn is_free(graph: &Graph, a: Expr, b: Expr) -> bool {
    is_unit(graph, a) || is_unit(graph, b) || graph.value(a).and(graph.value(b)).is_some()
}
