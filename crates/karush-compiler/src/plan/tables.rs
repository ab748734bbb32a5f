//! Turns long stretches of moves that follow no pattern into tables, which cost less code.

use super::{Move, Operand, Operation, Step, runs};

/// The most moves of one step that are still spelt out in a table. A compiler unrolls as many.
const SHORT: usize = 32;

/// The fewest steps and moves that become a table where speed does not matter.
const FEWEST_RARE: (usize, usize) = (3, 12);
/// The fewest steps where it does.
const FEWEST_BUSY: usize = 400;

/// The number of steps above which build time matters more than speed.
const CROWDED: usize = 1500;

/// For a procedure whose speed matters. Only what takes a small share of its time is rare.
pub(super) fn gather(steps: Vec<Step>) -> Vec<Step> {
    let rare = if size(&steps) > CROWDED { usize::MAX } else { Step::cycles(&steps, &[]) / 20 };
    runs::gather(gather_below(&steps, 1, rare), 1, rare)
}

/// For a procedure that seldom runs, or must be small.
pub(super) fn shrink(steps: &mut Vec<Step>) {
    *steps = gather_below(steps, 1, usize::MAX);
}

fn size(steps: &[Step]) -> usize {
    let size = |step: &Step| if let Step::Loop(_, body) = step { size(body) } else { 1 };
    steps.iter().map(size).sum()
}

/// `steps` run so many `times`. A stretch that takes at most `rare` cycles in all is rare.
fn gather_below(steps: &[Step], times: usize, rare: usize) -> Vec<Step> {
    let tables: Vec<(&Step, Option<Table>)> =
        steps.iter().map(|step| (step, Table::of(step))).collect();
    let alike =
        |a: &Option<Table>, b: &Option<Table>| matches!((a, b), (Some(a), Some(b)) if a.is_like(b));
    let mut gathered = Vec::new();
    for stretch in tables.chunk_by(|a, b| alike(&a.1, &b.1)) {
        let rows = stretch.iter().flat_map(|(_, table)| table).flat_map(|table| &table.rows);
        let moves = rows.clone().count();
        let is_rare =
            stretch.len() >= FEWEST_RARE.0 && moves >= FEWEST_RARE.1 && moves * times <= rare;
        match &stretch[0].1 {
            Some(Table { action, bases, .. }) if is_rare || stretch.len() >= FEWEST_BUSY => {
                gathered.push(compact(*action, bases.clone(), rows.cloned().collect()));
            }
            _ => gathered.extend(stretch.iter().map(|(step, _)| match step {
                Step::Loop(count, body) => {
                    Step::Loop(*count, gather_below(body, times * count, rare))
                }
                step => (*step).clone(),
            })),
        }
    }
    gathered
}

/// Counts each column from its least offset, if that lets 16 bits hold the table.
fn compact(action: Move, mut bases: Vec<Operand>, mut rows: Vec<Vec<u32>>) -> Step {
    for (k, base) in bases.iter_mut().enumerate() {
        if rows.iter().any(|row| row[k] > u16::MAX.into()) {
            let least = rows.iter().map(|row| row[k]).min().unwrap_or(0);
            rows.iter_mut().for_each(|row| row[k] -= least);
            base.offset = least as usize;
        }
    }
    Step::Table(action, bases, rows)
}

/// A short step that consists of one move.
struct Table {
    action: Move,
    /// The operands as the loops around the step move them, from offset 0.
    bases: Vec<Operand>,
    rows: Vec<Vec<u32>>,
}

impl Table {
    fn of(step: &Step) -> Option<Self> {
        let strides = |target, [a, b]: [bool; 2]| [vec![target, a.into(), b.into()]];
        match *step {
            Step::Call(Operation::One(action), ref operands) => Some(Self::one(action, operands)),
            Step::Call(Operation::Each { action, count, advances }, ref operands) => {
                Self::one(action, operands).repeated(count, &strides(1, advances))
            }
            Step::Call(Operation::Total { action, count, advances }, ref operands) => {
                Self::one(action, operands).repeated(count, &strides(0, advances))
            }
            Step::Loop(count, ref body) if count * body.len() <= SHORT => {
                let (mut tables, mut strides) = (Vec::new(), Vec::new());
                for step in body {
                    let mut table = Self::of(step)?;
                    let own =
                        Vec::from_iter(table.bases.iter_mut().map(|base| base.strides.remove(0)));
                    strides.extend(table.rows.iter().map(|_| own.clone()));
                    tables.push(table);
                }
                let mut whole = tables.remove(0);
                for mut next in tables {
                    whole.rows.append(whole.is_like(&next).then_some(&mut next.rows)?);
                }
                whole.repeated(count, &strides)
            }
            _ => None,
        }
    }

    fn one(action: Move, operands: &[Operand]) -> Self {
        let bases =
            operands.iter().map(|operand| Operand { offset: 0, ..operand.clone() }).collect();
        Self {
            action,
            bases,
            rows: vec![operands.iter().map(|operand| operand.offset as u32).collect()],
        }
    }

    /// Each row moves by its own `strides` from turn to turn.
    fn repeated(self, count: usize, strides: &[Vec<isize>]) -> Option<Self> {
        let moved = |turn: isize, (row, strides): (&Vec<u32>, &Vec<isize>)| {
            let each = row.iter().zip(strides);
            each.map(|(&offset, stride)| (offset as isize + turn * stride) as u32).collect()
        };
        let turn = |turn| self.rows.iter().zip(strides).map(move |row| moved(turn, row));
        let rows = (count * self.rows.len() <= SHORT)
            .then(|| (0..count as isize).flat_map(turn).collect())?;
        Some(Self { rows, ..self })
    }

    fn is_like(&self, other: &Self) -> bool {
        self.action == other.action && self.bases == other.bases
    }
}
