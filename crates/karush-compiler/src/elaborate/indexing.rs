//! Subscripts, for reading and for assignment.

use super::tensor::{describe, offsets, strides};
use super::{Elaborator, Tensor, Value};
use crate::syntax::tree::{Assignment, Form, Subscript, Term};
use crate::syntax::{Fault, Outcome, Span, fault};

/// The elements that subscripts pick.
struct Selection {
    shape: Vec<usize>,
    offsets: Vec<usize>,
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
        let tensor = self.tensor(base)?;
        let name =
            if let Form::Name(slot) = base.form { Some(&*self.tree.names[slot]) } else { None };
        let Selection { shape, offsets } = self.select(name, tensor.shape(), subscripts, span)?;
        Ok(Tensor::new(shape, offsets.into_iter().map(|offset| tensor.items()[offset]).collect()))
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
        let (mut picked, mut steps) = (Vec::new(), Vec::new());
        for (number, (subscript, stride)) in subscripts.iter().zip(strides(shape)).enumerate() {
            let (mut indices, keeps_axis) = self.pick(subscript, Axis { name, shape, number })?;
            picked.extend(keeps_axis.then_some(indices.len()));
            indices.iter_mut().for_each(|index| *index *= stride);
            steps.push(indices);
        }
        let whole_axes = &shape[subscripts.len()..];
        picked.extend(whole_axes);
        self.reserve(&picked, span)?;
        steps.push((0..whole_axes.iter().product()).collect());
        Ok(Selection {
            shape: picked,
            offsets: offsets(steps.iter().map(|each| each.iter().copied())),
        })
    }

    /// The indices along one axis, and whether the axis remains.
    fn pick(&mut self, subscript: &'a Subscript, axis: Axis) -> Outcome<(Vec<usize>, bool)> {
        match subscript {
            Subscript::At(term) => {
                let operand = self.operand(term)?;
                let tensor = operand.tensor()?;
                if tensor.rank() > 1 {
                    let found = tensor.described();
                    return Err(fault!(
                        term.span,
                        "an index is a scalar or a vector, not of {found}"
                    ));
                }
                let indices = self.wholes(&operand, "an index")?.into_iter();
                let indices = indices.map(|index| axis.check(index, term.span));
                Ok((indices.collect::<Outcome<_>>()?, tensor.rank() == 1))
            }
            &Subscript::Slice { ref start, ref end, inclusive, span } => {
                let start = start.as_ref().map_or(Ok(0), |start| self.range_end(start))?;
                let end = end.as_ref().map_or(Ok(axis.size() as i64), |end| self.range_end(end))?;
                let written =
                    || format!("slice {start}..{}{end}", if inclusive { "=" } else { "" });
                let past = end + i64::from(inclusive);
                if start.min(past) < 0 {
                    return Err(axis
                        .outside(&written(), span)
                        .help(axis.negative_hint(start.min(end))));
                }
                if start.max(past) > axis.size() as i64 {
                    return Err(axis.outside(&written(), span));
                }
                if start > past {
                    return Err(fault!(span, "{} ends before it starts", written()));
                }
                Ok(((start as usize..past as usize).collect(), true))
            }
        }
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
        if let Some(Selection { shape, offsets }) = self.target(name, tensor.shape(), assignment)? {
            if let Some(operator) = operator {
                let old =
                    Tensor::new(&*shape, offsets.iter().map(|&at| tensor.items()[at]).collect());
                value = self.operate(operator, &old, &value, span)?;
            }
            let value = self.stretch(&value, &shape, &format!("this part of `{name}`"), span)?;
            // With the name's own hold released, the elements usually change in place.
            self.values[slot] = None;
            self.spend(if tensor.is_shared() { tensor.size() } else { 0 }, span)?;
            let items = tensor.items_mut();
            offsets.iter().zip(value.items()).for_each(|(&at, &item)| items[at] = item);
        } else {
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
            let mut inner = self.select(None, &part.shape, subscripts, assignment.target)?;
            inner.offsets.iter_mut().for_each(|offset| *offset = part.offsets[*offset]);
            part = inner;
        }
        Ok(Some(part))
    }
}
