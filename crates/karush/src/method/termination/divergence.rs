//! Shows that a problem is unbounded by iterates that run away.
//!
//! That they or the cost have grown large proves nothing. They must also keep to the rows, and the
//! cost must go on falling, with nothing in the way, for many decades beyond them.

use super::rounding::ROUNDINGS;
use super::rows_meet_slacks;
use crate::machine::Real;
use crate::method::iterate::Iterate;
use crate::method::outcome::{Outcome, Stop};
use crate::method::vectors::{Vector::*, largest, precision, root, terms};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// The looks ahead, each this many times farther than the last.
const LOOKS: u32 = 8;
const FARTHER: f64 = 10.0;
/// A cost that changes by less than this share of its first scale, as the variables double, is level.
const LEVEL: f64 = 1e-3;

/// The cost at the start of an attempt, and its scale there.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub cost: f64,
    pub scale: f64,
}

/// Ends the attempt if the iterate or its cost is beyond the horizon, unless something lies in its way.
#[inline(always)]
pub fn check<P: Problem>(iterate: &Iterate<P>, origin: Origin) -> Outcome {
    let (horizon, reach) = (precision::<P>().horizon, iterate.errors().reach);
    let is_beyond = reach >= horizon || origin.cost - iterate.cost() >= horizon * origin.scale;
    match is_beyond {
        true if !follows_rows(iterate) => Err(Stop::STALLED),
        true if goes_on(iterate, origin, reach >= horizon) => unbounded(iterate),
        _ => Ok(()),
    }
}

/// Fails if a stall is really a fall into a pole, where the cost is far below zero, and a negligible
/// move changes it by as much as it is.
#[cold]
pub fn check_pole<P: Problem>(iterate: &Iterate<P>, origin: Origin) -> Outcome {
    let (precision, cost) = (precision::<P>(), iterate.cost());
    let is_pole = origin.cost.min(0.0) - cost >= precision.horizon * origin.scale
        && iterate.errors().steepness * precision.negligible >= -cost;
    if is_pole && follows_rows(iterate) { unbounded(iterate) } else { Ok(()) }
}

/// The verdict on the iterates of a game that have run away. It is unbounded if no bound lies ahead of
/// the farthest variable, and its owner gains by going on however far the others go too.
#[cold]
pub fn of_game<P: Problem>(iterate: &Iterate<P>) -> Stop {
    let (v, reach) = (iterate.view(), iterate.errors().reach);
    let (_, farthest) = largest(v.variables(), |i| v.get(Point, i).abs() * v.get(Weight, i));
    let follows = follows_rows(iterate);
    aim_outwards(iterate, true);
    let gains_at = |length| {
        evaluate_ahead(iterate, length);
        let holds = rows_hold_ahead(iterate, length * reach, true);
        let [point, multipliers, slopes] = [Scratch, Multiplier, Spare].map(|it| v.cells(it));
        iterate.problem.differentiate(point, multipliers, Real::ONE, slopes);
        holds && v.get(Spare, farthest) * v.get(Step, farthest) < 0.0
    };
    let mut lengths = core::iter::successors(Some(1.0), |length| Some(FARTHER * length));
    let goes_on = follows && lengths.by_ref().take(LOOKS as usize).all(gains_at);
    if goes_on { Stop(Reason::Unbounded, Blame::Variable(farthest)) } else { Stop::STALLED }
}

fn unbounded<P: Problem>(iterate: &Iterate<P>) -> Outcome {
    let v = iterate.view();
    let (_, blamed) = largest(v.variables(), |i| (v.get(Gradient, i) * v.get(Point, i)).abs());
    Err(Stop(Reason::Unbounded, Blame::Variable(blamed)))
}

/// Whether the cost goes on falling along the variables that have `run_away`, or else along the last
/// step. It must be the cost that drove them out, and not the barrier. It must follow
/// [`follows_rows`].
#[cold]
fn goes_on<P: Problem>(iterate: &Iterate<P>, origin: Origin, run_away: bool) -> bool {
    let (v, reach) = (iterate.view(), iterate.errors().reach);
    aim_outwards(iterate, run_away);
    // Where the terms of the slope cancel, what is left of them is an error of the direction.
    let (terms, _) = largest(v.variables(), |i| (v.get(Gradient, i) * v.get(Step, i)).abs());
    let level = (LEVEL * origin.scale).max(root::<P>(precision::<P>().epsilon) * terms);
    if v.dot(Gradient, Step, v.variables()) >= -level {
        return false;
    }
    let (mut cost, mut length) = (iterate.cost(), 1.0);
    for look in 0..LOOKS {
        let before = core::mem::replace(&mut cost, evaluate_ahead(iterate, length));
        if !cost.is_finite() {
            // It has overflowed on its way down, unless it has left its domain at once.
            return cost < 0.0 || (cost.is_nan() && look > 0);
        }
        let bends = run_away && !iterate.problem.layout().quadratic;
        if cost >= before || !rows_hold_ahead(iterate, length * reach.max(1.0), bends) {
            return false;
        }
        length *= FARTHER;
    }
    // Far out, the rounding of a quadratic's terms can make a fall of its own.
    let noise = if run_away {
        ROUNDINGS * precision::<P>().epsilon * terms::curvature(iterate.problem)
    } else {
        0.0
    };
    origin.cost - iterate.cost() > noise
}

/// Puts in `Step` the variables that have `run_away`, or else the last step, where no bound lies ahead.
fn aim_outwards<P: Problem>(iterate: &Iterate<P>, run_away: bool) {
    let (v, reach) = (iterate.view(), iterate.errors().reach);
    v.assign(Step, v.variables(), |i| {
        let point = v.get(Point, i);
        let rate = if run_away { point } else { point - v.get(Trial, i) };
        let is_out = !run_away || point.abs() * v.get(Weight, i) > root::<P>(root::<P>(reach));
        if is_out && v.bound_ahead(i, rate).is_infinite() { rate } else { 0.0 }
    });
}

/// The cost at `length` along `Step`. The rows go to `TrialValues`.
pub fn evaluate_ahead<P: Problem>(iterate: &Iterate<P>, length: f64) -> f64 {
    let v = iterate.view();
    v.assign(Scratch, v.variables(), |i| v.get(Point, i) + length * v.get(Step, i));
    iterate.problem.evaluate(v.cells(Scratch), v.cells(TrialValues)).to_f64()
}

/// Whether the rows in `TrialValues` hold, but for a negligible share of `distance`. If the way
/// `bends`, those that the iterate keeps to are passed over: a straight line must leave them.
pub fn rows_hold_ahead<P: Problem>(iterate: &Iterate<P>, distance: f64, bends: bool) -> bool {
    let (v, negligible) = (iterate.view(), precision::<P>().negligible);
    let allowed = negligible * distance / iterate.scaling().reach();
    let holds = |i, excess: f64| excess * v.get(Weight, i) <= allowed;
    let guides = |i| bends && v.excess(Values, i) >= -root::<P>(negligible) * v.get(Target, i);
    v.rows().all(|i| holds(i, v.excess(TrialValues, i)) || guides(i))
        && iterate
            .cones()
            .is_none_or(|it| it.excesses(TrialValues).all(|(i, excess)| holds(i, excess)))
}

/// Whether an iterate that is far out meets each row, but for a negligible share of the row's terms.
/// One that has saturated out there has no such excuse. Leaves those terms in `Target`.
#[cold]
pub fn follows_rows<P: Problem>(iterate: &Iterate<P>) -> bool {
    let (v, negligible) = (iterate.view(), precision::<P>().negligible);
    let terms = |i| v.get(Target, i).max(v.get(Point, i).abs());
    rows_meet_slacks(iterate)
        || v.rows().all(|i| {
            v.excess(Values, i)
                <= negligible * terms(i).max(1.0 / v.get(Weight, i) / iterate.scaling().reach())
        })
}
