//! Reads a long loop or a large function once, with placeholders for what changes.
//!
//! That is only an attempt. At any fault, and wherever scalars would serve better, it is dropped and
//! the text is unrolled or inlined, so tracing never changes what a model means or what errors it gets.

mod calls;
mod delay_line;
mod known;
mod loops;
mod records;
mod recurrence;
mod slices;

use super::Elaborator;
use crate::expr::{Dependence, Expr, Graph};
use crate::syntax::tree::{Role, Slot, Statement};
use crate::syntax::{Fault, Outcome};
use rustc_hash::FxHashSet;
pub(super) use slices::Moving;

#[derive(Default)]
pub(super) struct Tracing<'a> {
    /// Whether all is written out as scalars, as the tests' oracle is.
    pub is_oracle: bool,
    /// The attempts under way, the outermost first.
    attempts: Vec<Attempt<'a>>,
    /// The placeholders that stand for constants.
    known: FxHashSet<Expr>,
    /// Those among them that are the counters of loops.
    counters: FxHashSet<Expr>,
    /// The names that have been read while a function is traced.
    reads: Vec<Slot>,
    unrolled: loops::Unrolled,
    templates: calls::Templates<'a>,
    /// Whether an attempt has met a limit, which each further one would meet again.
    is_exhausted: bool,
}

struct Attempt<'a> {
    /// The number of nodes when it began.
    first_node: usize,
    has_failed: bool,
    /// What is known of a loop. A function has none.
    turns: Option<loops::Turns<'a>>,
}

impl Tracing<'_> {
    /// Ends the attempt under way, if there is one. Its faults are not reported.
    pub fn spoil(&mut self) -> bool {
        self.attempts.last_mut().map(|attempt| attempt.has_failed = true).is_some()
    }

    fn may_begin(&self) -> bool {
        !self.is_oracle
            && !self.is_exhausted
            && self.attempts.last().is_none_or(|attempt| !attempt.has_failed)
    }

    /// Fails an attempt at a statement that changes the model.
    pub fn check(&self, statement: &Statement) -> Outcome<()> {
        let changes_model = match statement {
            Statement::Declare(declaration) => declaration.role != Role::Const,
            Statement::Options(_) | Statement::Cost(..) | Statement::Side(_) => true,
            _ => false,
        };
        if changes_model && !self.attempts.is_empty() { Err(Fault::REPORTED) } else { Ok(()) }
    }

    /// Fails an attempt at a derivative by something older, since a placeholder may hide a use of it.
    pub fn check_leaves(&self, leaves: &[Expr], is_input: impl Fn(Expr) -> bool) -> Outcome<()> {
        let Some(attempt) = self.attempts.last() else { return Ok(()) };
        let is_own = |&leaf: &Expr| leaf.index() >= attempt.first_node && is_input(leaf);
        if leaves.iter().all(is_own) { Ok(()) } else { Err(Fault::REPORTED) }
    }

    /// Notes that the whole of a name is used.
    pub fn note_read(&mut self, slot: Slot) -> Outcome<()> {
        self.reads.extend((!self.attempts.is_empty()).then_some(slot));
        if self.is_record(slot) { Err(Fault::REPORTED) } else { Ok(()) }
    }
}

impl<'a> Elaborator<'a> {
    /// Runs `run` as an attempt, and restores all names. Gives its result unless it failed.
    fn attempt<T>(
        &mut self,
        turns: Option<loops::Turns<'a>>,
        run: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> (Option<T>, Option<loops::Turns<'a>>) {
        let (values, was_spent) = (self.values.clone(), self.budget.is_spent);
        self.tracing.attempts.push(Attempt {
            first_node: self.graph.size(),
            has_failed: false,
            turns,
        });
        let outcome = run(self);
        let Attempt { has_failed, turns, .. } = self.tracing.attempts.pop().expect("it was pushed");
        self.tracing.is_exhausted |= self.budget.is_spent;
        (self.values, self.budget.is_spent) = (values, was_spent);
        (outcome.ok().filter(|_| !has_failed), turns)
    }

    /// A placeholder for a value of this `dependence`.
    fn stand_in(&mut self, dependence: Dependence, shape: &[usize]) -> Expr {
        let placeholder = self.graph.placeholder_on(dependence, shape);
        self.tracing.known.extend((dependence == Dependence::Constant).then_some(placeholder));
        placeholder
    }

    /// Whether `roots` would be constants, had nothing been traced.
    fn are_known(&self, roots: &[Expr]) -> bool {
        roots.iter().all(|&root| !self.graph.varies(root))
            && self.graph.leaves(roots).iter().all(|leaf| self.tracing.known.contains(leaf))
    }

    /// Whether `roots` have a node that `is_test` accepts, that reads `placeholders`, and that constants
    /// would have settled. Written out, such code loses its other branches, and often gains zeros.
    fn tests_known(
        &self,
        roots: &[Expr],
        placeholders: &[Expr],
        is_test: fn(&Graph, Expr) -> bool,
    ) -> bool {
        self.graph
            .readers(roots, placeholders)
            .into_iter()
            .filter(|&expr| is_test(&self.graph, expr))
            .any(|test| self.are_known(&[test]))
    }
}
