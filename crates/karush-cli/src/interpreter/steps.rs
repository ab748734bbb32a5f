//! Executes steps.

use super::{kernel, tensor};
use karush::dense::{self, Cells, forest};
use karush::machine::{LANES, Machine, Real};
use karush::moves::{self, Move as Action};
use karush_compiler::kkt::Kind;
use karush_compiler::plan::{
    Forest, Front, Input, Map, Move, Operand, Operation, Plan, Routine, Space, Step,
};
use std::cell::Cell;

pub(super) struct Runner<'a, M: Machine> {
    pub machine: M,
    pub plan: &'a Plan,
    /// Indexed by `Space`.
    pub spaces: [&'a Cells<M>; 5],
    /// The turn of each enclosing loop, the outermost first.
    pub turns: Vec<isize>,
}

/// Calls `function::<A, _>` with the runtime's type `A` for a move.
macro_rules! with_action {
    ($action:expr, $function:ident $arguments:tt) => {
        with_action!($action, $function $arguments: Clear Assign Negate Invert Sum Difference Product
            Add Subtract AddProduct SubtractProduct Measure MeasureProduct)
    };
    ($action:expr, $function:ident $arguments:tt: $($name:ident)*) => {
        match $action { $(Move::$name => $function::<moves::$name, _> $arguments,)* }
    };
}

impl<'a, M: Machine> Runner<'a, M> {
    pub fn run(&mut self, steps: &[Step]) {
        for step in steps {
            match step {
                Step::Call(Operation::Tensor { task, .. }, operands) => {
                    let tails: Vec<_> = operands.iter().map(|at| self.tail(at, 0)).collect();
                    tensor::run(self.machine, self.plan, *task, &tails);
                }
                Step::Call(operation, operands) => {
                    let tail = |k: usize| self.tail(operands.get(k).unwrap_or(&operands[0]), 0);
                    self.call(*operation, [tail(0), tail(1), tail(2), tail(3)]);
                }
                Step::Loop(count, body) => {
                    for turn in 0..*count as isize {
                        self.turns.push(turn);
                        self.run(body);
                        self.turns.pop();
                    }
                }
                Step::Table(action, operands, rows) => {
                    for row in rows {
                        let cell = |k: usize| &self.tail(&operands[k], row[k] as usize)[0];
                        let last = row.len() - 1;
                        with_action!(action, one([cell(0), cell(last.min(1)), cell(last)]));
                    }
                }
                Step::Runs(body) => self.run(body),
                Step::Renew(source, copy, body) => {
                    if moves::renew(
                        &self.spaces[Space::Memory as usize][copy.clone()],
                        self.tail(source, 0),
                    ) {
                        self.run(body);
                    }
                }
            }
        }
    }

    /// The cells from `further` past `operand` on.
    fn tail(&self, operand: &Operand, further: usize) -> &'a Cells<M> {
        let moved =
            operand.strides.iter().zip(self.turns.iter().rev()).map(|(stride, turn)| stride * turn);
        &self.spaces[operand.space as usize]
            [(operand.offset + further).wrapping_add_signed(moved.sum())..]
    }

    fn call(&self, operation: Operation, operands: [&Cells<M>; 4]) {
        let (machine, [first, second, third, _]) = (self.machine, operands);
        match operation {
            Operation::One(action) => with_action!(action, one([&first[0], &second[0], &third[0]])),
            Operation::Each { action, count, advances } => {
                let sources = Source::both(count, advances, [second, third]);
                with_action!(action, each(machine, &first[..count], sources));
            }
            Operation::Total { action, count, advances } => {
                let sources = Source::both(count, advances, [second, third]);
                with_action!(action, total(machine, count, &first[0], sources));
            }
            Operation::Tapered(taper) => {
                self.call(taper.at(self.turns[self.turns.len() - 1] as usize), operands)
            }
            Operation::Map(map) => self.map(map, [first, second, third]),
            Operation::Front(kind, routine, shape) => {
                front(machine, kind, routine, shape, operands)
            }
            Operation::FactorForest(number) => {
                forest::factor(machine, &self.forest(number), operands)
            }
            Operation::SolveForest(number) => {
                forest::solve(machine, &self.forest(number), [first, second, third])
            }
            Operation::Scatter(list, strides) => {
                dense::scatter(&self.plan.columns[list], strides, first, second)
            }
            Operation::Tensor { .. } => unreachable!("it may have more operands"),
        }
    }

    fn forest(&self, number: usize) -> forest::Forest<'a, u32> {
        let Forest { fronts, indices, assembly, stack } = &self.plan.forests[number];
        forest::Forest { fronts, indices, assembly, stack: *stack }
    }

    fn map(&self, map: Map, [outputs, inputs, shared]: [&Cells<M>; 3]) {
        let (machine, width, kernel) = (self.machine, map.width, &self.plan.kernels[map.kernel]);
        if !map.packed {
            let mut registers = vec![M::Real::ZERO; kernel.program.registers];
            for run in 0..width {
                let load = |input: usize| match kernel.inputs[input] {
                    Input::Row(row) => inputs[row * width + run].get(),
                    Input::Shared(cell) => shared[cell].get(),
                };
                let store = |output: usize, value| outputs[output * width + run].set(value);
                kernel::run(&kernel.program, &mut registers, load, store);
            }
            return;
        }
        let mut registers = vec![machine.splat(M::Real::ZERO); kernel.program.registers];
        for run in (0..width).step_by(LANES) {
            let load = |input: usize| match kernel.inputs[input] {
                Input::Row(row) => moves::load(machine, inputs, row * width + run),
                Input::Shared(cell) => machine.splat(shared[cell].get()),
            };
            let store = |output: usize, value| moves::store(value, outputs, output * width + run);
            machine.enter(
                #[inline(always)]
                || kernel::run(&kernel.program, &mut registers, load, store),
            );
        }
    }
}

/// An operand of a move on runs.
#[derive(Clone, Copy)]
enum Source<'a, R> {
    Run(&'a [Cell<R>]),
    Fixed(&'a Cell<R>),
}

impl<'a, R> Source<'a, R> {
    fn both(count: usize, advances: [bool; 2], tails: [&'a [Cell<R>]; 2]) -> [Self; 2] {
        [0, 1].map(|k| {
            if advances[k] { Self::Run(&tails[k][..count]) } else { Self::Fixed(&tails[k][0]) }
        })
    }
}

impl<R: Real> moves::Operand<R> for Source<'_, R> {
    #[inline(always)]
    fn scalar(self, i: usize) -> R {
        match self {
            Self::Run(cells) => cells[i].get(),
            Self::Fixed(cell) => cell.get(),
        }
    }

    #[inline(always)]
    fn pack<M: Machine<Real = R>>(self, machine: M, i: usize) -> M::Pack {
        match self {
            Self::Run(cells) => moves::load(machine, cells, i),
            Self::Fixed(cell) => machine.splat(cell.get()),
        }
    }
}

fn one<A: Action, R: Real>([target, a, b]: [&Cell<R>; 3]) {
    A::one(target, a, b);
}

fn each<A: Action, M: Machine>(machine: M, targets: &Cells<M>, [a, b]: [Source<M::Real>; 2]) {
    machine.enter(
        #[inline(always)]
        || A::each(machine, targets, a, b),
    );
}

fn total<A: Action, M: Machine>(
    machine: M,
    count: usize,
    target: &Cell<M::Real>,
    [a, b]: [Source<M::Real>; 2],
) {
    machine.enter(
        #[inline(always)]
        || A::total(machine, count, target, a, b),
    );
}

fn front<M: Machine>(
    machine: M,
    kind: Kind,
    routine: Routine,
    front: Front,
    operands: [&Cells<M>; 4],
) {
    machine.enter(
        #[inline(always)]
        || match (kind, routine) {
            (Kind::Dense, Routine::Factor) => dense::ldl::factor(machine, front, operands),
            (Kind::Dense, Routine::Forward) => dense::ldl::forward(machine, front, operands),
            (Kind::Dense, Routine::Backward) => dense::ldl::backward(machine, front, operands),
            (Kind::Diagonal, Routine::Factor) => dense::diagonal::factor(machine, front, operands),
            (Kind::Diagonal, Routine::Forward) => {
                dense::diagonal::forward(machine, front, operands)
            }
            (Kind::Diagonal, Routine::Backward) => {
                dense::diagonal::backward(machine, front, operands)
            }
            (Kind::Pairs, Routine::Factor) => dense::pairs::factor(machine, front, operands),
            (Kind::Pairs, Routine::Forward) => dense::pairs::forward(machine, front, operands),
            (Kind::Pairs, Routine::Backward) => dense::pairs::backward(machine, front, operands),
        },
    );
}
