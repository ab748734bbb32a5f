//! Holds elaboration to the limits, refusing work before it is done wherever its size is known.

use super::Elaborator;
use crate::limits;
use crate::syntax::{Fault, Outcome, Span, fault};

/// What evaluating one term costs, beside its elements.
const STEP: usize = 10;
/// What storing a new node costs.
const NODE: usize = 20;

#[derive(Default)]
pub(super) struct Budget {
    work: usize,
    depth: usize,
    /// Whether a limit on the whole model is passed, after which everything fails silently.
    pub is_spent: bool,
}

impl Elaborator<'_> {
    pub(super) fn spend(&mut self, work: usize, span: Span) -> Outcome<()> {
        if self.budget.is_spent || self.sources.is_full() {
            return Err(Fault::REPORTED);
        }
        self.budget.work = self.budget.work.saturating_add(work);
        let work = self.budget.work.saturating_add(NODE * self.graph.size());
        let excess = if self.graph.size() > limits::NODES {
            format!("it has more than {} distinct operations", limits::NODES)
        } else if work > limits::WORK {
            format!("unrolling it takes more than {} steps", limits::WORK)
        } else {
            return Ok(());
        };
        self.budget.is_spent = true;
        Err(fault!(span, "the model is too large: {excess}"))
    }

    /// Pays for a tensor whose elements are about to be listed, and gives their number.
    pub(super) fn reserve(&mut self, shape: &[usize], span: Span) -> Outcome<usize> {
        let extent = self.admit(shape, span)?;
        if extent > limits::ELEMENTS {
            let (listed, whole) = (limits::ELEMENTS, limits::WHOLE_ELEMENTS);
            return Err(fault!(span, "shape `{shape:?}` is too large")
                .note(format!("this needs each element on its own, which at most {listed} can be"))
                .note(format!(
                    "parameters, and products and functions of them, can have {whole}"
                )));
        }
        self.spend(extent, span).map(|()| shape.iter().product())
    }

    /// Refuses a shape that not even a whole tensor may have.
    pub(super) fn admit(&self, shape: &[usize], span: Span) -> Outcome<usize> {
        if shape.len() > limits::AXES {
            return Err(fault!(span, "a tensor can have at most {} axes", limits::AXES));
        }
        // An empty axis must not excuse the others: loops and generated types still span them.
        let extent = shape.iter().fold(1_usize, |extent, &size| extent.saturating_mul(size.max(1)));
        if extent > limits::WHOLE_ELEMENTS {
            return Err(fault!(span, "shape `{shape:?}` is too large")
                .note(format!("a tensor can have at most {} elements", limits::WHOLE_ELEMENTS)));
        }
        Ok(extent)
    }

    /// Refuses a loop at once if it is too long, be it unrolled or not.
    pub(super) fn check_turns(&self, turns: usize, span: Span) -> Outcome<()> {
        let in_all = self.loops().fold(turns, |in_all, (_, outer)| in_all.saturating_mul(outer));
        let note = if turns > limits::ELEMENTS {
            format!("a loop can have at most {} turns", limits::ELEMENTS)
        } else if in_all > limits::NESTED_TURNS {
            format!("with the loops around it that makes more than {}", limits::NESTED_TURNS)
        } else {
            return Ok(());
        };
        Err(fault!(span, "a loop of {turns} turns is too long").note(note))
    }

    /// Runs `inner` one level down. This bounds the stack, and ends a function that is handed itself.
    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        inner: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.spend(STEP, span)?;
        if self.budget.depth >= limits::CALL_NESTING {
            self.budget.is_spent = true;
            return Err(too_deep(span));
        }
        self.budget.depth += 1;
        let outer = std::mem::replace(&mut self.graph.place, self.origins.place(span));
        let outcome = inner(self);
        self.graph.place = outer;
        self.budget.depth -= 1;
        outcome
    }
}

fn too_deep(span: Span) -> Fault {
    fault!(span, "calls and expressions are nested more than {} deep", limits::CALL_NESTING)
        .help("a function cannot call itself, not even through an argument")
}
