//! What the caller hears and decides: the count of the steps, the reports, and the limits.

mod best;
#[cfg(test)]
mod tests;

use super::Observer;
use super::iterate::{Iterate, dual_residual};
use super::outcome::{Outcome, Stop};
use super::vectors::{Vector::*, greatest, packed, packs};
use crate::machine::Number;
use crate::problem::Problem;
use crate::{Blame, Reason, Report};
use best::Best;

/// So many tries without a step end an attempt, so that the limit on steps bounds every loop.
const MOST_PAUSES: u32 = 100;

/// What a step was like.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepTaken {
    /// The fraction of the Newton step, or 0 before the first.
    pub length: f64,
    /// What corrected the Hessian's curvature.
    pub shift: f64,
    /// Whether its factorisation saw no wrong curvature, and from close enough to speak for its end.
    pub inertia_is_valid: bool,
    /// Whether it ignored the cost.
    pub is_restoring: bool,
}

/// Counts the steps of a solve, over all its attempts, and keeps the best iterate.
pub struct Monitor<'o> {
    observer: Observer<'o>,
    limit: u32,
    /// The count at which the attempt is given up.
    allowance: u32,
    iterations: u32,
    /// How many iterates the observer has seen.
    observed: u32,
    /// The pauses since the last step.
    pauses: u32,
    last: StepTaken,
    best: Best,
}

impl<'o> Monitor<'o> {
    #[inline(always)]
    pub fn new(observer: Observer<'o>, limit: u32) -> Self {
        let (last, best) = (StepTaken::default(), Best::NONE);
        Self {
            observer,
            limit,
            allowance: u32::MAX,
            iterations: 0,
            observed: 0,
            pauses: 0,
            last,
            best,
        }
    }

    /// The steps so far.
    #[inline(always)]
    pub fn iterations(&self) -> u32 {
        self.iterations
    }

    /// The step that led to the iterate.
    #[inline(always)]
    pub fn last(&self) -> &StepTaken {
        &self.last
    }

    /// Takes note that no step led to the iterate.
    #[inline(always)]
    pub fn begin_attempt(&mut self) {
        self.last = StepTaken::default();
    }

    #[inline(always)]
    pub fn count(&mut self, step: StepTaken) {
        (self.iterations, self.pauses, self.last) = (self.iterations + 1, 0, step);
    }

    /// Takes note that the last factorisation says nothing about the curvature at the iterate.
    #[inline(always)]
    pub fn void_inertia(&mut self) {
        self.last.inertia_is_valid = false;
    }

    /// Has attempts given up once the solve has taken this many steps.
    #[inline(always)]
    pub fn allow(&mut self, iterations: u32) {
        self.allowance = iterations;
    }

    /// Comes before each step: the observer or a limit may end the attempt here.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn pause_point<P: Problem>(&mut self, iterate: &Iterate<P>) -> Outcome {
        self.offer(iterate);
        self.pauses += 1;
        if !self.observe(iterate) {
            Err(Stop(Reason::Interrupted, Blame::Nothing))
        } else if self.iterations >= self.allowance {
            Err(Stop::GIVEN_UP)
        } else if self.iterations >= self.limit {
            Err(Stop(Reason::IterationLimit, Blame::Nothing))
        } else if self.pauses > MOST_PAUSES {
            Err(Stop::STALLED)
        } else {
            Ok(())
        }
    }

    /// Keeps the iterate if it is the best so far. A start is not, unless nothing constrains it: it
    /// may be near the constraints only because it does nothing.
    #[inline(always)]
    pub fn offer<P: Problem>(&mut self, iterate: &Iterate<P>) {
        if self.is_result(iterate) && !iterate.errors().is_estimated {
            self.best.offer(iterate);
        }
    }

    /// Puts the best iterate in `Point` and `Multiplier`, if the present one is worse. Returns its
    /// mean gap then.
    pub fn recall_best<P: Problem>(&self, iterate: &Iterate<P>) -> Option<f64> {
        self.best.recall(iterate, self.is_result(iterate))
    }

    /// Whether the iterate is unconstrained, and its cost above an earlier one's beyond rounding.
    #[inline(always)]
    pub fn has_seen_lower<P: Problem>(&self, iterate: &Iterate<P>) -> bool {
        iterate.is_unconstrained() && self.best.is_clearly_below(iterate)
    }

    #[inline(always)]
    fn is_result<P: Problem>(&self, iterate: &Iterate<P>) -> bool {
        self.last.length > 0.0 || iterate.is_unconstrained()
    }

    /// Shows the observer the iterate, unless it has seen this iteration. False if it asks to stop.
    #[inline(always)]
    pub fn observe<P: Problem>(&mut self, iterate: &Iterate<P>) -> bool {
        self.observer.is_none() || self.observed > self.iterations || self.show(iterate)
    }

    #[inline(never)]
    fn show<P: Problem>(&mut self, iterate: &Iterate<P>) -> bool {
        self.observed = self.iterations.saturating_add(1);
        let report = self.report(iterate);
        self.observer.as_mut().is_none_or(|observer| observer(&report).is_continue())
    }

    /// The report of the iterate, in the user's units and sign.
    pub fn report<P: Problem>(&self, iterate: &Iterate<P>) -> Report {
        let (problem, v, mut cost) = (iterate.problem, iterate.view(), iterate.cost());
        if iterate.errors().is_estimated {
            cost = crate::machine::Real::to_f64(problem.evaluate(v.cells(Point), v.cells(Values)));
        }
        let dual_residual = packed!(problem, |v| {
            let mut dual = v.splat(0.0);
            for at in packs(v.variables()) {
                dual = dual_residual(&v, at).magnitude().greater(dual);
            }
            greatest(dual)
        });
        let scale = if self.last.is_restoring { 1.0 } else { iterate.scaling().cost() };
        Report {
            iterations: self.iterations,
            objective: if problem.layout().maximize { 0.0 - cost } else { cost },
            primal_residual: violation(iterate),
            dual_residual,
            gap: iterate.errors().gap,
            step: self.last.length,
            regularization: self.last.shift * scale,
            restoring: self.last.is_restoring,
        }
    }
}

/// The largest violation of a constraint, in the user's units.
fn violation<P: Problem>(iterate: &Iterate<P>) -> f64 {
    let rows = packed!(iterate.problem, |v| {
        let mut most = v.splat(0.0);
        for at in packs(v.rows()) {
            let value = v.load(Values, at);
            most = (v.load(Lower, at) - value).greater(value - v.load(Upper, at)).greater(most);
        }
        greatest(most)
    });
    iterate
        .cones()
        .map_or(rows, |cones| cones.excesses(Values).fold(rows, |most, it| most.max(it.1)))
}
