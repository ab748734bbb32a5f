//! Follows a path of games, from one that is easy to the one that is asked.
//!
//! In game `t` each player has a barrier `t μ₀`, and pays `t κ ‖x − x₀‖² / 2` for leaving an anchor.
//! For large `t` that has one solution. For almost every anchor, a smooth path of solutions leads
//! from there to `t = 0` unless it leaves every bounded set. On the way `t` may have to rise for a
//! while, and that is where Newton's method jams. So the steps here have a length along the path, and
//! the sign of the determinant says which way `t` goes.

use super::Play;
use super::newton::advance_by;
use super::shifts::{Shifts, factor_shifted, write_shifts};
use crate::machine::Number;
use crate::method::iterate::{centre_multipliers, step_size};
use crate::method::kkt::direction::aim;
use crate::method::monitor::StepTaken;
use crate::method::outcome::{Outcome, Stop};
use crate::method::termination::meets_tolerances;
use crate::method::vectors::{Vector::*, largest, precision, terms};
use crate::problem::Problem;

/// `κ` and `μ₀`, as multiples of the curvature and the slope at the anchor.
const TOLL: f64 = 3.0;
const BARRIER: f64 = 1.0;
/// How much more the minimiser of a minmax pays. It would otherwise gain by forcing the maximiser
/// to move.
const LEAD: f64 = 100.0;
/// The most iterations that may go by off the path.
const MOST_STRAYS: u32 = 25;
/// Lengths are relative changes of `t`, of the variables and of their distances to the bounds.
const FIRST_STRIDE: f64 = 0.5;
const MOST_STRIDE: f64 = 0.8;
const LEAST_STRIDE: f64 = 1e-3;
/// An iterate this close to the path may go on along it.
const NEAR: f64 = 0.15;
/// A path that has come back this far has been lost.
const MOST_PARAMETER: f64 = 1e3;

/// The game that is being solved, and how the path is followed.
struct Trail {
    /// `t`.
    parameter: f64,
    /// `κ`, in the unit of the cost.
    toll: f64,
    /// `μ₀`, in the user's units.
    barrier: f64,
    /// Whether the determinant is negative where `t` falls. `None` until the path has been reached.
    sense: Option<bool>,
    stride: f64,
    /// The iterations in a row that were off the path.
    strays: u32,
}

/// Newton's step `d` back to the path, and its change `d′` for each relative change of `t`.
#[derive(Default)]
struct Bearings {
    /// The relative change of `t` that makes the step as short as can be.
    nearest: f64,
    /// That step's length.
    distance: f64,
    /// The length of `(d′, 1)`.
    speed: f64,
}

/// Leads from a measured start, which is the anchor, to an iterate close to a stationary point.
#[cold]
pub fn follow_path<P: Problem>(solve: &mut Play<P>) -> Outcome {
    let v = solve.iterate.view();
    v.assign(Trial, v.variables(), |i| v.get(Point, i));
    let slope = solve.iterate.errors().steepness.max(solve.iterate.cost_scale());
    let mut trail = Trail {
        parameter: 1.0,
        toll: TOLL * terms::curvature(solve.iterate.problem).max(slope),
        barrier: BARRIER * slope,
        sense: None,
        stride: FIRST_STRIDE,
        strays: 0,
    };
    solve.kkt.distrust();
    centre_multipliers(solve.iterate.problem, trail.barrier);
    solve.iterate.linearize();
    let end = 10.0 * precision::<P>().negligible.max(solve.iterate.accuracy().tolerance.min(1e-4));
    while trail.parameter > end && !meets_tolerances(&solve.iterate) {
        let is_lost = trail.strays > MOST_STRAYS || trail.parameter > MOST_PARAMETER;
        if is_lost
            || !solve.iterate.errors().is_finite
            || solve.iterate.errors().reach > precision::<P>().horizon
        {
            return Err(Stop::STALLED);
        }
        solve.pause_point()?;
        step_along(solve, &mut trail)?;
    }
    Ok(())
}

fn step_along<P: Problem>(solve: &mut Play<P>, trail: &mut Trail) -> Outcome {
    let shifts = tolls(solve, trail);
    let inertia = factor_shifted(solve, shifts);
    if inertia.singular {
        return Err(Stop::STALLED);
    }
    let bearings = take_bearings(solve, trail);
    let change = trail.change(&bearings, inertia.negative % 2 == 1);
    add_toll(solve, trail, change - 1.0);
    let direction =
        aim(&solve.iterate, &mut solve.kkt, trail.parameter * trail.barrier * (1.0 + change), 0.0);
    let (primal, dual) = direction.lengths(0.05);
    let reach = step_size(solve.iterate.problem);
    let mut length = primal.min(dual).min(1.0 / reach).min(0.9 / change.abs());
    let mut is_finite = advance_by(solve, length);
    while !is_finite && length > LEAST_STRIDE {
        length *= 0.5;
        is_finite = advance_by(solve, -length);
    }
    trail.parameter *= 1.0 + length * change;
    solve.monitor.count(StepTaken { length, shift: shifts.inner, ..StepTaken::default() });
    if is_finite { Ok(()) } else { Err(Stop::STALLED) }
}

/// Solves for the steps to game `t` and to game `2 t`. It leaves the latter's toll in `Residual`.
fn take_bearings<P: Problem>(solve: &mut Play<P>, trail: &Trail) -> Bearings {
    let v = solve.iterate.view();
    for games in [1.0, 2.0] {
        v.assign(TrialValues, v.movable(), |i| v.get(Step, i));
        add_toll(solve, trail, 1.0);
        aim(&solve.iterate, &mut solve.kkt, games * trail.parameter * trail.barrier, 0.0);
    }
    let per_unit = |i| {
        let own = if i < v.variables().end { 1.0 / v.size_of(i) } else { 0.0 };
        own.max(v.get(LowerNearness, i)).max(v.get(UpperNearness, i))
    };
    let back = |i| per_unit(i) * v.get(TrialValues, i);
    let along = |i| per_unit(i) * v.get(Step, i) - back(i);
    let overlap: f64 = v.movable().map(|i| back(i) * along(i)).sum();
    let nearest = -overlap / v.movable().fold(1.0, |sum, i| sum + along(i) * along(i));
    let nearest = if trail.sense.is_some() { nearest } else { 0.0 };
    Bearings {
        nearest,
        distance: largest(v.movable(), |i| (back(i) + nearest * along(i)).abs())
            .0
            .max(nearest.abs()),
        speed: largest(v.movable(), |i| along(i).abs()).0.max(1.0),
    }
}

fn tolls<P: Problem>(solve: &Play<P>, trail: &Trail) -> Shifts {
    Shifts { outer: LEAD, inner: 1.0 }
        .times(trail.parameter * trail.toll / solve.iterate.cost_scale())
}

/// Adds `times` the slope of game `t`'s toll to `Residual`.
fn add_toll<P: Problem>(solve: &Play<P>, trail: &Trail, times: f64) {
    let v = solve.iterate.view();
    write_shifts(solve, tolls(solve, trail).times(times));
    v.assign(Residual, v.variables(), |i| {
        v.get(Residual, i) + v.get(Scratch, i) * (v.get(Point, i) - v.get(Trial, i))
    });
}

impl Trail {
    /// The relative change of `t` in the next step.
    fn change(&mut self, bearings: &Bearings, is_negative: bool) -> f64 {
        if self.sense.is_some() && self.strays == 0 {
            // The distance from the path grows with the square of the stride.
            let factor = (0.6 * NEAR / bearings.distance).root().clamp(0.3, 1.5);
            self.stride = (factor * self.stride).clamp(LEAST_STRIDE, MOST_STRIDE);
        }
        if bearings.distance > NEAR {
            self.strays += 1;
            return bearings.nearest;
        }
        self.strays = 0;
        let way = if *self.sense.get_or_insert(is_negative) == is_negative { -1.0 } else { 1.0 };
        bearings.nearest + way * self.stride / bearings.speed
    }
}
