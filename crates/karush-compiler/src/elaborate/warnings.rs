//! What is legal but probably not meant.

use super::Elaborator;
use crate::expr::Node;
use crate::syntax::fault;

impl Elaborator<'_> {
    pub(super) fn warn(&mut self) {
        let graph = &self.graph;
        let enter = |expr| graph.varies(expr);
        let mut is_used = vec![false; self.model.starts.len()];
        for expr in graph.reachable(&self.problem_roots(), enter) {
            if let Node::Var(unknown) = graph.node(expr) {
                is_used[unknown as usize] = true;
            }
        }
        for (variable, &span) in self.model.variables.iter().zip(&self.declared.variable_spans) {
            let unknowns = &variable.unknowns;
            if !unknowns.is_empty() && !unknowns.iter().any(|&unknown| is_used[unknown as usize]) {
                let name = &variable.field.name;
                self.sources.warn(
                    fault!(span, "no cost or constraint uses `{name}`")
                        .note("it keeps its start value"),
                );
            }
        }
    }
}
