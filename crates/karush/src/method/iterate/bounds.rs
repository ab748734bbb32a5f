//! Checks the bounds that a solve was given, and sorts them into absent, equal and ordinary ones.

use crate::layout::ABSENT;
use crate::machine::Number;
use crate::method::cones::Cones;
use crate::method::outcome::{Outcome, Stop};
use crate::method::vectors::{Vector::*, largest, packed, packs, precision, total, view};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// Makes absent bounds infinite, and zeroes the `Weight` of each row that is off. Other entries keep
/// theirs if `keep_sizes`, or get 1. Returns the number of complementarity pairs.
pub fn sort<P: Problem>(problem: &P, keep_sizes: bool) -> Outcome<f64> {
    let (pairs, faults) = packed!(problem, |v| {
        let (zero, one, infinity) = (v.splat(0.0), v.splat(1.0), v.splat(f64::INFINITY));
        let rounding = v.splat(8.0 * precision::<P>().epsilon);
        let (mut pairs, mut faults) = (zero, zero);
        for at in packs(v.all()) {
            let (lower, upper) = (v.load(Lower, at), v.load(Upper, at));
            // Bounds within rounding of each other, even crossed, are equal.
            let equal = (upper - lower).magnitude().below(rounding * lower.magnitude());
            let upper = Number::select(equal, lower, upper);
            let sound = lower.at_most(upper) & lower.below(infinity) & (-infinity).below(upper);
            faults = faults + Number::select(sound, zero, one);
            let pinned = lower.equals(upper);
            let no_lower = lower.at_most(v.splat(-ABSENT)) & !pinned;
            let no_upper = v.splat(ABSENT).at_most(upper) & !pinned;
            v.store(Lower, at, Number::select(no_lower, -infinity, lower));
            v.store(Upper, at, Number::select(no_upper, infinity, upper));
            pairs = pairs + Number::select(no_lower | pinned, zero, one);
            pairs = pairs + Number::select(no_upper | pinned, zero, one);
            let old = if keep_sizes { v.load(Weight, at) } else { one };
            let mut weight = Number::select(zero.below(old), old, one);
            if at >= v.variables().end {
                weight = Number::select(no_lower & no_upper, zero, weight);
            }
            v.store(Weight, at, weight);
        }
        (total(pairs), total(faults))
    });
    if faults > 0.0 {
        return Err(faulty_bound(problem));
    }
    Cones::of(problem).map_or(Ok(pairs), |cones| cones.sort(pairs))
}

/// Blames a bound that is NaN, or else the pair that is crossed the most.
#[cold]
fn faulty_bound<P: Problem>(problem: &P) -> Stop {
    let v = view(problem);
    // There is no iterate yet, and the report must not show the last solve's.
    for vector in [Multiplier, LowerDual, UpperDual, Values, Residual] {
        v.assign(vector, v.all(), |_| 0.0);
    }
    let blame = |i| if i < v.variables().end { Blame::Bound(i) } else { Blame::Row(i) };
    if let Some(i) = v.all().find(|&i| v.get(Lower, i).is_nan() || v.get(Upper, i).is_nan()) {
        return Stop(Reason::NotFinite, blame(i));
    }
    // Two infinite bounds of one sign give NaN, which counts as infinite.
    let (_, worst) = largest(v.all(), |i| v.get(Lower, i) - v.get(Upper, i));
    Stop(Reason::Infeasible, blame(worst))
}
