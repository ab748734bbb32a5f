//! Scans: one loop, whose steps work on views that drift along the histories.

use super::{Lowering, Schedule, View, Views};
use crate::plan::{Move, Step};
use crate::tensor::Scan;

impl Lowering<'_> {
    pub(super) fn scan(&mut self, scan: &Scan, turns: usize, operands: &[&View]) -> Vec<View> {
        let (starts, rest) = operands.split_at(scan.next.len());
        let (sliced, invariants) = rest.split_at(scan.sliced);
        let history = |start: &&View| {
            let history = self.row_major(&[&[turns + 1], &start.shape[..]].concat());
            self.sweep(Move::Assign, &[&history.with(&start.shape, &history.strides[1..]), start]);
            history
        };
        let histories: Vec<View> = starts.iter().map(history).collect();
        let current = histories.iter().chain(sliced.iter().copied()).map(|all| self.in_turn(all));
        let current: Vec<View> = current.chain(invariants.iter().copied().cloned()).collect();
        let mut views: Views =
            scan.formals.iter().zip(&current).map(|(&e, v)| (e, vec![v.clone()])).collect();

        let graph = &self.builder.graph;
        let mut nodes = graph.needed(&scan.next, |_| true);
        nodes.retain(|expr| !views.contains_key(expr));
        let mut schedule = Schedule::new(graph, &[&nodes], false, &scan.next, false);
        let before = std::mem::take(&mut self.steps);
        self.depth += 1;
        self.aside(|this| this.run(&nodes, &mut schedule, &mut views));
        for ((next, carry), history) in scan.next.iter().zip(current).zip(&histories) {
            self.sweep(Move::Assign, &[&carry.shifted(history.strides[0]), &views[next][0]]);
        }
        self.depth -= 1;
        let body = std::mem::replace(&mut self.steps, before);
        self.steps.push(Step::Loop(turns, body));
        histories
    }

    /// The part of `all` that belongs to the present turn of the scan that is about to begin.
    fn in_turn(&self, all: &View) -> View {
        let mut part = all.with(&all.shape[1..], &all.strides[1..]);
        part.drifts.resize(self.depth, 0);
        part.drifts.push(all.strides[0]);
        part
    }
}
