//! A solve as its caller sees it: numbers in, the method, numbers out. Generated solvers and the
//! command line share it.

use super::{Context, Interface, Record};
use crate::machine::{LANES, Machine, Number, Pack};
use crate::method::{self, Begin, Observer};
use crate::problem::{Cells, Problem, RealOf};
use crate::{Blame, Failure, Reason, Report, Settings, Solution, Start};
use core::cell::Cell;

/// A problem, the memory that it computes in, and the map of that memory.
pub struct Driver<'a, P: Problem> {
    pub problem: &'a P,
    pub memory: &'a Cells<P>,
    pub interface: Interface,
}

impl<P: Problem> Driver<'_, P> {
    /// Solves, and leaves the last iterate in `solution`.
    #[inline(always)]
    pub fn solve<V: Record<RealOf<P>>>(
        &self,
        params: &impl Record<RealOf<P>>,
        start: Start<'_, V>,
        settings: &Settings,
        observer: Observer<'_>,
        solution: &mut Solution<V, impl Record<RealOf<P>>, impl Record<RealOf<P>>>,
    ) -> Result<(), Failure> {
        if self.load(params) {
            let parameters = self.from(self.interface.parameters);
            let context = Context::of_nan(self.interface.names, parameters);
            return Err(self.refuse(context, &mut solution.report));
        }
        let (begin, vars) = match start {
            Start::Cold => (Begin::Cold, None),
            Start::Guess(vars) => (Begin::Guess, Some(vars)),
            Start::Warm => (Begin::Warm, Some(&solution.vars)),
            Start::Primal => (Begin::Primal, Some(&solution.vars)),
        };
        if let Some(vars) = vars {
            self.write(vars, self.interface.variables);
            self.write(&solution.duals, self.interface.duals);
        }
        let result = method::solve(self.problem, begin, settings, observer);
        // The method computes the weights. Checking them first would cost every good solve.
        let weights = self.from(self.interface.weights);
        if let Some(context) = Context::of_weights(self.interface.names, weights) {
            return Err(self.refuse(context, &mut solution.report));
        }
        self.read(&mut solution.vars, self.interface.variables);
        self.read(&mut solution.duals, self.interface.duals);
        self.read(&mut solution.outputs, self.interface.outputs);
        solution.report = result.unwrap_or_else(|failure| failure.report);
        result.map(drop).map_err(|failure| self.explain(failure))
    }

    /// Moves the variables and multipliers of `solution` one stage on.
    #[inline(always)]
    pub fn shift<O>(
        &self,
        solution: &mut Solution<impl Record<RealOf<P>>, impl Record<RealOf<P>>, O>,
    ) {
        self.write(&solution.vars, self.interface.variables);
        self.write(&solution.duals, self.interface.duals);
        method::shift(self.problem);
        self.read(&mut solution.vars, self.interface.variables);
        self.read(&mut solution.duals, self.interface.duals);
    }

    /// Computes the outputs of a model without unknowns.
    #[inline(always)]
    pub fn evaluate(&self, params: &impl Record<RealOf<P>>, outputs: &mut impl Record<RealOf<P>>) {
        // As in any function, a NaN argument shows in the results that depend on it.
        self.load(params);
        let vector = self.problem.workspace();
        self.problem.prepare(vector, vector, vector);
        self.problem.publish(vector, vector);
        self.read(outputs, self.interface.outputs);
    }

    /// Copies the parameters, and tells whether one is NaN.
    #[inline(always)]
    fn load(&self, params: &impl Record<RealOf<P>>) -> bool {
        let machine = self.problem.machine();
        machine.enter(
            #[inline(always)]
            || {
                let (mut rest, mut has_nan) = (self.from(self.interface.parameters), false);
                params.each(
                    #[inline(always)]
                    |values| {
                        has_nan |= copy_checked(machine, values, take(&mut rest, values.len()))
                    },
                );
                has_nan
            },
        )
    }

    /// Ends a solve whose parameters are invalid. The stored iterate stays, but not as a warm start.
    #[cold]
    fn refuse(&self, context: Context, report: &mut Report) -> Failure {
        method::forget(self.problem);
        *report = Report::ZERO;
        let mut failure = Failure::new(Reason::InvalidParameter, Report::ZERO, Blame::Nothing);
        failure.context = context;
        failure
    }

    #[cold]
    fn explain(&self, mut failure: Failure) -> Failure {
        let parameters = self.from(self.interface.parameters);
        failure.context = Context::of(&failure, self.interface.names, parameters);
        failure
    }

    #[inline(always)]
    fn from(&self, address: usize) -> &Cells<P> {
        self.memory.get(address..).unwrap_or_default()
    }

    #[inline(always)]
    fn write(&self, record: &impl Record<RealOf<P>>, address: usize) {
        let mut rest = self.from(address);
        record.each(|values| {
            let cells = take(&mut rest, values.len());
            cells.iter().zip(values).for_each(|(cell, &value)| cell.set(value));
        });
    }

    #[inline(always)]
    fn read(&self, record: &mut impl Record<RealOf<P>>, address: usize) {
        let mut rest = self.from(address);
        record.each_mut(|values| {
            let cells = take(&mut rest, values.len());
            cells.iter().zip(values).for_each(|(cell, value)| *value = cell.get());
        });
    }
}

/// Splits `count` items off the front of `rest`.
#[inline(always)]
fn take<'a, T>(rest: &mut &'a [T], count: usize) -> &'a [T] {
    let taken;
    (taken, *rest) = rest.split_at_checked(count).unwrap_or_default();
    taken
}

/// Copies `values` to as many `cells`, and tells whether one is NaN.
#[inline(always)]
fn copy_checked<M: Machine>(
    machine: M,
    mut values: &[M::Real],
    mut cells: &[Cell<M::Real>],
) -> bool {
    let zero = machine.splat(M::Real::default());
    let mut ordered = zero.equals(zero);
    while let (Some((lanes, more_values)), Some((target, more_cells))) =
        (values.split_first_chunk::<LANES>(), cells.split_first_chunk())
    {
        let pack = machine.pack(*lanes);
        pack.store(target);
        ordered = ordered & pack.equals(pack);
        (values, cells) = (more_values, more_cells);
    }
    let mut has_nan = M::Pack::any(!ordered);
    for (cell, &value) in cells.iter().zip(values) {
        cell.set(value);
        has_nan |= !value.equals(value);
    }
    has_nan
}
