//! Shows that a problem is unbounded by iterates that run away.
//!
//! That they or the cost have grown large proves nothing. They must also keep to the rows, and the
//! cost must go on falling, with nothing in the way, for many decades beyond them.

use super::rounding::Rounding;
use crate::machine::Real;
use crate::method::iterate::Iterate;
use crate::method::outcome::{Outcome, Stop};
use crate::method::vectors::{Vector::*, largest, precision, root};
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

impl Origin {
    /// How far the cost has fallen, in that scale.
    #[inline(always)]
    fn fall<P: Problem>(self, iterate: &Iterate<P>) -> f64 {
        (self.cost - iterate.cost()) / self.scale
    }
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

/// Fails if a stall is really a divergence that rounding has halted, or a fall into a pole.
#[cold]
pub fn explain<P: Problem>(iterate: &Iterate<P>, origin: Origin) -> Outcome {
    let (precision, fall) = (precision::<P>(), origin.fall(iterate));
    let is_far = iterate.errors().reach.min(fall) > precision.horizon * precision.negligible;
    // A cost that was huge at the start has fallen far too, but it is no pole unless it is below zero.
    let depth = fall.min(-iterate.cost() / origin.scale);
    let is_pole = !iterate.problem.layout().quadratic && depth >= precision.horizon;
    if (is_pole || is_far) && follows_rows(iterate) && (!is_far || goes_on(iterate, origin, true)) {
        return unbounded(iterate);
    }
    Ok(())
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

    v.assign(Step, v.variables(), |i| {
        let point = v.get(Point, i);
        let rate = if run_away { point } else { point - v.get(Trial, i) };
        let is_out = !run_away || point.abs() * v.get(Weight, i) > root::<P>(root::<P>(reach));
        if is_out && v.bound_ahead(i, rate).is_infinite() { rate } else { 0.0 }
    });
    if v.dot(Gradient, Step, v.variables()) >= -LEVEL * origin.scale {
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
    origin.fall(iterate) > 0.0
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
    Rounding::MOST.excuses_rows(iterate)
        || v.rows().all(|i| {
            v.excess(Values, i)
                <= negligible * terms(i).max(1.0 / v.get(Weight, i) / iterate.scaling().reach())
        })
}
