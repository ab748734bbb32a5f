//! Which call of a built-in function made a node, for messages about kinks.

use crate::expr::Expr;
use crate::syntax::Span;
use std::ops::Range;

/// Stretches of nodes, in rising order and apart from one another.
#[derive(Default)]
pub(super) struct Origins(Vec<(Range<usize>, Span)>);

impl Origins {
    /// Where calls within the call at `span` made nodes too, they keep them.
    pub fn record(&mut self, nodes: Range<usize>, span: Span) {
        let start = self.0.last().map_or(0, |(last, _)| last.end).max(nodes.start);
        if start < nodes.end {
            self.0.push((start..nodes.end, span));
        }
    }

    pub fn of(&self, expr: Expr) -> Option<Span> {
        let (nodes, span) =
            self.0.get(self.0.partition_point(|(nodes, _)| nodes.end <= expr.index()))?;
        nodes.contains(&expr.index()).then_some(*span)
    }
}
