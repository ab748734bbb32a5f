//! The model's own names for what a failure blames.

use crate::machine::{Number, Real};
use crate::{Blame, Failure, Reason};
use core::cell::Cell;
use core::fmt::{self, Display, Formatter};

/// The names and shapes of a model.
#[derive(Debug, PartialEq, Eq)]
pub struct Names {
    pub parameters: &'static [Parameter],
    pub variables: &'static [Placed],
    pub constraints: &'static [Placed],
    /// Runs of the weights of non-smooth terms: their count, and the parameter that they are made of.
    pub weights: &'static [(usize, &'static str)],
}

/// A parameter. They lie in memory one after another.
#[derive(Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: &'static str,
    pub shape: &'static [usize],
    /// Whether only bounds read it, so that it has good reason to be infinite.
    pub only_bounds: bool,
}

/// A variable or a constraint, and where its elements lie in a method's vector.
#[derive(Debug, PartialEq, Eq)]
pub struct Placed {
    /// The user's name for it, or else where it is written (`line 12`).
    pub name: &'static str,
    /// Whether the user named it.
    pub named: bool,
    pub shape: &'static [usize],
    pub grids: &'static [Grid],
}

/// Evenly spaced elements of a tensor: the place and the position of the first, and the axes.
#[derive(Debug, PartialEq, Eq)]
pub struct Grid(pub isize, pub isize, pub &'static [Axis]);

/// A count of elements, and how far apart their places and their positions are.
#[derive(Debug, PartialEq, Eq)]
pub struct Axis(pub isize, pub isize, pub isize);

impl Grid {
    fn position_at(&self, wanted: isize) -> Option<isize> {
        let Self(place, position, axes) = *self;
        let Some((&Axis(count, place_step, position_step), inner)) = axes.split_last() else {
            return (place == wanted).then_some(position);
        };
        (0..count).find_map(|i| {
            Self(place + i * place_step, position + i * position_step, inner).position_at(wanted)
        })
    }
}

impl Placed {
    fn element_at(&self, place: usize) -> Option<Element> {
        let index = self.grids.iter().find_map(|grid| grid.position_at(place as isize))? as usize;
        Some(Element { name: self.name, named: self.named, shape: self.shape, index })
    }
}

/// One element of a tensor. It prints as `` `x[3, 0]` `` or `on line 12 at [3, 0]`.
struct Element {
    name: &'static str,
    named: bool,
    shape: &'static [usize],
    index: usize,
}

impl Element {
    fn article(&self) -> &'static str {
        if self.named { "" } else { "the " }
    }
}

impl Display for Element {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (open, index, close) = if self.named { ("`", "[", "`") } else { ("on ", " at [", "") };
        write!(f, "{open}{}", self.name)?;
        let mut stride: usize = self.shape.iter().product();
        for (axis, &size) in self.shape.iter().enumerate() {
            stride = stride.checked_div(size).unwrap_or(0);
            let position = self.index.checked_div(stride).and_then(|n| n.checked_rem(size));
            let before = if axis == 0 { index } else { ", " };
            let after = if axis + 1 == self.shape.len() { "]" } else { "" };
            write!(f, "{before}{}{after}", position.unwrap_or(0))?;
        }
        f.write_str(close)
    }
}

impl Names {
    /// The first element, counted through all parameters, that `is_odd` accepts.
    fn find<R: Real>(
        &self,
        values: &[Cell<R>],
        is_odd: impl Fn(&Parameter, R) -> bool,
    ) -> Option<u32> {
        let size = |parameter: &Parameter| parameter.shape.iter().product();
        let owners = self.parameters.iter().flat_map(|p| core::iter::repeat_n(p, size(p)));
        let position = owners.zip(values).position(|(owner, value)| is_odd(owner, value.get()));
        position.map(|position| position as u32)
    }

    fn parameter(&self, position: u32) -> Option<Element> {
        let mut index = position as usize;
        for &Parameter { name, shape, .. } in self.parameters {
            match index.checked_sub(shape.iter().product()) {
                Some(rest) => index = rest,
                None => return Some(Element { name, named: true, shape, index }),
            }
        }
        None
    }
}

/// What turns the indices in a [`Failure`] into names.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Context {
    names: &'static Names,
    suspect: Suspect,
    pub(crate) hazards: &'static [&'static str],
}

/// What in the parameters may have caused a failure.
#[derive(Clone, Copy, PartialEq)]
enum Suspect {
    None,
    Nan(u32),
    Infinite(u32),
    /// This run of [`Names::weights`] has a negative one.
    Weight(u32),
}

impl Context {
    pub(crate) const NONE: Self = Self {
        names: &Names { parameters: &[], variables: &[], constraints: &[], weights: &[] },
        suspect: Suspect::None,
        hazards: &[],
    };

    #[cold]
    pub(super) fn of_nan<R: Real>(names: &'static Names, parameters: &[Cell<R>]) -> Self {
        let found = names.find(parameters, |_, value| !Number::equals(value, value));
        Self { names, suspect: found.map_or(Suspect::None, Suspect::Nan), hazards: &[] }
    }

    /// Blames a negative one of `weights`, if there is one.
    #[inline(always)]
    pub(super) fn of_weights<R: Real>(names: &'static Names, weights: &[Cell<R>]) -> Option<Self> {
        let mut weights = weights.iter();
        let run = names.weights.iter().position(|&(count, _)| {
            weights.by_ref().take(count).any(|weight| !R::ZERO.at_most(weight.get()))
        })?;
        Some(Self { names, suspect: Suspect::Weight(run as u32), hazards: &[] })
    }

    #[cold]
    pub(super) fn of<R: Real>(
        failure: &Failure,
        names: &'static Names,
        parameters: &[Cell<R>],
    ) -> Self {
        let outside_bounds =
            || names.find(parameters, |p, value| !p.only_bounds && !value.finite());
        let anywhere = || names.find(parameters, |_, value| !value.finite());
        let found = match (failure.reason, failure.blame) {
            (Reason::IterationLimit | Reason::Interrupted, _) | (_, Blame::Tolerance) => None,
            (Reason::InvalidParameter, _)
            | (Reason::NotFinite, Blame::Bound(_) | Blame::Row(_)) => {
                outside_bounds().or_else(anywhere)
            }
            _ => outside_bounds(),
        };
        Self { names, suspect: found.map_or(Suspect::None, Suspect::Infinite), hazards: &[] }
    }

    /// Writes the message of `failure`.
    pub(crate) fn describe(&self, failure: &Failure, f: &mut Formatter<'_>) -> fmt::Result {
        let (nan, infinite) = match self.suspect {
            Suspect::None => (None, None),
            Suspect::Nan(position) => (self.names.parameter(position), None),
            Suspect::Infinite(position) => (None, self.names.parameter(position)),
            Suspect::Weight(run) => {
                let name = self.names.weights.get(run as usize).map_or("", |&(_, name)| name);
                return write!(f, "parameter `{name}` gives a non-smooth term a negative weight");
            }
        };
        if let Some(parameter) = nan {
            return write!(f, "parameter {parameter} is NaN or was never set");
        }
        failure.describe(&Culprit(self.names, failure.blame), f)?;
        match (infinite, self.hazard(failure)) {
            (Some(parameter), _) => write!(f, "; parameter {parameter} is infinite"),
            (None, Some(hazard)) => write!(f, "; look at {hazard}"),
            (None, None) => Ok(()),
        }
    }

    /// The operations that may have made the culprit's value or derivative not finite.
    fn hazard(&self, failure: &Failure) -> Option<&'static str> {
        let owner = match (failure.reason, failure.blame) {
            (Reason::NotFinite, Blame::Cost) => 0,
            (Reason::NotFinite, Blame::Row(place)) => {
                1 + self.names.constraints.iter().position(|it| it.element_at(place).is_some())?
            }
            _ => return None,
        };
        self.hazards.get(owner).copied().filter(|hazard| !hazard.is_empty())
    }
}

struct Culprit(&'static Names, Blame);

impl Display for Culprit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let &Self(names, blame) = self;
        let at =
            |all: &'static [Placed], place| all.iter().filter_map(move |p| p.element_at(place));
        let (kind, mut elements) = match blame {
            Blame::Variable(place) => ("variable", at(names.variables, place)),
            Blame::Scale(place) => ("the scale of variable", at(names.variables, place)),
            Blame::Bound(place) | Blame::Row(place) | Blame::Start(place) => {
                ("constraint", at(names.constraints, place))
            }
            _ => return blame.fmt(f),
        };
        let Some(first) = elements.next() else { return blame.fmt(f) };
        write!(f, "{}{kind} {first}", first.article())?;
        // Several constraints may bound one variable.
        elements.try_for_each(|other| write!(f, " or {}{kind} {other}", other.article()))
    }
}
