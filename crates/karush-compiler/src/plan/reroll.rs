//! Finds the loops in straight-line code.
//!
//! A loop is a stretch in which the steps repeat with some period, and each offset moves by its own
//! constant stride. Short periods are folded first, so loops nest.

use super::code::{Address, Instruction};
use super::{LANES, Operand, Operation, Space, Step, tables, taper};
use rustc_hash::FxHashMap;

/// The longest body that is looked for.
const LONGEST_PERIOD: usize = 1 << 14;

#[derive(Default)]
pub(super) struct Roll {
    items: Vec<Item>,
    shapes: FxHashMap<Shape, usize>,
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
    step: Step,
}

impl Roll {
    pub fn call(&mut self, operation: Operation, operands: &[Address]) {
        let spaces = operands.iter().map(|address| address.space).collect();
        let operand = |&Address { space, offset }| Operand { space, offset, strides: Vec::new() };
        let item = Item {
            shape: self.number(Shape::Call(operation, spaces)),
            offsets: operands.iter().map(|address| address.offset as isize).collect(),
            step: Step::Call(operation, operands.iter().map(operand).collect()),
        };
        self.items.push(item);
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
        tables::gather(self.items.into_iter().map(|item| item.step).collect())
    }

    fn number(&mut self, shape: Shape) -> usize {
        let fresh = self.shapes.len();
        *self.shapes.entry(shape).or_insert(fresh)
    }

    fn fold_triangles(&mut self) {
        let mut rest = std::mem::take(&mut self.items).into_iter();
        loop {
            let triangle = taper::leading(rest.as_slice().iter().map(|item| &item.step));
            let Some(first) = rest.next() else { return };
            let (Some((taper, rows, strides)), Step::Call(_, operands)) = (triangle, &first.step)
            else {
                self.items.push(first);
                continue;
            };
            let addresses = Vec::from_iter(operands.iter().map(|o| o.space.at(o.offset)));
            self.call(Operation::Tapered(taper), &addresses);
            self.repeat_last(rows, strides);
            rest.nth(rows - 2);
        }
    }

    fn repeat_last(&mut self, count: usize, strides: Vec<isize>) {
        let body = self.items.split_off(self.items.len() - 1);
        let item = self.repeat(body, count, strides);
        self.items.push(item);
    }

    /// Folds the loops whose period is above a quarter of `longest`. Tells whether there were any.
    fn fold(&mut self, longest: usize) -> bool {
        let loops = find_loops(&self.items, longest);
        let (mut rest, mut at) = (std::mem::take(&mut self.items).into_iter(), 0);
        for &(start, period, count) in &loops {
            self.items.extend(rest.by_ref().take(start - at));
            let mut body: Vec<Item> = rest.by_ref().take(period * count).collect();
            let offsets =
                |turn: usize| body[turn * period..][..period].iter().flat_map(|i| &i.offsets);
            let strides = offsets(0).zip(offsets(1)).map(|(a, b)| b - a).collect();
            body.truncate(period);
            let item = self.repeat(body, count, strides);
            self.items.push(item);
            at = start + period * count;
        }
        self.items.extend(rest);
        !loops.is_empty()
    }

    fn repeat(&mut self, body: Vec<Item>, count: usize, strides: Vec<isize>) -> Item {
        let shapes = body.iter().map(|item| item.shape).collect();
        let offsets = body.iter().flat_map(|item| &item.offsets).copied().collect();
        let mut steps: Vec<Step> = body.into_iter().map(|item| item.step).collect();
        add_strides(&mut steps, &mut strides.iter().copied());
        let shape = self.number(Shape::Loop { count, body: shapes, strides });
        Item { shape, offsets, step: Step::Loop(count, steps) }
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
