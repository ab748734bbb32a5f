//! Records: names of which each turn assigns another part, as in `path[k + 1] = step(path[k])`.
//!
//! What a turn reads of one was either written a fixed number of turns before, which makes it a
//! carry, or has not been written at all.

use super::delay_line::DelayLine;
use super::{Moving, Tracing};
use crate::elaborate::indexing::Selection;
use crate::elaborate::{Elaborator, Tensor, Value};
use crate::expr::Expr;
use crate::syntax::tree::Slot;
use crate::syntax::{Fault, Outcome};
use crate::tensor::{Carry, Places};
use rustc_hash::FxHashMap;

/// A loop is unrolled unless it has this many turns for each that a value waits to be read.
const TURNS_PER_LAG: usize = 4;

/// A part of a record that moves, and what is read from it or written to it.
#[derive(Clone)]
pub(super) struct Access {
    /// Where it lies, turn after turn.
    places: Vec<usize>,
    pub value: Expr,
}

#[derive(Clone, Default)]
pub(super) struct Record {
    reads: Vec<Access>,
    pub writes: Vec<Access>,
}

impl Tracing<'_> {
    pub fn is_record(&self, slot: Slot) -> bool {
        self.attempts
            .iter()
            .flat_map(|attempt| &attempt.turns)
            .any(|turns| turns.records.contains_key(&slot))
    }
}

impl Elaborator<'_> {
    /// Whether `part` of a name is used as a record's. If it should be, the attempt is made again.
    pub(in crate::elaborate) fn note_part(
        &mut self,
        slot: Slot,
        part: &Selection,
    ) -> Outcome<bool> {
        let Some(moving) = part.moving.as_ref().filter(|_| !self.tracing.is_record(slot)) else {
            return Ok(self.tracing.is_record(slot));
        };
        let turns = self.turns_at(moving.level)?;
        if turns.assigned.contains(&slot) {
            turns.new_record.get_or_insert(slot);
            return Err(Fault::REPORTED);
        }
        Ok(false)
    }

    /// The record, and the places of `part` in all turns. Only the loop that writes it may use it.
    fn record(&mut self, slot: Slot, part: &Selection) -> Outcome<(&mut Record, Vec<usize>)> {
        let level = self.tracing.attempts.len() - 1;
        let turns = self.turns_at(level)?;
        let fixed = Moving { level, shifts: vec![0; turns.count] };
        let moving = part.moving.as_ref().unwrap_or(&fixed);
        let places = moving.swept(&part.places);
        let is_fit =
            moving.level == level && (1..=crate::limits::ELEMENTS).contains(&places.count());
        Ok((turns.records.get_mut(&slot).filter(|_| is_fit).ok_or(Fault::REPORTED)?, places.all()))
    }

    pub(in crate::elaborate) fn write_record(
        &mut self,
        slot: Slot,
        part: &Selection,
        value: &Tensor,
    ) -> Outcome<()> {
        let (active, level) = (self.active, self.tracing.attempts.len() - 1);
        if self.turns_at(level)?.active != active || value.size() == 0 {
            return Err(Fault::REPORTED);
        }
        let value = self.node_of(value);
        let (record, places) = self.record(slot, part)?;
        record.writes.push(Access { places, value });
        Ok(())
    }

    pub(in crate::elaborate) fn read_record(
        &mut self,
        slot: Slot,
        part: &Selection,
    ) -> Outcome<Tensor> {
        let size = part.places.count();
        let (record, places) = self.record(slot, part)?;
        let writes = record.writes.clone();
        let origins = origins(&writes, &places, size, true)?;
        // The elements that this turn has not written.
        let older = places.iter().zip(origins.iter().cycle()).filter(|own| own.1.is_none());
        let older: Vec<usize> = older.map(|own| *own.0).collect();
        let is_whole = older.len() == places.len();
        let shape = if is_whole { &part.shape[..] } else { &[older.len() * size / places.len()] };
        let mut rest = Vec::new().into_iter();
        if !older.is_empty() {
            let value = self.graph.placeholder(shape);
            self.record(slot, part)?.0.reads.push(Access { places: older, value });
            if is_whole {
                return Ok(self.wrap(value));
            }
            rest = self.graph.elements(value).into_iter();
        }
        let item = |origin: Option<Origin>| match origin {
            Some(Origin { write, element, .. }) => {
                Some(self.graph.element(writes[write].value, element))
            }
            None => rest.next(),
        };
        Ok(Tensor::new(&*part.shape, origins.into_iter().filter_map(item).collect()))
    }

    /// Makes each read of `record` a carry, or a slice of what its name held before the loop.
    pub(super) fn resolve(
        &mut self,
        (slot, record): (Slot, &Record),
        carries: &mut Vec<Carry>,
        sliced: &mut Vec<(Expr, Expr)>,
    ) -> Outcome<()> {
        let Some(Value::Tensor(before)) = self.values[slot].clone() else {
            return Err(Fault::REPORTED);
        };
        let (before, mut line, mut held) = (self.node_of(&before), DelayLine::default(), vec![]);
        for &Access { ref places, value: formal } in &record.reads {
            let (shape, size) = (self.graph.shape(formal), self.graph.tensor(formal).size());
            let (origins, turns) =
                (origins(&record.writes, places, size, false)?, places.len() / size);
            if origins.iter().all(Option::is_none) {
                let whole = [&[turns], &shape[..]].concat();
                sliced.push((formal, self.graph.gather(before, Places::of(places), &whole)));
                continue;
            }
            let cell = |(k, origin): (usize, Option<Origin>)| {
                let origin = origin.filter(|origin| origin.lag * TURNS_PER_LAG <= turns)?;
                let written = self.graph.element(record.writes[origin.write].value, origin.element);
                Some(line.tap(written, places[k..].iter().step_by(size).take(origin.lag)))
            };
            let cells: Option<Vec<usize>> = origins.into_iter().enumerate().map(cell).collect();
            held.push((formal, cells.ok_or(Fault::REPORTED)?));
        }
        carries.extend(line.carries(&mut self.graph, before, held));
        Ok(())
    }

    /// What the name holds after the loop, given the value of each write in all turns.
    pub(super) fn filled(
        &mut self,
        (slot, record): (Slot, &Record),
        values: &[Tensor],
    ) -> Outcome<Tensor> {
        let Some(Value::Tensor(before)) = self.values[slot].clone() else {
            return Err(Fault::REPORTED);
        };
        let mut items = self.listed(&before, Default::default())?.items().to_vec();
        for turn in 0..values.first().map_or(0, |all| all.shape()[0]) {
            for (write, all) in record.writes.iter().zip(values) {
                let size = all.size() / all.shape()[0];
                (turn * size..(turn + 1) * size)
                    .for_each(|k| items[write.places[k]] = all.items()[k]);
            }
        }
        Ok(Tensor::new(before.shape(), items))
    }
}

/// The write that an element comes from, and how many turns earlier.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Origin {
    write: usize,
    element: usize,
    lag: usize,
}

/// That of each of `size` elements that are read at `places`: in the same turn, or else in those
/// before. It must be the same in every turn that it can be.
fn origins(
    writes: &[Access],
    places: &[usize],
    size: usize,
    same_turn: bool,
) -> Outcome<Vec<Option<Origin>>> {
    let (count, mut found) = (places.len() / size, vec![None; size]);
    // The latest turn that wrote each place, and with what.
    let mut latest = FxHashMap::default();
    for (turn, read) in places.chunks(size).enumerate().skip(usize::from(!same_turn)) {
        if same_turn {
            latest.clear();
        }
        let last = turn - usize::from(!same_turn);
        for (write, Access { places, .. }) in writes.iter().enumerate() {
            let own = &places[last * (places.len() / count)..][..places.len() / count];
            latest.extend(own.iter().enumerate().map(|(k, &place)| (place, (last, write, k))));
        }
        for (place, known) in read.iter().zip(&mut found) {
            let origin = |&(at, write, element)| Origin { write, element, lag: turn - at };
            let origin = latest.get(place).map(origin);
            *known = known.or(origin.filter(|origin| origin.lag == turn));
            if *known != origin {
                return Err(Fault::REPORTED);
            }
        }
    }
    Ok(found)
}
