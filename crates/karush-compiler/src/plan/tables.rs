//! Turns long stretches of moves that follow no pattern into tables, which cost less code.

use super::{Move, Operand, Operation, Step};

/// The longest run that is still spelt out in a table.
const SHORT: usize = 8;

/// The fewest steps that become a table where speed does not matter, and where it does.
const FEWEST_RARE: usize = 8;
const FEWEST_BUSY: usize = 400;

/// The number of steps above which build time matters more than speed.
const CROWDED: usize = 1500;

/// For a procedure whose speed matters. Only what takes a small share of its time is rare.
pub(super) fn gather(steps: Vec<Step>) -> Vec<Step> {
    let rare = if size(&steps) > CROWDED { usize::MAX } else { Step::cycles(&steps, &[]) / 20 };
    gather_below(steps, 1, rare)
}

/// For a procedure that seldom runs, or must be small.
pub(super) fn shrink(steps: &mut Vec<Step>) {
    *steps = gather_below(std::mem::take(steps), 1, usize::MAX);
}

fn size(steps: &[Step]) -> usize {
    let size = |step: &Step| if let Step::Loop(_, body) = step { size(body) } else { 1 };
    steps.iter().map(size).sum()
}

/// `steps` run so many `times`. A stretch that takes at most `rare` cycles in all is rare.
fn gather_below(steps: Vec<Step>, times: usize, rare: usize) -> Vec<Step> {
    let (mut gathered, runs) = (Vec::new(), steps.iter().map(|step| (step, Run::of(step))));
    let runs: Vec<(&Step, Option<Run>)> = runs.collect();
    let alike = |a: &Option<Run>, b: &Option<Run>| matches!((a, b), (Some(a), Some(b)) if a.class == b.class);
    for stretch in runs.chunk_by(|a, b| alike(&a.1, &b.1)) {
        let rows = stretch.iter().flat_map(|(_, run)| run.iter().flat_map(Run::rows));
        let is_rare = || rows.clone().count() * times <= rare;
        match &stretch[0].1 {
            Some(Run { class: (action, bases), .. })
                if stretch.len() >= FEWEST_BUSY || stretch.len() >= FEWEST_RARE && is_rare() =>
            {
                gathered.push(Step::Table(*action, bases.clone(), rows.collect()));
            }
            _ => gathered.extend(stretch.iter().map(|(step, _)| match step {
                Step::Loop(count, body) => {
                    Step::Loop(*count, gather_below(body.clone(), times * count, rare))
                }
                step => (*step).clone(),
            })),
        }
    }
    gathered
}

/// A short run of one move.
struct Run {
    /// The move, and its operands as the loops around the run move them, from offset 0.
    class: (Move, Vec<Operand>),
    count: usize,
    /// The offset of each operand, and its stride within the run.
    places: Vec<(usize, isize)>,
}

impl Run {
    fn of(step: &Step) -> Option<Self> {
        let strides = |target, [a, b]: [bool; 2]| Some([target, a.into(), b.into()]);
        let (action, count, operands, own) = match *step {
            Step::Call(Operation::One(action), ref operands) => (action, 1, operands, Some([0; 3])),
            Step::Call(Operation::Each { action, count, advances }, ref operands) => {
                (action, count, operands, strides(1, advances))
            }
            Step::Call(Operation::Total { action, count, advances }, ref operands) => {
                (action, count, operands, strides(0, advances))
            }
            Step::Loop(count, ref body) => match body[..] {
                [Step::Call(Operation::One(action), ref operands)] => {
                    (action, count, operands, None)
                }
                _ => return None,
            },
            _ => return None,
        };
        let base = |operand: &Operand| Operand {
            space: operand.space,
            offset: 0,
            strides: operand.strides[usize::from(own.is_none())..].to_vec(),
        };
        let place =
            |(k, o): (usize, &Operand)| (o.offset, own.map_or_else(|| o.strides[0], |own| own[k]));
        (count <= SHORT).then(|| Self {
            class: (action, operands.iter().map(base).collect()),
            count,
            places: operands.iter().enumerate().map(place).collect(),
        })
    }

    fn rows(&self) -> impl Iterator<Item = Vec<u32>> + Clone {
        let offset = |turn: isize, &(offset, stride): &(usize, isize)| {
            (offset as isize + turn * stride) as u32
        };
        (0..self.count as isize)
            .map(move |turn| self.places.iter().map(|place| offset(turn, place)).collect())
    }
}
