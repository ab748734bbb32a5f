//! The `Solver` of every generated module.

use super::{Aligned, Driver, Exchange, Model, zeroed};
use crate::machine::{Job, Machine, Real};
use crate::method::Observer;
use crate::{Failure, Report, Settings, Solution, Start};
use core::fmt::{self, Debug, Formatter};
use core::ops::ControlFlow;

type SolutionOf<M> = Solution<<M as Model>::Vars, <M as Model>::Duals, <M as Model>::Outputs>;

/// A model with the `horizon` option.
pub trait Staged: Model {}

/// A solver for one model: all the memory that a solve needs, and the last solution.
///
/// A generated module calls it `Solver`. A solve never panics and never allocates.
pub struct Solver<M: Model> {
    memory: Aligned<M::Memory>,
    workspace: Aligned<M::Workspace>,
    solution: SolutionOf<M>,
}

impl<M: Model> Solver<M> {
    /// A solver that has not run. It is all zero bits, so a `static` one costs no flash.
    pub const fn new() -> Self {
        const { zeroed() }
    }

    /// A new solver on the heap. It never touches the stack.
    #[cfg(feature = "alloc")]
    pub fn boxed() -> super::Box<Self> {
        super::zeroed_box()
    }

    /// Solves from the model's start values, with the module's `SETTINGS`.
    pub fn solve(&mut self, params: &M::Params) -> Result<&SolutionOf<M>, Failure> {
        self.solve_with(params, Start::Cold, &M::SETTINGS)
    }

    /// Solves from `start`.
    pub fn solve_with(
        &mut self,
        params: &M::Params,
        start: Start<'_, M::Vars>,
        settings: &Settings,
    ) -> Result<&SolutionOf<M>, Failure> {
        M::Real::dispatch(Solve { solver: self, params, start, settings, observer: None })?;
        Ok(&self.solution)
    }

    /// Solves from `start`, and shows each iteration to `observer`, which may end the solve.
    pub fn solve_observed(
        &mut self,
        params: &M::Params,
        start: Start<'_, M::Vars>,
        settings: &Settings,
        mut observer: impl FnMut(&Report) -> ControlFlow<()>,
    ) -> Result<&SolutionOf<M>, Failure> {
        let observer: Observer<'_> = Some(&mut observer);
        M::Real::dispatch(Solve { solver: self, params, start, settings, observer })?;
        Ok(&self.solution)
    }

    /// The last iterate, also after a failure.
    pub const fn solution(&self) -> &SolutionOf<M> {
        &self.solution
    }

    /// The last iterate, to edit before a warm start.
    pub const fn solution_mut(&mut self) -> &mut SolutionOf<M> {
        &mut self.solution
    }
}

impl<M: Staged> Solver<M> {
    /// Moves the stored variables and multipliers one stage on, repeating the last.
    pub fn shift(&mut self) {
        M::Real::dispatch(Shift(self));
    }
}

impl<M: Model> Default for Solver<M> {
    fn default() -> Self {
        Self::new()
    }
}

impl<M: Model<Memory: Clone, Workspace: Clone>> Clone for Solver<M>
where
    SolutionOf<M>: Clone,
{
    fn clone(&self) -> Self {
        let Self { memory, workspace, solution } = self;
        Self { memory: memory.clone(), workspace: workspace.clone(), solution: solution.clone() }
    }
}

impl<M: Model> Debug for Solver<M> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver").field("report", &self.solution.report).finish_non_exhaustive()
    }
}

struct Solve<'a, M: Model> {
    solver: &'a mut Solver<M>,
    params: &'a M::Params,
    start: Start<'a, M::Vars>,
    settings: &'a Settings,
    observer: Observer<'a>,
}

impl<M: Model> Job<M::Real> for Solve<'_, M> {
    type Output = Result<(), Failure>;

    fn run<A: Machine<Real = M::Real>>(self, machine: A) -> Self::Output {
        let Solver { memory, workspace, solution } = self.solver;
        let (problem, memory) = M::bind(machine, &mut memory.0, &mut workspace.0);
        let driver = Driver(Exchange { problem: &problem, memory, interface: M::INTERFACE });
        driver.solve::<M::Method, _>(
            self.params,
            self.start,
            self.settings,
            self.observer,
            solution,
        )
    }
}

struct Shift<'a, M: Model>(&'a mut Solver<M>);

impl<M: Model> Job<M::Real> for Shift<'_, M> {
    type Output = ();

    fn run<A: Machine<Real = M::Real>>(self, machine: A) {
        let Solver { memory, workspace, solution } = self.0;
        let (problem, memory) = M::bind(machine, &mut memory.0, &mut workspace.0);
        Driver(Exchange { problem: &problem, memory, interface: M::INTERFACE }).shift(solution);
    }
}
