//! Simplifies a kernel by equality saturation.
//!
//! egg's own runner is not used: it stops by the clock, and the same input must give the same code.

mod extract;
mod facts;
mod rules;
mod term;
#[cfg(test)]
mod tests;

use super::Kernel;
use egg::Id;
use extract::Extraction;
use facts::Analyser;
use rules::Rules;
use term::Term;

type EGraph = egg::EGraph<Term, Analyser>;

/// A kernel with more nodes keeps its canonical form, since a macro runs unoptimised.
const MOST_NODES: usize = 600;
/// The e-graph may hold this many times the kernel's nodes.
const GROWTH: usize = 8;
const ITERATIONS: usize = 4;

impl Kernel {
    /// The same function, with the same derivatives, in as few operations as could be found.
    pub fn simplified(&self) -> Kernel {
        let kernel = self.canonical();
        let cost = kernel.lowered().cost();
        if cost < 2 || kernel.live_nodes().len() > MOST_NODES {
            return kernel;
        }
        let found = kernel.saturated();
        if found.lowered().cost() <= cost { found } else { kernel }
    }

    fn saturated(&self) -> Kernel {
        let mut egraph = EGraph::default();
        let (terms, outputs) = self.add_to(&mut egraph);
        let (rules, limit) = (Rules::new(), GROWTH * terms.len());
        for _ in 0..ITERATIONS {
            if !rules.apply(&mut egraph, limit) {
                break;
            }
        }
        let mut extraction = Extraction::new(&egraph, &terms, &outputs);
        extraction.improve();
        extraction.kernel(self.inputs).canonical()
    }

    /// The class and term of each node, operands first, and the classes of the outputs.
    fn add_to(&self, egraph: &mut EGraph) -> (Vec<(Id, Term)>, Vec<Id>) {
        let nodes = self.live_nodes();
        let delicate = self.delicate(&nodes);
        let mut classes = vec![Id::default(); self.graph.size()];
        let mut terms = Vec::new();
        for expr in nodes {
            let term = Term::new(self.graph.node(expr), delicate[expr.index()], &classes);
            classes[expr.index()] = egraph.add(term);
            terms.push((classes[expr.index()], term));
        }
        egraph.rebuild();
        (terms, self.outputs.iter().map(|output| classes[output.index()]).collect())
    }
}
