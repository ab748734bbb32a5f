//! Computes sums and dot products whose terms are at hand.

use super::code::{Instruction, Value, grid};
use super::values::{Evaluator, lists};
use crate::expr::{Expr, List};
use crate::lists::group_by;
use rustc_hash::FxHashMap;

pub(super) fn run(evaluator: &mut Evaluator, nodes: &[Expr]) {
    let graph = &evaluator.builder.graph;
    let dots = nodes.iter().filter_map(|&expr| Some((expr, lists(graph, expr)?)));
    let dots: Vec<(Expr, Vec<List>)> = dots.collect();
    let mut terms: FxHashMap<List, Vec<Value>> = FxHashMap::default();
    for &list in dots.iter().flat_map(|(_, sides)| sides.iter().rev()) {
        terms.entry(list).or_insert_with(|| {
            let items = evaluator.builder.graph.items(list);
            items.iter().map(|&item| evaluator.value(item)).collect()
        });
    }
    let dots =
        dots.iter().map(|(expr, sides)| (*expr, Vec::from_iter(sides.iter().map(|l| &terms[l]))));
    for alike in group_by(dots, |(_, sides)| sides[0].len()) {
        let first = evaluator.builder.allocate(alike.len());
        // A sum has no second side.
        let factors = |dot: usize, k: usize| {
            [0, 1].map(|side| alike[dot].1.get(side).map_or(Value::ONE, |terms| terms[k]))
        };
        let offsets = |dot, k| factors(dot, k).map(|factor| factor.address.offset);
        let add = |(dot, k)| {
            let [a, b] = factors(dot, k);
            Instruction::add(first + dot, a, b)
        };
        evaluator.scope.code.clear(first, alike.len());
        evaluator.scope.code.batch(grid(alike.len(), alike[0].1[0].len(), offsets).map(add));
        alike.iter().enumerate().for_each(|(k, dot)| evaluator.learn(dot.0, first + k));
    }
}
