//! Records: names of which each turn assigns another part, as in `path[k + 1] = step(path[k])`.
//!
//! What a turn reads of one was either written by the turn before, which makes it a carry, or has
//! not been written at all.

use super::{Moving, Tracing};
use crate::elaborate::indexing::Selection;
use crate::elaborate::{Elaborator, Tensor, Value};
use crate::expr::Expr;
use crate::syntax::tree::Slot;
use crate::syntax::{Fault, Outcome};
use crate::tensor::{Carry, Places};
use rustc_hash::FxHashMap;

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
    /// Whether `part` of a name is assigned to as a record's. If it should be, the attempt is made again.
    pub(in crate::elaborate) fn note_target(
        &mut self,
        slot: Slot,
        part: &Selection,
    ) -> Outcome<bool> {
        match &part.moving {
            _ if self.tracing.is_record(slot) => Ok(true),
            Some(moving) => {
                self.turns_at(moving.level)?.new_record.get_or_insert(slot);
                Err(Fault::REPORTED)
            }
            None => Ok(false),
        }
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
        let (value, size) = (self.graph.placeholder(&part.shape), part.places.count());
        let (record, places) = self.record(slot, part)?;
        let writes = record.writes.clone();
        // For each element, the write of this turn that it comes from, if any.
        let origins = Writers::default().origins(&writes, &places, size, true)?;
        if origins.iter().all(Option::is_none) {
            self.record(slot, part)?.0.reads.push(Access { places, value });
            return Ok(self.wrap(value));
        }
        let items = self.written(&writes, origins)?;
        Ok(Tensor::new(&*part.shape, items))
    }

    fn written(&mut self, writes: &[Access], origins: Vec<Option<Origin>>) -> Outcome<Vec<Expr>> {
        let item = |origin: Option<Origin>| {
            origin.map(|(write, k)| self.graph.element(writes[write].value, k))
        };
        origins.into_iter().map(item).collect::<Option<_>>().ok_or(Fault::REPORTED)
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
        let before = self.node_of(&before);
        for &Access { ref places, value: formal } in &record.reads {
            let (shape, size) = (self.graph.shape(formal), self.graph.tensor(formal).size());
            let origins = Writers::default().origins(&record.writes, places, size, false)?;
            if origins.iter().all(Option::is_none) {
                let whole = [&[places.len() / size], &shape[..]].concat();
                sliced.push((formal, self.graph.gather(before, Places::of(places), &whole)));
            } else {
                let next = self.written(&record.writes, origins)?;
                let start = self.graph.gather(before, Places::of(&places[..size]), &shape);
                carries.push(Carry { formal, start, next: self.graph.stack(&shape, &next) });
            }
        }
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

/// The number of a write, and of an element of its value.
type Origin = (usize, usize);

/// The latest turn that wrote each place, and with what.
#[derive(Default)]
struct Writers(FxHashMap<usize, (usize, Origin)>);

impl Writers {
    /// Where each of `size` elements that are read at `places` comes from: in the same turn, or else
    /// in the one before. It must be the same in every turn.
    fn origins(
        mut self,
        writes: &[Access],
        places: &[usize],
        size: usize,
        same_turn: bool,
    ) -> Outcome<Vec<Option<Origin>>> {
        let (count, mut found) = (places.len() / size, None);
        for turn in 0..count - usize::from(!same_turn) {
            if same_turn {
                self.0.clear();
            }
            for (number, write) in writes.iter().enumerate() {
                let own =
                    write.places.chunks(write.places.len() / count).nth(turn).unwrap_or_default();
                self.0
                    .extend(own.iter().enumerate().map(|(k, &place)| (place, (turn, (number, k)))));
            }
            let read = &places[(turn + usize::from(!same_turn)) * size..][..size];
            let origin = |place| match self.0.get(place) {
                Some(&(written, _)) if written != turn => Err(Fault::REPORTED),
                latest => Ok(latest.map(|latest| latest.1)),
            };
            let origins: Vec<_> = read.iter().map(origin).collect::<Outcome<_>>()?;
            if *found.get_or_insert_with(|| origins.clone()) != origins {
                return Err(Fault::REPORTED);
            }
        }
        found.ok_or(Fault::REPORTED)
    }
}
