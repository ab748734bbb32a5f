//! The `Solver` of every generated module.

use super::chosen::Chosen;
use super::{Aligned, Driver, Exchange, Model, zeroed};
use crate::machine::{CHOOSES, Fallback, Machine, Real};
use crate::method::Observer;
use crate::problem::Problem;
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
        self.run(Solve { params, start, settings, observer: None })?;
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
        self.run(Solve { params, start, settings, observer })?;
        Ok(&self.solution)
    }

    /// The iterate that a solve ended with, also after a failure.
    pub const fn solution(&self) -> &SolutionOf<M> {
        &self.solution
    }

    /// The iterate that a solve ended with, to edit before a warm start.
    pub const fn solution_mut(&mut self) -> &mut SolutionOf<M> {
        &mut self.solution
    }

    /// Does `task` on the best machine that the processor and the build offer.
    fn run<T: Task<M>>(&mut self, task: T) -> T::Output {
        let Self { memory: Aligned(memory), workspace: Aligned(workspace), solution } = self;
        if !CHOOSES {
            let Some(machine) = M::Real::wide() else { unreachable!("this build has one machine") };
            let (problem, memory) = M::bind(machine, memory, workspace);
            let exchange = Exchange { problem: &problem, memory, interface: M::INTERFACE };
            return task.run(Driver(exchange), solution);
        }
        let (problem, memory) = if let Some(machine) = M::Real::wide() {
            let (problem, memory) = M::bind(machine, memory, workspace);
            (Chosen::Wide(problem), memory)
        } else {
            let (problem, memory) = M::bind(Fallback(None), memory, workspace);
            (Chosen::Fallback(problem), memory)
        };
        task.run(Driver(Exchange { problem: &problem, memory, interface: M::INTERFACE }), solution)
    }
}

impl<M: Staged> Solver<M> {
    /// Moves the stored variables and multipliers one stage on, repeating the last.
    pub fn shift(&mut self) {
        self.run(Shift);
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

/// Work for a driver on any machine: a closure that is generic over its problem.
trait Task<M: Model> {
    type Output;

    fn run<P>(self, driver: Driver<'_, P>, solution: &mut SolutionOf<M>) -> Self::Output
    where
        P: Problem<Machine: Machine<Real = M::Real>>;
}

struct Solve<'a, M: Model> {
    params: &'a M::Params,
    start: Start<'a, M::Vars>,
    settings: &'a Settings,
    observer: Observer<'a>,
}

impl<M: Model> Task<M> for Solve<'_, M> {
    type Output = Result<(), Failure>;

    #[inline(always)]
    fn run<P>(self, driver: Driver<'_, P>, solution: &mut SolutionOf<M>) -> Self::Output
    where
        P: Problem<Machine: Machine<Real = M::Real>>,
    {
        let Self { params, start, settings, observer } = self;
        driver
            .solve::<M::Method, _>(params, start, settings, observer, solution)
            .map_err(|failure| failure.with_hazards(M::HAZARDS))
    }
}

struct Shift;

impl<M: Model> Task<M> for Shift {
    type Output = ();

    #[inline(always)]
    fn run<P>(self, driver: Driver<'_, P>, solution: &mut SolutionOf<M>)
    where
        P: Problem<Machine: Machine<Real = M::Real>>,
    {
        driver.shift(solution);
    }
}
