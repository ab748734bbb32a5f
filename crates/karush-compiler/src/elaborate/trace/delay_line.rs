//! The values that a loop has written and will read in a later turn, as carries.

use crate::expr::{Expr, Graph};
use crate::tensor::{Carry, Places};
use rustc_hash::FxHashMap;

/// What a cell takes when a turn ends.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Feed {
    Written(Expr),
    Cell(usize),
}

/// Cells, each with the place that it starts from. Reads at different lags share them.
#[derive(Default)]
pub(super) struct DelayLine {
    cells: Vec<(usize, Feed)>,
    numbers: FxHashMap<(usize, Feed), usize>,
}

impl DelayLine {
    /// The cell that holds the places `firsts` in the first turns, and from then on what was `written`.
    pub fn tap<'p>(
        &mut self,
        written: Expr,
        firsts: impl DoubleEndedIterator<Item = &'p usize>,
    ) -> usize {
        let (mut feed, mut number) = (Feed::Written(written), 0);
        for &place in firsts.rev() {
            number = *self.numbers.entry((place, feed)).or_insert_with(|| {
                self.cells.push((place, feed));
                self.cells.len() - 1
            });
            feed = Feed::Cell(number);
        }
        number
    }

    /// A carry for each placeholder that has `held` cells, and one for all other cells. They start
    /// from places in `before`.
    pub fn carries(
        &self,
        graph: &mut Graph,
        before: Expr,
        mut held: Vec<(Expr, Vec<usize>)>,
    ) -> Vec<Carry> {
        let mut homes = vec![None; self.cells.len()];
        let mut house = |graph: &mut Graph, (formal, cells): &(Expr, Vec<usize>)| {
            cells.iter().zip(graph.elements(*formal)).for_each(|(&k, own)| homes[k] = Some(own));
            Vec::from_iter((0..homes.len()).filter(|&k| homes[k].is_none()))
        };
        let waiting = held.iter().fold(Vec::new(), |_, own| house(graph, own));
        if !waiting.is_empty() {
            held.push((graph.placeholder(&[waiting.len()]), waiting));
            house(graph, &held[held.len() - 1]);
        }
        let carry = |(formal, cells): (Expr, Vec<usize>)| {
            let cell = |&k: &usize| match self.cells[k] {
                (place, Feed::Written(value)) => (place, value),
                (place, Feed::Cell(other)) => (place, homes[other].expect("all are housed")),
            };
            let (places, next): (Vec<_>, Vec<_>) = cells.iter().map(cell).unzip();
            let shape = graph.shape(formal);
            let start = graph.gather(before, Places::of(&places), &shape);
            Carry { formal, start, next: graph.stack(&shape, &next) }
        };
        held.into_iter().map(carry).collect()
    }
}
