//! Newton's method from an infeasible start (algorithm 10.2).
//!
//! It backtracks on the norm of the residual `r = (∇f + Aᵀν, Ax − b)`, scaled. That norm vanishes at a
//! maximum too, so once the problem shows itself not to be convex, a penalty function decides.

use super::Steps;
use super::search::{Ray, SUFFICIENT, armijo, blur, is_on_rows, newton_direction, noise, settles};
use crate::machine::Number;
use crate::method::iterate::centre_multipliers;
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::restoration::restore;
use crate::method::termination::rows_meet_slacks;
use crate::method::vectors::Vector::*;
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
    fn enter<P: Problem>(_: &mut Solve<P>) -> Outcome<Self> {
        Ok(Self { penalty: None, least: f64::INFINITY })
    }

    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        newton_direction(solve)?;
        let norm = residual_norm(solve);
        self.least = self.least.min(norm);
        let found = if solve.kkt.shift() > 0.0 {
            Err(Stop::STALLED)
        } else if self.penalty.is_none() && solve.termination.idle() < MOST_IDLE {
            search_residual(solve, MOST_HALVINGS, |length| (1.0 - SUFFICIENT * length) * norm)
        } else {
            // Near a solution a penalty may refuse the full step, which converges quadratically.
            search_residual(solve, 0, |_| 0.5 * self.least)
        };
        found.or_else(|_| self.search_penalty(solve))
    }

    /// Minimises the violation of the equalities, which shows whether they can hold.
    fn recover<P: Problem>(solve: &mut Solve<P>) -> Outcome {
        if rows_meet_slacks(&solve.iterate) {
            return Err(Stop::STALLED);
        }
        let before = solve.monitor.iterations();
        restore(solve, 0.0)?;
        centre_multipliers(solve.iterate.problem, 0.0);
        if solve.monitor.iterations() > before { Ok(()) } else { Err(Stop::STALLED) }
    }
}

impl Newton {
    /// Backtracks on `f + ρ ‖Ax − b‖₂`, with a `ρ` that makes the step one of descent.
    fn search_penalty<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        let v = solve.iterate.view();
        let (slope, distance) = (v.dot(Gradient, Step, v.variables()), violation(solve));
        let multipliers =
            v.equalities().map(|i| (v.get(Multiplier, i) + v.get(Step, i)) / v.get(Weight, i));
        let descent = if !is_on_rows(solve) { slope / distance } else { 0.0 };
        let needed = 2.0 * norm(multipliers).max(descent).max(1e-3 * solve.iterate.cost_scale());
        let weight = self.penalty.map_or(needed, |last| needed.max(0.5 * (last + needed)));
        self.penalty = Some(weight);
        let merit = |solve: &Solve<P>| solve.iterate.cost() + weight * violation(solve);
        let level = merit(solve) + weight * blur(solve);
        let length = armijo(solve, level, slope - weight * distance, merit)?;
        let is_futile = length * distance < blur(solve) && !rows_meet_slacks(&solve.iterate);
        if is_futile { Err(Stop::STALLED) } else { Ok(length) }
    }
}

/// Backtracks until `‖r‖₂ ≤ allowed(length)`. Without equalities the cost may not rise either.
fn search_residual<P: Problem>(
    solve: &mut Solve<P>,
    halvings: u32,
    allowed: impl Fn(f64) -> f64,
) -> Outcome<f64> {
    let most = if solve.iterate.is_unconstrained() {
        solve.iterate.cost() + noise(solve)
    } else {
        f64::MAX
    };
    Ray::STEP.backtrack(solve, halvings, |solve, length| {
        solve.iterate.cost() <= most && settles(solve) && residual_norm(solve) <= allowed(length)
    })
}

fn residual_norm<P: Problem>(solve: &Solve<P>) -> f64 {
    let (v, scale) = (solve.iterate.view(), solve.iterate.cost_scale());
    let dual = v.variables().map(|i| v.get(Residual, i) / v.get(Weight, i) / scale);
    norm(dual.chain(v.rows().map(|i| v.get(Residual, i) * v.get(Weight, i))))
}

/// `‖Ax − b‖₂`.
fn violation<P: Problem>(solve: &Solve<P>) -> f64 {
    let v = solve.iterate.view();
    norm(v.equalities().map(|i| (v.get(Values, i) - v.get(Point, i)) * v.get(Weight, i)))
}

fn norm(entries: impl Iterator<Item = f64>) -> f64 {
    entries.map(|entry| entry * entry).sum::<f64>().root()
}
