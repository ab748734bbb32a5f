//! Turns long stretches of runs that fit no loop, such as the terms of an irregular stage, into tables.

use super::{Operand, Operation, Step};

/// The fewest runs that are worth a table.
const FEWEST: usize = 24;

/// Roughly the cycles that it takes to read a row and to begin a loop of unknown length.
const OVERHEAD: usize = 8;

/// One move along cells that are evenly spaced.
#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    /// All that the code of a table's row depends on.
    pub kind: RunKind,
    /// The number of cells.
    pub count: usize,
    /// Where each operand begins.
    pub offsets: Vec<usize>,
}

/// A run, apart from its length and from where it begins.
#[derive(Clone, Debug, PartialEq)]
pub struct RunKind {
    /// A move, with a count of 0 if it goes in packs.
    pub operation: Operation,
    /// The operands from offset 0, as the loops around the run move them.
    pub bases: Vec<Operand>,
    /// How far each operand moves from cell to cell, if it does not go in packs.
    pub strides: Vec<isize>,
}

impl Run {
    /// `step`, if it is one.
    pub fn of(step: &Step) -> Option<Self> {
        let (mut count, call, is_loop) = match step {
            Step::Loop(count, body) if body.len() == 1 => (*count, &body[0], true),
            _ => (1, step, false),
        };
        let Step::Call(mut operation, mut bases) = call.clone() else { return None };
        match &mut operation {
            Operation::One(_) => {}
            Operation::Each { count: own, .. } | Operation::Total { count: own, .. }
                if !is_loop =>
            {
                count = std::mem::take(own)
            }
            _ => return None,
        }
        let offsets = bases.iter_mut().map(|base| std::mem::take(&mut base.offset)).collect();
        let stride = |base: &mut Operand| if is_loop { base.strides.remove(0) } else { 0 };
        let strides = bases.iter_mut().map(stride).collect();
        Some(Self { kind: RunKind { operation, bases, strides }, count, offsets })
    }
}

/// `steps` run so many `times`. A table may add up to `spare` cycles in all, or a part of its own.
pub(super) fn gather(steps: Vec<Step>, times: usize, spare: usize) -> Vec<Step> {
    let mut gathered = Vec::new();
    for stretch in steps.chunk_by(|a, b| Run::of(a).is_some() && Run::of(b).is_some()) {
        let (runs, mut kinds) = (stretch.iter().filter_map(Run::of), Vec::new());
        runs.for_each(|run| _ = crate::lists::position_or_push(&mut kinds, run.kind));
        let overhead = OVERHEAD * stretch.len();
        let is_cheap = overhead * times <= spare || overhead <= Step::cycles(stretch, &[]);
        if stretch.len() >= FEWEST.max(3 * kinds.len()) && is_cheap {
            gathered.push(Step::Runs(stretch.to_vec()));
            continue;
        }
        gathered.extend(stretch.iter().cloned().map(|step| match step {
            Step::Loop(count, body) => Step::Loop(count, gather(body, times * count, spare)),
            step => step,
        }));
    }
    gathered
}
