//! The first iterate of an attempt that goes on from the last solve.
//!
//! A solution lies on its bounds, where Newton's method cannot change which of them are active.
//! So the iterate is moved back inside, by as much as its residuals for the new data call for.

use super::active_set;
use crate::machine::{Machine, Number, unrolled};
use crate::method::iterate::{Iterate, least_distance};
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::scaling::Scaling;
use crate::method::vectors::{Kept, SIDES, Vector::*, View, packed, packs, precision, root};
use crate::problem::Problem;

/// New data have outgrown the kept sizes if they put a row or a variable this many sizes away.
const OUTGROWN: f64 = 30.0;

/// Makes an interior iterate of the last solve's, after active-set steps if that was solved.
/// `factor` factors Newton's system for those, and tells whether it needs no shift.
pub fn warm<P: Problem>(solve: &mut Solve<P>, factor: impl Fn(&mut Solve<P>) -> bool) -> Outcome {
    let (v, mean_gap) = (solve.iterate.view(), resume(solve));
    if v.kept(Kept::Solved) > 0.0 {
        active_set::step_while_it_pays(solve, mean_gap, factor)?;
    }
    if solve.iterate.complementarity_pairs() > 0.0 && !solve.is_stationary() {
        let iterate = &mut solve.iterate;
        let change = iterate.distance_to_solution().min(1.0);
        back_off(iterate, (0.01 * iterate.cost_scale() * change * change).max(0.1 * mean_gap));
        iterate.refresh();
        solve.termination.forget_progress();
        solve.monitor.void_inertia();
    }
    if solve.iterate.is_finite() { Ok(()) } else { Err(Stop::STALLED) }
}

/// Takes up the last solve's iterate and scaling. Returns about the `μ` that it ended with.
pub fn resume<P: Problem>(solve: &mut Solve<P>) -> f64 {
    let (v, floor) = (solve.iterate.view(), solve.iterate.accuracy().floor);
    let scale = v.kept(Kept::CostScale);
    let mean_gap = v.kept(Kept::MeanGap).max(0.01 * floor * scale.min(1.0));
    solve.iterate.set_scaling(Scaling::of_cost(scale));
    take_up(solve, mean_gap);
    let errors = solve.iterate.errors();
    if errors.reach.max(errors.primal).max(errors.dual / scale / OUTGROWN) > OUTGROWN {
        solve.rescale(Some(1.0));
    }
    mean_gap
}

/// Makes an iterate of `Point` and `Multiplier` as they are, with its derivatives and errors. The
/// multiplier of a bound that is not pressed on is about `barrier / g`.
pub fn take_up<P: Problem>(solve: &mut Solve<P>, barrier: f64) {
    let iterate = &mut solve.iterate;
    let most = root::<P>(barrier) * root::<P>(iterate.cost_scale());
    packed!(iterate.problem, |v| {
        for at in packs(v.all()) {
            let (zero, weight) = (v.splat(0.0), v.load(Weight, at));
            v.store(Point, at, v.clamp(v.load(Point, at), at));
            v.store(
                Multiplier,
                at,
                Number::select(zero.below(weight), v.load(Multiplier, at), zero),
            );
        }
        for at in packs(v.barred()) {
            let (zero, point, net) = (v.splat(0.0), v.load(Point, at), v.load(Multiplier, at));
            let (below, above) = (point - v.load(Lower, at), v.load(Upper, at) - point);
            let common = (v.splat(barrier) / below.greater(above))
                .lesser(v.splat(most) * v.load(Weight, at));
            unrolled!(for k in [0, 1] {
                let (side, distance) = (SIDES[k], [below, above][k]);
                let dual = (net * v.splat(-side.sign)).greater(zero) + common;
                let present = distance.below(v.splat(f64::INFINITY)) & !v.pinned(at);
                let dual = dual.greater(v.splat(1.0 / precision::<P>().huge));
                v.store(side.dual, at, Number::select(present, dual, zero));
            });
        }
    });
    if let Some(cones) = iterate.cones() {
        cones.recall();
    }
    packed!(iterate.problem, |v| tie_row_multipliers(&v));
    if let Some(cones) = iterate.cones() {
        cones.back_off(0.0, barrier, iterate.cost_scale());
    }
    iterate.evaluate();
    iterate.differentiate();
    solve.begin_attempt();
}

/// Raises each product `g z` to at least `barrier`, by way of its smaller factor.
fn back_off<P: Problem>(iterate: &Iterate<P>, barrier: f64) {
    let balanced = root::<P>(barrier / iterate.cost_scale());
    packed!(iterate.problem, |v| {
        for at in packs(v.barred()) {
            let (zero, barrier) = (v.splat(0.0), v.splat(barrier));
            let room = v.splat(0.25) * (v.load(Upper, at) - v.load(Lower, at));
            let most = (v.splat(balanced) / v.load(Weight, at)).lesser(room);
            let mut point = v.load(Point, at);
            unrolled!(for side in SIDES {
                let (dual, sign) = (v.load(side.dual, at), v.splat(side.sign));
                let distance = (point - v.load(side.bound, at)) * sign;
                let wanted = (barrier / dual).lesser(most);
                point = (wanted - distance).greater(zero).times_plus(sign, point);
            });
            v.store(Point, at, point);
            unrolled!(for side in SIDES {
                let distance = (point - v.load(side.bound, at)).magnitude();
                let central = barrier / distance.greater(least_distance(&v, point));
                let dual = v.load(side.dual, at);
                v.store(
                    side.dual,
                    at,
                    Number::select(zero.below(dual), dual.greater(central), zero),
                );
            });
        }
        tie_row_multipliers(&v);
    });
    if let Some(cones) = iterate.cones() {
        cones.back_off(barrier, barrier, iterate.cost_scale());
    }
}

/// Makes `y` the net multiplier of the slack's bounds, in each row whose slack can move.
#[inline(always)]
fn tie_row_multipliers<M: Machine>(v: &View<M>) {
    for at in packs(v.inequalities()) {
        let net = v.load(UpperDual, at) - v.load(LowerDual, at);
        v.store(Multiplier, at, M::Pack::select(v.pinned(at), v.load(Multiplier, at), net));
    }
}
