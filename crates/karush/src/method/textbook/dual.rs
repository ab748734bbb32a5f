//! Newton's method on the dual function `g(ν) = min L(x, ν)` (section 10.1.3).
//!
//! At the minimiser `x(ν)` the gradient of `g` is `Ax − b` and its Hessian is `−A H⁻¹ Aᵀ`. So one KKT
//! system gives the dual Newton step, and with it a prediction of the next `x(ν)`.

use super::Steps;
use super::newton::Newton;
use super::search::{MOST_HALVINGS, Ray, SUFFICIENT, armijo, dot, lagrangian};
use super::search::{newton_direction, noise, settles};
use crate::method::run::{Outcome, Run};
use crate::method::workspace::Vector::*;
use crate::problem::{Equalities, Problem};

/// The Newton steps after which the Lagrangian is taken to have no minimum.
const MOST_INNER_STEPS: u32 = 50;

/// The dual step, in vectors that only bounds would need. The inner problem has `Ray::STEP`.
const OUTER: Ray = Ray { origin: LowerStep, direction: UpperStep };

/// `method = dual_newton`.
pub struct DualNewton {
    /// Takes the steps until they reach a `ν` at which `g` is finite.
    primal: Option<Newton>,
}

impl Steps for DualNewton {
    const PATIENCE: u32 = 30;

    fn enter<P: Problem>(run: &mut Run<P>) -> Outcome<Self> {
        let found = enter_domain(run);
        Ok(Self { primal: if found { None } else { Some(Newton::enter(run)?) } })
    }

    /// The gap is `|f − g|`.
    fn assess<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome {
        run.errors.gap = dot(run, Multiplier, Residual, run.view().equalities()).abs();
        Ok(())
    }

    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        let Some(primal) = &mut self.primal else { return ascend(run) };
        let length = primal.step(run)?;
        if enter_domain(run) {
            self.primal = None;
        }
        Ok(length)
    }

    fn recover<P: Problem>(run: &mut Run<P>) -> Outcome {
        Newton::recover(run)
    }
}

/// Moves to `x(ν)`, or stays if there is none.
fn enter_domain<P: Problem>(run: &mut Run<P>) -> bool {
    let v = run.view();
    v.assign(OUTER.direction, v.all(), |_| 0.0);
    OUTER.backtrack(run, 0, |run, _| minimize_lagrangian(run, f64::NEG_INFINITY)).is_ok()
}

/// Backtracks on `g` along its Newton step.
fn ascend<P: Problem>(run: &mut Run<P>) -> Outcome<f64> {
    newton_direction(run)?;
    let v = run.view();
    v.assign(OUTER.direction, v.all(), |i| v.get(Step, i));
    let (level, slope) = (lagrangian(run) - noise(run), dot(run, Residual, Step, v.equalities()));
    OUTER.backtrack(run, MOST_HALVINGS, |run, length| {
        if !run.cost.is_finite() {
            // The prediction has left the domain of `f`, but `x(ν)` need not have.
            v.assign(Point, v.variables(), |i| v.get(OUTER.origin, i));
            run.evaluate();
        }
        minimize_lagrangian(run, level + SUFFICIENT * length * slope)
    })
}

/// Newton's method on `L(·, ν)`. False if it finds no strict minimum of at least `floor`.
fn minimize_lagrangian<P: Problem>(run: &mut Run<P>, floor: f64) -> bool {
    if !settles(run) {
        return false;
    }
    for _ in 0..MOST_INNER_STEPS {
        let level = lagrangian(run);
        if level < floor || !aim_freely(run) {
            return false;
        }
        let slope = dot(run, Residual, Step, run.view().variables());
        let is_last = -slope <= noise(run) && run.errors.dual <= run.cost_scale;
        if armijo(run, level, slope, lagrangian).is_err() {
            return false;
        }
        if is_last {
            return true;
        }
    }
    false
}

/// Puts `−H⁻¹ ∇L` in `Step`. False unless `H` is positive definite.
fn aim_freely<P: Problem>(run: &Run<P>) -> bool {
    let v = run.view();
    // So large a diagonal cuts the rows off from the variables.
    v.assign(Scratch, v.variables(), |_| 0.0);
    v.assign(Scratch, v.equalities(), |_| -1.0 / Run::<P>::PRECISION.tiny);
    let inertia = run.problem.factor(v.cells(Scratch), Equalities::Relaxed);
    if inertia.singular || inertia.negative != run.problem.layout().equalities {
        return false;
    }
    v.assign(Step, v.variables(), |i| -v.get(Residual, i));
    v.assign(Step, v.equalities(), |_| 0.0);
    run.problem.solve(v.cells(Step), Equalities::Relaxed);
    v.assign(Step, v.equalities(), |_| 0.0);
    true
}
