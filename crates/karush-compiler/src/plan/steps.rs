//! What a procedure is made of.

use super::{Front, Kernel, LANES};
use crate::kkt::Kind;
use std::ops::Range;

/// One statement of a procedure.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// One operation.
    Call(Operation, Vec<Operand>),
    /// The steps, so many times.
    Loop(usize, Vec<Step>),
    /// A move at irregular places: each row holds one offset to add to each operand.
    Table(Move, Vec<Operand>, Vec<Vec<u32>>),
    /// Steps that are each a [`Run`](super::Run), and are emitted as a table.
    Runs(Vec<Step>),
    /// If the cells from the operand on differ from their copy in this part of memory, renews the
    /// copy and does the steps.
    Renew(Operand, Range<usize>, Vec<Step>),
}

/// An array of scalars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Space {
    /// The solver's memory.
    Memory,
    /// The plan's constants, which only moves read.
    Constants,
    /// The procedure's first vector.
    First,
    /// Its second.
    Second,
    /// Its third.
    Third,
}

/// A place that moves as loops turn.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operand {
    /// The array.
    pub space: Space,
    /// The index in the first turn.
    pub offset: usize,
    /// How far each turn of each enclosing loop moves it, the innermost first.
    pub strides: Vec<isize>,
}

/// What a step does. The first operand of a move is its target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// A move.
    One(Move),
    /// A move on a run of targets. An operand that `advances` is a run too.
    Each {
        /// The move.
        action: Move,
        /// The length of the runs.
        count: usize,
        /// For the operands after the target.
        advances: [bool; 2],
    },
    /// A move that accumulates runs in one target.
    Total {
        /// The move.
        action: Move,
        /// The length of the runs.
        count: usize,
        /// For the operands after the target.
        advances: [bool; 2],
    },
    /// One row of a triangle: a run whose length changes with each turn of the innermost loop.
    Tapered(Taper),
    /// A kernel, on `[outputs, inputs, shared inputs]`.
    Map(Map),
    /// A routine of the runtime's `dense` module, on its four operands.
    Front(Kind, Routine, Front),
    /// `dense::scatter` with this list of the plan's columns and these strides, on `[source, target]`.
    Scatter(usize, [usize; 2]),
    /// `dense::forest::factor` with this one of the plan's forests.
    FactorForest(usize),
    /// `dense::forest::solve`, likewise.
    SolveForest(usize),
    /// A routine on tensors, which takes any number of operands.
    Tensor {
        /// The index in the plan's tasks.
        task: usize,
        /// Roughly the time that it takes.
        cycles: usize,
    },
}

/// The runs of [`Operation::Tapered`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Taper {
    /// The move.
    pub action: Move,
    /// Which operands are runs, the target first. A target that is none accumulates.
    pub advances: [bool; 3],
    /// The lengths of the first run and of the last. Each differs by one from the one before.
    pub counts: [usize; 2],
}

impl Taper {
    /// What it does in this `turn`.
    pub fn at(self, turn: usize) -> Operation {
        let Self { action, advances: [is_each, a, b], counts: [first, last] } = self;
        let (count, advances) = (if first < last { first + turn } else { first - turn }, [a, b]);
        match is_each {
            true => Operation::Each { action, count, advances },
            false => Operation::Total { action, count, advances },
        }
    }

    /// What it does in the middle turn, which costs as much as the mean.
    pub fn typical(self) -> Operation {
        self.at(self.counts[0].abs_diff(self.counts[1]) / 2)
    }
}

/// The scalar instructions. The runtime's `moves` module defines one type of each name.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Move {
    Clear,
    Assign,
    Negate,
    Invert,
    Sum,
    Difference,
    Product,
    Add,
    Subtract,
    AddProduct,
    SubtractProduct,
    Measure,
    MeasureProduct,
}

impl Move {
    /// Whether it reads its target, and its turns may come in any order.
    pub(super) fn accumulates(self) -> bool {
        self >= Self::Add
    }

    /// The number of operands, the target included.
    pub(super) fn operands(self) -> usize {
        match self {
            Self::Clear => 1,
            Self::Assign
            | Self::Negate
            | Self::Invert
            | Self::Add
            | Self::Subtract
            | Self::Measure => 2,
            _ => 3,
        }
    }
}

/// Several runs of a kernel. Each input and output is a row with one cell for each run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Map {
    /// The index in the plan's kernels.
    pub kernel: usize,
    /// The length of a row: the number of runs, rounded up if they are packed.
    pub width: usize,
    /// Whether it runs four to a pack.
    pub packed: bool,
}

/// Where a kernel finds an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// In this row of the inputs.
    Row(usize),
    /// In this cell of the shared inputs.
    Shared(usize),
}

/// What is done to a front.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Routine {
    /// Its factorisation.
    Factor,
    /// Its part of a solve, on the way to the root.
    Forward,
    /// Its part on the way back.
    Backward,
}

/// The contents of the runtime's `dense::forest::Forest`.
#[allow(missing_docs)]
#[derive(Clone, Debug, Default)]
pub struct Forest {
    pub fronts: Vec<u32>,
    pub indices: Vec<u32>,
    pub assembly: Vec<u32>,
    pub stack: usize,
}

impl Step {
    /// Roughly the time that `steps` take. A kernel that is not given counts as a short one.
    pub(crate) fn cycles(steps: &[Self], kernels: &[Kernel]) -> usize {
        let mut total = 0;
        Self::visit(steps, 1, &mut |operation, times| {
            total += times
                * match operation {
                    Operation::One(_) => 1,
                    Operation::Each { count, .. } | Operation::Total { count, .. } => {
                        1 + count / LANES
                    }
                    Operation::Tapered(_) => unreachable!("a visit passes its typical turn"),
                    Operation::Map(Map { kernel, width, packed }) => {
                        let cost = kernels.get(kernel).map_or(20, |kernel| kernel.program.cost());
                        cost * width / if packed { LANES } else { 1 }
                    }
                    Operation::Front(_, _, front) => 20 + front.pivots * front.stride / LANES,
                    Operation::Scatter(_, [width, _]) => width * width,
                    // It has dozens of fronts at the least.
                    Operation::FactorForest(_) | Operation::SolveForest(_) => 20_000,
                    Operation::Tensor { cycles, .. } => cycles,
                };
        });
        total
    }

    /// Calls `visit` on each operation in `steps`, with the number of times that it runs.
    /// A typical row stands for all those of a triangle.
    pub fn visit(steps: &[Self], times: usize, visit: &mut impl FnMut(Operation, usize)) {
        for step in steps {
            match step {
                Self::Call(Operation::Tapered(taper), _) => visit(taper.typical(), times),
                Self::Call(operation, _) => visit(*operation, times),
                Self::Loop(count, body) => Self::visit(body, times * count, visit),
                Self::Runs(body) | Self::Renew(_, _, body) => Self::visit(body, times, visit),
                Self::Table(action, _, rows) => visit(Operation::One(*action), times * rows.len()),
            }
        }
    }
}
