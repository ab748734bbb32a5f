//! Computes sums and dot products whose terms are at hand. A full grid of them is a matrix product.

use super::code::{Address, Instruction, Value, grid};
use super::values::Evaluator;
use super::{LANES, Operation, Space, padded};
use crate::expr::{Expr, List, Node};
use crate::lists::group_by;
use crate::partition::Partition;
use rustc_hash::FxHashMap;

/// A sum is a dot product with no second list.
#[derive(Clone, Copy)]
struct Dot {
    expr: Expr,
    sides: [Option<List>; 2],
    depth: usize,
}

struct Dots<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    terms: FxHashMap<List, Vec<Value>>,
}

pub(super) fn run(evaluator: &mut Evaluator, nodes: &[Expr]) {
    let mut dots = Dots { evaluator, terms: FxHashMap::default() };
    let all: Vec<Dot> = nodes.iter().map(|&expr| dots.read(expr)).collect();
    let (mut sets, mut firsts) = (Partition::new(all.len()), FxHashMap::default());
    for (k, dot) in all.iter().enumerate() {
        for side in dot.sides.iter().enumerate().filter(|(_, list)| list.is_some()) {
            sets.join(k, *firsts.entry(side).or_insert(k));
        }
    }
    let mut rest = Vec::new();
    for linked in group_by(0..all.len(), |&k| sets.root(k)) {
        let linked: Vec<Dot> = linked.into_iter().map(|k| all[k]).collect();
        if !dots.multiply(&linked) {
            rest.extend(linked);
        }
    }
    group_by(rest, |dot| dot.depth).iter().for_each(|alike| dots.accumulate(alike));
}

impl Dots<'_, '_> {
    fn read(&mut self, expr: Expr) -> Dot {
        let (left, right) = match self.evaluator.builder.graph.node(expr) {
            Node::Dot(a, b) => (a, Some(b)),
            Node::Sum(list) => (list, None),
            _ => unreachable!("only sums and dot products come here"),
        };
        for list in right.into_iter().chain([left]) {
            self.terms.entry(list).or_insert_with(|| {
                let items = self.evaluator.builder.graph.items(list);
                items.iter().map(|&item| self.evaluator.value(item)).collect()
            });
        }
        Dot { expr, sides: [Some(left), right], depth: self.terms[&left].len() }
    }

    fn accumulate(&mut self, dots: &[Dot]) {
        let first = self.evaluator.builder.allocate(dots.len());
        let sides = |dot: &Dot| dot.sides.map(|list| list.map(|list| &self.terms[&list][..]));
        let sides: Vec<_> = dots.iter().map(sides).collect();
        let factor = |dot: usize, side: usize, k: usize| {
            sides[dot][side].map_or(Value::ONE, |terms| terms[k])
        };
        let offsets = |dot, k| [0, 1].map(|side| factor(dot, side, k).address.offset);
        let terms = grid(dots.len(), dots[0].depth, offsets);
        let code = &mut self.evaluator.scope.code;
        code.clear(first, dots.len());
        code.batch(
            terms.map(|(dot, k)| {
                Instruction::add(first + dot, factor(dot, 0, k), factor(dot, 1, k))
            }),
        );
        dots.iter().enumerate().for_each(|(k, dot)| self.evaluator.learn(dot.expr, first + k));
    }

    /// Computes `dots` as one matrix product, if they fill most of one.
    fn multiply(&mut self, dots: &[Dot]) -> bool {
        let [rows, columns] = [0, 1].map(|side| {
            let lists = dots.iter().filter_map(|dot| dot.sides[side]);
            group_by(lists, |&list| list).into_iter().map(|same| same[0]).collect::<Vec<List>>()
        });
        if rows.len().min(columns.len()) < LANES || 2 * dots.len() < rows.len() * columns.len() {
            return false;
        }
        let sizes = [padded(rows.len()), padded(columns.len()), dots[0].depth];
        let ((left, left_stride), (right, right_stride)) =
            (self.matrix(&rows), self.matrix(&columns));
        let product = self.evaluator.builder.allocate(sizes[0] * sizes[1]);
        let multiply = Operation::Multiply(sizes, [left_stride, right_stride]);
        self.evaluator.scope.code.call(multiply, &[product, left, right]);
        let numbers = [rows, columns].map(|lists| lists.into_iter().map(Some).zip(0..).collect());
        let [rows, columns]: [FxHashMap<Option<List>, usize>; 2] = numbers;
        for dot in dots {
            let cell = rows[&dot.sides[0]] * sizes[1] + columns[&dot.sides[1]];
            self.evaluator.learn(dot.expr, product + cell);
        }
        true
    }

    /// A matrix whose columns are `lists`, and its stride. It is a copy unless they already lie so.
    fn matrix(&mut self, lists: &[List]) -> (Address, usize) {
        let columns: Vec<&[Value]> = lists.iter().map(|list| &self.terms[list][..]).collect();
        let cells = || (0..columns[0].len()).flat_map(|k| (0..columns.len()).map(move |j| (k, j)));
        let first = columns[0][0].address;
        let stride = columns[0][1].address.offset.saturating_sub(first.offset);
        let lies_so = |(k, j): (usize, usize)| columns[j][k] == (first + k * stride + j).into();
        if first.space == Space::Memory && cells().all(lies_so) {
            return (first, stride);
        }
        let stride = padded(columns.len());
        let first = self.evaluator.builder.allocate(stride * columns[0].len());
        let copy =
            |(k, j): (usize, usize)| Instruction::copy(first + k * stride + j, columns[j][k]);
        self.evaluator.scope.code.batch(cells().map(copy));
        (first, stride)
    }
}
