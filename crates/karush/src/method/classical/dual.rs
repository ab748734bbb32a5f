//! Newton's method on the dual function `g(ν) = min L(x, ν)` (section 10.1.3).
//!
//! At the minimiser `x(ν)` the gradient of `g` is `Ax − b` and its Hessian is `−A H⁻¹ Aᵀ`. So one KKT
//! system gives the dual Newton step, and with it a prediction of the next `x(ν)`.

use super::Steps;
use super::newton::Newton;
use super::search::{MOST_HALVINGS, Ray, SUFFICIENT, armijo, lagrangian};
use super::search::{newton_direction, noise, settles};
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::vectors::{Vector::*, precision};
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

    fn enter<P: Problem>(solve: &mut Solve<P>) -> Outcome<Self> {
        let found = enter_domain(solve);
        Ok(Self { primal: if found { None } else { Some(Newton::enter(solve)?) } })
    }

    /// The gap is `|f − g|`.
    fn assess<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        let v = solve.iterate.view();
        solve.iterate.estimate_gap(v.dot(Multiplier, Residual, v.equalities()).abs());
        Ok(())
    }

    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        let Some(primal) = &mut self.primal else { return ascend(solve) };
        let length = primal.step(solve)?;
        if enter_domain(solve) {
            self.primal = None;
        }
        Ok(length)
    }

    fn recover<P: Problem>(solve: &mut Solve<P>) -> Outcome {
        Newton::recover(solve)
    }
}

/// Moves to `x(ν)`, or stays if there is none.
fn enter_domain<P: Problem>(solve: &mut Solve<P>) -> bool {
    let v = solve.iterate.view();
    v.assign(OUTER.direction, v.all(), |_| 0.0);
    OUTER.backtrack(solve, 0, |solve, _| minimize_lagrangian(solve, f64::NEG_INFINITY)).is_ok()
}

/// Backtracks on `g` along its Newton step.
fn ascend<P: Problem>(solve: &mut Solve<P>) -> Outcome<f64> {
    newton_direction(solve)?;
    let v = solve.iterate.view();
    v.assign(OUTER.direction, v.all(), |i| v.get(Step, i));
    let (level, slope) = (lagrangian(solve) - noise(solve), v.dot(Residual, Step, v.equalities()));
    OUTER.backtrack(solve, MOST_HALVINGS, |solve, length| {
        if !solve.iterate.cost().is_finite() {
            // The prediction has left the domain of `f`, but `x(ν)` need not have.
            v.assign(Point, v.variables(), |i| v.get(OUTER.origin, i));
            solve.iterate.evaluate();
        }
        minimize_lagrangian(solve, level + SUFFICIENT * length * slope)
    })
}

/// Newton's method on `L(·, ν)`. False if it finds no strict minimum of at least `floor`.
fn minimize_lagrangian<P: Problem>(solve: &mut Solve<P>, floor: f64) -> bool {
    if !settles(solve) {
        return false;
    }
    for _ in 0..MOST_INNER_STEPS {
        let level = lagrangian(solve);
        if level < floor || !aim_freely(solve) {
            return false;
        }
        let slope = solve.iterate.view().dot(Residual, Step, solve.iterate.view().variables());
        let is_last =
            -slope <= noise(solve) && solve.iterate.errors().dual <= solve.iterate.cost_scale();
        if armijo(solve, level, slope, lagrangian).is_err() {
            return false;
        }
        if is_last {
            return true;
        }
    }
    false
}

/// Puts `−H⁻¹ ∇L` in `Step`. False unless `H` is positive definite.
fn aim_freely<P: Problem>(solve: &Solve<P>) -> bool {
    let v = solve.iterate.view();
    // So large a diagonal cuts the rows off from the variables.
    v.assign(Scratch, v.variables(), |_| 0.0);
    v.assign(Scratch, v.equalities(), |_| -precision::<P>().huge);
    let inertia = solve.iterate.problem.factor(v.cells(Scratch), Equalities::Relaxed);
    if inertia.singular || inertia.negative != solve.iterate.problem.layout().equalities {
        return false;
    }
    v.assign(Step, v.variables(), |i| -v.get(Residual, i));
    v.assign(Step, v.equalities(), |_| 0.0);
    solve.iterate.problem.solve(v.cells(Step), Equalities::Relaxed);
    v.assign(Step, v.equalities(), |_| 0.0);
    true
}
