//! The interior-point method whose every iterate satisfies the inequalities `F(u) > 0`: algorithm 1
//! of Hespanha, *Interior-Point Methods in TensCalcTools*.
//!
//! Each slack equals its row at all times, so the default method's Newton system is the paper's.

use super::Steps;
use super::search::{settles, within_bounds};
use super::simplex::place_slacks;
use crate::method::direction::Direction;
use crate::method::run::{Outcome, Run, Stop};
use crate::method::step::Candidate;
use crate::method::workspace::{Kept, SIDES, Side, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// The share of each `F` and `λ` that a step leaves.
const MARGIN: f64 = 0.01;
/// What a step is multiplied by while a curved inequality would not keep its margin.
const SHORTENING: f64 = 0.8;
const MOST_HALVINGS: u32 = 60;

/// `keep_feasible = true`.
pub struct KeepFeasible;

impl Steps for KeepFeasible {
    /// Step 1: `λ = μ / F`.
    fn start<P: Problem>(run: &mut Run<P>, warm: bool) -> Outcome {
        let v = run.view();
        let is_pinned = |i| v.get(Weight, i) == 0.0;
        v.assign(Point, v.variables(), |i| v.get(if is_pinned(i) { Lower } else { Point }, i));
        run.evaluate();
        place_slacks(run);
        v.assign(Point, v.equalities(), |i| v.get(Lower, i));
        if let Some(i) = first_violation(run) {
            return Err(Stop(Reason::Infeasible, Blame::Start(i)));
        }
        if warm {
            run.take_up();
            if run.meets_tolerance() || v.kept(Kept::Solved) == 0.0 {
                return Ok(());
            }
            // A solution is jammed against its active bounds, which would have to be left in tiny
            // steps. `Trial` holds the model's start, which lies inside.
            v.assign(Point, v.variables(), |i| {
                within_bounds(run, i, 0.99 * v.get(Point, i) + 0.01 * v.get(Trial, i))
            });
            return Self::start(run, false);
        }
        v.assign(Multiplier, v.all(), |_| 0.0);
        run.differentiate(1.0);
        if !(run.scale_cost() && run.scale_rows()) {
            return Err(run.not_finite());
        }
        run.centre_multipliers(run.cost_scale);
        run.differentiate(1.0);
        run.begin_attempt();
        Ok(())
    }

    fn enter<P: Problem>(_: &mut Run<P>) -> Outcome<Self> {
        Ok(Self)
    }

    fn step<P: Problem>(&mut self, run: &mut Run<P>) -> Outcome<f64> {
        run.regularization.wary = true;
        if !run.factor() {
            return Err(run.not_finite());
        }
        let mut barrier = 0.0;
        if run.pairs > 0.0 {
            // Steps 3 and 4: the affine direction, and from its quality σ.
            let affine = run.aim(0.0, 0.0);
            let length = longest_step(run, &affine).map_or(0.0, |(length, _)| length);
            let left = (mean_gap_on_trial(run, length) / run.errors.mean_gap).min(1.0);
            barrier = (left * left * left * run.errors.mean_gap).max(0.1 * run.dual_tolerance());
        }
        // Steps 5 and 6: the search direction, with the second-order term.
        let direction = run.aim(barrier, f64::from(run.pairs > 0.0));
        let (length, candidate) = longest_step(run, &direction).ok_or(Stop::STALLED)?;
        run.accept_point(&candidate);
        run.accept_multipliers(length, length, barrier);
        place_slacks(run);
        run.linearize();
        Ok(length)
    }

    /// Leaves a saddle as far as the inequalities allow. A fresh barrier then drives the iterate
    /// inwards, where there is room to go on.
    fn escape<P: Problem>(run: &mut Run<P>) -> Outcome<bool> {
        if !run.leave_saddle()? {
            return Ok(false);
        }
        let v = run.view();
        for _ in 0..MOST_HALVINGS {
            place_slacks(run);
            if first_violation(run).is_none() && settles(run) {
                run.centre_multipliers(MARGIN * run.cost_scale);
                return Ok(true);
            }
            v.assign(Point, v.variables(), |i| 0.5 * (v.get(Point, i) + v.get(Trial, i)));
            run.evaluate();
        }
        Err(Stop::STALLED)
    }
}

/// The entries that have an inequality. Equal bounds are an equality.
fn inequalities<'a, P: Problem>(run: &Run<'a, '_, P>) -> impl Iterator<Item = usize> + use<'a, P> {
    let v = run.view();
    v.barred().filter(move |&i| v.get(Weight, i) > 0.0 && v.get(Lower, i) != v.get(Upper, i))
}

/// The first bound or row that does not hold strictly.
fn first_violation<P: Problem>(run: &Run<P>) -> Option<usize> {
    let v = run.view();
    inequalities(run)
        .find(|&i| !(v.get(Lower, i) < v.get(Point, i) && v.get(Point, i) < v.get(Upper, i)))
}

/// `F` of one side of entry `i`, at the point on trial.
fn distance_on_trial<P: Problem>(run: &Run<P>, side: Side, i: usize) -> f64 {
    let v = run.view();
    let value = v.get(if i < v.variables().end { Trial } else { TrialValues }, i);
    side.sign * (value - v.get(side.bound, i))
}

/// Puts on trial the longest step that keeps the margin of each `F` and `λ`, and a finite cost.
fn longest_step<P: Problem>(run: &Run<P>, direction: &Direction) -> Option<(f64, Candidate)> {
    let v = run.view();
    let (primal, dual) = direction.lengths(MARGIN);
    let mut length = primal.min(dual);
    // An affine row is at its margin exactly, so half of it allows for rounding.
    let keeps_margin = |side: Side, i| {
        let kept = distance_on_trial(run, side, i) * v.get(side.nearness, i);
        v.get(side.dual, i) == 0.0 || kept > 0.5 * MARGIN
    };
    while length > Run::<P>::PRECISION.epsilon * MARGIN {
        let candidate = run.try_step(length);
        let is_inside = inequalities(run).all(|i| SIDES.iter().all(|&side| keeps_margin(side, i)));
        if is_inside && candidate.is_finite() {
            return Some((length, candidate));
        }
        length *= SHORTENING;
    }
    None
}

/// The mean of `F λ` at the point on trial, which lies at `length` along the direction.
fn mean_gap_on_trial<P: Problem>(run: &Run<P>, length: f64) -> f64 {
    let v = run.view();
    let product = |side: Side, i| match v.get(side.dual, i) {
        0.0 => 0.0,
        dual => distance_on_trial(run, side, i) * (dual + length * v.get(side.step, i)),
    };
    inequalities(run).map(|i| product(SIDES[0], i) + product(SIDES[1], i)).sum::<f64>() / run.pairs
}
