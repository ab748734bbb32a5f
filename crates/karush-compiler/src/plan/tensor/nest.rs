//! Nests of loops over several views at once, and the moves that run in them.

use super::{Lowering, Task, View};
use crate::lists::position_or_push;
use crate::plan::{LANES, Move, Operand, Operation, Space, Step};
use std::cmp::Reverse;

/// One loop, and how far it moves each operand. The first operand is the target.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Loop {
    pub count: usize,
    pub strides: Vec<isize>,
}

impl Loop {
    /// One turn, for so many operands.
    pub fn once(operands: usize) -> Self {
        Self { count: 1, strides: vec![0; operands] }
    }

    /// Along one axis of `views`.
    pub fn along(views: &[&View], axis: usize) -> Self {
        Self {
            count: views[0].shape[axis],
            strides: views.iter().map(|view| view.strides[axis]).collect(),
        }
    }

    fn continues(&self, inner: &Self) -> bool {
        self.strides.iter().zip(&inner.strides).all(|(&a, b)| a == b * inner.count as isize)
    }
}

/// As few loops as visit the same cells, with the longest strides outermost.
pub(super) fn merged(loops: impl IntoIterator<Item = Loop>) -> Vec<Loop> {
    let mut loops: Vec<Loop> = loops.into_iter().filter(|own| own.count > 1).collect();
    loops.sort_by_key(|own| own.strides.iter().map(|stride| stride.abs()).sum::<isize>());
    let mut kept: Vec<Loop> = Vec::new();
    for outer in loops {
        match kept.iter_mut().find(|inner| outer.continues(inner)) {
            Some(inner) => inner.count *= outer.count,
            None => kept.push(outer),
        }
    }
    kept.reverse();
    kept
}

/// The loops over all elements of `views`, which have one shape.
pub(super) fn loops(views: &[&View]) -> Vec<Loop> {
    merged((0..views[0].shape.len()).map(|axis| Loop::along(views, axis)))
}

pub(super) fn turns(loops: &[Loop]) -> usize {
    loops.iter().fold(1, |turns, own| turns.saturating_mul(own.count))
}

/// Takes out the longest loop whose strides `suit`.
pub(super) fn take(loops: &mut Vec<Loop>, suit: impl Fn(&[isize]) -> bool) -> Option<Loop> {
    let suitable = (0..loops.len()).filter(|&k| suit(&loops[k].strides));
    Some(loops.remove(suitable.max_by_key(|&k| loops[k].count)?))
}

/// The loop that a move had best run innermost, and roughly the cycles of the whole nest then.
pub(super) fn innermost(loops: &[Loop]) -> Option<(usize, usize)> {
    let cycles = |own: &Loop| match own.strides[0] {
        1 if is_packed(own) => 1 + own.count / LANES + own.count % LANES,
        // Each addition waits for the one before.
        0 if is_packed(own) => 6 + own.count,
        0 => 3 * own.count,
        // Scattered writes cost more than scattered reads.
        stride => 1 + own.count + usize::from(stride != 1) * own.count / 2,
    };
    let total =
        |(k, own): (usize, &Loop)| (k, (turns(loops) / own.count).saturating_mul(cycles(own)));
    loops.iter().enumerate().map(total).min_by_key(|&(k, cycles)| (cycles, Reverse(k)))
}

fn is_packed(own: &Loop) -> bool {
    own.count >= LANES && own.strides.iter().all(|stride| matches!(stride, 0 | 1))
}

impl Lowering<'_> {
    /// `operation` on the first cells of `views`, within `loops`.
    pub(super) fn call(&mut self, operation: Operation, views: &[&View], loops: &[Loop]) {
        let operand = |(k, view): (usize, &&View)| {
            let drifts = (0..self.depth).map(|depth| view.drifts.get(depth).copied().unwrap_or(0));
            let strides = drifts.chain(loops.iter().map(|own| own.strides[k])).rev().collect();
            Operand { space: Space::Memory, offset: view.offset, strides }
        };
        let call = Step::Call(operation, views.iter().enumerate().map(operand).collect());
        self.steps.push(loops.iter().rfold(call, |step, own| Step::Loop(own.count, vec![step])));
    }

    /// Likewise a task that takes so many `cycles` each time.
    pub(super) fn task(&mut self, task: Task, cycles: usize, views: &[&View], loops: &[Loop]) {
        let task = position_or_push(&mut self.builder.tensors.tasks, task);
        self.call(Operation::Tensor { task, cycles }, views, loops);
    }

    /// `action` on each element of `views`, which have one shape. The target overlaps no other.
    pub(super) fn sweep(&mut self, action: Move, views: &[&View]) {
        let mut loops = loops(views);
        let inner = innermost(&loops).map(|(k, _)| loops.remove(k));
        let operation = match inner {
            Some(inner) if is_packed(&inner) => {
                let (count, advances) =
                    (inner.count, [1, 2].map(|k| inner.strides.get(k) == Some(&1)));
                match inner.strides[0] {
                    0 => Operation::Total { action, count, advances },
                    _ => Operation::Each { action, count, advances },
                }
            }
            _ => {
                loops.extend(inner);
                Operation::One(action)
            }
        };
        self.call(operation, views, &loops);
    }

    /// Sets each cell of `target` once, though it may be a broadcast, from a source that then is too.
    pub(super) fn assign(&mut self, action: Move, views: &[&View]) {
        let size = |(&size, &stride): (&usize, &isize)| if stride == 0 { 1 } else { size };
        let shape: Vec<usize> = views[0].shape.iter().zip(&views[0].strides).map(size).collect();
        let views: Vec<View> = views.iter().map(|view| view.with(&shape, &view.strides)).collect();
        self.sweep(action, &Vec::from_iter(&views));
    }
}
