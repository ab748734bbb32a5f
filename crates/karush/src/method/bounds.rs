//! Checks the bounds that a solve was given, and sorts them into absent, equal and ordinary ones.

use super::run::{Outcome, Run, Stop, packed};
use super::sweep::{largest, packs, total};
use super::workspace::Vector::*;
use crate::machine::Number;
use crate::problem::Problem;
use crate::{Blame, Reason};

impl<P: Problem> Run<'_, '_, P> {
    /// Makes remote bounds infinite, counts the barriers, and zeroes the `Weight` of each pinned
    /// variable and each row that is off. Other rows keep theirs if `keep_scales`, or get 1.
    pub fn sort_bounds(&mut self, keep_scales: bool) -> Outcome {
        let (pairs, faults) = packed!(self, |v| {
            let (zero, one, infinity) = (v.splat(0.0), v.splat(1.0), v.splat(f64::INFINITY));
            let (horizon, rounding) = (Self::PRECISION.horizon, 8.0 * Self::PRECISION.epsilon);
            let (mut pairs, mut faults) = (zero, zero);
            for at in packs(v.all()) {
                let (lower, upper) = (v.load(Lower, at), v.load(Upper, at));
                // Bounds within rounding of each other, even crossed, are equal.
                let equal =
                    (upper - lower).magnitude().below(v.splat(rounding) * lower.magnitude());
                let upper = Number::select(equal, lower, upper);
                let sound = lower.at_most(upper) & lower.below(infinity) & (-infinity).below(upper);
                faults = faults + Number::select(sound, zero, one);
                let pinned = lower.equals(upper);
                let no_lower = lower.at_most(v.splat(-horizon)) & !pinned;
                let no_upper = v.splat(horizon).at_most(upper) & !pinned;
                v.store(Lower, at, Number::select(no_lower, -infinity, lower));
                v.store(Upper, at, Number::select(no_upper, infinity, upper));
                pairs = pairs + Number::select(no_lower | pinned, zero, one);
                pairs = pairs + Number::select(no_upper | pinned, zero, one);
                let weight = if at < v.variables().end {
                    Number::select(pinned, zero, one)
                } else {
                    let old = if keep_scales { v.load(Weight, at) } else { one };
                    let weight = Number::select(zero.below(old), old, one);
                    Number::select(no_lower & no_upper, zero, weight)
                };
                v.store(Weight, at, weight);
            }
            (total(pairs), total(faults))
        });
        self.pairs = pairs;
        if faults > 0.0 {
            return Err(self.faulty_bound());
        }
        if self.has_cones() { self.sort_cones() } else { Ok(()) }
    }

    /// Blames a bound that is NaN, or else the pair that is crossed the most.
    #[cold]
    fn faulty_bound(&mut self) -> Stop {
        let v = self.view();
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
}
