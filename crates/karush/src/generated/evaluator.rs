//! The `Evaluator` and `evaluate` of a generated module whose model has no unknowns.

use super::{Aligned, Exchange, Model, zeroed};
use crate::machine::{Job, Machine, Real};
use crate::method::{Begin, Method, Observer};
use crate::problem::Problem;
use crate::{Failure, Report, Settings};
use core::fmt::{self, Debug, Formatter};

/// The memory for evaluating a model without unknowns, for callers who want to place it.
pub struct Evaluator<M: Model> {
    memory: Aligned<M::Memory>,
    workspace: Aligned<M::Workspace>,
    outputs: M::Outputs,
}

impl<M: Model> Evaluator<M> {
    /// An evaluator that is all zero bits, so a `static` one costs no flash.
    pub const fn new() -> Self {
        const { zeroed() }
    }

    /// A new evaluator on the heap. It never touches the stack.
    #[cfg(feature = "alloc")]
    pub fn boxed() -> super::Box<Self> {
        super::zeroed_box()
    }

    /// Computes the outputs. It never panics and never allocates.
    pub fn evaluate(&mut self, params: &M::Params) -> &M::Outputs {
        M::Real::dispatch(Evaluate { evaluator: self, params });
        &self.outputs
    }
}

impl<M: Model> Default for Evaluator<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Model> Debug for Evaluator<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Evaluator").finish_non_exhaustive()
    }
}

/// Computes the outputs in memory of its own: on the stack, unless it is large and there is a heap.
pub fn outputs_of<M: Model<Outputs: Clone>>(params: &M::Params) -> M::Outputs {
    #[cfg(feature = "alloc")]
    if size_of::<Evaluator<M>>() > 128 * 1024 {
        return Evaluator::<M>::boxed().evaluate(params).clone();
    }
    on_stack::<M>(params)
}

// A function of its own, or an unoptimised caller would reserve this frame in either case.
fn on_stack<M: Model<Outputs: Clone>>(params: &M::Params) -> M::Outputs {
    Evaluator::<M>::new().evaluate(params).clone()
}

struct Evaluate<'a, M: Model> {
    evaluator: &'a mut Evaluator<M>,
    params: &'a M::Params,
}

impl<M: Model> Job<M::Real> for Evaluate<'_, M> {
    type Output = ();

    fn run<A: Machine<Real = M::Real>>(self, machine: A) {
        let Evaluator { memory, workspace, outputs } = self.evaluator;
        let (problem, memory) = M::bind(machine, &mut memory.0, &mut workspace.0);
        let exchange = Exchange { problem: &problem, memory, interface: M::INTERFACE };
        exchange.evaluate(self.params, outputs);
    }
}

/// The method of a model without unknowns, whose vectors are all empty.
pub struct Evaluation;

impl Evaluation {
    #[inline(always)]
    pub(super) fn run(problem: &impl Problem) {
        problem.prepare(&[], &[], &[]);
        problem.publish(&[], &[]);
    }
}

impl Method for Evaluation {
    fn solve<P: Problem>(
        problem: &P,
        _: Begin,
        _: &Settings,
        _: Observer<'_>,
    ) -> Result<Report, Failure> {
        Self::run(problem);
        Ok(Report::ZERO)
    }
}
