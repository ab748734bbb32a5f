//! Newton's method from an infeasible start (algorithm 10.2).
//!
//! It backtracks on the norm of the residual `r = (∇f + Aᵀν, Ax − b)`. That norm vanishes at a
//! maximum too, so once the problem shows itself not to be convex, a penalty function decides.

use super::Steps;
use super::search::{Ray, SUFFICIENT, armijo, blur, dot, newton_direction, settles};
use crate::machine::Number;
use crate::method::run::{Outcome, Run, Stop};
use crate::method::workspace::Vector::*;
use crate::problem::Problem;

/// The residual is a poor guide once it allows less than 2⁻¹² of a step…
const MOST_HALVINGS: u32 = 12;
/// …or once this many iterations in a row have hardly lowered it.
const MOST_IDLE: u32 = 10;

/// `method = newton`.
pub struct Newton {
    /// The weight `ρ` of the penalty, once that has taken over.
    penalty: Option<f64>,
    /// The least `‖r‖₂` so far.
    least: f64,
}

impl Steps for Newton {
    fn enter<P: Problem>(_: &mut Run<P>) -> Outcome<Self> {
        Ok(Self { penalty: None, least: f64::INFINITY })
    }

    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        newton_direction(run)?;
        let norm = residual_norm(run);
        self.least = self.least.min(norm);
        let found = if run.regularization.shift > 0.0 {
            Err(Stop::STALLED)
        } else if self.penalty.is_none() && run.progress.idle < MOST_IDLE {
            search_residual(run, MOST_HALVINGS, |length| (1.0 - SUFFICIENT * length) * norm)
        } else {
            // Near a solution a penalty may refuse the full step, which converges quadratically.
            search_residual(run, 0, |_| 0.5 * self.least)
        };
        found.or_else(|_| self.search_penalty(run))
    }

    /// Minimises the violation of the equalities, which shows whether they can hold.
    fn recover<P: Problem>(run: &mut Run<P>) -> Outcome {
        if run.is_feasible() {
            return Err(Stop::STALLED);
        }
        let before = run.iterations;
        run.restore(0.0)?;
        run.centre_multipliers(0.0);
        if run.iterations > before { Ok(()) } else { Err(Stop::STALLED) }
    }
}

impl Newton {
    /// Backtracks on `f + ρ ‖Ax − b‖₂`, with a `ρ` that makes the step one of descent.
    fn search_penalty<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        let v = run.view();
        let (slope, distance) = (dot(run, Gradient, Step, v.variables()), violation(run));
        let multipliers = v.equalities().map(|i| v.get(Multiplier, i) + v.get(Step, i));
        let descent = if run.errors.primal > run.tolerance { slope / distance } else { 0.0 };
        let needed = 2.0 * norm(multipliers).max(descent).max(1e-3 * run.cost_scale);
        let weight = self.penalty.map_or(needed, |last| needed.max(0.5 * (last + needed)));
        self.penalty = Some(weight);
        let merit = |run: &Run<P>| run.cost + weight * violation(run);
        let level = merit(run) + weight * blur(run);
        let length = armijo(run, level, slope - weight * distance, merit)?;
        let is_futile = length * distance < blur(run) && !run.is_feasible();
        if is_futile { Err(Stop::STALLED) } else { Ok(length) }
    }
}

/// Backtracks until `‖r‖₂ ≤ allowed(length)`.
fn search_residual<P: Problem>(
    run: &mut Run<P>,
    halvings: u32,
    allowed: impl Fn(f64) -> f64,
) -> Outcome<f64> {
    Ray::STEP.backtrack(run, halvings, |run, length| {
        run.cost.is_finite() && settles(run) && residual_norm(run) <= allowed(length)
    })
}

fn residual_norm<P: Problem>(run: &Run<P>) -> f64 {
    dot(run, Residual, Residual, run.view().all()).root()
}

/// `‖Ax − b‖₂`.
fn violation<P: Problem>(run: &Run<P>) -> f64 {
    let v = run.view();
    norm(v.equalities().map(|i| v.get(Values, i) - v.get(Point, i)))
}

fn norm(entries: impl Iterator<Item = f64>) -> f64 {
    entries.map(|entry| entry * entry).sum::<f64>().root()
}
