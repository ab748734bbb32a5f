//! Where each node is written, for messages and for the shapes of hidden variables.

use super::epigraph::Kink;
use crate::expr::{Expr, Graph, Place};
use crate::syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Origins {
    /// The span of each place of the graph but the first, which is nowhere.
    spans: Vec<Span>,
    numbers: FxHashMap<Span, Place>,
    /// The calls of functions with a kink. What is derived from a node keeps its place.
    pub kinked: FxHashSet<Place>,
    /// The calls of `interp`, which has a kink at each knot.
    pub look_ups: FxHashSet<Place>,
    /// The first place of each kink, and a second one: equal terms are one node, wherever they stand.
    kinks: FxHashMap<Expr, (Span, Option<Span>)>,
}

impl Origins {
    pub fn place(&mut self, span: Span) -> Place {
        *self.numbers.entry(span).or_insert_with(|| {
            self.spans.push(span);
            Place(self.spans.len() as u32)
        })
    }

    /// The span of each place, in order.
    pub fn spans(&self) -> impl Iterator<Item = Option<Span>> {
        [None].into_iter().chain(self.spans.iter().copied().map(Some))
    }

    /// Notes that the call at `span` writes the kinks of `results` that lie within `is_own`.
    pub fn record(
        &mut self,
        graph: &Graph,
        results: &[Expr],
        span: Span,
        is_own: impl Fn(Expr) -> bool,
    ) {
        for expr in graph.reachable(results, |expr| graph.varies(expr) && is_own(expr)) {
            if is_own(expr) && Kink::of(graph, expr).is_some() {
                let (first, second) = self.kinks.entry(expr).or_insert((span, None));
                *second = second.or((*first != span).then_some(span));
            }
        }
    }

    /// Gives `image` the places of `original`, unless it has its own.
    pub fn inherit(&mut self, image: Expr, original: Expr) {
        if let Some(&places) = self.kinks.get(&original) {
            self.kinks.entry(image).or_insert(places);
        }
    }

    pub fn span(&self, place: Place) -> Option<Span> {
        self.spans.get((place.0 as usize).checked_sub(1)?).copied()
    }

    pub fn of(&self, graph: &Graph, expr: Expr) -> Option<Span> {
        self.places(graph, expr).map(|(first, _)| first)
    }

    pub fn places(&self, graph: &Graph, expr: Expr) -> Option<(Span, Option<Span>)> {
        let place = self.kinked.get(&graph.place(expr));
        self.kinks.get(&expr).copied().or_else(|| Some((self.span(*place?)?, None)))
    }
}
