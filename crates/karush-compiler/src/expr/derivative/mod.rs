//! Symbolic derivatives.

mod guards;
mod rules;
mod tape;

use super::{Expr, Graph};
use std::collections::BTreeMap;
pub(crate) use tape::Tape;

/// The nonzeros of a vector.
pub(crate) type Sparse = BTreeMap<usize, Expr>;

impl Graph {
    /// The derivative of each of `outputs` by each of `leaves`, row by row. Leaves are parameters,
    /// unknowns or inputs. The result can be differentiated again.
    pub fn jacobian(&mut self, outputs: &[Expr], leaves: &[Expr]) -> Vec<Expr> {
        let tape = Tape::record(self, outputs, leaves);
        let forward = leaves.len() < outputs.len();
        let mut vectors = vec![Sparse::new(); tape.vertices.len()];
        for (k, seed) in if forward { leaves } else { outputs }.iter().enumerate() {
            if let Some(&vertex) = tape.positions.get(seed) {
                vectors[vertex].insert(k, Expr::ONE);
            }
        }
        let edges = tape.vertices.iter().enumerate().flat_map(|(user, vertex)| {
            vertex.slopes.iter().map(move |&(operand, slope)| (user, operand, slope))
        });
        let mut carry = |from: usize, to: usize, slope| {
            for (k, entry) in vectors[from].clone() {
                let term = self.mul(slope, entry);
                let total = vectors[to].entry(k).or_insert(Expr::ZERO);
                *total = self.add(*total, term);
            }
        };
        if forward {
            edges.for_each(|(user, operand, slope)| carry(operand, user, slope));
        } else {
            edges.rev().for_each(|(user, operand, slope)| carry(user, operand, slope));
        }
        let entry = |at, k| vectors[*tape.positions.get(at)?].get(&k).copied();
        let mut entries = Vec::with_capacity(outputs.len() * leaves.len());
        for (i, output) in outputs.iter().enumerate() {
            entries.extend(leaves.iter().enumerate().map(|(j, leaf)| {
                if forward { entry(output, j) } else { entry(leaf, i) }.unwrap_or(Expr::ZERO)
            }));
        }
        entries
    }
}
