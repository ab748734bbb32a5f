//! Subscripts, for reading and for assignment.

use super::tensor::{describe, strides};
use super::terms::Operand;
use super::trace::Moving;
use super::{Elaborator, Tensor, Value};
use crate::syntax::tree::{Assignment, Form, Subscript, Term};
use crate::syntax::{Fault, Outcome, Span, fault};
use crate::tensor::{self, Places};

/// The elements that subscripts pick.
#[derive(Clone)]
pub(super) struct Selection {
    pub shape: Vec<usize>,
    /// Where they lie, in the first turn if they move.
    pub places: Places,
    /// How far they move with the counter of a loop that is being traced.
    pub moving: Option<Moving>,
}

/// The indices along one axis.
struct Pick {
    first: usize,
    steps: tensor::Axis,
    keeps_axis: bool,
    moving: Option<Moving>,
}

/// One axis of the tensor that is indexed, for messages.
#[derive(Clone, Copy)]
struct Axis<'s> {
    name: Option<&'s str>,
    shape: &'s [usize],
    number: usize,
}

impl Axis<'_> {
    fn size(self) -> usize {
        self.shape[self.number]
    }

    fn outside(self, what: &str, span: Span) -> Fault {
        let owner = self.name.map_or("this".into(), |name| format!("`{name}`"));
        let axis =
            if self.shape.len() > 1 { format!(" on axis {}", self.number) } else { "".into() };
        fault!(span, "{what} is out of range{axis}: {owner} has {}", describe(self.shape))
    }

    fn check(self, index: i64, span: Span) -> Outcome<usize> {
        let help = match usize::try_from(index) {
            Ok(index) if index < self.size() => return Ok(index),
            Ok(index) => (index == self.size() && index > 0)
                .then(|| format!("indices run from 0 to {}", index - 1)),
            Err(_) => Some(self.negative_hint(index)),
        };
        Err(self.outside(&format!("index {index}"), span).maybe_help(help))
    }

    /// The first index of a range, and their number.
    fn slice(self, start: i64, end: i64, inclusive: bool, span: Span) -> Outcome<(usize, usize)> {
        let written = || format!("slice {start}..{}{end}", if inclusive { "=" } else { "" });
        let past = end + i64::from(inclusive);
        if start.min(past) < 0 {
            return Err(self.outside(&written(), span).help(self.negative_hint(start.min(end))));
        }
        if start.max(past) > self.size() as i64 {
            return Err(self.outside(&written(), span));
        }
        if start > past {
            return Err(fault!(span, "{} ends before it starts", written()));
        }
        Ok((start as usize, (past - start) as usize))
    }

    fn negative_hint(self, index: i64) -> String {
        let name = self.name.unwrap_or("x");
        let size = if self.number == 0 { format!("len({name})") } else { self.size().to_string() };
        format!(
            "a negative index does not count from the end: for that, write `{size} - {}`",
            -index
        )
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn index(
        &mut self,
        base: &'a Term,
        subscripts: &'a [Subscript],
        span: Span,
    ) -> Outcome<Tensor> {
        let slot = if let Form::Name(slot) = base.form { Some(slot) } else { None };
        let record = slot.filter(|&slot| self.tracing.is_record(slot));
        let tensor = match record.map(|slot| &self.values[slot]) {
            Some(Some(Value::Tensor(tensor))) => tensor.clone(),
            _ => self.tensor(base)?,
        };
        let name = slot.map(|slot| &*self.tree.names[slot]);
        let selection = self.select(name, tensor.shape(), subscripts, span)?;
        match slot {
            Some(slot) if self.note_part(slot, &selection)? => self.read_record(slot, &selection),
            _ => self.part(&tensor, selection, span),
        }
    }

    pub(super) fn part(
        &mut self,
        tensor: &Tensor,
        selection: Selection,
        span: Span,
    ) -> Outcome<Tensor> {
        let Selection { shape, places, moving } = selection;
        match (moving, tensor.node()) {
            _ if shape.contains(&0) => Ok(Tensor::new(shape, Vec::new())),
            (Some(moving), _) => self.sliced(tensor, &shape, &places, &moving),
            (None, Some(node)) => {
                let node = self.graph.gather(node, places, &shape);
                Ok(self.wrap(node))
            }
            (None, None) => {
                self.reserve(&shape, span)?;
                Ok(Tensor::new(
                    shape,
                    places.all().into_iter().map(|at| tensor.items()[at]).collect(),
                ))
            }
        }
    }

    fn select(
        &mut self,
        name: Option<&str>,
        shape: &[usize],
        subscripts: &'a [Subscript],
        span: Span,
    ) -> Outcome<Selection> {
        if subscripts.len() > shape.len() {
            let owner = name.map_or("this".into(), |name| format!("`{name}`"));
            return Err(match shape {
                [] => fault!(span, "{owner} is a scalar, and takes no subscript"),
                _ => fault!(span, "too many subscripts: {owner} has {}", describe(shape)),
            });
        }
        let whole_axes = &shape[subscripts.len()..];
        let (mut picked, mut axes, mut first) = (Vec::new(), Vec::new(), 0);
        let mut moving = None;
        for (number, (subscript, stride)) in subscripts.iter().zip(strides(shape)).enumerate() {
            let pick = self.pick(subscript, Axis { name, shape, number })?;
            first += pick.first * stride;
            picked.extend(pick.keeps_axis.then_some(pick.steps.count()));
            axes.extend(pick.keeps_axis.then(|| pick.steps.scaled(stride)));
            moving = Moving::sum(moving, pick.moving, stride as isize)?;
        }
        picked.extend(whole_axes);
        self.admit(&picked, span)?;
        axes.extend(Places::run(0, whole_axes).axes);
        Ok(Selection { shape: picked, places: Places { first, axes }, moving })
    }

    fn pick(&mut self, subscript: &'a Subscript, axis: Axis) -> Outcome<Pick> {
        match subscript {
            Subscript::At(term) => self.pick_at(term, axis),
            &Subscript::Slice { ref start, ref end, inclusive, span } => {
                let mut side = |term: &'a Option<Term>, default: usize| match term {
                    Some(term) => {
                        let operand = self.operand(term)?;
                        operand.scalar("the end of a range")?;
                        self.indices(&operand, "the end of a range")
                            .map(|(all, moving)| (all[0], moving))
                    }
                    None => Ok((default as i64, None)),
                };
                let ((start, moving), (end, other)) = (side(start, 0)?, side(end, axis.size())?);
                let (first, count) = axis.slice(start, end, inclusive, span)?;
                if moving != other {
                    return Err(Fault::REPORTED);
                }
                Moving::check(&moving, first..first + count, axis.size())?;
                Ok(Pick { first, steps: tensor::Axis::Even(count, 1), keeps_axis: true, moving })
            }
        }
    }

    fn pick_at(&mut self, term: &'a Term, axis: Axis) -> Outcome<Pick> {
        let operand = self.operand(term)?;
        let tensor = operand.tensor()?;
        if tensor.rank() > 1 {
            let found = tensor.described();
            return Err(fault!(term.span, "an index is a scalar or a vector, not of {found}"));
        }
        let (indices, moving) = self.indices(&operand, "an index")?;
        let indices = indices.into_iter().map(|index| axis.check(index, term.span));
        let indices: Vec<usize> = indices.collect::<Outcome<_>>()?;
        indices
            .iter()
            .try_for_each(|&index| Moving::check(&moving, index..index + 1, axis.size()))?;
        let first = indices.first().copied().unwrap_or(0);
        let steps = tensor::Axis::of(
            indices.iter().map(|&index| index as isize - first as isize).collect(),
        );
        Ok(Pick { first, steps, keeps_axis: tensor.rank() == 1, moving })
    }

    /// The values of an index, and how they all move if they follow a counter.
    fn indices(&mut self, operand: &Operand, what: &str) -> Outcome<(Vec<i64>, Option<Moving>)> {
        let Some((level, numbers)) = self.index_in_each_turn(operand.tensor()?) else {
            return Ok((self.wholes(operand, what)?, None));
        };
        let all = self.rounded(operand, what, Ok(numbers))?;
        let first = &all[..operand.tensor()?.size()];
        let shift = |turn: &[i64]| {
            let is_alike = turn.iter().zip(first).all(|(a, b)| a - b == turn[0] - first[0]);
            is_alike.then_some((turn[0] - first[0]) as isize).ok_or(Fault::REPORTED)
        };
        let shifts = all.chunks(first.len()).map(shift).collect::<Outcome<_>>()?;
        Ok((first.to_vec(), Some(Moving { level, shifts })))
    }

    pub(super) fn range_end(&mut self, term: &'a Term) -> Outcome<i64> {
        let operand = self.operand(term)?;
        self.whole(&operand, "the end of a range")
    }

    pub(super) fn assign(&mut self, assignment: &'a Assignment) -> Outcome<()> {
        let &Assignment { slot, target, operator, .. } = assignment;
        let (name, span) = (&*self.tree.names[slot], target.to(assignment.value.span));
        let mut value = self.tensor(&assignment.value)?;
        let Some(Value::Tensor(mut tensor)) = self.values[slot].clone() else {
            return Err(self.values[slot].as_ref().map_or(Fault::REPORTED, |_| {
                fault!(target, "`{name}` is not a tensor, and cannot be assigned to")
            }));
        };
        if let Some(part) = self.target(name, tensor.shape(), assignment)? {
            let is_record = self.note_part(slot, &part)?;
            if part.moving.is_some() && !is_record {
                return Err(Fault::REPORTED);
            }
            if let Some(operator) = operator {
                let old = match is_record {
                    true => self.read_record(slot, &part)?,
                    false => self.part(&tensor, part.clone(), span)?,
                };
                value = self.operate(operator, &old, &value, span)?;
            }
            let value =
                self.stretch(&value, &part.shape, &format!("this part of `{name}`"), span)?;
            if is_record {
                return self.write_record(slot, &part, &value);
            }
            let value = self.listed(&value, span)?;
            // With the name's own hold released, the elements usually change in place.
            self.values[slot] = None;
            tensor = self.listed(&tensor, span)?;
            self.spend(if tensor.is_shared() { tensor.size() } else { 0 }, span)?;
            let items = tensor.items_mut();
            part.places
                .all()
                .into_iter()
                .zip(value.items())
                .for_each(|(at, &item)| items[at] = item);
        } else {
            self.tracing.note_read(slot)?;
            tensor = match operator {
                Some(operator) => self.operate(operator, &tensor, &value, span)?,
                None => value,
            };
        }
        self.values[slot] = Some(Value::Tensor(tensor));
        Ok(())
    }

    /// The part of a tensor that is assigned to, unless it is the whole.
    fn target(
        &mut self,
        name: &str,
        shape: &[usize],
        assignment: &'a Assignment,
    ) -> Outcome<Option<Selection>> {
        let Some((first, rest)) = assignment.subscripts.split_first() else { return Ok(None) };
        let mut part = self.select(Some(name), shape, first, assignment.target)?;
        for subscripts in rest {
            let inner = self.select(None, &part.shape, subscripts, assignment.target)?;
            self.reserve(&inner.shape, assignment.target)?;
            if inner.moving.is_some() {
                return Err(Fault::REPORTED);
            }
            let places: Vec<usize> =
                inner.places.all().into_iter().map(|at| part.places.at(at)).collect();
            let places = if places.is_empty() { inner.places } else { Places::of(&places) };
            part = Selection { shape: inner.shape, places, ..part };
        }
        Ok(Some(part))
    }
}
