//! Projections on `Ax = b` and on its null space, by one factorisation of `[M Aᵀ; A 0]`.
//!
//! The metric `M` measures each variable in its typical size. `A` is constant, so that factorisation lasts until another is made.

use super::search::{settles, stretch};
use crate::machine::Real;
use crate::method::kkt::Signs;
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::termination::rows_meet_slacks;
use crate::method::vectors::{Vector::*, largest};
use crate::problem::{Equalities, Problem};
use crate::{Blame, Reason};

/// A projection is repeated, at most this often, while the regularised rows leave an error.
const MOST_ROUNDS: u32 = 20;

/// Makes the factorisation that the other functions here use.
pub fn factor_projector<P: Problem>(solve: &mut Solve<P>) {
    let Solve { iterate, kkt, .. } = solve;
    let (problem, v, usual) = (iterate.problem, iterate.view(), *kkt);
    // With no weight on the cost the Hessian is zero, and the metric is all that stands in it.
    problem.differentiate(v.cells(Point), v.cells(Multiplier), Real::ZERO, v.cells(Gradient));
    loop {
        kkt.write_diagonal(iterate, 0.0);
        v.assign(Diagonal, v.variables(), |i| 1.0 / stretch(iterate, i));
        let inertia = problem.factor(v.cells(Diagonal), Equalities::Substituted);
        if Signs::of(inertia, problem.layout().equalities) == Signs::Minimum
            || !kkt.steady_pivots(iterate)
        {
            break;
        }
    }
    *kkt = usual;
    kkt.rescale(iterate);
    iterate.differentiate();
}

/// Puts in `Step` the shortest move onto the equalities.
pub fn aim_at_equalities<P: Problem>(solve: &Solve<P>) {
    let v = solve.iterate.view();
    v.assign(Step, v.variables(), |_| 0.0);
    v.assign(Step, v.equalities(), |i| v.get(Point, i) - v.get(Values, i));
    solve.kkt.back_solve(&solve.iterate, Step);
    v.assign(Step, v.equalities(), |_| 0.0);
}

/// Moves the iterate to the nearest point on the equalities, which must be in the cost's domain.
pub fn project<P: Problem>(solve: &mut Solve<P>) -> Outcome {
    let v = solve.iterate.view();
    v.assign(Trial, v.variables(), |i| v.get(Point, i));
    let (mut error, worst) = worst_row(solve);
    for _ in 0..MOST_ROUNDS {
        aim_at_equalities(solve);
        v.assign(Point, v.variables(), |i| v.get(Point, i) + v.get(Step, i));
        solve.iterate.evaluate();
        let before = core::mem::replace(&mut error, worst_row(solve).0);
        if error >= 0.9 * before {
            break;
        }
    }
    check_rows(solve)?;
    if settles(solve) {
        return Ok(());
    }
    v.assign(Point, v.variables(), |i| v.get(Trial, i));
    solve.iterate.evaluate();
    solve.iterate.linearize();
    Err(Stop(Reason::Infeasible, Blame::Start(worst)))
}

/// Fails if a projection has left a row unmet: then the rows contradict each other.
pub fn check_rows<P: Problem>(solve: &Solve<P>) -> Outcome {
    if rows_meet_slacks(&solve.iterate) {
        return Ok(());
    }
    Err(Stop(Reason::Infeasible, Blame::Row(worst_row(solve).1)))
}

fn worst_row<P: Problem>(solve: &Solve<P>) -> (f64, usize) {
    let v = solve.iterate.view();
    let error = |i| (v.get(Values, i) - v.get(Point, i)).abs();
    largest(v.rows(), |i| if v.get(Weight, i) > 0.0 { error(i) * v.get(Weight, i) } else { 0.0 })
}

/// Finds the `ν` that minimises `∇f + Aᵀν` in that metric. `Residual` is then the projected gradient.
pub fn estimate_multipliers<P: Problem>(solve: &mut Solve<P>) {
    let v = solve.iterate.view();
    for _ in 0..2 {
        v.assign(Step, v.variables(), |i| -v.get(Residual, i));
        v.assign(Step, v.equalities(), |_| 0.0);
        solve.kkt.back_solve(&solve.iterate, Step);
        absorb_multipliers(solve);
    }
}

/// Takes the whole step of the multipliers in `Step`, and leaves the step of the variables.
pub fn absorb_multipliers<P: Problem>(solve: &mut Solve<P>) {
    let v = solve.iterate.view();
    v.assign(Multiplier, v.equalities(), |i| v.get(Multiplier, i) + v.get(Step, i));
    v.assign(Step, v.equalities(), |_| 0.0);
    solve.iterate.form_residuals();
    solve.iterate.measure();
}
