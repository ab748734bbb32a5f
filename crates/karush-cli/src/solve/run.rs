//! Runs a plan through the interpreter, and through the same driver as generated code.

use super::{Dynamic, Outcome, Task, names};
use crate::Result;
use crate::interpreter::Interpreter;
use karush::generated::{Driver, Exchange, Interface};
use karush::machine::{Job, Machine, Real};
use karush::method::{self, Observer, workspace_len};
use karush::problem::{Cells, Problem, RealOf};
use karush::{Solution, Start};
use karush_compiler::model::{Goal, Method};
use karush_compiler::plan::Plan;

impl Task {
    /// Compiles the model and solves it, or evaluates it if it has no unknowns.
    pub fn solve(&self, observer: Observer<'_>) -> Result<Outcome> {
        let job = Run { task: self, plan: &Plan::new(&self.model)?, observer };
        if self.model.options.single_precision { f32::dispatch(job) } else { f64::dispatch(job) }
    }
}

struct Run<'a, 'o> {
    task: &'a Task,
    plan: &'a Plan,
    observer: Observer<'o>,
}

impl<R: Real> Job<R> for Run<'_, '_> {
    type Output = Result<Outcome>;

    fn run<M: Machine<Real = R>>(self, machine: M) -> Self::Output {
        let interpreter = Interpreter::new(machine, self.plan, workspace_len(&self.plan.layout));
        let (inner, memory) = (&interpreter, interpreter.memory());
        if !self.task.pivoting {
            return Ok(self.drive(&Dynamic { inner, factorizer: None }, memory));
        }
        if matches!(self.task.model.goal, Goal::Nash(_)) {
            let why = "`--pivoting` needs a symmetric matrix, and a game of players has none";
            return Err(String::from(why).into());
        }
        #[cfg(feature = "faer")]
        {
            let pivoting = super::pivoting::Pivoting::new(inner)?;
            Ok(self.drive(&Dynamic { inner, factorizer: Some(&pivoting) }, memory))
        }
        #[cfg(not(feature = "faer"))]
        Err(String::from("`--pivoting` needs a `karush` built with its `faer` feature").into())
    }
}

impl Run<'_, '_> {
    fn drive<P: Problem>(self, problem: &P, memory: &Cells<P>) -> Outcome {
        let Self { task, plan, observer } = self;
        let interface = Interface {
            parameters: plan.parameters.start,
            variables: plan.variables.start,
            duals: plan.duals.start,
            outputs: plan.outputs.start,
            weights: plan.weights.start,
            names: names::leak(&task.model, plan),
        };
        let exchange = Exchange { problem, memory, interface };
        let narrow =
            |values: &Vec<f64>| values.iter().map(|&v| RealOf::<P>::of(v)).collect::<Vec<_>>();
        let widen = |values: Vec<RealOf<P>>| values.into_iter().map(Real::to_f64).collect();
        let (params, guess) = (narrow(&task.params), task.guess.as_ref().map(narrow));
        let [vars, duals, outputs] = [&plan.variables, &plan.duals, &plan.outputs]
            .map(|range| vec![RealOf::<P>::ZERO; range.len()]);
        let mut found = Solution::new(vars, duals, outputs);
        let failure = if task.model.has_unknowns() {
            let start = guess.as_ref().map_or(Start::Cold, Start::Guess);
            let solve = match task.model.options.method {
                _ if plan.game.is_some() => Driver::solve::<method::Equilibrium, _>,
                Method::InteriorPoint if task.model.options.keep_feasible => {
                    Driver::solve::<method::KeepFeasible, _>
                }
                Method::InteriorPoint => Driver::solve::<method::InteriorPoint, _>,
                Method::Newton => Driver::solve::<method::Newton, _>,
                Method::FeasibleNewton => Driver::solve::<method::FeasibleNewton, _>,
                Method::ReducedNewton => Driver::solve::<method::ReducedNewton, _>,
                Method::DualNewton => Driver::solve::<method::DualNewton, _>,
                Method::ProjectedGradient => Driver::solve::<method::ProjectedGradient, _>,
            };
            solve(&Driver(exchange), &params, start, &task.settings, observer, &mut found)
                .err()
                .map(|failure| failure.with_hazards(names::hazards(&task.model)))
        } else {
            exchange.evaluate(&params, &mut found.outputs);
            None
        };
        let mut solution =
            Solution::new(widen(found.vars), widen(found.duals), widen(found.outputs));
        solution.report = found.report;
        Outcome { solution, failure }
    }
}
