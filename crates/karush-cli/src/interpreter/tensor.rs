//! Runs the routines on tensors.

use karush::dense::Cells;
use karush::machine::Machine;
use karush_compiler::plan::Plan;

pub(super) fn run<M: Machine>(_machine: M, plan: &Plan, task: usize, _operands: &[&Cells<M>]) {
    match plan.tasks[task] {}
}
