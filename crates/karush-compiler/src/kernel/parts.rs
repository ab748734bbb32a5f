//! Cuts a long program into parts that hand values to each other through an array of slots.

use super::{Instruction, Operation, Program, Register};

/// A program as a sequence of parts.
pub(crate) struct Parts {
    pub parts: Vec<Part>,
    pub slots: usize,
}

#[derive(Default)]
pub(crate) struct Part {
    /// Each input to put into a slot before the instructions run, and that slot.
    pub inputs: Vec<(usize, usize)>,
    /// These load from and store to slots, and read no register that another part set.
    pub instructions: Vec<Instruction>,
    /// Each output to take from a slot afterwards, and that slot.
    pub outputs: Vec<(usize, usize)>,
}

/// What a register holds.
#[derive(Clone, Copy, Default)]
struct Value {
    /// How a part that lacks it gets it: from a slot, or as a constant.
    source: Option<Operation>,
    /// The latest part that has it in the register.
    held_by: Option<usize>,
}

#[derive(Default)]
struct Cutter {
    done: Vec<Part>,
    part: Part,
    values: Vec<Value>,
    slots: usize,
    free: Vec<usize>,
    /// The slots that are free after each part.
    freed: Vec<Vec<usize>>,
}

impl Program {
    /// Parts of equal length, each with at most `longest` of the instructions.
    pub(crate) fn parts(&self, longest: usize) -> Parts {
        let count = self.instructions.len().div_ceil(longest);
        let length = self.instructions.len().div_ceil(count);
        let mut cutter = Cutter {
            values: vec![Value::default(); self.registers],
            freed: vec![Vec::new(); count],
            ..Cutter::default()
        };
        let mut lives = self.lives(length);
        for instructions in self.instructions.chunks(length) {
            instructions.iter().for_each(|&instruction| cutter.add(instruction, &mut lives));
            cutter.free.append(&mut cutter.freed[cutter.done.len()]);
            cutter.done.push(std::mem::take(&mut cutter.part));
        }
        Parts { parts: cutter.done, slots: cutter.slots }
    }

    /// The last part that reads each value, the value that is set last first.
    fn lives(&self, length: usize) -> Vec<usize> {
        let (mut last_parts, mut lives) = (vec![None; self.registers], Vec::new());
        for (position, instruction) in self.instructions.iter().enumerate().rev() {
            for target in instruction.targets().into_iter().rev() {
                lives.push(last_parts[target as usize].take().expect("each value is read"));
            }
            for source in instruction.sources() {
                last_parts[source as usize].get_or_insert(position / length);
            }
        }
        lives
    }
}

impl Cutter {
    fn add(&mut self, instruction: Instruction, lives: &mut Vec<usize>) {
        let here = self.done.len();
        let mut life = || lives.pop().expect("each value has a life");
        match instruction {
            Instruction::Set(target, Operation::Load(input)) => {
                let slot = self.slot_until(life());
                self.part.inputs.push((input, slot));
                let source = Some(Operation::Load(slot));
                self.values[target as usize] = Value { source, held_by: None };
            }
            Instruction::Set(target, constant @ Operation::Constant(_)) => {
                life();
                self.values[target as usize] = Value { source: Some(constant), held_by: None };
            }
            Instruction::Store(output, source) => {
                let slot = match self.values[source as usize].source {
                    Some(Operation::Load(slot)) => slot,
                    _ => {
                        self.fetch(source);
                        self.save(source, here)
                    }
                };
                self.part.outputs.push((output, slot));
            }
            _ => {
                instruction.sources().into_iter().for_each(|source| self.fetch(source));
                self.part.instructions.push(instruction);
                for target in instruction.targets() {
                    let last_part = life();
                    let source =
                        (last_part > here).then(|| Operation::Load(self.save(target, last_part)));
                    self.values[target as usize] = Value { source, held_by: Some(here) };
                }
            }
        }
    }

    /// Makes sure that this part has the value of `register`.
    fn fetch(&mut self, register: Register) {
        let (value, here) = (&mut self.values[register as usize], Some(self.done.len()));
        if std::mem::replace(&mut value.held_by, here) != here {
            let source = value.source.expect("a value that outlives its part is saved");
            self.part.instructions.push(Instruction::Set(register, source));
        }
    }

    fn save(&mut self, register: Register, last_part: usize) -> usize {
        let slot = self.slot_until(last_part);
        self.part.instructions.push(Instruction::Store(slot, register));
        slot
    }

    fn slot_until(&mut self, last_part: usize) -> usize {
        let slot = self.free.pop().unwrap_or(self.slots);
        self.slots = self.slots.max(slot + 1);
        self.freed[last_part].push(slot);
        slot
    }
}
