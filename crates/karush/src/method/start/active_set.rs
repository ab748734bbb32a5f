//! Active-set steps from the solution of a nearby problem.
//!
//! From a point on its bounds, an interior-point step stops at the first bound or multiplier that
//! it would cross. An active-set step is the whole Newton step, after which each crossed bound is
//! active and each bound with a negative multiplier inactive. When few bounds change, that solves
//! the problem in one or two steps. Nothing guarantees it, so they go on only while they pay.

use super::take_up;
use crate::machine::{Machine, Number, unrolled};
use crate::method::iterate::move_row_multipliers;
use crate::method::kkt::Signs;
use crate::method::kkt::direction::aim;
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::termination::saddle::inertia_stays_valid;
use crate::method::vectors::{SIDES, Side, Vector::*, View, greatest, packed, packs};
use crate::problem::Problem;

/// The steps that may fail to halve the least error so far.
const MOST_MISSES: u32 = 2;
/// They end at once if the error grows this many times.
const MOST_HARM: f64 = 1e4;
/// A multiplier this many times the cost's scale weighs as much as a scaled distance of 1.
const STIFFNESS: f64 = 100.0;
/// How far a bound that is released is left behind, at most, in scaled units.
const RELEASE: f64 = 1e-2;

/// Steps until the tolerance is met or steps stop paying, and undoes them if they did harm.
pub fn step_while_it_pays<P: Problem>(
    solve: &mut Solve<P>,
    mean_gap: f64,
    factor: impl Fn(&mut Solve<P>) -> bool,
) -> Outcome {
    let problem = solve.iterate.problem;
    // The tests of the iterate leave the rows of `TrialValues` alone.
    packed!(problem, |v| {
        v.copy(Trial, Point, v.all());
        v.copy(TrialValues, Multiplier, v.rows());
    });
    let first = solve.iterate.distance_to_solution().max(solve.iterate.accuracy().tolerance);
    let (mut error, mut least, mut misses) = (first, first, 0);
    while solve.iterate.is_finite() && error < MOST_HARM * first && misses <= MOST_MISSES {
        if solve.is_stationary() {
            return Ok(());
        }
        solve.pause_point()?;
        if !factor(solve) {
            break;
        }
        step(solve);
        error = solve.iterate.distance_to_solution();
        misses += u32::from(error >= 0.5 * least);
        least = least.min(error);
    }
    if !solve.iterate.is_finite() || error > first {
        solve.monitor.offer(&solve.iterate);
        packed!(problem, |v| {
            v.copy(Point, Trial, v.all());
            v.copy(Multiplier, TrialValues, v.rows());
        });
        take_up(solve, mean_gap);
    }
    Ok(())
}

/// Factors without a shift. False unless the pivots have the signs of a minimum, at once or after
/// they have been kept from zero.
#[inline(always)]
pub fn factor_unshifted<P: Problem>(Solve { iterate, kkt, .. }: &mut Solve<P>) -> bool {
    kkt.factor_shifted(iterate, 0.0) == Signs::Minimum
        || (kkt.steady_pivots(iterate) && kkt.factor_shifted(iterate, 0.0) == Signs::Minimum)
}

fn step<P: Problem>(solve: &mut Solve<P>) {
    let Solve { iterate, kkt, .. } = solve;
    let (barrier, scale) = (0.01 * iterate.tolerances().gap, STIFFNESS * iterate.cost_scale());
    aim(iterate, kkt, barrier, 0.0);
    let moved = packed!(iterate.problem, |v| {
        let mut moved = v.splat(0.0);
        for at in packs(v.movable()) {
            let mut point = v.load(Point, at) + v.load(Step, at);
            if v.barred().contains(&at) {
                unrolled!(for side in SIDES {
                    point = settle(&v, side, at, point, barrier, scale);
                });
                point = v.clamp(point, at);
            }
            moved = ((point - v.load(Point, at)).magnitude() * v.load(Weight, at)).greater(moved);
            v.store(Point, at, point);
        }
        move_row_multipliers(&v, 1.0);
        greatest(moved)
    });
    if let Some(cones) = iterate.cones() {
        cones.settle_after_step(barrier, scale);
    }
    let inertia_is_valid = inertia_stays_valid(iterate, kkt, moved);
    solve.count(1.0, inertia_is_valid);
    solve.iterate.refresh();
}

/// Steps the multiplier `z` of one side, and returns `point` moved so that `g z = barrier`. The
/// sign of `g − z / scale` says whether the bound is inactive, and its size is kept.
#[inline(always)]
fn settle<M: Machine>(
    v: &View<M>,
    side: Side,
    at: usize,
    point: M::Pack,
    barrier: f64,
    scale: f64,
) -> M::Pack {
    let (zero, sign, barrier) = (v.splat(0.0), v.splat(side.sign), v.splat(barrier));
    let (bound, old, weight) = (v.load(side.bound, at), v.load(side.dual, at), v.load(Weight, at));
    let give = v.splat(1.0 / scale) / weight / weight;
    let (distance, press) = ((point - bound) * sign, (old + v.load(side.step, at)) * give);
    let half = v.splat(0.5) * (distance - press);
    let large = half.magnitude() + half.times_plus(half, barrier * give).root();
    let small = barrier * give / large;

    let room = v.splat(0.25) * (v.load(Upper, at) - v.load(Lower, at));
    let most = (v.splat(RELEASE) / weight).lesser(room) - distance.lesser(zero);
    let release = (small - press).lesser(most);
    let (active, present) = (half.below(zero), zero.below(old));
    let dual = M::Pack::select(active, large / give, barrier / (distance + release).greater(small));
    v.store(side.dual, at, M::Pack::select(present, dual, zero));
    let moved =
        M::Pack::select(active, small.times_plus(sign, bound), release.times_plus(sign, point));
    M::Pack::select(present, moved, point)
}
