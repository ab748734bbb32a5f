//! Turns long stretches of moves that follow no pattern into tables, which cost less code.

use super::{Move, Operand, Operation, Space, Step};

/// The longest run that is still spelt out in a table.
const SHORT: usize = 8;

/// The number of steps above which build time matters more than speed.
const CROWDED: usize = 1000;

pub(super) fn gather(steps: Vec<Step>) -> Vec<Step> {
    let fewest = if steps.len() > CROWDED { 4 } else { 48 };
    let mut gathered = Vec::new();
    for stretch in steps.chunk_by(|a, b| class(a).is_some() && class(a) == class(b)) {
        match class(&stretch[0]) {
            Some((action, spaces)) if stretch.len() >= fewest => {
                gathered.push(Step::Table(action, spaces, stretch.iter().flat_map(rows).collect()));
            }
            _ => gathered.extend_from_slice(stretch),
        }
    }
    gathered
}

/// A short run of one move: its action, length, operands and their strides.
fn as_run(step: &Step) -> Option<(Move, usize, &[Operand], [isize; 3])> {
    let strides = |target, [a, b]: [bool; 2]| [target, a.into(), b.into()];
    let run = match *step {
        Step::Call(Operation::One(action), ref operands) => (action, 1, &operands[..], [0; 3]),
        Step::Call(Operation::Each { action, count, advances }, ref operands) => {
            (action, count, &operands[..], strides(1, advances))
        }
        Step::Call(Operation::Total { action, count, advances }, ref operands) => {
            (action, count, &operands[..], strides(0, advances))
        }
        Step::Loop(count, ref body) => match body[..] {
            [Step::Call(Operation::One(action), ref operands)] => {
                let stride = |k: usize| operands.get(k).map_or(0, |operand| operand.strides[0]);
                (action, count, &operands[..], [0, 1, 2].map(stride))
            }
            _ => return None,
        },
        _ => return None,
    };
    (run.1 <= SHORT).then_some(run)
}

fn class(step: &Step) -> Option<(Move, Vec<Space>)> {
    let (action, _, operands, _) = as_run(step)?;
    Some((action, operands.iter().map(|operand| operand.space).collect()))
}

fn rows(step: &Step) -> impl Iterator<Item = Vec<u32>> {
    as_run(step).into_iter().flat_map(|(_, count, operands, strides)| {
        (0..count as isize).map(move |turn| {
            let offsets = operands.iter().zip(strides);
            offsets
                .map(|(operand, stride)| (operand.offset as isize + turn * stride) as u32)
                .collect()
        })
    })
}
