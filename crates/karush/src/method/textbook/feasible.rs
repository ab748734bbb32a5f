//! Newton's method that stays on the equalities (algorithm 10.1).

use super::Steps;
use super::affine::{absorb_multipliers, factor_projector, project};
use super::search::{armijo, dot, lagrangian, newton_direction};
use crate::method::run::{Outcome, Run};
use crate::method::workspace::Vector::*;
use crate::problem::Problem;

/// `method = feasible_newton`.
pub struct FeasibleNewton;

impl Steps for FeasibleNewton {
    fn enter<P: Problem>(run: &mut Run<P>) -> Outcome<Self> {
        if run.errors.primal > run.tolerance {
            factor_projector(run);
            project(run)?;
        }
        Ok(Self)
    }

    fn assess<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome {
        newton_direction(run)?;
        absorb_multipliers(run);
        note_decrement(run);
        Ok(())
    }

    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        search_cost(run)
    }
}

/// Makes `λ²/2` the gap, which it estimates, so that it must meet the tolerance.
/// `λ² = −∇fᵀΔx` is the square of the Newton decrement.
pub fn note_decrement<P: Problem>(run: &mut Run<P>) {
    run.errors.gap = 0.5 * dot(run, Residual, Step, run.view().variables()).abs();
}

/// Backtracks on the cost. On the equalities the Lagrangian equals it, and is blind to the
/// rounding errors that the step corrects.
pub fn search_cost<P: Problem>(run: &mut Run<P>) -> Outcome<f64> {
    armijo(run, lagrangian(run), -2.0 * run.errors.gap, lagrangian)
}
