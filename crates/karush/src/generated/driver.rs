//! A solve as its caller sees it: numbers in, the method, numbers out. Generated solvers and the
//! command line share it.

use super::{Context, Exchange, Record};
use crate::method::{self, Begin, Method, Observer};
use crate::problem::{Problem, RealOf};
use crate::{Blame, Failure, Reason, Report, Settings, Solution, Start};

/// Runs the method on a problem with unknowns.
pub struct Driver<'a, P: Problem>(pub Exchange<'a, P>);

impl<P: Problem> Driver<'_, P> {
    /// Solves, and leaves the iterate that it ends with in `solution`.
    #[inline(always)]
    pub fn solve<A: Method, V: Record<RealOf<P>>>(
        &self,
        params: &impl Record<RealOf<P>>,
        start: Start<'_, V>,
        settings: &Settings,
        observer: Observer<'_>,
        solution: &mut Solution<V, impl Record<RealOf<P>>, impl Record<RealOf<P>>>,
    ) -> Result<(), Failure> {
        let Self(exchange @ Exchange { problem, interface, .. }) = self;
        let (names, parameters) = (interface.names, exchange.from(interface.parameters));
        if exchange.load(params) {
            return Err(self.refuse(Context::of_nan(names, parameters), &mut solution.report));
        }
        let (begin, vars) = match start {
            Start::Cold => (Begin::Cold, None),
            Start::Guess(vars) => (Begin::Guess, Some(vars)),
            Start::Warm => (Begin::Warm, Some(&solution.vars)),
            Start::Primal => (Begin::Primal, Some(&solution.vars)),
        };
        if let Some(vars) = vars {
            exchange.write(vars, interface.variables);
            exchange.write(&solution.duals, interface.duals);
        }
        let result = A::solve(*problem, begin, settings, observer);
        // The method computes the weights. Checking them first would cost every good solve.
        if let Some(context) = Context::of_weights(names, exchange.from(interface.weights)) {
            return Err(self.refuse(context, &mut solution.report));
        }
        exchange.read(&mut solution.vars, interface.variables);
        exchange.read(&mut solution.duals, interface.duals);
        exchange.read(&mut solution.outputs, interface.outputs);
        solution.report = result.unwrap_or_else(|failure| failure.report);
        result.map(drop).map_err(|failure| Failure {
            context: Context::of(&failure, names, parameters),
            ..failure
        })
    }

    /// Moves the variables and multipliers of `solution` one stage on.
    #[inline(always)]
    pub fn shift<O>(
        &self,
        solution: &mut Solution<impl Record<RealOf<P>>, impl Record<RealOf<P>>, O>,
    ) {
        let Self(exchange @ Exchange { problem, interface, .. }) = self;
        exchange.write(&solution.vars, interface.variables);
        exchange.write(&solution.duals, interface.duals);
        method::shift(*problem);
        exchange.read(&mut solution.vars, interface.variables);
        exchange.read(&mut solution.duals, interface.duals);
    }

    /// Ends a solve whose parameters are invalid. The stored iterate stays, but not as a warm start.
    #[cold]
    fn refuse(&self, context: Context, report: &mut Report) -> Failure {
        method::forget(self.0.problem);
        *report = Report::ZERO;
        Failure { context, ..Failure::new(Reason::InvalidParameter, Report::ZERO, Blame::Nothing) }
    }
}
