//! Tells a minimum from a saddle point, and leaves the saddle along its negative curvature.

use crate::method::iterate::{Hessian, Iterate, step_size, try_step};
use crate::method::kkt::{KktSystem, Signs, iterate_share};
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::restoration::squares;
use crate::method::vectors::{SIDES, Side, Vector, Vector::*, precision, root, scatter};
use crate::problem::Problem;

const MOST_INVERSE_ITERATIONS: u32 = 40;
const MOST_HALVINGS: u32 = 24;
/// The longest step off a saddle promises at least half this many times the gain that is needed.
const LONG: f64 = 1e3;
/// A barrier up to this many tolerances strong hides no curvature that matters.
const WEAK_BARRIER: f64 = 1e3;
/// A factorisation speaks for the curvature this far away, in scaled units.
const NEARBY: f64 = 1e-2;

/// Whether the factorisation at hand shows that there is no negative curvature, at the end of a step
/// that moves the variables by `distance`.
#[cfg_attr(not(target_os = "none"), inline(always))]
#[cfg_attr(target_os = "none", inline(never))]
pub fn inertia_stays_valid<P: Problem>(
    iterate: &Iterate<P>,
    kkt: &KktSystem,
    distance: f64,
) -> bool {
    // The Hessian depends on the multipliers too, which move by about the dual error.
    let is_near = || distance <= NEARBY && iterate.distance_to_solution() <= NEARBY;
    kkt.shift() == 0.0
        && iterate.hessian() == Hessian::Exact
        && iterate.mean_gap() <= WEAK_BARRIER * iterate.tolerances().gap
        && (iterate.problem.layout().quadratic || is_near())
}

/// Whether the pivots show no negative curvature at a stationary iterate.
#[inline(always)]
pub fn is_minimum<P: Problem>(solve: &mut Solve<P>) -> bool {
    let Solve { iterate, kkt, monitor, .. } = solve;
    // A convex cost has none on affine rows.
    (iterate.problem.layout().least_squares && iterate.problem.layout().quadratic)
        || (!iterate.switch_hessian(Hessian::Exact) && monitor.last().inertia_is_valid)
        || kkt.factor_shifted(iterate, 0.0) == Signs::Minimum
        || find_negative_curvature(iterate, kkt).is_none()
}

/// Steps along negative curvature. False if there is none, or it gains nothing.
#[cold]
pub fn leave_saddle<P: Problem>(solve: &mut Solve<P>) -> Outcome<bool> {
    let (iterate, precision) = (&solve.iterate, precision::<P>());
    let Some(curvature) = find_negative_curvature(iterate, &mut solve.kkt) else {
        return Ok(false);
    };
    let (level, errors) = (lagrangian(iterate, iterate.cost(), Values, Point), iterate.errors());
    // A gain must be more than rounding, and more than the errors of the iterate can explain.
    let explained = if iterate.is_restoring() {
        precision.negligible * level
    } else {
        iterate.tolerances().gap.min(errors.total_gap + errors.priced_violation + errors.total_dual)
    };
    let needed = explained + 100.0 * precision.epsilon * level.abs();
    let noise = 100.0 * precision.epsilon * iterate.cost_scale();
    // The sizes may be far too small for the curvature to show such a gain.
    let longest = root::<P>(LONG * needed / -curvature).max(1.0);
    let lengths = (0..2 * MOST_HALVINGS)
        .map(|k| longest * (1.0 - f64::from(2 * (k % 2))) / f64::from(1 << (k / 2)));
    let found = lengths.filter(|&length| has_room(iterate, length)).find_map(|length| {
        let candidate = try_step(iterate.problem, length);
        let gain = level - lagrangian(iterate, candidate.cost, TrialValues, Trial);
        let is_near = candidate.violation <= errors.violation + 0.1 * length.abs().min(1.0);
        (candidate.is_finite() && is_near && gain > needed + noise * length * length)
            .then_some(candidate)
    });
    let Some(candidate) = found else { return Ok(false) };
    solve.pause_point()?;
    solve.iterate.accept(&candidate);
    solve.count(1.0, false);
    Ok(true)
}

/// The function whose curvature `H` is: the Lagrangian, or in restoration `ψ`.
pub fn lagrangian<P: Problem>(
    iterate: &Iterate<P>,
    cost: f64,
    values: Vector,
    point: Vector,
) -> f64 {
    if iterate.is_restoring() {
        return squares(iterate, values, point);
    }
    let v = iterate.view();
    let on = v.rows().filter(|&i| v.get(Weight, i) > 0.0);
    cost + on.map(|i| v.get(Multiplier, i) * (v.get(values, i) - v.get(Point, i))).sum::<f64>()
}

/// Whether `length` along `Step` stays well within the bounds.
fn has_room<P: Problem>(iterate: &Iterate<P>, length: f64) -> bool {
    let v = iterate.view();
    let ratio = |side: Side, i| side.sign * v.get(Step, i) * v.get(side.nearness, i);
    SIDES.into_iter().all(|side| v.barred().all(|i| length * ratio(side, i) > -0.99))
        && iterate.cones().is_none_or(|cones| cones.have_room(length / 0.99))
}

/// Looks for a direction of negative curvature along the constraints, and puts it in `Step`.
/// Returns that curvature.
///
/// The shift that corrects the inertia is just above the most negative eigenvalue, so inverse
/// iteration with that factorisation turns towards its eigenvector.
#[cold]
fn find_negative_curvature<P: Problem>(iterate: &Iterate<P>, kkt: &mut KktSystem) -> Option<f64> {
    if !kkt.factor(iterate) || kkt.shift() == 0.0 {
        return None;
    }
    let (mut enough, flat) = (kkt.shift(), precision::<P>().negligible);
    while kkt.factor_shifted(iterate, 0.25 * enough) == Signs::Minimum {
        enough *= 0.25;
        if enough < flat * flat * iterate_share(iterate) {
            return None;
        }
    }
    kkt.factor_shifted(iterate, enough);
    let (v, variables) = (iterate.view(), iterate.problem.layout().variables);
    v.assign(
        Step,
        v.variables(),
        |i| if i < variables { scatter(i, 0) * v.size_of(i) } else { 0.0 },
    );
    let turns = (0..MOST_INVERSE_ITERATIONS).map(|_| {
        iterate_inversely(iterate, kkt);
        curvature_of_step(iterate)
    });
    let found = turns.filter(|&curvature| curvature < 0.0).take(4).last();
    v.assign(Step, v.inequalities(), |i| v.get(Barrier, i) * v.get(Step, i));
    if let Some(cones) = iterate.cones() {
        cones.follow_variables();
    }
    found
}

/// Turns `Step` towards the least curvature along the constraints, and gives it a size of 1.
/// Returns the reciprocal of about that curvature.
#[inline(never)]
pub fn iterate_inversely<P: Problem>(iterate: &Iterate<P>, kkt: &KktSystem) -> f64 {
    let v = iterate.view();
    v.assign(Step, v.rows(), |_| 0.0);
    v.assign(Step, v.variables(), |i| {
        iterate.cost_scale() * v.get(Step, i) / v.size_of(i) / v.size_of(i)
    });
    if let Some(cones) = iterate.cones() {
        cones.clear_ties();
    }
    kkt.back_solve(iterate, Step);
    let size = step_size(iterate.problem);
    v.assign(Step, v.all(), |i| v.get(Step, i) / size);
    size
}

/// `ΔxᵀHΔx` plus the curvature of the barriers and of the rows' own diagonal.
fn curvature_of_step<P: Problem>(iterate: &Iterate<P>) -> f64 {
    let v = iterate.view();
    v.assign(Scratch, v.variables(), |i| {
        if v.bounded { v.get(Barrier, i) * v.get(Step, i) } else { 0.0 }
    });
    v.assign(Scratch, v.rows(), |i| -v.get(Diagonal, i) * v.get(Step, i));
    iterate.problem.add_hessian_product(v.cells(Step), v.cells(Scratch));
    iterate.cones().map_or(0.0, |cones| cones.curvature_of_ties()) + v.dot(Scratch, Step, v.all())
}
