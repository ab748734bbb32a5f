//! Every verdict, and the evidence for it.
//!
//! | verdict | evidence |
//! |---|---|
//! | solved | The errors pass their tolerances or are [`rounding`], and there is no [`saddle`] or [`plateau`]. |
//! | infeasible | The violation is stationary, with a certificate if the rows are affine: [`infeasibility`]. |
//! | unbounded | A [`ray`], or a [`divergence`] that goes on where the iterates have not yet been. |
//! | not finite | The [`culprit`]. |

mod culprit;
pub mod divergence;
pub mod infeasibility;
pub mod plateau;
mod progress;
mod ray;
mod rounding;
pub mod saddle;
#[cfg(test)]
mod tests;

use super::iterate::Iterate;
use super::kkt::KktSystem;
use super::monitor::Monitor;
use super::outcome::{Outcome, Stop, reason};
use super::vectors::{Vector::*, greatest, packed, packs, precision, terms};
use crate::Reason;
use crate::machine::Number;
use crate::problem::Problem;
pub use culprit::not_finite;
use divergence::Origin;
use progress::Progress;
use rounding::Rounding;

/// What the verdicts of a solve depend on, beyond its iterate.
#[derive(Clone, Copy, Debug)]
pub struct Termination {
    progress: Progress,
    origin: Origin,
    /// The reach at which a ray was last looked for.
    searched_reach: f64,
    was_feasible: bool,
    /// What had no value at the start, if something had none.
    singular_start: Option<Stop>,
}

impl Termination {
    pub const NEW: Self = Self {
        progress: Progress::NONE,
        origin: Origin { cost: 0.0, scale: 1.0 },
        searched_reach: 0.0,
        was_feasible: false,
        singular_start: None,
    };

    /// Forgets the course of the attempt before.
    #[inline(always)]
    pub fn begin_attempt<P: Problem>(&mut self, iterate: &Iterate<P>) {
        let origin = Origin { cost: iterate.cost(), scale: iterate.cost_scale() };
        *self = Self { origin, progress: Progress::NONE, searched_reach: 0.0, ..*self };
    }

    /// Forgets the errors so far, when they no longer compare with the next.
    #[inline(always)]
    pub fn forget_progress(&mut self) {
        self.progress = Progress::NONE;
    }

    /// The iterates in a row that lowered no error.
    #[inline(always)]
    pub fn idle(&self) -> u32 {
        self.progress.idle()
    }

    /// Whether some iterate of the solve has met the constraints.
    #[inline(always)]
    pub fn was_feasible(&self) -> bool {
        self.was_feasible
    }

    /// Takes note of what has no value at the start, which must then be moved.
    pub fn note_singular_start(&mut self, culprit: Stop) {
        self.singular_start.get_or_insert(culprit);
    }

    /// That culprit, for as long as no iterate has met the constraints.
    #[inline(always)]
    pub fn singular_start(&self) -> Option<Stop> {
        self.singular_start.filter(|_| !self.was_feasible)
    }

    /// Whether the iterate meets the constraints, to the tolerance or to rounding.
    #[cold]
    pub fn is_feasible<P: Problem>(&mut self, iterate: &Iterate<P>) -> bool {
        let is_feasible = rows_meet_slacks(iterate) && rows_hold(iterate, false);
        self.was_feasible |= is_feasible;
        is_feasible
    }

    /// Whether the iterate is near enough to its start for rounding to leave the cost a meaning.
    #[inline(always)]
    pub fn resolves_cost<P: Problem>(&self, iterate: &Iterate<P>) -> bool {
        rounding::resolves_cost(iterate, self.origin)
    }

    /// Takes note of the iterate's progress. Returns whether it meets the tolerances, or is as close
    /// as the arithmetic can tell.
    #[inline]
    pub fn is_stationary<P: Problem>(&mut self, iterate: &Iterate<P>, monitor: &Monitor) -> bool {
        let (errors, tolerances) = (iterate.errors(), iterate.tolerances());
        let mut tests = tolerances.tests(errors);
        if tests == [true; 3] && !errors.is_estimated {
            tests[0] = rows_hold(iterate, false);
            if tests[0] && self.resolves_cost(iterate) {
                return true;
            }
        }
        self.progress.record([errors.primal, errors.dual, errors.gap], tests);
        if errors.is_estimated {
            return false;
        }
        self.was_feasible = self.was_feasible || (tests[0] && rows_hold(iterate, false));
        // Down a flat valley the slope is lost in the rounding of the steep sides, but the cost falls.
        let fall = self.progress.record_cost(monitor.iterations(), iterate.cost());
        let has_ceased = self.idle() > 0 && fall <= least_gain(iterate);
        (has_ceased || tolerances.are_met_in_scale(errors))
            && Rounding::after(self.idle(), monitor.last().shift > 0.0)
                .excuses(iterate, self.origin)
    }

    /// Ends the attempt if the iterates have run out along a ray, or diverged. Tells whether it looked
    /// for a ray, which voids the factorisation.
    #[inline(always)]
    pub fn check_course<P: Problem>(
        &mut self,
        iterate: &Iterate<P>,
        kkt: &KktSystem,
    ) -> Outcome<bool> {
        if is_bounded_below(iterate) {
            return Ok(false);
        }
        let reach = iterate.errors().reach;
        let looks = is_far_out(iterate) && reach > 10.0 * self.searched_reach;
        if looks {
            self.searched_reach = reach;
            ray::search(iterate, kkt, self.origin)?;
        }
        divergence::check(iterate, self.origin).map(|()| looks)
    }

    /// How an attempt has really ended: far out, rounding may halt iterates that have no end.
    #[inline(always)]
    pub fn review<P: Problem>(
        &self,
        iterate: &Iterate<P>,
        kkt: &KktSystem,
        end: Outcome,
    ) -> Outcome {
        let (layout, reason) = (iterate.problem.layout(), reason(end));
        if is_bounded_below(iterate)
            || !matches!(reason, None | Some(Reason::Stalled | Reason::NotFinite))
        {
            return end;
        }
        if is_far_out(iterate) || (layout.quadratic && end == Err(Stop::STALLED)) {
            ray::search(iterate, kkt, self.origin)?;
        }
        // Far out, rounding may make a cost that looks like a pole.
        if end.is_err() && !layout.quadratic && self.searched_reach == 0.0 {
            divergence::check_pole(iterate, self.origin)?;
        }
        end
    }
}

/// Whether the iterate is so large that its direction means something.
#[inline(always)]
fn is_far_out<P: Problem>(iterate: &Iterate<P>) -> bool {
    iterate.errors().reach * iterate.errors().reach * precision::<P>().negligible > 1.0
}

/// Whether the cost is a sum of squares, with no negative weight or other term that has yet shown.
#[inline(always)]
fn is_bounded_below<P: Problem>(iterate: &Iterate<P>) -> bool {
    let layout = iterate.problem.layout();
    layout.least_squares || (layout.sum_of_squares && iterate.cost() >= 0.0)
}

/// Whether the errors pass their tolerances.
#[inline(always)]
pub fn meets_tolerances<P: Problem>(iterate: &Iterate<P>) -> bool {
    iterate.tolerances().tests(iterate.errors()) == [true; 3]
}

/// The fall of the cost that the tolerance can tell from none.
#[inline]
pub fn least_gain<P: Problem>(iterate: &Iterate<P>) -> f64 {
    iterate.tolerances().gap.max(iterate.accuracy().tolerance * iterate.cost().abs())
}

/// Whether each row misses its bounds by only a small share of its own terms. Those of a row whose
/// bound is 0 may all vanish, so it may also miss by a far smaller share of its typical size.
///
/// If progress `has_ceased` for good, that share is larger, and a bound that small counts as 0.
pub fn rows_hold<P: Problem>(iterate: &Iterate<P>, has_ceased: bool) -> bool {
    let (problem, accuracy) = (iterate.problem, iterate.accuracy());
    let (at_zero, elsewhere) =
        if has_ceased { (accuracy.tolerance, accuracy.floor) } else { (accuracy.floor, 0.0) };
    let hold = || {
        packed!(problem, |v| {
            let (zero, one, mut worst) = (v.splat(0.0), v.splat(1.0), v.splat(0.0));
            for at in packs(v.rows()) {
                let value = v.load(Values, at);
                let (bound, size) = (v.clamp(value, at), (one / v.load(Weight, at)).lesser(one));
                let least =
                    size * Number::select(bound.equals(zero), v.splat(at_zero), v.splat(elsewhere));
                let terms = v.load(Target, at).greater(bound.magnitude());
                let allowed = terms.times_plus(v.splat(accuracy.share), least);
                worst = ((value - bound).magnitude() - allowed).greater(worst);
            }
            greatest(worst) == 0.0
        }) && iterate.cones().is_none_or(|cones| cones.hold(accuracy.share, accuracy.floor))
    };
    // Most often they hold whatever their terms are.
    packed!(problem, |v| v.fill(Target, v.rows(), 0.0));
    hold() || {
        terms::of_rows(problem, Point);
        hold()
    }
}

/// Whether every row is within the tolerance of its slack, or within the rounding of its terms.
pub fn rows_meet_slacks<P: Problem>(iterate: &Iterate<P>) -> bool {
    Rounding::MOST.excuses_rows(iterate)
}
