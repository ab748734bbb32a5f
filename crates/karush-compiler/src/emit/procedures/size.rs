//! What steps cost in machine code, and which are worth much of it.

use crate::plan::{Operation, Step};

/// The most fronts that one procedure compiles for their own shape.
const SPECIALISED: usize = 8;

/// The most moves that a loop may take once the optimiser has unrolled it.
const LONGEST_UNROLLED: usize = 32;

/// Whether `step` needs no machine.
pub(super) fn is_scalar(step: &Step) -> bool {
    match step {
        Step::Call(Operation::Map(map), _) => !map.packed,
        Step::Call(operation, _) => matches!(operation, Operation::One(_) | Operation::Scatter(..)),
        Step::Table(..) => true,
        Step::Loop(_, body) | Step::Runs(body) | Step::Renew(_, _, body) => {
            body.iter().all(is_scalar)
        }
    }
}

/// Whether a loop would take too much code if the optimiser unrolled it.
pub(super) fn is_long(step: &Step) -> bool {
    Step::cycles(std::slice::from_ref(step), &[]) > LONGEST_UNROLLED
}

/// Roughly the machine code of scalar `steps`, in moves.
pub(super) fn length(steps: &[Step]) -> usize {
    let length = |step: &Step| match step {
        Step::Call(..) => 1,
        Step::Table(..) => 6,
        Step::Runs(_) => 24,
        Step::Loop(turns, body) if !is_long(step) => turns * length(body),
        Step::Loop(_, body) | Step::Renew(_, _, body) => 2 + length(body),
    };
    steps.iter().map(length).sum()
}

/// How often a front must run to be among the few that take nearly all the time.
pub(super) fn hot_threshold(steps: &[Step]) -> usize {
    let mut times = Vec::new();
    Step::visit(steps, 1, &mut |operation, count| {
        times.extend(matches!(operation, Operation::Front(..)).then_some(count));
    });
    times.sort_unstable_by(|a, b| b.cmp(a));
    let rare = times.get(SPECIALISED).copied().unwrap_or(0);
    (rare + 1).max(times.first().map_or(0, |most| most.div_ceil(4)))
}
