//! What the general method does when its steps go wrong.

use super::general::Course;
use super::line_search::Search;
use super::run::{Outcome, Run, Stop};
use super::workspace::Vector::*;
use crate::problem::Problem;

/// How often in a row a point with derivatives that are not finite is left.
const MOST_RETREATS: u32 = 8;
/// The failed steps from feasible points, with no progress between, that end an attempt.
const MOST_SETBACKS: u32 = 6;
/// The steps in a row that improve nothing which end an attempt.
const MOST_STALE: u32 = 60;
/// A step shorter than this is a crawl, and this many in a row call for restoration.
const CRAWL: f64 = 1e-2;
const MOST_CRAWLS: u32 = 6;
/// A dual error this many times the gradient shows multipliers that diverge.
const STRAIN: f64 = 1e3;
/// The share of `θ` that a restoration leaves.
const RESTORED: f64 = 0.5;

/// The signs of trouble so far.
#[derive(Clone, Copy, Debug)]
pub struct Trouble {
    /// Whether the last step achieved nothing for the current `μ`.
    pub stuck: bool,
    retreats: u32,
    setbacks: u32,
    crawls: u32,
    /// `θ` before the last step.
    violation: f64,
    /// The `θ` that the last restoration had to reach.
    restored: f64,
    pub first_cost: f64,
    /// The least cost and the least `θ` so far, and the steps since either fell.
    records: [f64; 2],
    stale: u32,
}

impl Trouble {
    pub fn new(first_cost: f64) -> Self {
        Self {
            stuck: false,
            retreats: 0,
            setbacks: 0,
            crawls: 0,
            violation: f64::INFINITY,
            restored: f64::INFINITY,
            first_cost,
            records: [f64::INFINITY; 2],
            stale: 0,
        }
    }

    /// Whether the steps have long failed to approach feasibility.
    #[inline]
    pub fn is_jammed(&self) -> bool {
        self.crawls >= MOST_CRAWLS
    }
}

impl<P: Problem> Run<'_, '_, P> {
    /// Takes note of the step just made. `at_floor` says that `μ` can fall no further.
    #[inline]
    pub fn watch_for_trouble(&self, trouble: &mut Trouble, at_floor: bool) -> Outcome {
        let strained = self.errors.dual > STRAIN * self.steepness.max(self.cost_scale)
            && self.errors.violation > 0.9 * trouble.violation;
        let level =
            (self.errors.violation - trouble.violation).abs() < CRAWL * self.errors.violation;
        let crawled =
            (self.last.length < CRAWL || strained || level) && self.is_clearly_infeasible();
        trouble.crawls = if crawled { trouble.crawls + 1 } else { 0 };
        (trouble.violation, trouble.retreats) = (self.errors.violation, 0);
        trouble.stuck = self.progress.idle > 2 && self.barely_moved();
        if self.progress.idle == 0 {
            trouble.setbacks = 0;
        }
        trouble.setbacks += u32::from(trouble.stuck && at_floor);
        trouble.stale = if self.progress.idle == 0 || self.sets_record(trouble) {
            0
        } else {
            trouble.stale + 1
        };
        if trouble.setbacks > MOST_SETBACKS || trouble.stale > MOST_STALE {
            Err(Stop::STALLED)
        } else {
            Ok(())
        }
    }

    fn sets_record(&self, trouble: &mut Trouble) -> bool {
        let [cost, violation] = &mut trouble.records;
        let least_gain =
            self.dual_tolerance().max(100.0 * Self::PRECISION.epsilon * self.cost.abs());
        let cheaper = self.cost < *cost - least_gain;
        let closer = self.errors.violation < 0.99 * *violation;
        if cheaper || closer {
            *cost = self.cost;
            *violation = violation.min(self.errors.violation);
        }
        cheaper || closer
    }

    #[inline(always)]
    fn is_clearly_infeasible(&self) -> bool {
        self.errors.scaled_primal > 10.0 * self.tolerance
    }

    #[cold]
    fn barely_moved(&self) -> bool {
        let (v, rounding) = (self.view(), 10.0 * Self::PRECISION.epsilon);
        v.variables().all(|i| {
            let size = v.get(Point, i).abs().max(rounding * self.errors.reach);
            (v.get(Point, i) - v.get(Trial, i)).abs() <= rounding * size
        })
    }

    /// Goes on after a line search has failed, or the steps have jammed.
    #[cold]
    pub fn recover(&mut self, course: &mut Course) -> Outcome {
        let jammed = course.trouble.is_jammed();
        let was_wary = core::mem::replace(&mut self.regularization.wary, true);
        course.trouble.crawls = 0;
        if !jammed && (!was_wary || course.barrier.adaptive) {
            // The fault may lie with the linear algebra, the Hessian or too small a `μ`.
            self.use_exact_curvature(&mut course.curvature);
            if course.barrier.adaptive {
                course.barrier.hold(&self.standing());
                course.search.filter.clear();
            }
            return Ok(());
        }
        if !self.is_clearly_infeasible() || self.is_feasible() {
            return self.force_step(course);
        }
        // Each restoration must outdo the last, so that the method cannot cycle through them.
        let goal = RESTORED * course.trouble.restored.min(self.errors.violation);
        course.trouble.restored = goal;
        self.restore(goal)?;
        self.centre_multipliers(course.search.barrier.max(Self::PRECISION.tiny));
        course.search.filter.clear();
        Ok(())
    }

    /// Trusts Newton's step from a feasible point a few times: rounding may hide its progress.
    fn force_step(&mut self, course: &mut Course) -> Outcome {
        let Course { search, trouble, .. } = course;
        trouble.setbacks += 1;
        if trouble.setbacks > MOST_SETBACKS || !self.trust_step(search, Self::PRECISION.epsilon) {
            return Err(Stop::STALLED);
        }
        trouble.stuck = true;
        Ok(())
    }

    /// Takes Newton's step past the filter. If it must be cut, lengths above `shortest` are tried.
    #[cold]
    pub fn trust_step(&mut self, search: &mut Search, shortest: f64) -> bool {
        let (mut length, dual) = self.aim(search.barrier, 0.0).lengths(search.margin);
        let most_cost = self.cost + self.cost.abs().max(self.cost_scale);
        loop {
            let candidate = self.try_step(length);
            if candidate.is_finite() && candidate.cost <= most_cost {
                self.take(search, &candidate, (length, dual));
                search.filter.clear();
                self.last.vouches = false;
                return true;
            }
            length *= 0.1;
            if length <= shortest || length.is_nan() {
                return false;
            }
        }
    }

    /// Leaves a point where a derivative is not finite: halfway back, or from a start, aside.
    #[cold]
    pub fn retreat(&mut self, course: &mut Course) -> Outcome {
        course.trouble.retreats += 1;
        if course.trouble.retreats > MOST_RETREATS {
            return Err(self.not_finite());
        }
        let v = self.view();
        if self.last.length > 0.0 {
            v.assign(Point, v.movable(), |i| 0.5 * (v.get(Point, i) + v.get(Trial, i)));
        } else {
            self.nudge(course.trouble.retreats);
        }
        self.last.vouches = false;
        course.search.filter.clear();
        self.evaluate();
        Ok(())
    }
}
