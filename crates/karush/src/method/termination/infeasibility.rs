//! Whether a point of least violation shows that the constraints cannot hold.
//!
//! There the multipliers `y = W² (c − s)` weigh the violated rows so that their slopes cancel, or
//! press on bounds. For affine rows and cones that is Farkas's certificate: the weighted sum of the
//! violations is the same at every point.

use crate::method::iterate::Iterate;
use crate::method::outcome::Stop;
use crate::method::vectors::terms::{self, Block};
use crate::method::vectors::{Vector::*, largest, precision, root};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// Rows that are violated by such shares of the most may be so only because the steps are damped.
const FAINT: [f64; 3] = [0.0, 3e-4, 3e-2];

/// Whether the slope of the sum of the squared violations is small beside the violation itself.
#[inline]
pub fn is_stationary<P: Problem>(iterate: &Iterate<P>) -> bool {
    iterate.errors().dual <= root::<P>(precision::<P>().negligible) * iterate.errors().violation
}

/// The verdict at a stationary point of that sum, whose value is `squares`.
pub fn verdict<P: Problem>(iterate: &Iterate<P>, squares: f64) -> Stop {
    let v = iterate.view();
    let is_certain = !iterate.problem.layout().quadratic
        || FAINT.into_iter().any(|faint| is_certificate(iterate, squares, faint));
    // The weight of a row that is too large for the arithmetic has been lost.
    let is_lost =
        v.rows().any(|i| 0.0 < v.get(Weight, i) && v.get(Weight, i) < precision::<P>().tiny);
    if is_certain && !is_lost { blame(iterate) } else { Stop::STALLED }
}

/// Blames the row that is violated the most, unless all are within the tolerance.
pub fn blame<P: Problem>(iterate: &Iterate<P>) -> Stop {
    let v = iterate.view();
    v.assign(Scratch, v.rows(), |i| v.excess(Values, i));
    if let Some(cones) = iterate.cones() {
        cones.excesses(Values).for_each(|(head, excess)| v.set(Scratch, head, excess));
    }
    let (scaled, _) = largest(v.rows(), |i| v.get(Scratch, i) * v.get(Weight, i));
    if scaled <= iterate.accuracy().tolerance {
        return Stop::STALLED;
    }
    Stop(Reason::Infeasible, Blame::Row(largest(v.rows(), |i| v.get(Scratch, i)).1))
}

/// Whether no move can make up for `squares`. A slope that has cancelled to a small share of its
/// terms counts as none. Any other is followed to the variable's bound, or very far.
/// Rows that are violated by less than a `faint` share of the most are left out.
fn is_certificate<P: Problem>(iterate: &Iterate<P>, squares: f64, faint: f64) -> bool {
    let (v, share) = (iterate.view(), root::<P>(precision::<P>().negligible));
    // Only the barrier gives a multiplier to a row that holds. A cone's rows have no bounds.
    v.assign(Step, v.rows(), |i| {
        let is_cone = v.excess(Values, i) == f64::NEG_INFINITY;
        let multiplier = v.get(Multiplier, i);
        let is_violated = (v.get(Values, i) - v.bound_ahead(i, multiplier)) * multiplier > 0.0;
        let is_faint = multiplier.abs() < faint * iterate.errors().primal * v.get(Weight, i);
        if (is_cone || is_violated) && !is_faint { multiplier } else { 0.0 }
    });
    terms::of_columns(iterate.problem, Step);
    Block::Transposed.multiply(iterate.problem, Step);
    let recovered = |i| {
        let slope = v.get(Spare, i);
        let room = (v.bound_ahead(i, -slope) - v.get(Point, i)).abs();
        (slope.abs() - share * v.get(Target, i)).max(0.0) * room.min(v.size_of(i) / (share * share))
    };
    v.variables().map(recovered).sum::<f64>() < squares
}
