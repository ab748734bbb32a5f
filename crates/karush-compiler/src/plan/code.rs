//! Procedures as they are written down: one instruction after another, with no loops yet.

use super::reroll::Roll;
use super::{LANES, Move, Operation, Space, Step};

/// A cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Address {
    pub space: Space,
    pub offset: usize,
}

impl Space {
    pub(super) const fn at(self, offset: usize) -> Address {
        Address { space: self, offset }
    }
}

impl std::ops::Add<usize> for Address {
    type Output = Self;
    fn add(self, cells: usize) -> Self {
        self.space.at(self.offset + cells)
    }
}

/// What a cell holds, or its negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Value {
    pub address: Address,
    pub negative: bool,
}

impl Value {
    pub const ZERO: Self = Self { address: Space::Constants.at(0), negative: false };
    pub const ONE: Self = Self { address: Space::Constants.at(1), negative: false };

    /// Whether it is ±1.
    pub fn is_unit(self) -> bool {
        self.address == Self::ONE.address
    }

    pub fn negated_if(self, negate: bool) -> Self {
        Self { negative: self.negative != negate, ..self }
    }
}

impl From<Address> for Value {
    fn from(address: Address) -> Self {
        Self { address, negative: false }
    }
}

/// A move, with its target repeated in place of the operands that it lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Instruction {
    pub action: Move,
    pub operands: [Address; 3],
}

impl Instruction {
    pub fn clear(target: Address) -> Self {
        Self::unary(Move::Clear, target, target)
    }

    pub fn unary(action: Move, target: Address, a: Address) -> Self {
        Self { action, operands: [target, a, target] }
    }

    /// `target = value`.
    pub fn copy(target: Address, value: impl Into<Value>) -> Self {
        let Value { address, negative } = value.into();
        Self::unary(if negative { Move::Negate } else { Move::Assign }, target, address)
    }

    /// `target += a · b`.
    pub fn add(target: Address, a: impl Into<Value>, b: impl Into<Value>) -> Self {
        let (a, b) = (a.into(), b.into());
        let [plain, product] = match a.negative != b.negative {
            false => [Move::Add, Move::AddProduct],
            true => [Move::Subtract, Move::SubtractProduct],
        };
        match (a.is_unit(), b.is_unit()) {
            (true, _) => Self::unary(plain, target, b.address),
            (_, true) => Self::unary(plain, target, a.address),
            _ => Self { action: product, operands: [target, a.address, b.address] },
        }
    }

    /// `target = max(target, |a · b|)`.
    pub fn measure(target: Address, a: Value, b: Address) -> Self {
        match a.is_unit() {
            true => Self::unary(Move::Measure, target, b),
            false => Self { action: Move::MeasureProduct, operands: [target, a.address, b] },
        }
    }

    /// This instruction for a target that is known to be zero, which need not be read.
    pub fn onto_zero(self) -> Self {
        let action = match self.action {
            Move::Add => Move::Assign,
            Move::Subtract => Move::Negate,
            Move::AddProduct => Move::Product,
            action => action,
        };
        Self { action, ..self }
    }

    /// Only instructions of one class can be turns of one loop.
    pub fn class(&self) -> (Move, [Space; 3]) {
        let [target, a, b] = self.operands;
        (self.action, [target.space, a.space, b.space])
    }

    pub fn strides_to(&self, next: &Self) -> [isize; 3] {
        let stride = |k: usize| next.operands[k].offset as isize - self.operands[k].offset as isize;
        [stride(0), stride(1), stride(2)]
    }
}

/// A procedure being written. Runs of one move are folded as they arrive, to keep it small.
#[derive(Default)]
pub(super) struct Code {
    finished: Vec<Step>,
    roll: Roll,
    pending: Runs,
}

/// Instructions in order, each stretch with constant strides as one run.
#[derive(Default)]
struct Runs(Vec<Run>);

struct Run {
    first: Instruction,
    last: Instruction,
    strides: [isize; 3],
    count: usize,
}

impl Run {
    fn of(only: Instruction) -> Self {
        Self { first: only, last: only, strides: [0; 3], count: 1 }
    }
}

impl Runs {
    fn push(&mut self, next: Instruction) {
        let Some(run) = self.0.last_mut().filter(|run| run.last.class() == next.class()) else {
            return self.0.push(Run::of(next));
        };
        let strides = run.last.strides_to(&next);
        if run.count == 1 || strides == run.strides {
            (run.last, run.strides, run.count) = (next, strides, run.count + 1);
        } else if run.count == 2 {
            // Any two make a run, so the second may as well begin a longer one.
            let first = std::mem::replace(&mut run.last, run.first);
            run.count = 1;
            self.0.push(Run { first, last: next, strides, count: 2 });
        } else {
            self.0.push(Run::of(next));
        }
    }
}

impl Code {
    pub fn push(&mut self, next: Instruction) {
        self.pending.push(next);
    }

    /// Adds instructions that do not read each other's targets. Sorting them by class puts
    /// assignments before accumulations, and makes longer runs.
    pub fn batch(&mut self, instructions: impl IntoIterator<Item = Instruction>) {
        let mut classes: Vec<(_, Runs)> = Vec::new();
        for instruction in instructions {
            let class = instruction.class();
            match classes.iter_mut().find(|(other, _)| *other == class) {
                Some((_, runs)) => runs.push(instruction),
                None => classes.push((class, Runs(vec![Run::of(instruction)]))),
            }
        }
        classes.sort_by_key(|&(class, _)| class);
        self.pending.0.extend(classes.into_iter().flat_map(|(_, runs)| runs.0));
        self.flush();
    }

    /// `action` on the `count` cells from each of the `operands`, the target first.
    pub fn each(&mut self, action: Move, count: usize, operands: &[Address]) {
        self.flush();
        let operands = [0, 1, 2].map(|k| *operands.get(k).unwrap_or(&operands[0]));
        self.roll.run(Instruction { action, operands }, count, [1; 3]);
    }

    pub fn clear(&mut self, first: Address, count: usize) {
        self.each(Move::Clear, count, &[first]);
    }

    pub fn call(&mut self, operation: Operation, operands: &[Address]) {
        self.flush();
        self.roll.call(operation, operands);
    }

    pub fn finish(mut self) -> Vec<Step> {
        self.append(Vec::new());
        self.finished
    }

    /// Adds steps that no loop may span.
    pub fn append(&mut self, mut steps: Vec<Step>) {
        self.flush();
        self.finished.append(&mut std::mem::take(&mut self.roll).finish());
        self.finished.append(&mut steps);
    }

    fn flush(&mut self) {
        for run in std::mem::take(&mut self.pending).0 {
            self.roll.run(run.first, run.count, run.strides);
        }
    }
}

/// All `(row, column)` of a grid whose columns are alike, in the order that suits packs: down the
/// columns if the `offsets` that it touches mostly step by at most one that way, else along the rows.
pub(super) fn grid(
    rows: usize,
    columns: usize,
    offsets: impl Fn(usize, usize) -> [usize; 2],
) -> impl Iterator<Item = (usize, usize)> {
    let is_dense = |column: &usize| {
        let [a, b] = [0, LANES - 1].map(|row| offsets(row, *column));
        a.into_iter().zip(b).all(|(a, b)| b == a || b == a + LANES - 1)
    };
    let down = rows >= LANES && 2 * (0..columns).filter(is_dense).count() > columns;
    // Columns that move alike from row to row go together, so that they can share a table.
    let mut order: Vec<usize> = (0..columns).collect();
    if rows > 1 && !down {
        order.sort_by_key(|&column| {
            [0, 1].map(|k| offsets(1, column)[k].wrapping_sub(offsets(0, column)[k]))
        });
    }
    let cell = move |k| if down { (k % rows, k / rows) } else { (k / columns, order[k % columns]) };
    (0..rows * columns).map(cell)
}
