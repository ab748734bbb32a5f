//! Lets a finished procedure work on vectors in memory, in place of its arguments.

use crate::plan::code::Address;
use crate::plan::{Space, Step};

/// Makes `steps` use the cells from `home` on wherever they use `space`.
pub(super) fn relocate(steps: &mut [Step], space: Space, home: Address) {
    for step in steps {
        let (operands, body) = match step {
            Step::Loop(_, body) | Step::Runs(body) => (&mut [][..], &mut body[..]),
            Step::Call(_, operands) | Step::Table(_, operands, _) => {
                (&mut operands[..], &mut [][..])
            }
            Step::Renew(operand, _, body) => (std::slice::from_mut(operand), &mut body[..]),
        };
        for operand in operands.iter_mut().filter(|operand| operand.space == space) {
            (operand.space, operand.offset) = (home.space, home.offset + operand.offset);
        }
        relocate(body, space, home);
    }
}
