//! A loop as maps and scans.

use super::records::Record;
use super::recurrence::Recurrence;
use crate::elaborate::{Elaborator, Frame, Tensor, Value};
use crate::expr::{Dependence, Expr, Graph};
use crate::syntax::tree::{Comparison, Loop, Slot};
use crate::syntax::{Fault, Outcome, Span};
use crate::tensor::Carry;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::ops::Range;

/// A loop with fewer turns, or fewer operations in them all, is unrolled.
const FEWEST_TURNS: usize = 8;
const LEAST_WORK: usize = 512;

/// The loops for which tracing has failed.
pub(super) type Unrolled = FxHashSet<*const Loop>;

/// What has been learnt of a loop while its body is read.
pub(super) struct Turns<'a> {
    pub count: usize,
    /// The placeholders that change from turn to turn, each with all its values.
    pub sliced: Vec<(Expr, Expr)>,
    /// The names from outside that the loop assigns to.
    pub assigned: &'a [Slot],
    pub records: BTreeMap<Slot, Record>,
    /// A name that has turned out to be a record.
    pub new_record: Option<Slot>,
    /// Whether the turns read unknowns of their own, and whether they read what is mostly zeros.
    pub reads_stages: bool,
    pub reads_zeros: bool,
    /// The condition, and the number of loops and calls, that the loop stands in.
    pub active: Expr,
    depth: usize,
    constraints: Vec<Deferred<'a>>,
}

/// A constraint within the loop, which gets its rows afterwards.
struct Deferred<'a> {
    comparison: &'a Comparison,
    sides: Vec<Tensor>,
    span: Span,
    label: Option<usize>,
    /// The unrolled loops within the traced one that it stands in.
    frames: Vec<Frame<'a>>,
}

/// What one turn leaves: the names that it assigns as a whole, and its value.
struct Turn {
    carries: Vec<(Slot, Carry)>,
    value: Option<Expr>,
}

/// What the whole loop leaves.
struct Outcomes<'a> {
    names: Vec<(Slot, Tensor)>,
    value: Option<Tensor>,
    constraints: Vec<Deferred<'a>>,
    sliced: Vec<(Expr, Expr)>,
}

impl<'a> Elaborator<'a> {
    /// Runs `repetition` and gives its value if it has one. Or it says how many of the first turns
    /// should be unrolled instead.
    pub(in crate::elaborate) fn traced_loop(
        &mut self,
        repetition: &'a Loop,
        range: Range<i64>,
    ) -> Result<Outcome<Option<Tensor>>, usize> {
        let (count, key) = ((range.end - range.start) as usize, std::ptr::from_ref(repetition));
        let is_idle = repetition.assigned.is_empty() && repetition.body.value.is_none();
        if count < FEWEST_TURNS
            || is_idle
            || !self.tracing.may_begin()
            || self.tracing.unrolled.contains(&key)
        {
            return Err(count);
        }
        let (mut records, rewrites) = (BTreeMap::new(), self.model.rewrites.len());
        let outcomes = loop {
            let (active, depth) = (self.active, self.frames.len());
            let turns = Turns {
                count,
                sliced: Vec::new(),
                assigned: &repetition.assigned,
                records: records.clone(),
                new_record: None,
                reads_stages: false,
                reads_zeros: false,
                active,
                depth,
                constraints: Vec::new(),
            };
            let (turn, turns) =
                self.attempt(Some(turns), |this| this.one_turn(repetition, range.start));
            match (turn, turns) {
                (Some(turn), Some(turns)) => {
                    break self
                        .attempt(None, |this| this.all_turns(turn, turns, repetition.body.span))
                        .0;
                }
                (None, Some(Turns { new_record: Some(slot), .. })) => {
                    _ = records.insert(slot, Record::default())
                }
                _ => break None,
            }
        };
        let outcomes = outcomes.unwrap_or_else(|| {
            self.model.rewrites.truncate(rewrites);
            self.tracing.unrolled.insert(key);
            Err(count)
        });
        let Outcomes { names, value, constraints, sliced } = outcomes?;
        names
            .into_iter()
            .for_each(|(slot, tensor)| self.values[slot] = Some(Value::Tensor(tensor)));
        let mut turns = (0..count).zip(range).filter(|_| !constraints.is_empty());
        let outcome = turns.try_for_each(|(turn, value)| {
            let frame = Frame::Turn { counter: repetition.slot, value, turn, turns: count };
            self.within(frame, |this| this.constrain_turn(&constraints, &sliced, turn))
        });
        Ok(outcome.map(|()| value))
    }

    fn one_turn(&mut self, repetition: &'a Loop, first: i64) -> Outcome<Turn> {
        let level = self.tracing.attempts.len() - 1;
        let (counter, count) =
            (self.stand_in(Dependence::Constant, &[]), self.turns_at(level)?.count);
        let all = self.counted(first, count);
        self.turns_at(level)?.sliced.push((counter, all));
        self.tracing.counters.insert(counter);
        self.values[repetition.slot] = Some(Value::Tensor(self.wrap(counter)));
        let mut starts = Vec::new();
        for &slot in &repetition.assigned {
            if !self.turns_at(level)?.records.contains_key(&slot) {
                self.tracing.note_read(slot)?;
                let start = self.held(slot)?;
                let formal = self.graph.placeholder(&self.graph.shape(start));
                self.values[slot] = Some(Value::Tensor(self.wrap(formal)));
                starts.push((slot, formal, start));
            }
        }
        let value = match repetition.body.value {
            Some(_) => Some(self.block_value(&repetition.body)?),
            None => self.block(&repetition.body).map(|()| None)?,
        };
        let carry = |(slot, formal, start)| {
            let next = self.held(slot)?;
            let fits = self.graph.shape(next) == self.graph.shape(formal);
            fits.then_some((slot, Carry { formal, start, next })).ok_or(Fault::REPORTED)
        };
        let carries = starts.into_iter().map(carry).collect::<Outcome<_>>()?;
        let value = value.map(|value| self.filled_node(&value)).transpose()?;
        Ok(Turn { carries, value })
    }

    /// `first, first + 1, …`, as a scan, so that it takes no table.
    fn counted(&mut self, first: i64, count: usize) -> Expr {
        let (formal, first) = (self.graph.placeholder(&[]), self.graph.constant(first as f64));
        let [start, one] = [first, Expr::ONE].map(|number| self.graph.stack(&[], &[number]));
        let next = self.graph.total(&[], &[formal, one]);
        let scan = self.graph.scan(count - 1, &[Carry { formal, start, next }], &[]);
        self.graph.results(scan)[0]
    }

    fn held(&mut self, slot: Slot) -> Outcome<Expr> {
        let Some(Value::Tensor(tensor)) = self.values[slot].clone() else {
            return Err(Fault::REPORTED);
        };
        self.filled_node(&tensor)
    }

    fn filled_node(&mut self, tensor: &Tensor) -> Outcome<Expr> {
        if tensor.size() == 0 { Err(Fault::REPORTED) } else { Ok(self.node_of(tensor)) }
    }

    /// What the loop leaves, or else the number of turns that must be unrolled first.
    fn all_turns(
        &mut self,
        turn: Turn,
        turns: Turns<'a>,
        span: Span,
    ) -> Outcome<Result<Outcomes<'a>, usize>> {
        let Turns { count, mut sliced, records, mut constraints, .. } = turns;
        let (slots, mut carries): (Vec<Slot>, Vec<Carry>) = turn.carries.into_iter().unzip();
        records.iter().try_for_each(|(&slot, record)| {
            self.resolve((slot, record), &mut carries, &mut sliced)
        })?;
        let writes = records.values().flat_map(|record| &record.writes).map(|write| write.value);
        let stacked: Vec<Expr> = writes.chain(turn.value).collect();
        let sides =
            constraints.iter().flat_map(|constraint| &constraint.sides).flat_map(Tensor::items);
        let roots = stacked.iter().chain(sides).copied().collect();
        let placeholders: Vec<Expr> =
            carries.iter().map(|c| c.formal).chain(sliced.iter().map(|p| p.0)).collect();
        let mut body = Recurrence { turns: count, carries, roots, sliced, scans: Vec::new() };
        let roots = body.all_roots();
        let work = self
            .graph
            .readers(&roots, &placeholders)
            .iter()
            .fold(0, |sum, &e| self.graph.work(e).saturating_add(sum));
        let has_structure =
            turns.reads_zeros || self.tests_known(&roots, &placeholders, Graph::is_truth_value);
        if work.saturating_mul(count) < LEAST_WORK && count < LEAST_WORK
            || self.hides_a_failure(&roots, &body.sliced)
        {
            return Err(Fault::REPORTED);
        }
        if let singular @ 1.. = self.singular_turns(&body)? {
            return Ok(Err(singular));
        }

        body.set_all_roots(self.graph.rewritten(&roots, true, &mut self.model.rewrites));
        let mut results = self.solve_recurrence(&mut body)?;
        results.truncate(slots.len());
        results.extend(self.in_all_turns(&body.roots[..stacked.len()], &body.sliced, count));
        let is_recurrent = body.scans.iter().any(|&scan| self.graph.varies(scan));
        let has_stages = turns.reads_stages || !constraints.is_empty();
        if !is_recurrent
            && (has_stages || has_structure && body.scans.is_empty() && !self.are_known(&results))
        {
            return Err(Fault::REPORTED);
        }

        let results = self.values_of(&results, span)?;
        let (finals, mut rest) = results.split_at(slots.len());
        let mut names: Vec<_> = slots.into_iter().zip(finals.iter().cloned()).collect();
        for (&slot, record) in &records {
            let own;
            (own, rest) = rest.split_at(record.writes.len());
            let own = self.all_listed(&own.iter().collect::<Vec<_>>(), span)?;
            names.push((slot, self.filled((slot, record), &own)?));
        }
        let mut items = &body.roots[stacked.len()..];
        for side in constraints.iter_mut().flat_map(|constraint| &mut constraint.sides) {
            *side = side.with_roots(&items[..side.size()]);
            items = &items[side.size()..];
        }
        Ok(Ok(Outcomes { names, value: rest.first().cloned(), constraints, sliced: body.sliced }))
    }

    /// The values that `nodes` are: numbers, for those that depend on nothing. Unrolling treats what
    /// is not finite in its own way, and names its cause.
    fn values_of(&mut self, nodes: &[Expr], span: Span) -> Outcome<Vec<Tensor>> {
        nodes.iter().try_for_each(|&node| self.admit(&self.graph.shape(node), span).map(drop))?;
        let mut values: Vec<Tensor> = nodes.iter().map(|&node| self.wrap(node)).collect();
        let is_closed = |value: &&mut Tensor| self.graph.leaves(value.roots()).is_empty();
        let closed: Vec<&mut Tensor> = values.iter_mut().filter(is_closed).collect();
        let listed =
            self.all_listed(&closed.iter().map(|value| &**value).collect::<Vec<_>>(), span)?;
        let all: Vec<Expr> = listed.iter().flat_map(Tensor::items).copied().collect();
        let all = self.computed(&Tensor::new([all.len()], all), span)?.ok_or(Fault::REPORTED)?;
        if !all.items().iter().all(|&item| self.graph.value(item).is_some_and(f64::is_finite)) {
            return Err(Fault::REPORTED);
        }
        let mut rest = all.items();
        for value in closed {
            *value = Tensor::new(value.shape(), rest[..value.size()].to_vec());
            rest = &rest[value.size()..];
        }
        Ok(values)
    }

    /// Whether only a branch reads something that may be NaN, and that is computed before the loop.
    fn hides_a_failure(&self, roots: &[Expr], sliced: &[(Expr, Expr)]) -> bool {
        let sure = self.graph.surely_read(roots);
        let mut unsure = sliced.iter().filter(|(one, _)| !sure.contains(one));
        unsure.any(|&(one, all)| {
            self.graph.can_fail(&[all]) && !self.graph.readers(roots, &[one]).is_empty()
        })
    }

    /// Keeps a constraint for later, if a loop is being traced.
    pub(in crate::elaborate) fn defer_constraint(
        &mut self,
        comparison: &'a Comparison,
        sides: &[Tensor],
        span: Span,
    ) -> Outcome<bool> {
        let Some(attempt) = self.tracing.attempts.last_mut() else { return Ok(false) };
        let turns = attempt
            .turns
            .as_mut()
            .filter(|turns| turns.active == self.active)
            .ok_or(Fault::REPORTED)?;
        let (label, frames) = (self.constraints.labelled, self.frames[turns.depth..].to_vec());
        turns.constraints.push(Deferred { comparison, sides: sides.to_vec(), span, label, frames });
        Ok(true)
    }

    fn constrain_turn(
        &mut self,
        constraints: &[Deferred<'a>],
        sliced: &[(Expr, Expr)],
        turn: usize,
    ) -> Outcome<()> {
        let pairs: Vec<_> =
            sliced.iter().map(|&(one, all)| (one, self.graph.slice(all, turn))).collect();
        for &Deferred { comparison, ref sides, span, label, ref frames } in constraints {
            let side =
                |side: &Tensor| side.with_roots(&self.graph.substitute(side.items(), &pairs));
            let sides: Vec<Tensor> = sides.iter().map(side).collect();
            let (outer, depth) =
                (std::mem::replace(&mut self.constraints.labelled, label), self.frames.len());
            self.frames.extend_from_slice(frames);
            let outcome = match self.defer_constraint(comparison, &sides, span) {
                Ok(false) => self.constrain(comparison, sides, span),
                deferred => deferred.map(drop),
            };
            self.frames.truncate(depth);
            self.constraints.labelled = outer;
            outcome?;
        }
        Ok(())
    }
}
