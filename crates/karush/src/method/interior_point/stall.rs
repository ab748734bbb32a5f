//! Stall detection: tells when the steps no longer lead anywhere.

use crate::method::iterate::Iterate;
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::vectors::{Vector::*, precision};
use crate::problem::Problem;

/// The failed steps from feasible points, with no progress between, that end an attempt.
const MOST_SETBACKS: u32 = 6;
/// The steps in a row that improve nothing which end an attempt.
const MOST_STALE: u32 = 60;
/// A step that is shorter than this, or changes `θ` by less, is a crawl. This many in a row are a jam.
const CRAWL: f64 = 1e-2;
const MOST_CRAWLS: u32 = 6;
/// The share of `θ` that a restoration leaves.
const RESTORED: f64 = 0.5;

/// The signs of trouble in one attempt.
#[derive(Clone, Copy, Debug)]
pub struct StallDetector {
    is_stuck: bool,
    /// The iteration at which the multipliers were last dropped.
    dropped_at: u32,
    setbacks: u32,
    crawls: u32,
    /// `θ` before the last step.
    violation: f64,
    /// The `θ` that the last restoration had to reach.
    restored: f64,
    /// The least cost and the least `θ` so far, and the steps since either fell.
    least_cost: f64,
    least_violation: f64,
    stale: u32,
}

impl StallDetector {
    pub const NEW: Self = Self {
        is_stuck: false,
        dropped_at: u32::MAX,
        setbacks: 0,
        crawls: 0,
        violation: f64::INFINITY,
        restored: f64::INFINITY,
        least_cost: f64::INFINITY,
        least_violation: f64::INFINITY,
        stale: 0,
    };

    /// Whether the last step achieved nothing for the current `μ`.
    #[inline(always)]
    pub fn is_stuck(&self) -> bool {
        self.is_stuck
    }

    /// Whether the steps have long failed to approach feasibility.
    #[inline(always)]
    pub fn is_jammed(&self) -> bool {
        self.crawls >= MOST_CRAWLS
    }

    /// Forgets the crawls so far, and tells whether they were a jam.
    #[inline(always)]
    pub fn unjam(&mut self) -> bool {
        core::mem::take(&mut self.crawls) >= MOST_CRAWLS
    }

    /// Whether progress has ceased for long, or at so small an `error` that rounding may be the cause.
    #[inline(always)]
    pub fn lingers(&self, idle: u32, error: f64) -> bool {
        idle > 5 || (idle > 1 && error < 1e-3)
    }

    /// Whether the iterate is feasible and the cost has no slope, as in a system of equations, so that
    /// only its multipliers keep it from being solved. It says so once for each iterate.
    #[inline(always)]
    pub fn needs_no_multipliers<P: Problem>(
        &mut self,
        Solve { iterate, termination, monitor, .. }: &mut Solve<P>,
    ) -> bool {
        iterate.errors().steepness == 0.0
            && termination.idle() > 0
            && termination.is_feasible(iterate)
            && core::mem::replace(&mut self.dropped_at, monitor.iterations())
                != monitor.iterations()
    }

    /// Counts a line search that failed at a feasible point. Too many end the attempt.
    pub fn count_setback(&mut self) -> Outcome {
        (self.setbacks, self.is_stuck) = (self.setbacks + 1, true);
        if self.setbacks > MOST_SETBACKS { Err(Stop::STALLED) } else { Ok(()) }
    }

    /// The `θ` that a restoration must reach. Each must outdo the last, so that they cannot cycle.
    pub fn restoration_goal(&mut self, violation: f64) -> f64 {
        self.restored = RESTORED * self.restored.min(violation);
        self.restored
    }

    /// Takes note of the step just made, before its end is measured. `at_floor` says that `μ` can
    /// fall no further.
    #[inline]
    pub fn watch<P: Problem>(&mut self, solve: &Solve<P>, at_floor: bool) -> Outcome {
        let Solve { iterate, termination, monitor, .. } = solve;
        let (errors, idle) = (iterate.errors(), termination.idle());
        let is_level = (errors.violation - self.violation).abs() < CRAWL * errors.violation;
        let is_infeasible = errors.primal > 10.0 * iterate.accuracy().tolerance;
        let crawled = is_infeasible && (monitor.last().length < CRAWL || is_level);
        self.crawls = if crawled { self.crawls + 1 } else { 0 };
        self.violation = errors.violation;
        self.is_stuck = idle > 2 && barely_moved(iterate);
        self.setbacks =
            if idle == 0 { 0 } else { self.setbacks + u32::from(self.is_stuck && at_floor) };
        self.stale = if idle == 0 || self.sets_record(iterate) { 0 } else { self.stale + 1 };

        if self.setbacks > MOST_SETBACKS || self.stale > MOST_STALE {
            Err(Stop::STALLED)
        } else {
            Ok(())
        }
    }

    fn sets_record<P: Problem>(&mut self, iterate: &Iterate<P>) -> bool {
        let (cost, violation) = (iterate.cost(), iterate.errors().violation);
        let is_violated = iterate.errors().primal > iterate.accuracy().tolerance;
        let is_record = cost < self.least_cost - iterate.least_change()
            || (is_violated && violation < 0.99 * self.least_violation);
        if is_record {
            (self.least_cost, self.least_violation) = (cost, self.least_violation.min(violation));
        }
        is_record
    }
}

#[cold]
fn barely_moved<P: Problem>(iterate: &Iterate<P>) -> bool {
    let (v, rounding) = (iterate.view(), 10.0 * precision::<P>().epsilon);
    v.variables().all(|i| {
        let size = v.get(Point, i).abs().max(rounding * v.size_of(i));
        (v.get(Point, i) - v.get(Trial, i)).abs() <= rounding * size
    })
}
