//! Runs the routines on tensors.

use super::kernel;
use karush::dense::Cells;
use karush::machine::{LANES, Machine, Real};
use karush::{moves, tensor};
use karush_compiler::plan::Plan;
use karush_compiler::plan::tensor::{Form, Indexed, Slot, Strided, Task};

pub(super) fn run<M: Machine>(machine: M, plan: &Plan, task: usize, operands: &[&Cells<M>]) {
    match &plan.tasks[task] {
        Task::Multiply(Form::Plain, shape) => tensor::multiply(machine, shape, all(operands)),
        Task::Multiply(Form::Lanes, shape) => tensor::multiply_lanes(machine, shape, all(operands)),
        Task::Multiply(Form::Weighted, shape) => {
            tensor::multiply_weighted(machine, shape, all(operands))
        }
        Task::Dots(shape) => tensor::dots(machine, shape, all(operands)),
        Task::Gather(Indexed { lists: [outer, inner], run, strides }) => {
            tensor::gather(machine, [outer, inner], *run, *strides, all(operands))
        }
        Task::Scatter(Indexed { lists: [outer, inner], run, strides }) => {
            tensor::scatter(machine, [outer, inner], *run, *strides, all(operands))
        }
        Task::Factor(Form::Lanes, shape, exchanges) => {
            tensor::factor_lanes(machine, shape, *exchanges, all(operands))
        }
        Task::Factor(_, shape, exchanges) => {
            tensor::factor(machine, shape, *exchanges, all(operands))
        }
        Task::Solve(Form::Lanes, shape, transposed) => {
            tensor::solve_lanes(machine, shape, *transposed, all(operands))
        }
        Task::Solve(_, shape, transposed) => {
            tensor::solve(machine, shape, *transposed, all(operands))
        }
        Task::Determinant(shape, log) => tensor::determinant(shape, *log, all(operands)),
        Task::Map(map) => strided(machine, plan, map, operands),
    }
}

fn all<T: Copy, const N: usize>(operands: &[T]) -> [T; N] {
    *moves::window(operands)
}

fn strided<M: Machine>(machine: M, plan: &Plan, map: &Strided, operands: &[&Cells<M>]) {
    let program = &plan.kernels[map.kernel].program;
    // Generated code sees no more of an operand than this.
    let cells = |slot: Slot| &operands[slot.operand][..map.extents[slot.operand]];
    if map.lanes == 1 {
        let cell = |slot: Slot| &cells(slot)[slot.offset];
        let (load, store) =
            (|k: usize| cell(map.inputs[k]).get(), |k: usize, x| cell(map.outputs[k]).set(x));
        return kernel::run(program, &mut vec![M::Real::ZERO; program.registers], load, store);
    }
    let mut registers = vec![machine.splat(M::Real::ZERO); program.registers];
    machine.enter(
        #[inline(always)]
        || {
            for run in (0..map.lanes).step_by(LANES).map(|run| run.min(map.last_pack())) {
                let first =
                    |slot: Slot| slot.offset.wrapping_add_signed(slot.stride * run as isize);
                let last = map.lanes.min(LANES) as isize - 1;
                kernel::run(
                    program,
                    &mut registers,
                    #[inline(always)]
                    |k| match map.inputs[k] {
                        slot @ Slot { stride: 1, .. } => {
                            moves::load(machine, cells(slot), first(slot))
                        }
                        slot => tensor::pick(machine, cells(slot), first(slot), slot.stride, last),
                    },
                    #[inline(always)]
                    |k, value| moves::store(value, cells(map.outputs[k]), first(map.outputs[k])),
                );
            }
        },
    );
}
