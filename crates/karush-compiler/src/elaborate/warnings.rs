//! What is legal but probably not meant.

use super::{Elaborator, epigraph::kink_name};
use crate::expr::{Expr, Node, Unary};
use crate::syntax::{Fault, fault};

impl Elaborator<'_> {
    pub(super) fn warn_of_unused_variables(&mut self) {
        let mut is_used = vec![false; self.model.starts.len()];
        for expr in self.graph.reachable(&self.problem_roots(), |expr| self.graph.varies(expr)) {
            if let Node::Var(unknown) = self.graph.node(expr) {
                is_used[unknown as usize] = true;
            }
        }
        for (variable, &span) in self.model.variables.iter().zip(&self.declared.variable_spans) {
            let (name, unknowns) = (&variable.field.name, &variable.unknowns);
            if !unknowns.is_empty() && !unknowns.iter().any(|&unknown| is_used[unknown as usize]) {
                let fault = fault!(span, "no cost or constraint uses `{name}`");
                self.sources.warn(fault.note("it keeps its start value"));
            }
        }
    }

    /// Warns of the kinks that the solver will differentiate as they are.
    pub(super) fn warn_of_kinks(&mut self) {
        let graph = &self.graph;
        let mut roots = self.costs();
        for row in self.model.constraints.iter().flat_map(|constraint| &constraint.rows) {
            match row.cone(graph) {
                Some((norm, bound)) => {
                    graph.operands(norm, |item| roots.push(item));
                    roots.push(bound);
                }
                None => roots.push(row.body),
            }
        }
        let has_slope = |expr: Expr| {
            let is_frozen = matches!(graph.node(expr), Node::Unary(Unary::Frozen, _));
            graph.varies(expr) && !is_frozen && !graph.is_truth_value(expr)
        };
        let kinks = graph.reachable(&roots, has_slope).into_iter();
        let mut places: Vec<_> = kinks
            .filter_map(|expr| Some((self.origins.places(expr)?, kink_name(graph, expr)? == "min")))
            .collect();
        places.sort_unstable();
        places.dedup();
        for ((span, twin), is_concave) in places {
            let exact = if is_concave {
                "`min` is exact where it is maximised, or on the large side of `<=`"
            } else {
                "it is exact where it is minimised, or on the small side of `<=`"
            };
            let fault = fault!(span, "this is not smooth, and the solver may stall on its kink");
            let twin = twin.map(|twin| {
                format!("the same term{} may be the cause", self.sources.on_line(twin))
            });
            self.sources.warn(twin.into_iter().fold(fault.note(exact), Fault::note));
        }
    }
}
