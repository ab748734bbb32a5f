//! The list of a plan's kernels.

use crate::expr::Expr;
use crate::kernel::Program;
use crate::plan::builder::Builder;
use crate::plan::{Input, Kernel, Operation};

impl Builder {
    /// The number of the kernel that runs `program` on these inputs.
    pub fn kernel(&mut self, program: Program, inputs: Vec<Input>) -> usize {
        let is_same = |kernel: &Kernel| kernel.inputs == inputs && kernel.program == program;
        self.kernels.iter().position(is_same).unwrap_or_else(|| {
            self.kernels.push(Kernel { program, inputs, lines: Vec::new(), registers: None });
            self.kernels.len() - 1
        })
    }

    /// Notes that the kernel which `operation` runs computes `nodes`.
    pub fn cite(&mut self, operation: Operation, nodes: &[Expr]) {
        let Operation::Map(map) = operation else { return };
        let lines = &mut self.kernels[map.kernel].lines;
        for &node in nodes {
            let line = self.tensors.lines.get(self.graph.place(node).0 as usize);
            let new = line.and_then(Option::as_deref).filter(|&a| lines.iter().all(|b| a != b));
            lines.extend(new.map(String::from));
        }
        // The shorter of two numbers is the smaller.
        lines.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    }
}
