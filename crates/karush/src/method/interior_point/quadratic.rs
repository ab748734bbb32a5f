//! The predictor-corrector method for a quadratic program.
//!
//! It needs no line search, and no function values: a step shrinks the residuals by a known factor.
//! They are computed afresh before any claim is made. Whatever is not a convex program with a
//! solution or a ray makes it stall, and the nonlinear method takes over.

use crate::machine::Number;
use crate::method::iterate::{Iterate, dual_residual, move_multipliers, move_point};
use crate::method::kkt::direction::{Prediction, aim, predict};
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::termination::meets_tolerances;
use crate::method::termination::saddle::{inertia_stays_valid, is_minimum};
use crate::method::vectors::{Vector::*, packed, packs, precision};
use crate::problem::Problem;

/// The iterations without progress after which the method gives up.
const PATIENCE: u32 = 6;
/// The iterations after which updated residuals may have drifted from the true ones.
const MOST_UPDATES: u32 = 15;
/// The largest shift that rounding may explain in a convex problem.
const CONVEX_SHIFT: f64 = 1e-3;

/// Iterates from a measured start.
pub fn minimize<P: Problem>(solve: &mut Solve<P>) -> Outcome {
    let end = follow_central_path(solve);
    if end == Err(Stop::STALLED) {
        solve.iterate.refresh();
    }
    solve.termination.review(&solve.iterate, &solve.kkt, end)
}

#[inline(always)]
fn follow_central_path<P: Problem>(solve: &mut Solve<P>) -> Outcome {
    let first = solve.monitor.iterations();
    while solve.iterate.errors().is_finite {
        if solve.is_stationary() {
            return if is_minimum(solve) { Ok(()) } else { Err(Stop::STALLED) };
        }
        if solve.iterate.is_outgrown() {
            solve.iterate.refresh();
            solve.termination.check_course(&solve.iterate, &solve.kkt)?;
            solve.rescale(None);
        }
        solve.pause_point()?;
        let Solve { iterate, kkt, termination, .. } = solve;
        if termination.idle() > PATIENCE || !kkt.factor(iterate) || kkt.shift() > CONVEX_SHIFT {
            break;
        }
        step(solve);
        let is_slow =
            solve.termination.idle() > 0 || solve.monitor.iterations() - first > MOST_UPDATES;
        update_errors(solve, is_slow);
    }
    Err(Stop::STALLED)
}

/// Takes Mehrotra's step: the more gap the predictor leaves, the more it keeps to the centre.
fn step<P: Problem>(solve: &mut Solve<P>) {
    let Solve { iterate, kkt, .. } = solve;
    let has_bounds = iterate.complementarity_pairs() > 0.0;
    let prediction = if has_bounds { predict(iterate, kkt) } else { Prediction::EXACT };
    let barrier = (prediction.centring() * iterate.mean_gap()).max(iterate.least_barrier(0.01));
    let margin = (5e-3 * prediction.remaining).clamp(precision::<P>().margin.max(1e-6), 3e-3);
    let (primal, dual) = aim(iterate, kkt, barrier, prediction.trust()).lengths(margin);
    advance(iterate, primal, dual);
    let inertia_is_valid = inertia_stays_valid(iterate, kkt, 0.0);
    solve.count(primal, inertia_is_valid);
}

/// Steps the point by `primal` and the multipliers by `dual`, and with them the residuals: the rows'
/// shrink by `1 − primal`; the variables' by `1 − dual`, plus `(primal − dual) H Δx`.
fn advance<P: Problem>(iterate: &Iterate<P>, primal: f64, dual: f64) {
    packed!(iterate.problem, |v| {
        let length = v.splat(dual);
        for at in packs(v.variables()) {
            let mut change = -dual_residual(&v, at);
            if v.bounded {
                change = change + (v.load(LowerStep, at) - v.load(UpperStep, at));
            }
            v.store(Residual, at, change.times_plus(length, v.load(Residual, at)));
            v.store(Scratch, at, v.load(Step, at) * v.splat(primal - dual));
        }
        for at in packs(v.rows()) {
            v.store(Residual, at, v.load(Residual, at) * v.splat(1.0 - primal));
        }
        move_point(&v, Point, primal);
        move_multipliers(&v, dual);
    });
    if let Some(cones) = iterate.cones() {
        cones.move_multipliers(dual);
    }
    if primal != dual {
        let v = iterate.view();
        iterate.problem.add_hessian_product(v.cells(Scratch), v.cells(Residual));
    }
}

/// Measures the new iterate: by the updated residuals while they can be trusted.
fn update_errors<P: Problem>(Solve { iterate, kkt, monitor, .. }: &mut Solve<P>, is_slow: bool) {
    // Cones start so far out that updated residuals would keep the rounding errors of the start.
    let mut is_poor = is_slow;
    if iterate.cones().is_none() && !kkt.refines() && !is_slow {
        iterate.measure_estimate(monitor.last().length);
        is_poor = meets_tolerances(iterate);
        if !is_poor {
            return;
        }
    }
    if is_poor {
        kkt.distrust();
    }
    iterate.refresh();
}
