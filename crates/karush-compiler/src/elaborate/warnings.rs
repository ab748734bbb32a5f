//! What is legal but probably not meant.

use super::{Elaborator, epigraph::Kink};
use crate::expr::{Expr, Node};
use crate::syntax::{Fault, Span, fault};
use std::collections::BTreeSet;

impl Elaborator<'_> {
    pub(super) fn warn_of_unused_variables(&mut self) {
        let mut is_used = vec![false; self.model.starts.len()];
        for expr in self.graph.reachable(&self.model.roots(), |expr| self.graph.varies(expr)) {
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
        let nodes = self.differentiated_nodes();
        let nodes = [self.within_bodies(&nodes), nodes].concat();
        let kink = |&expr: &Expr| {
            Some((self.origins.places(&self.graph, expr)?, Kink::of(&self.graph, expr)?))
        };
        let kinks: BTreeSet<_> = nodes.iter().filter_map(kink).collect();
        for ((span, twin), kink) in kinks {
            self.sources.warn(self.kink_warning(kink, span, twin));
        }
        let is_knot = |&&expr: &&Expr| matches!(self.graph.node(expr), Node::Select(test, ..) if self.graph.varies(test));
        let places = nodes.iter().filter(is_knot).map(|&expr| self.graph.place(expr));
        let look_ups = places.filter(|place| self.origins.look_ups.contains(place));
        let look_ups = look_ups.filter_map(|place| self.origins.span(place));
        for span in look_ups.collect::<BTreeSet<_>>() {
            let fault = fault!(span, "this is not smooth, and the solver may stall on a knot");
            let help = "fit a smooth curve, or write a convex table as the `max` of its lines";
            self.sources.warn(fault.help(help));
        }
    }

    fn kink_warning(&self, kink: Kink, span: Span, twin: Option<Span>) -> Fault {
        let exact = if kink == Kink::Min {
            "`min` is exact where it is maximised, or on the large side of `<=`"
        } else {
            "it is exact where it is minimised, or on the small side of `<=`"
        };
        let around = "only sums, weights, `exp`, `max`, `min`, squares and norms may stand around it, and no `if`";
        let twin = twin
            .map(|twin| format!("the same term{} may be the cause", self.sources.on_line(twin)));
        let fault = fault!(span, "this is not smooth, and the solver may stall on its kink");
        twin.into_iter().fold(fault.note(exact).note(around), Fault::note)
    }
}
