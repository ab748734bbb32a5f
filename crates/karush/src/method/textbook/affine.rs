//! Projections on `Ax = b` and on its null space, by one factorisation of `[I Aᵀ; A 0]`.
//!
//! `A` is constant, so that factorisation lasts until another is made.

use super::search::settles;
use crate::method::kkt::Signs;
use crate::method::run::{Outcome, Run, Stop};
use crate::method::sweep::largest;
use crate::method::workspace::Vector::*;
use crate::problem::Problem;
use crate::{Blame, Reason};

/// A projection is repeated, at most this often, while the regularised rows leave an error.
const MOST_ROUNDS: u32 = 20;

/// Makes the factorisation that the other functions here use.
pub fn factor_projector<P: Problem>(run: &mut Run<P>) {
    let usual = run.regularization;
    // With no weight on the cost the Hessian is zero, and the shift is all that stands in it.
    run.differentiate(0.0);
    while run.factor_with(1.0) != Signs::Minimum && run.steady_pivots() {}
    run.regularization = usual;
    run.relax_rows(usual.relaxation);
    run.differentiate(1.0);
}

/// Puts in `Step` the shortest move onto the equalities.
pub fn aim_at_equalities<P: Problem>(run: &Run<P>) {
    let v = run.view();
    v.assign(Step, v.variables(), |_| 0.0);
    v.assign(Step, v.equalities(), |i| v.get(Point, i) - v.get(Values, i));
    run.back_solve(Step);
    v.assign(Step, v.equalities(), |_| 0.0);
}

/// Moves the iterate to the nearest point on the equalities, which must be in the cost's domain.
pub fn project<P: Problem>(run: &mut Run<P>) -> Outcome {
    let v = run.view();
    v.assign(Trial, v.variables(), |i| v.get(Point, i));
    let (mut error, worst) = worst_row(run);
    for _ in 0..MOST_ROUNDS {
        aim_at_equalities(run);
        v.assign(Point, v.variables(), |i| v.get(Point, i) + v.get(Step, i));
        run.evaluate();
        let before = core::mem::replace(&mut error, worst_row(run).0);
        if error >= 0.9 * before {
            break;
        }
    }
    check_rows(run)?;
    if settles(run) {
        return Ok(());
    }
    v.assign(Point, v.variables(), |i| v.get(Trial, i));
    run.evaluate();
    run.linearize();
    Err(Stop(Reason::Infeasible, Blame::Start(worst)))
}

/// Fails if a projection has left a row unmet: then the rows contradict each other.
pub fn check_rows<P: Problem>(run: &Run<P>) -> Outcome {
    if run.is_feasible() {
        return Ok(());
    }
    Err(Stop(Reason::Infeasible, Blame::Row(worst_row(run).1)))
}

fn worst_row<P: Problem>(run: &Run<P>) -> (f64, usize) {
    let v = run.view();
    let error = |i| (v.get(Values, i) - v.get(Point, i)).abs();
    largest(v.rows(), |i| if v.get(Weight, i) > 0.0 { error(i) } else { 0.0 })
}

/// Finds the `ν` that minimises `‖∇f + Aᵀν‖₂`. `Residual` is then the projected gradient.
pub fn estimate_multipliers<P: Problem>(run: &mut Run<P>) {
    let v = run.view();
    for _ in 0..2 {
        v.assign(Step, v.variables(), |i| -v.get(Residual, i));
        v.assign(Step, v.equalities(), |_| 0.0);
        run.back_solve(Step);
        absorb_multipliers(run);
    }
}

/// Takes the whole step of the multipliers in `Step`, and leaves the step of the variables.
pub fn absorb_multipliers<P: Problem>(run: &mut Run<P>) {
    let v = run.view();
    v.assign(Multiplier, v.equalities(), |i| v.get(Multiplier, i) + v.get(Step, i));
    v.assign(Step, v.equalities(), |_| 0.0);
    run.form_residuals();
    run.measure();
}
