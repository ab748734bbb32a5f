//! Kernels: the small straight-line functions that a model repeats.

mod differentiate;
mod lower;
mod parts;
mod program;
mod rewrite;
mod schedule;
mod select;
mod simplify;
#[cfg(test)]
mod tests;

use crate::expr::{Expr, Graph};
pub(crate) use parts::{Part, Parts};
pub use program::{Instruction, Operation, Program, Register};

/// A function from `Node::Input(0..inputs)` to `outputs`.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// The expressions. Their only leaves are constants and inputs.
    pub graph: Graph,
    /// The number of inputs.
    pub inputs: usize,
    /// The results.
    pub outputs: Vec<Expr>,
}

/// The first and second derivatives of a kernel, sharing their subexpressions.
#[derive(Clone, Debug)]
pub struct Derivatives {
    /// Takes the original inputs and then one weight for each original output. Gives the entries
    /// of `jacobian` and then those of `hessian`.
    pub kernel: Kernel,
    /// The structural nonzeros `(output, input)` of the Jacobian, sorted.
    pub jacobian: Vec<(usize, usize)>,
    /// Those `(i, j)` with `i ≥ j` of the Hessian of `Σ weight · output`, sorted.
    pub hessian: Vec<(usize, usize)>,
}

impl Kernel {
    /// The program of the simplified kernel, which records what simplifying saved.
    pub fn compiled(&self) -> Program {
        let program = self.simplified().schedule();
        let saved = self.lowered().operations().saturating_sub(program.operations());
        Program { saved, ..program }
    }
}
