//! Lets a finished procedure work on vectors in memory, in place of its arguments.

use crate::plan::code::Address;
use crate::plan::{Space, Step};

/// Makes `steps` use the cells from `home` on wherever they use `space`.
pub(super) fn relocate(steps: &mut [Step], space: Space, home: Address) {
    for step in steps {
        match step {
            Step::Loop(_, body) => relocate(body, space, home),
            Step::Call(_, operands) => {
                for operand in operands.iter_mut().filter(|operand| operand.space == space) {
                    (operand.space, operand.offset) = (home.space, home.offset + operand.offset);
                }
            }
            Step::Table(_, spaces, rows) => {
                for (k, used) in spaces.iter_mut().enumerate().filter(|(_, used)| **used == space) {
                    *used = home.space;
                    rows.iter_mut().for_each(|row| row[k] += home.offset as u32);
                }
            }
        }
    }
}
