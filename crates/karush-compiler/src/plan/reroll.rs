//! Finds the loops in straight-line code.
//!
//! A loop is a stretch in which the steps repeat with some period, and each offset moves by its own
//! constant stride. Short periods are folded first, so loops nest.

use super::code::{Address, Instruction};
use super::taper::{self, Row};
use super::{LANES, Operand, Operation, Space, Step, tables};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// The longest body that is looked for.
const LONGEST_PERIOD: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Roll {
    items: Vec<Item>,
    shapes: IndexSet<Shape, FxBuildHasher>,
}

/// A step, apart from where it begins.
#[derive(PartialEq, Eq, Hash)]
enum Shape {
    Call(Operation, Vec<Space>),
    Loop { count: usize, body: Vec<usize>, strides: Vec<isize> },
}

struct Item {
    shape: usize,
    /// Those of all operands within it.
    offsets: Vec<isize>,
}

impl Roll {
    pub fn call(&mut self, operation: Operation, operands: &[Address]) {
        let spaces = operands.iter().map(|address| address.space).collect();
        let offsets = operands.iter().map(|address| address.offset as isize).collect();
        self.push(Shape::Call(operation, spaces), offsets);
    }

    /// `count` moves, each `strides` on from the one before.
    pub fn run(&mut self, first: Instruction, count: usize, strides: [isize; 3]) {
        let (action, used) = (first.action, first.action.operands());
        let (operands, strides) = (&first.operands[..used], &strides[..used]);
        if let Some(operation) = packed(first, count, strides) {
            self.call(operation, operands);
        } else if count >= 3 {
            self.call(Operation::One(action), operands);
            self.repeat_last(count, strides.to_vec());
        } else {
            for turn in 0..count as isize {
                let moved = |(a, stride): (&Address, &isize)| {
                    a.space.at(a.offset.wrapping_add_signed(turn * stride))
                };
                let operands: Vec<Address> = operands.iter().zip(strides).map(moved).collect();
                self.call(Operation::One(action), &operands);
            }
        }
    }

    pub fn finish(mut self) -> Vec<Step> {
        self.fold_triangles();
        let mut longest = 1;
        while longest <= LONGEST_PERIOD && longest / 4 < self.items.len() / 3 {
            longest = if self.fold(longest) && longest > 1 { 1 } else { 4 * longest };
        }
        let step = |item: &Item| self.step(item.shape, &mut item.offsets.iter().copied());
        tables::gather(self.items.iter().map(step).collect())
    }

    fn push(&mut self, shape: Shape, offsets: Vec<isize>) {
        self.items.push(Item { shape: self.shapes.insert_full(shape).0, offsets });
    }

    /// The step of this `shape` that begins at the next `offsets`.
    fn step(&self, shape: usize, offsets: &mut impl Iterator<Item = isize>) -> Step {
        match &self.shapes[shape] {
            Shape::Call(operation, spaces) => {
                let operand = |(&space, offset)| Operand {
                    space,
                    offset: offset as usize,
                    strides: Vec::new(),
                };
                Step::Call(*operation, spaces.iter().zip(offsets).map(operand).collect())
            }
            Shape::Loop { count, body, strides } => {
                let mut steps = Vec::from_iter(body.iter().map(|&shape| self.step(shape, offsets)));
                add_strides(&mut steps, &mut strides.iter().copied());
                Step::Loop(*count, steps)
            }
        }
    }

    fn fold_triangles(&mut self) {
        let mut rest = std::mem::take(&mut self.items).into_iter();
        loop {
            let rows = rest.as_slice().iter().map_while(|item| match &self.shapes[item.shape] {
                Shape::Call(operation, spaces) => Row::new(*operation, spaces, &item.offsets),
                Shape::Loop { .. } => None,
            });
            let triangle = taper::leading(rows);
            let Some(first) = rest.next() else { return };
            let (Some((taper, rows, strides)), Shape::Call(_, spaces)) =
                (triangle, &self.shapes[first.shape])
            else {
                self.items.push(first);
                continue;
            };
            self.push(Shape::Call(Operation::Tapered(taper), spaces.clone()), first.offsets);
            self.repeat_last(rows, strides);
            rest.nth(rows - 2);
        }
    }

    fn repeat_last(&mut self, count: usize, strides: Vec<isize>) {
        let Item { shape, offsets } = self.items.pop().expect("a step was just added");
        self.push(Shape::Loop { count, body: vec![shape], strides }, offsets);
    }

    /// Folds the loops whose period is above a quarter of `longest`. Tells whether there were any.
    fn fold(&mut self, longest: usize) -> bool {
        let loops = find_loops(&self.items, longest);
        let (mut rest, mut at) = (std::mem::take(&mut self.items).into_iter(), 0);
        for &(start, period, count) in &loops {
            self.items.extend(rest.by_ref().take(start - at));
            let turn = |turn: usize| rest.as_slice()[turn * period..][..period].iter();
            let offsets = |number| turn(number).flat_map(|item| &item.offsets);
            let strides = offsets(0).zip(offsets(1)).map(|(a, b)| b - a).collect();
            let body = turn(0).map(|item| item.shape).collect();
            self.push(Shape::Loop { count, body, strides }, offsets(0).copied().collect());
            rest.nth(period * count - 1);
            at = start + period * count;
        }
        self.items.extend(rest);
        !loops.is_empty()
    }
}

fn add_strides(steps: &mut [Step], strides: &mut impl Iterator<Item = isize>) {
    for step in steps {
        match step {
            Step::Call(_, operands) => {
                operands.iter_mut().for_each(|o| o.strides.extend(strides.next()))
            }
            Step::Loop(_, body) => add_strides(body, strides),
            _ => unreachable!("finished steps join no loop"),
        }
    }
}

/// `(start, period, count)` of loops of three turns or more, in order.
fn find_loops(items: &[Item], longest: usize) -> Vec<(usize, usize, usize)> {
    let repeats = |at: usize, period: usize| {
        let Some(c) = items.get(at + 2 * period) else { return false };
        let (a, b) = (&items[at], &items[at + period]);
        let even = |k: usize| a.offsets[k] + c.offsets[k] == 2 * b.offsets[k];
        a.shape == b.shape && b.shape == c.shape && (0..a.offsets.len()).all(even)
    };
    // The first turn of such a loop is longer than the gap between probes, so one falls in it.
    let shortest = longest / 4 + 1;
    let (mut loops, mut free, mut probe) = (Vec::new(), 0, 0);
    while probe < items.len() {
        let found =
            (shortest..=longest).filter(|&period| repeats(probe, period)).find_map(|period| {
                let before = (free..probe).rev().take_while(|&at| repeats(at, period)).count();
                let after = (probe..).take_while(|&at| repeats(at, period)).count();
                (before + after >= period).then_some((
                    probe - before,
                    period,
                    (before + after) / period + 2,
                ))
            });
        probe += shortest;
        if let Some((start, period, count)) = found {
            loops.push((start, period, count));
            free = start + period * count;
            probe = free;
        }
    }
    loops
}

/// The operation that does a run in packs, if no turn reads what another writes.
fn packed(first: Instruction, count: usize, strides: &[isize]) -> Option<Operation> {
    if count < LANES || strides.iter().any(|stride| !matches!(stride, 0 | 1)) {
        return None;
    }
    let extent = |k: usize| first.operands[k].offset + (count - 1) * strides[k] as usize;
    let (action, target) = (first.action, first.operands[0]);
    let is_safe = |k: usize| {
        let source = first.operands[k];
        let apart = extent(k) < target.offset || extent(0) < source.offset;
        source.space != target.space || apart || (source == target && strides[k] + strides[0] == 2)
    };
    let advances = [1, 2].map(|k| strides.get(k) == Some(&1));
    match strides[0] {
        _ if !(1..strides.len()).all(is_safe) => None,
        1 => Some(Operation::Each { action, count, advances }),
        _ => action.accumulates().then_some(Operation::Total { action, count, advances }),
    }
}
