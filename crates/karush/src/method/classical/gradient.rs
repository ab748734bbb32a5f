//! The projected gradient method: from `x` towards the projection of `x − α∇f`, with each
//! variable in its typical size.
//!
//! `α` is Barzilai and Borwein's: the inverse of the curvature along the last step. Such steps
//! sometimes raise the cost, so the line search compares with the highest of the last few.

use super::affine::{self, aim_at_equalities, check_rows, estimate_multipliers, factor_projector};
use super::search::{armijo, settles, stretch};
use super::simplex::{adopt_multipliers, place_slacks, project_step};
use super::{Steps, cold};
use crate::method::iterate::{Interior, step_size};
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::termination::not_finite;
use crate::method::termination::saddle::leave_saddle;
use crate::method::vectors::{SIDES, Vector::*, precision};
use crate::problem::Problem;

/// The costs that the line search remembers.
const MEMORY: usize = 10;
/// The longest step, as a multiple of the iterate's size.
const FARTHEST: f64 = 10.0;

/// `method = projected_gradient`.
pub struct ProjectedGradient {
    /// `α`.
    length: f64,
    costs: [f64; MEMORY],
}

impl Steps for ProjectedGradient {
    const PATIENCE: u32 = 2000;
    const REVIEW: u32 = 16;

    /// Scales are found just inside the bounds. That point also stands in for a start whose
    /// projection is on the edge of the cost's domain.
    fn start<P: Problem>(solve: &mut Solve<P>, _: bool) -> Outcome {
        let v = solve.iterate.view();
        v.assign(LowerStep, v.variables(), |i| v.get(Point, i));
        cold(solve, Interior { barrier: 0.0, ..Interior::CLOSE })?;
        if is_subspace(solve) {
            return Ok(());
        }
        v.assign(UpperStep, v.variables(), |i| v.get(Point, i));
        for start in [LowerStep, UpperStep] {
            v.assign(Point, v.variables(), |i| v.get(start, i));
            solve.iterate.evaluate();
            if project(solve).is_ok() {
                break;
            }
        }
        Ok(())
    }

    fn enter<P: Problem>(solve: &mut Solve<P>) -> Outcome<Self> {
        if is_subspace(solve) {
            factor_projector(solve);
            affine::project(solve)?;
        } else {
            project(solve)?;
        }
        Ok(Self {
            length: 1.0 / (solve.iterate.errors().steepness / solve.iterate.cost_scale()).max(1.0),
            costs: [solve.iterate.cost(); MEMORY],
        })
    }

    /// The projection gives both the step and the multipliers.
    fn assess<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        let v = solve.iterate.view();
        if is_subspace(solve) {
            estimate_multipliers(solve);
            aim_at_equalities(solve);
            v.assign(Step, v.variables(), |i| {
                v.get(Step, i) - self.length * stretch(&solve.iterate, i) * v.get(Residual, i)
            });
        } else {
            project_step(solve, self.length);
            adopt_multipliers(solve, self.length);
        }
        Ok(())
    }

    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        let v = solve.iterate.view();
        let along = |vector| v.dot(vector, Step, v.variables());
        let (slope, before) = (along(Gradient), along(Residual));
        let level = self.costs.into_iter().fold(solve.iterate.cost(), f64::max);
        let taken = armijo(solve, level, slope, |solve| solve.iterate.cost())?;
        self.costs[solve.monitor.iterations() as usize % MEMORY] = solve.iterate.cost();
        let squares: f64 = v
            .variables()
            .map(|i| v.get(Step, i) * v.get(Step, i) / stretch(&solve.iterate, i))
            .sum();
        let curvature = (along(Residual) - before) / (taken * squares);
        let wanted = if curvature > 0.0 { 1.0 / curvature } else { FARTHEST * self.length };
        let most = self.length * FARTHEST / step_size(solve.iterate.problem);
        self.length = wanted.min(most).min(precision::<P>().horizon);
        Ok(taken)
    }

    fn escape<P: Problem>(solve: &mut Solve<P>) -> Outcome<bool> {
        // The move may cross bounds, since its end is projected.
        let v = solve.iterate.view();
        SIDES.into_iter().for_each(|side| v.assign(side.nearness, v.all(), |_| 0.0));
        leave_saddle(solve)
    }
}

/// Whether there are equalities and nothing else. They may then share unknowns.
fn is_subspace<P: Problem>(solve: &Solve<P>) -> bool {
    let layout = solve.iterate.problem.layout();
    !layout.bounded && layout.inequalities == 0 && layout.equalities > 0
}

/// Moves the iterate to the nearest point within the bounds and rows, and forgets its multipliers.
fn project<P: Problem>(solve: &mut Solve<P>) -> Outcome {
    let v = solve.iterate.view();
    for vector in [Multiplier, LowerDual, UpperDual, Residual] {
        v.assign(vector, v.all(), |_| 0.0);
    }
    project_step(solve, 1.0);
    v.assign(Point, v.variables(), |i| v.get(Trial, i));
    solve.iterate.evaluate();
    place_slacks(solve);
    check_rows(solve)?;
    if settles(solve) { Ok(()) } else { Err(not_finite(&solve.iterate)) }
}
