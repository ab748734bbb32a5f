//! Infers the sizes of the variables from the problem's data, in whatever units those are.
//!
//! A variable's size is about the distance over which it begins to matter: over which it changes a
//! row by the row's size, or the cost by its variation. Sizes spread from what is known, the start
//! values and the right-hand sides, along the rows and through the cost.
//!
//! The variables of `Step` hold the sizes so far, with 0 for one that is not known.

use super::{cost_rate, effect_on_cost, read_declared_sizes, read_diagonal, size_rows};
use crate::machine::{Machine, Number, Real};
use crate::method::vectors::{
    Vector::*, View, greatest, or, packed, packs, scatter, terms, total, view,
};
use crate::problem::Problem;

/// Sizes spread by one row in each pass, and by no more than this many.
const MOST_PASSES: u32 = 100;
/// A right-hand side below this share of the largest may be a rounded zero, and says nothing.
const FAINT: f64 = 1e-6;
/// A variable that the cost notices only this many times farther out has a start value that is as
/// good as zero.
const UNNOTICED: f64 = 1e3;
/// A size may be raised by this factor.
const MOST_RAISE: f64 = 10.0;

/// What gives a variable its size. Each is heard only when those before it have no more to say.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    /// The variables whose sizes are known, and the right-hand sides.
    Neighbours,
    /// The slopes of the cost in those variables, which it changes.
    Coupling,
    /// The room between its bounds, or its own Newton step.
    Room,
    /// The curvature of rows that have no slope.
    Curvature,
    /// The unit of the cost, which stands in for its variation.
    Unit,
}

/// Gives each variable its size, which is at least `kept` times its present one.
///
/// It must follow [`Scaling::measure`](super::Scaling::measure), and tells whether it spoilt the derivatives.
#[cold]
pub fn infer_sizes<P: Problem>(problem: &P, kept: f64) -> bool {
    use Source::*;
    if problem.layout().measured {
        read_diagonal(problem);
    }
    read_declared_sizes(problem);
    let faint = packed!(problem, |v| {
        for at in packs(v.variables()) {
            // A start that has been moved onto a bound says nothing.
            let point = v.load(Point, at);
            let is_held =
                (point.equals(v.load(Lower, at)) | point.equals(v.load(Upper, at))) & !v.pinned(at);
            let own = Number::select(is_held, v.splat(0.0), point.magnitude());
            let own = own.greater(v.splat(kept) / v.load(Weight, at));
            v.store(Step, at, or(v.load(TrialValues, at), own));
        }
        let mut demand = v.splat(0.0);
        for at in packs(v.rows()) {
            let value = v.load(Values, at);
            demand = or((value - v.clamp(value, at)).magnitude(), v.splat(0.0)).greater(demand);
        }
        FAINT * greatest(demand)
    });
    let (mut unknown, mut is_spoilt) = (true, false);
    for _ in 0..MOST_PASSES {
        let mut variation = survey(problem, faint);
        let mut sources = [Neighbours, Coupling, Room, Curvature, Unit].into_iter();
        let mut hear = |source| {
            match source {
                Coupling => terms::Block::Hessian.probe(problem, Step),
                Curvature if problem.layout().quadratic => return false,
                Curvature => {
                    probe_rows(problem);
                    is_spoilt = true;
                }
                Unit if variation > 0.0 => return false,
                Unit => variation = 1.0,
                _ => {}
            }
            let found;
            (found, unknown) = spread(problem, source, variation);
            found || !unknown
        };
        if !sources.any(&mut hear) || !unknown {
            break;
        }
    }
    let variation = survey(problem, faint);
    read_declared_sizes(problem);
    packed!(problem, |v| for at in packs(v.variables()) {
        v.store(Weight, at, v.splat(1.0) / or(v.load(TrialValues, at), settled(&v, at, variation)));
    });
    is_spoilt
}

/// Writes to each variable of `Target` the reciprocal of the distance over which it changes some
/// row by that row's size. Returns the variation of the cost.
fn survey<P: Problem>(problem: &P, faint: f64) -> f64 {
    size_rows(problem);
    let variation = packed!(problem, |v| {
        let (zero, mut variation) = (v.splat(0.0), v.splat(0.0));
        for at in packs(v.rows()) {
            let weight = v.load(Step, at);
            let is_faint =
                v.load(Target, at).equals(zero) & v.splat(1.0).below(weight * v.splat(faint));
            v.store(Step, at, Number::select(is_faint, zero, weight));
        }
        for at in packs(v.variables()) {
            variation = effect_on_cost(&v, at, v.load(Step, at)).greater(variation);
        }
        greatest(variation)
    });
    terms::of_columns(problem, Step);
    variation
}

/// Writes to `Target` the curvature of the rows in each variable, as a share of their sizes.
#[cold]
fn probe_rows<P: Problem>(problem: &P) {
    let v = view(problem);
    v.assign(Step, v.rows(), |i| v.get(Step, i) * scatter(i, 0));
    problem.differentiate(v.cells(Point), v.cells(Step), Real::ZERO, v.cells(Gradient));
    v.assign(TrialValues, v.variables(), |i| or(v.get(Step, i), 1.0));
    terms::Block::Hessian.probe(problem, TrialValues);
}

/// Gives sizes from `source` to variables that have none. Tells whether it did, and whether any
/// variable is still without one.
fn spread<P: Problem>(problem: &P, source: Source, variation: f64) -> (bool, bool) {
    let (found, unknown) = packed!(problem, |v| {
        let (zero, one) = (v.splat(0.0), v.splat(1.0));
        let (mut found, mut unknown) = (zero, zero);
        for at in packs(v.variables()) {
            let (lower, upper, old) = (v.load(Lower, at), v.load(Upper, at), v.load(Step, at));
            let size = match source {
                Source::Neighbours => {
                    or(one / cost_rate(&v, at, variation).greater(v.load(Target, at)), zero)
                }
                Source::Coupling => or(v.splat(variation) / v.load(Target, at), zero),
                Source::Room => {
                    let newton = v.load(Gradient, at).magnitude() / v.load(Diagonal, at);
                    or(newton, v.splat(f64::INFINITY))
                }
                Source::Unit => or(one / cost_rate(&v, at, variation), zero),
                Source::Curvature => or(one / v.load(Target, at).root(), zero),
            };
            let size = or(old, or(or(upper - lower, size).lesser(size), zero));
            v.store(Step, at, size);
            found = found + Number::select(old.below(size), one, zero);
            unknown = unknown + Number::select(size.equals(zero) & !v.pinned(at), one, zero);
        }
        (total(found), total(unknown))
    });
    (found > 0.0, unknown > 0.0)
}

/// The final sizes: those so far, raised towards the distance over which each variable matters.
/// A start value tells how large a variable is at least, but it may be far from typical.
#[inline(always)]
fn settled<M: Machine>(v: &View<M>, at: usize, variation: f64) -> M::Pack {
    let (zero, one) = (v.splat(0.0), v.splat(1.0));
    let room = or(v.load(Upper, at) - v.load(Lower, at), v.splat(f64::INFINITY));
    let by_cost = cost_rate(v, at, variation);
    let matters = or(one / by_cost.greater(v.load(Target, at)), zero);
    let own = or(v.load(Step, at), or(matters, one));
    let raised = matters.lesser(own * v.splat(MOST_RAISE));
    let noticed = or(v.splat(1.0 / UNNOTICED) / by_cost, zero).lesser(one);
    own.greater(raised.greater(noticed).lesser(room))
}
