//! Newton's method that stays on the equalities (algorithm 10.1).

use super::Steps;
use super::affine::{absorb_multipliers, factor_projector, project};
use super::search::{armijo, is_on_rows, lagrangian, newton_direction};
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::vectors::Vector::*;
use crate::problem::Problem;

/// `method = feasible_newton`.
pub struct FeasibleNewton;

impl Steps for FeasibleNewton {
    fn enter<P: Problem>(solve: &mut Solve<P>) -> Outcome<Self> {
        if !is_on_rows(solve) {
            factor_projector(solve);
            project(solve)?;
        }
        Ok(Self)
    }

    fn assess<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        newton_direction(solve)?;
        absorb_multipliers(solve);
        note_decrement(solve);
        Ok(())
    }

    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        search_cost(solve)
    }
}

/// Makes `λ²/2` the gap, which it estimates, so that it must meet the tolerance.
/// `λ² = −∇fᵀΔx` is the square of the Newton decrement.
pub fn note_decrement<P: Problem>(solve: &mut Solve<P>) {
    let v = solve.iterate.view();
    solve.iterate.estimate_gap(0.5 * v.dot(Residual, Step, v.variables()).abs());
}

/// Backtracks on the cost. On the equalities the Lagrangian equals it, and is blind to the
/// rounding errors that the step corrects.
pub fn search_cost<P: Problem>(solve: &mut Solve<P>) -> Outcome<f64> {
    armijo(solve, lagrangian(solve), -2.0 * solve.iterate.errors().gap, lagrangian)
}
