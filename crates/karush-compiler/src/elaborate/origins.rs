//! Where each kink is written, for messages and for the shapes of hidden variables.

use super::epigraph::kink_name;
use crate::expr::{Expr, Graph};
use crate::syntax::Span;
use rustc_hash::FxHashMap;

/// The first place of each kink, and a second one: equal terms are one node, wherever they stand.
#[derive(Default)]
pub(super) struct Origins(FxHashMap<Expr, (Span, Option<Span>)>);

impl Origins {
    /// Notes that the call at `span` writes the kinks of `results` that lie within `is_own`.
    pub fn record(
        &mut self,
        graph: &Graph,
        results: &[Expr],
        span: Span,
        is_own: impl Fn(Expr) -> bool,
    ) {
        for expr in graph.reachable(results, |expr| graph.varies(expr) && is_own(expr)) {
            if is_own(expr) && kink_name(graph, expr).is_some() {
                let (first, second) = self.0.entry(expr).or_insert((span, None));
                *second = second.or((*first != span).then_some(span));
            }
        }
    }

    /// Gives `image` the places of `original`, unless it has its own.
    pub fn inherit(&mut self, image: Expr, original: Expr) {
        if let Some(&places) = self.0.get(&original) {
            self.0.entry(image).or_insert(places);
        }
    }

    pub fn of(&self, expr: Expr) -> Option<Span> {
        self.places(expr).map(|(first, _)| first)
    }

    pub fn places(&self, expr: Expr) -> Option<(Span, Option<Span>)> {
        self.0.get(&expr).copied()
    }
}
