//! Orders a kernel's operations, depth first from each output, and gives each value a register.

use super::{Instruction, Kernel, Operation, Program, Register};
use crate::expr::{Expr, Unary};
use rustc_hash::FxHashMap;

impl Kernel {
    /// The straight-line code.
    pub fn schedule(&self) -> Program {
        let kernel = self.lowered();
        let mut scheduler = Scheduler::new(&kernel);
        kernel.outputs.iter().for_each(|&output| scheduler.demand(output));
        scheduler.program
    }
}

#[derive(Clone, Default)]
struct Value {
    operation: Option<Operation<Expr>>,
    /// The reads that are still to come.
    reads: usize,
    /// The length of the longest path to an input or a constant.
    height: usize,
    outputs: Vec<usize>,
    register: Option<Register>,
}

struct Scheduler {
    values: Vec<Value>,
    /// The sine and cosine nodes of each angle.
    waves: FxHashMap<(Unary, Expr), Expr>,
    free: Vec<Register>,
    program: Program,
}

impl Scheduler {
    fn new(kernel: &Kernel) -> Self {
        let mut values = vec![Value::default(); kernel.graph.size()];
        let mut waves = FxHashMap::default();
        for (expr, operation) in kernel.selected() {
            values[expr.index()].operation = Some(operation);
            operation.operands(|operand| {
                values[operand.index()].reads += 1;
                let height = values[operand.index()].height + 1;
                values[expr.index()].height = height.max(values[expr.index()].height);
            });
            if let Operation::Unary(wave @ (Unary::Sin | Unary::Cos), angle) = operation {
                waves.insert((wave, angle), expr);
            }
        }
        for (output, expr) in kernel.outputs.iter().enumerate() {
            values[expr.index()].outputs.push(output);
        }
        Self { values, waves, free: Vec::new(), program: Program::default() }
    }

    /// Issues `root`, after whatever it still lacks.
    fn demand(&mut self, root: Expr) {
        let mut pending = vec![root];
        while let Some(&expr) = pending.last() {
            let Value { operation: Some(operation), register: None, .. } =
                self.values[expr.index()]
            else {
                pending.pop();
                continue;
            };
            let depth = pending.len();
            operation.operands(|operand| {
                if self.values[operand.index()].register.is_none() {
                    pending.push(operand);
                }
            });
            // The highest goes first, so that a long sum holds one term at a time.
            pending[depth..].sort_by_key(|operand| self.values[operand.index()].height);
            if pending.len() == depth {
                self.issue(expr, operation);
            }
        }
    }

    fn issue(&mut self, expr: Expr, operation: Operation<Expr>) {
        if let Operation::Unary(Unary::Sin | Unary::Cos, angle) = operation {
            let wave = |wave| self.waves.get(&(wave, angle)).copied();
            if let (Some(sin), Some(cos)) = (wave(Unary::Sin), wave(Unary::Cos)) {
                let [angle, _] = [self.read(angle), self.read(angle)];
                let instruction =
                    Instruction::SinCos(self.allocate(sin), self.allocate(cos), angle);
                self.program.instructions.push(instruction);
                return [sin, cos].into_iter().for_each(|expr| self.store(expr));
            }
        }
        let operation = operation.map(|operand| self.read(operand));
        let register = self.allocate(expr);
        self.program.instructions.push(Instruction::Set(register, operation));
        self.store(expr);
    }

    fn allocate(&mut self, expr: Expr) -> Register {
        let register = self.free.pop().unwrap_or_else(|| {
            self.program.registers += 1;
            self.program.registers as Register - 1
        });
        let value = &mut self.values[expr.index()];
        value.reads += value.outputs.len();
        *value.register.insert(register)
    }

    /// The register of `expr`, which is free again after the last read.
    fn read(&mut self, expr: Expr) -> Register {
        let value = &mut self.values[expr.index()];
        let register = value.register.expect("operands are issued first");
        value.reads -= 1;
        if value.reads == 0 {
            self.free.push(register);
        }
        register
    }

    fn store(&mut self, expr: Expr) {
        for output in std::mem::take(&mut self.values[expr.index()].outputs) {
            let register = self.read(expr);
            self.program.instructions.push(Instruction::Store(output, register));
        }
    }
}
