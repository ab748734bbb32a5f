//! Newton directions from one factorisation: the predictor, the corrector, and how far they may go.
//!
//! For a bound at distance `g` with multiplier `z`, a step changes the distance by the ratio
//! `ρ = Δg / g`. Linearising `g z = t` gives `Δz = t / g − z (1 + ρ)`, where `t / g` is the *pull*.

use super::KktSystem;
use crate::machine::{Machine, Number, unrolled};
use crate::method::cones::{Cones, Stride};
use crate::method::iterate::Iterate;
use crate::method::vectors::{SIDES, Side, Vector::*, View, greatest, packed, packs, total};
use crate::problem::Problem;

/// A predictor shorter than this says little about the step, and is trusted in proportion.
const POOR_PREDICTION: f64 = 0.1;

/// What the affine step, which aims at `μ = 0`, would achieve.
#[derive(Clone, Copy, Debug)]
pub struct Prediction {
    /// The fraction of the mean gap that it leaves.
    pub remaining: f64,
    /// The shorter of its primal and dual lengths.
    pub length: f64,
}

impl Prediction {
    /// The prediction where there are no bounds.
    pub const EXACT: Self = Self { remaining: 0.0, length: 1.0 };

    /// `σ`: the share of the mean gap that the corrector should aim at.
    #[inline(always)]
    pub fn centring(&self) -> f64 {
        self.remaining * self.remaining * self.remaining
    }

    /// How much of the predictor's second-order term to cancel.
    #[inline(always)]
    pub fn trust(&self) -> f64 {
        if self.length < POOR_PREDICTION { self.length } else { 1.0 }
    }
}

/// The direction in `Step`.
#[derive(Clone, Copy, Debug)]
pub struct Direction {
    /// The length at which the point would reach a bound, or ∞.
    pub primal_room: f64,
    /// The length at which a multiplier would reach 0, or ∞.
    pub dual_room: f64,
    /// The slope of `Σ ln g` along it.
    pub log_slope: f64,
}

impl Direction {
    /// The primal and dual lengths, up to 1, that leave `margin` of the room.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn lengths(&self, margin: f64) -> (f64, f64) {
        let length = |room: f64| ((1.0 - margin) * room).lesser(1.0);
        (length(self.primal_room), length(self.dual_room))
    }
}

/// Puts the affine step in `Step`.
pub fn predict<P: Problem>(iterate: &Iterate<P>, kkt: &mut KktSystem) -> Prediction {
    packed!(iterate.problem, |v| right_side(&v, |_| v.splat(0.0)));
    let cones = solve_with_cones(iterate, kkt, 0.0, 0.0);
    let [mut shrink, mut grow, mut first, mut second] = packed!(iterate.problem, |v| {
        recover_slacks(&v, |_| v.splat(0.0));
        let [mut shrink, mut grow, mut first, mut second] = [v.splat(0.0); 4];
        for at in packs(v.barred()) {
            let step = v.load(Step, at);
            let [lower, upper] = [ratio(&v, SIDES[0], at), ratio(&v, SIDES[1], at)];
            shrink = (-lower.lesser(upper)).greater(shrink);
            grow = lower.greater(upper).greater(grow);
            let [below, above] = [v.load(LowerDual, at), v.load(UpperDual, at)];
            first = step.times_plus(below - above, first);
            second = step.times_plus((below * lower).minus_product(above, upper), second);
        }
        [greatest(shrink), greatest(grow), total(first), total(second)]
    });
    if let Some((cones, stride)) = cones {
        cones.place_steps();
        (shrink, grow) = (shrink.max(stride.primal), grow.max(stride.dual - 1.0));
        (first, second) = (first + stride.first, second - stride.first - stride.product);
    }
    // Σ g z (1 + αρ)(1 − β(1 + ρ)), from `first` = Σ g z ρ and `second` = Σ g z ρ².
    let (primal, dual) = (1.0 / shrink.greater(1.0), 1.0 / (1.0 + grow));
    let change = (primal - dual - primal * dual) * first - primal * dual * second;
    let remaining = 1.0 - dual + change / (iterate.errors().total_gap);
    Prediction { remaining: remaining.greater(0.0).lesser(1.0), length: primal.lesser(dual) }
}

/// Puts in `Step` the step towards `g z = barrier`. It cancels `trust` times the product
/// `Δg Δz` of the predictor, which must then be in `Step`.
pub fn aim<P: Problem>(
    iterate: &Iterate<P>,
    kkt: &mut KktSystem,
    barrier: f64,
    trust: f64,
) -> Direction {
    packed!(iterate.problem, |v| {
        for at in packs(v.barred()) {
            unrolled!(for side in SIDES {
                let mut pull = v.splat(barrier) * v.load(side.nearness, at);
                if trust > 0.0 {
                    let ratio = ratio(&v, side, at);
                    let weight = v.load(side.dual, at) * v.splat(trust);
                    pull = weight.times_plus(ratio.times_plus(ratio, ratio), pull);
                }
                v.store(side.step, at, pull);
            });
        }
        right_side(
            &v,
            #[inline(always)]
            |at| net_pull(&v, at),
        );
    });
    let cones = solve_with_cones(iterate, kkt, barrier, trust);
    let direction = packed!(iterate.problem, |v| {
        recover_slacks(
            &v,
            #[inline(always)]
            |at| net_pull(&v, at),
        );
        recover_duals(&v)
    });
    cones.map_or(direction, |(cones, stride)| {
        cones.place_steps();
        stride.limit(direction)
    })
}

/// Solves for `Step`, with the cones, if there are any, aimed as the bounds are.
#[inline(always)]
fn solve_with_cones<'a, P: Problem>(
    iterate: &Iterate<'a, P>,
    kkt: &mut KktSystem,
    barrier: f64,
    trust: f64,
) -> Option<(Cones<'a, P>, Stride)> {
    let (cones, elastic) = (iterate.cones(), iterate.is_restoring());
    if let Some(cones) = cones {
        cones.aim(barrier, trust, elastic);
    }
    kkt.solve(iterate);
    cones.map(|cones| (cones, cones.recover(elastic, iterate.cost_scale())))
}

/// `ρ` of `Step`, or 0 where there is no bound.
#[inline(always)]
fn ratio<M: Machine>(v: &View<M>, side: Side, at: usize) -> M::Pack {
    v.load(Step, at) * v.splat(side.sign) * v.load(side.nearness, at)
}

#[inline(always)]
fn net_pull<M: Machine>(v: &View<M>, at: usize) -> M::Pack {
    v.load(LowerStep, at) - v.load(UpperStep, at)
}

/// Writes the right-hand side to `Step`, with the slacks and the bounds' multipliers eliminated.
#[inline(always)]
fn right_side<M: Machine>(v: &View<M>, pull: impl Fn(usize) -> M::Pack) {
    for at in packs(v.variables()) {
        let residual = v.load(Residual, at);
        let force = if v.bounded {
            M::Pack::select(v.pinned(at), v.splat(0.0), pull(at) - residual)
        } else {
            -residual
        };
        v.store(Step, at, force);
    }
    for at in packs(v.inequalities()) {
        let force = v.load(Multiplier, at) + pull(at);
        v.store(Step, at, v.load(Barrier, at) * force - v.load(Residual, at));
    }
    for at in packs(v.equalities()) {
        v.store(Step, at, -v.load(Residual, at));
    }
}

/// Replaces `Δy` by `Δs = (y + Δy + pull) / Σ` in the rows whose slack can move.
#[inline(always)]
fn recover_slacks<M: Machine>(v: &View<M>, pull: impl Fn(usize) -> M::Pack) {
    for at in packs(v.inequalities()) {
        let step = v.load(Step, at);
        let slack = v.load(Barrier, at) * (v.load(Multiplier, at) + pull(at) + step);
        v.store(Step, at, M::Pack::select(v.pinned(at), step, slack));
    }
}

/// Replaces each pull by `Δz`, and finds the room along the direction.
#[inline(always)]
fn recover_duals<M: Machine>(v: &View<M>) -> Direction {
    let [mut primal, mut dual, mut log_slope] = [v.splat(0.0); 3];
    for at in packs(v.barred()) {
        let zeros = [v.splat(0.0), v.splat(0.0)];
        let (mut ratios, mut changes) = (zeros, zeros);
        unrolled!(for k in [0, 1] {
            let side = SIDES[k];
            let multiplier = v.load(side.dual, at);
            ratios[k] = ratio(v, side, at);
            let step = (v.load(side.step, at) - multiplier).minus_product(multiplier, ratios[k]);
            v.store(side.step, at, step);
            changes[k] = step / multiplier;
        });
        primal = ratios[0].lesser(ratios[1]).lesser(primal);
        // An absent bound gives 0 / 0, which `lesser` drops.
        dual = changes[0].lesser(changes[1].lesser(dual));
        log_slope = log_slope + (ratios[0] + ratios[1]);
    }
    Direction {
        primal_room: 1.0 / greatest(-primal).abs(),
        dual_room: 1.0 / greatest(-dual).abs(),
        log_slope: total(log_slope),
    }
}
