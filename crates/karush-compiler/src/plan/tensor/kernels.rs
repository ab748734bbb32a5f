//! The list of a plan's kernels.

use crate::expr::Place;
use crate::kernel::Program;
use crate::plan::builder::Builder;
use crate::plan::{Input, Kernel, LANES, Map};

/// A kernel of more instructions runs from a table: as code, it would take seconds to build.
const LONGEST_AS_CODE: usize = 3500;
/// So does one of over a tenth as many, once the plan's code has twice as many.
const CROWDING: [usize; 2] = [LONGEST_AS_CODE / 10, 2 * LONGEST_AS_CODE];
/// The most packs that an instruction of a table runs on before the next is read.
const WIDEST_STRIP: usize = 8;

impl Map {
    /// The runs that go through a table together. The last such strip may overlap the one before.
    pub fn strip(self) -> usize {
        let packs = self.width / LANES;
        if self.packed { LANES * packs.div_ceil(packs.div_ceil(WIDEST_STRIP)) } else { 1 }
    }
}

impl Builder {
    /// The number of the kernel that runs `program` on these inputs.
    pub fn kernel(&mut self, program: Program, inputs: Vec<Input>) -> usize {
        let is_same = |kernel: &Kernel| kernel.inputs == inputs && kernel.program == program;
        self.kernels.iter().position(is_same).unwrap_or_else(|| {
            let as_code = self.kernels.iter().filter(|kernel| kernel.registers.is_none());
            let code: usize = as_code.map(|kernel| kernel.program.instructions.len()).sum();
            let length = program.instructions.len();
            let is_tabled =
                length > LONGEST_AS_CODE || length > CROWDING[0] && code + length > CROWDING[1];
            self.kernels.push(Kernel {
                program,
                inputs,
                lines: Vec::new(),
                registers: is_tabled.then_some(0),
            });
            self.kernels.len() - 1
        })
    }

    /// Gives the kernel of `map` its registers, if it runs from a table. All tables can share them.
    pub fn make_room(&mut self, map: Map) {
        if let Kernel { program, registers: Some(_), .. } = &self.kernels[map.kernel] {
            let count = program.registers * map.strip();
            if count > self.tensors.registers.len() {
                let first = self.allocate(count).offset;
                self.tensors.registers = first..first + count;
            }
            self.kernels[map.kernel].registers = Some(self.tensors.registers.start);
        }
    }

    /// Notes that a kernel computes what is written at `places`.
    pub fn cite(&mut self, kernel: usize, places: &[Place]) {
        let lines = &mut self.kernels[kernel].lines;
        for place in places {
            let line = self.tensors.lines.get(place.0 as usize);
            let new = line.and_then(Option::as_deref).filter(|&a| lines.iter().all(|b| a != b));
            lines.extend(new.map(String::from));
        }
        // The shorter of two numbers is the smaller.
        lines.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    }
}
