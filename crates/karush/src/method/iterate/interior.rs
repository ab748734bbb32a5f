//! Puts the point inside its bounds, and the multipliers on the central path.

use crate::machine::{Machine, Number, unrolled};
use crate::method::cones::Cones;
use crate::method::vectors::{SIDES, Vector::*, View, packed, packs};
use crate::problem::Problem;
use core::ops::Range;

/// How far inside its bounds a first iterate lies, and how hard they push.
#[derive(Clone, Copy, Debug)]
pub struct Interior {
    /// The least distance to a bound, as a share of the typical size.
    pub distance: f64,
    /// Likewise for a slack. It can be more, since that moves no variable.
    pub slack: f64,
    /// The most that this may be, as a share of the room between two bounds.
    pub share: f64,
    /// `μ`, in units of the cost's scale.
    pub barrier: f64,
}

impl Interior {
    /// For a quadratic program, where the start matters only by its distance from the bounds.
    pub const CENTRAL: Self = Self { distance: 0.35, slack: 0.5, share: 0.5, barrier: 0.4 };
    /// For a model's own start values.
    pub const ROOMY: Self = Self { distance: 0.1, slack: 0.3, share: 0.1, barrier: 3.0 };
    /// For a point that is likely to be good.
    pub const CLOSE: Self = Self { distance: 1e-2, slack: 1e-2, share: 1e-2, barrier: 0.1 };
}

/// Moves the variables inside their bounds. Tells whether any moved.
pub fn push_variables<P: Problem>(problem: &P, interior: Interior) -> bool {
    packed!(problem, |v| v.bounded && push(&v, v.variables(), interior))
}

/// Moves the slacks inside their bounds and cones.
pub fn push_slacks<P: Problem>(problem: &P, interior: Interior) {
    let interior = Interior { distance: interior.slack, ..interior };
    packed!(problem, |v| push(&v, v.inequalities(), interior));
    if let Some(cones) = Cones::of(problem) {
        cones.push(interior);
    }
}

#[inline(always)]
fn push<M: Machine>(v: &View<M>, part: Range<usize>, interior: Interior) -> bool {
    let mut moved = false;
    for at in packs(part) {
        let (lower, upper, point) = (v.load(Lower, at), v.load(Upper, at), v.load(Point, at));
        let least = (v.splat(interior.distance) / v.load(Weight, at))
            .greater(least_distance(v, point) * v.splat(4.0));
        let margin = least.lesser(v.splat(interior.share) * (upper - lower));
        // A row that is off gives ∞ − ∞, which `greater` and `lesser` drop.
        let inside = (upper - margin).lesser((lower + margin).greater(point));
        moved |= M::Pack::any(!inside.equals(point));
        v.store(Point, at, inside);
    }
    moved
}

/// Gives every bound the multiplier with `g z = barrier`, and every pinned row 0.
pub fn centre_multipliers<P: Problem>(problem: &P, barrier: f64) {
    packed!(problem, |v| {
        let zero = v.splat(0.0);
        for at in packs(v.barred()) {
            let point = v.load(Point, at);
            let least = least_distance(&v, point);
            unrolled!(for side in SIDES {
                let distance = (point - v.load(side.bound, at)).magnitude().greater(least);
                let dual = Number::select(v.pinned(at), zero, v.splat(barrier) / distance);
                v.store(side.dual, at, dual);
            });
        }
        for at in packs(v.inequalities()) {
            v.store(Multiplier, at, v.load(UpperDual, at) - v.load(LowerDual, at));
        }
        v.fill(Multiplier, v.equalities(), 0.0);
    });
    if let Some(cones) = Cones::of(problem) {
        cones.centre(barrier);
    }
}

/// The distance at which a point counts when rounding has put it on its bound.
#[inline(always)]
pub fn least_distance<M: Machine>(v: &View<M>, point: M::Pack) -> M::Pack {
    let precision = View::<M>::PRECISION;
    point.magnitude().times_plus(v.splat(precision.epsilon), v.splat(precision.tiny))
}
