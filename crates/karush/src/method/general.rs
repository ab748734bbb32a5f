//! The interior-point method for any smooth problem.

use super::barrier::{Barrier, Standing};
use super::convergence::Progress;
use super::line_search::Search;
use super::run::{Outcome, Run, Stop};
use super::workspace::{Vector::*, largest};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// The iterations after which a problem is no longer taken to be easy.
const EASY: u32 = 25;
/// How often in a row a point with derivatives that are not finite is left.
const MOST_RETREATS: u32 = 8;
/// The failed line searches at feasible points, with no progress between, that end an attempt.
const MOST_SETBACKS: u32 = 6;
/// A step shorter than this is a crawl, and this many in a row call for restoration.
const CRAWL: f64 = 1e-2;
const MOST_CRAWLS: u32 = 10;

/// What the method remembers from one iteration to the next.
struct Course {
    barrier: Barrier,
    search: Search,
    retreats: u32,
    setbacks: u32,
    crawls: u32,
    /// Whether the last step was too small to change the point.
    stuck: bool,
}

impl<P: Problem> Run<'_, '_, P> {
    /// Iterates from a measured start. Unless `adaptive`, `μ` only falls as its problems are solved.
    pub fn solve_general(&mut self, adaptive: bool) -> Outcome {
        let first = self.iterations;
        let mut course = self.new_course(adaptive);
        loop {
            if !self.errors.finite {
                self.retreat(&mut course)?;
            } else if self.is_stationary() {
                if self.is_minimum() || !self.leave_saddle()? {
                    return Ok(());
                }
                self.restart_course(&mut course);
            } else {
                self.check_divergence()?;
                self.pause_point()?;
                self.regularization.wary |=
                    self.iterations - first > EASY || self.progress.idle > 1;
                self.iterate(&mut course)?;
            }
            self.linearize();
        }
    }

    fn new_course(&self, adaptive: bool) -> Course {
        let barrier = Barrier::new(self.standing().mean_gap, adaptive && self.pairs > 0.0);
        let search = Search::new(self.errors.violation);
        Course { barrier, search, retreats: 0, setbacks: 0, crawls: 0, stuck: false }
    }

    /// Forgets what was learnt on the way to a point that the method has jumped away from.
    #[cold]
    fn restart_course(&mut self, course: &mut Course) {
        course.search.filter.clear();
        self.progress = Progress::NONE;
    }

    #[inline(always)]
    fn standing(&self) -> Standing {
        let (errors, per_cost) = (&self.errors, 1.0 / self.cost_scale);
        Standing {
            infeasibility: errors
                .scaled_primal
                .max(errors.dual / self.cost_scale.max(0.01 * self.steepness)),
            gap: errors.gap * per_cost,
            mean_gap: errors.mean_gap * per_cost,
            floor: 0.09 * self.dual_tolerance() * per_cost,
        }
    }

    fn iterate(&mut self, course: &mut Course) -> Outcome {
        if !self.factor() {
            return self.retreat(course);
        }
        course.retreats = 0;
        if self.progress.idle == 0 {
            course.setbacks = 0;
        }
        let standing = self.standing();
        if self.pairs > 0.0 && course.barrier.review(&standing, course.stuck) {
            course.search.filter.clear();
        }
        let stepped = course.crawls < MOST_CRAWLS && self.step(course, &standing);
        if !stepped {
            return self.recover(course);
        }
        let crawled = self.last.length < CRAWL && self.errors.primal > self.tolerance;
        course.crawls = if crawled { course.crawls + 1 } else { 0 };
        course.stuck = self.progress.idle > 2 && self.barely_moved();
        course.setbacks +=
            u32::from(course.stuck && course.barrier.value <= standing.floor.max(0.0));
        if course.setbacks > MOST_SETBACKS { Err(Stop::STALLED) } else { Ok(()) }
    }

    /// Tries the predictor-corrector step, and failing that searches along the plain one.
    fn step(&mut self, course: &mut Course, standing: &Standing) -> bool {
        let prediction = course.barrier.adaptive.then(|| self.predict());
        if let Some(prediction) = &prediction {
            course.barrier.adapt(standing, prediction);
        }
        let search = &mut course.search;
        search.barrier = course.barrier.value * self.cost_scale;
        search.margin = course.barrier.value.clamp(Self::PRECISION.margin, 0.01);
        if let Some(prediction) = prediction {
            let trust = if prediction.length < 0.1 { prediction.length } else { 1.0 };
            let direction = self.aim(search.barrier, trust);
            if self.try_whole_step(search, &direction) {
                return true;
            }
        }
        self.search_line(search)
    }

    /// Goes on after a line search has failed.
    #[cold]
    fn recover(&mut self, course: &mut Course) -> Outcome {
        let crawled = core::mem::take(&mut course.crawls) >= MOST_CRAWLS;
        let was_wary = core::mem::replace(&mut self.regularization.wary, true);
        if !crawled && (!was_wary || course.barrier.adaptive) {
            // The fault may lie with the linear algebra, or with too small a `μ`.
            if course.barrier.adaptive {
                course.barrier.hold(&self.standing());
                course.search.filter.clear();
            }
            return Ok(());
        }
        if self.errors.scaled_primal > 100.0 * self.tolerance && !self.is_feasible() {
            let search = &mut course.search;
            search.filter.add(self.merit(search, &self.standstill()));
            self.restore(Some(search))?;
            self.centre_multipliers(search.barrier.max(Self::PRECISION.tiny));
            return Ok(());
        }
        // At a feasible point rounding may hide the progress. So trust Newton's step a few times.
        course.setbacks += 1;
        let search = &mut course.search;
        let (mut length, dual) = self.aim(search.barrier, 0.0).lengths(search.margin);
        while course.setbacks <= MOST_SETBACKS && length > Self::PRECISION.epsilon {
            let candidate = self.try_step(length);
            if candidate.is_finite()
                && candidate.cost <= self.cost + self.cost.abs().max(self.cost_scale)
            {
                search.filter.clear();
                self.take(search, &candidate, (length, dual));
                course.stuck = true;
                return Ok(());
            }
            length *= 0.1;
        }
        Err(Stop::STALLED)
    }

    /// Leaves a point where a derivative is not finite: halfway back, or from a start, aside.
    #[cold]
    fn retreat(&mut self, course: &mut Course) -> Outcome {
        course.retreats += 1;
        if course.retreats > MOST_RETREATS {
            return Err(self.not_finite());
        }
        let v = self.view();
        if self.last.length > 0.0 {
            v.assign(Point, v.movable(), |i| 0.5 * (v.get(Point, i) + v.get(Trial, i)));
        } else {
            self.nudge(course.retreats);
        }
        self.last.vouches = false;
        course.search.filter.clear();
        self.evaluate();
        Ok(())
    }

    #[cold]
    fn barely_moved(&self) -> bool {
        let (v, rounding) = (self.view(), 10.0 * Self::PRECISION.epsilon);
        let moved = |i| (v.get(Point, i) - v.get(Trial, i)).abs();
        v.variables()
            .all(|i| moved(i) <= rounding * v.get(Point, i).abs().max(rounding * self.errors.reach))
    }

    /// Ends an attempt whose iterates have run away.
    #[inline(always)]
    fn check_divergence(&self) -> Outcome {
        let horizon = Self::PRECISION.horizon;
        if self.errors.reach < horizon && self.cost > -horizon * self.cost_scale.max(1.0) {
            return Ok(());
        }
        let v = self.view();
        let (_, farthest) = largest(v.variables(), |i| v.get(Point, i).abs());
        let along_constraints = self.errors.scaled_primal
            <= Self::PRECISION.negligible * self.errors.reach.max(1.0)
            || self.is_feasible();
        Err(if along_constraints {
            Stop(Reason::Unbounded, Blame::Variable(farthest))
        } else {
            Stop::STALLED
        })
    }
}
