//! The projected gradient method: from `x` towards the projection of `x − α∇f`.
//!
//! `α` is Barzilai and Borwein's: the inverse of the curvature along the last step. Such steps
//! sometimes raise the cost, so the line search compares with the highest of the last few.

use super::Steps;
use super::affine::{self, aim_at_equalities, check_rows, estimate_multipliers, factor_projector};
use super::search::{armijo, dot, settles};
use super::simplex::{adopt_multipliers, place_slacks, project_step};
use crate::method::run::{Outcome, Run};
use crate::method::start::Interior;
use crate::method::sweep::largest;
use crate::method::workspace::{SIDES, Vector::*};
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
    fn start<P: Problem>(run: &mut Run<P>, _: bool) -> Outcome {
        let v = run.view();
        v.assign(LowerStep, v.variables(), |i| v.get(Point, i));
        run.start(Interior { barrier: 0.0, ..Interior::CLOSE })?;
        if is_subspace(run) {
            return Ok(());
        }
        v.assign(UpperStep, v.variables(), |i| v.get(Point, i));
        for start in [LowerStep, UpperStep] {
            v.assign(Point, v.variables(), |i| v.get(start, i));
            run.evaluate();
            if project(run).is_ok() {
                break;
            }
        }
        Ok(())
    }

    fn enter<P: Problem>(run: &mut Run<P>) -> Outcome<Self> {
        if is_subspace(run) {
            factor_projector(run);
            affine::project(run)?;
        } else {
            project(run)?;
        }
        Ok(Self { length: 1.0 / run.steepness.max(run.cost_scale), costs: [run.cost; MEMORY] })
    }

    /// The projection gives both the step and the multipliers.
    fn assess<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome {
        let v = run.view();
        if is_subspace(run) {
            estimate_multipliers(run);
            aim_at_equalities(run);
            v.assign(Step, v.variables(), |i| v.get(Step, i) - self.length * v.get(Residual, i));
        } else {
            project_step(run, self.length);
            adopt_multipliers(run, self.length);
        }
        Ok(())
    }

    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        let v = run.view();
        let along = |run: &Run<P>, vector| dot(run, vector, Step, v.variables());
        let (slope, before) = (along(run, Gradient), along(run, Residual));
        let level = self.costs.into_iter().fold(run.cost, f64::max);
        run.regularization.shift = 0.0;
        let taken = armijo(run, level, slope, |run| run.cost)?;
        self.costs[run.iterations as usize % MEMORY] = run.cost;
        let curvature = (along(run, Residual) - before) / (taken * along(run, Step));
        let wanted = if curvature > 0.0 { 1.0 / curvature } else { FARTHEST * self.length };
        let (moved, _) = largest(v.variables(), |i| v.get(Step, i).abs());
        let most = self.length * FARTHEST * run.errors.reach.max(1.0) / moved;
        self.length = wanted.min(most).min(Run::<P>::PRECISION.horizon / run.cost_scale);
        Ok(taken)
    }

    fn escape<P: Problem>(run: &mut Run<P>) -> Outcome<bool> {
        // The move may cross bounds, since its end is projected.
        let v = run.view();
        SIDES.into_iter().for_each(|side| v.assign(side.nearness, v.all(), |_| 0.0));
        run.leave_saddle()
    }
}

/// Whether there are equalities and nothing else. They may then share unknowns.
fn is_subspace<P: Problem>(run: &Run<P>) -> bool {
    let layout = run.problem.layout();
    !layout.bounded && layout.inequalities == 0 && layout.equalities > 0
}

/// Moves the iterate to the nearest point within the bounds and rows, and forgets its multipliers.
fn project<P: Problem>(run: &mut Run<P>) -> Outcome {
    let v = run.view();
    for vector in [Multiplier, LowerDual, UpperDual, Residual] {
        v.assign(vector, v.all(), |_| 0.0);
    }
    project_step(run, 1.0);
    v.assign(Point, v.variables(), |i| v.get(Trial, i));
    run.evaluate();
    place_slacks(run);
    check_rows(run)?;
    if settles(run) { Ok(()) } else { Err(run.not_finite()) }
}
