//! The interior-point method for any smooth problem.

use super::barrier::{Barrier, Standing};
use super::convergence::Progress;
use super::convexify::Curvature;
use super::line_search::Search;
use super::recovery::Trouble;
use super::run::{Outcome, Run, Stop};
use super::start::Interior;
use super::watchdog::Watchdog;
use crate::problem::{Problem, RealOf};

/// The iterations after which a problem is no longer taken to be easy.
const EASY: u32 = 30;
/// A predictor shorter than this says little about the step, and is trusted in proportion.
const POOR_PREDICTION: f64 = 0.1;
/// A step shorter than this is jammed.
const JAMMED: f64 = 0.01;
/// How often an attempt may start again from its iterate, for the sake of new scales.
const MOST_RESCALINGS: u32 = 3;

/// How a course ended, if not by failing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Solution,
    OutOfScale,
}

/// What the method remembers from one iteration to the next.
pub struct Course {
    pub barrier: Barrier,
    pub search: Search,
    pub curvature: Curvature,
    pub trouble: Trouble,
    pub watchdog: Watchdog,
}

impl<P: Problem> Run<'_, '_, P> {
    /// Iterates from a measured start. Unless `adaptive`, `μ` only falls as its problems are solved.
    pub fn solve_general(&mut self, adaptive: bool) -> Outcome {
        let (mut rescalings, mut plateau_cost) = (0, f64::INFINITY);
        loop {
            let mut course = self.set_course(adaptive);
            let end = self.follow(&mut course, rescalings < MOST_RESCALINGS);
            if end == Ok(End::OutOfScale) {
                rescalings += 1;
                self.start(Interior::CLOSE)?;
                continue;
            }
            if matches!(end, Ok(End::Solution) | Err(Stop::STALLED)) {
                self.check_end_for_ray()?;
            }
            end.map_err(|stop| self.explain_stall(stop, &course.trouble))?;
            if !self.leave_plateau(course.search.was_flat, &mut plateau_cost)? {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn set_course(&self, adaptive: bool) -> Course {
        Course {
            barrier: Barrier::new(self.standing().mean_gap, adaptive && self.pairs > 0.0),
            search: Search::new(self.errors.violation),
            curvature: Curvature::new(adaptive && self.problem.layout().equalities > 0),
            trouble: Trouble::new(self.cost),
            watchdog: Watchdog::default(),
        }
    }

    #[inline(always)]
    fn follow(&mut self, course: &mut Course, may_rescale: bool) -> Outcome<End> {
        let first = self.iterations;
        loop {
            self.check_divergence(&course.trouble)?;
            self.check_iterate_for_ray()?;
            if !self.is_finite() {
                self.retreat(course)?;
            } else if self.is_stationary() {
                self.use_exact_curvature(&mut course.curvature);
                if self.is_minimum() || !self.leave_saddle()? {
                    return Ok(End::Solution);
                }
                course.search.filter.clear();
                self.progress = Progress::NONE;
            } else if may_rescale && self.is_out_of_scale() {
                return Ok(End::OutOfScale);
            } else {
                self.pause_point()?;
                self.regularization.wary |= self.iterations - first > EASY || self.is_lingering();
                self.iterate(course)?;
            }
            self.linearize_with(&course.curvature);
        }
    }

    /// The errors, as the choice of `μ` sees them.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn standing(&self) -> Standing {
        let (errors, per_cost) = (&self.errors, 1.0 / self.cost_scale);
        let dual = errors.dual / self.cost_scale.max(0.01 * self.steepness);
        Standing {
            infeasibility: errors.scaled_primal.max(dual),
            gap: errors.gap * per_cost,
            mean_gap: errors.mean_gap * per_cost,
            floor: 0.09 * self.dual_tolerance() * per_cost,
            is_jammed: self.last.length < JAMMED,
        }
    }

    /// Whether progress has ceased for long, or so near the end that rounding may be the cause.
    #[inline(always)]
    fn is_lingering(&self) -> bool {
        self.progress.idle > 5 || (self.progress.idle > 1 && self.standing().infeasibility < 1e-3)
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn iterate(&mut self, course: &mut Course) -> Outcome {
        if !self.factor_convex(&mut course.curvature) {
            return self.retreat(course);
        }
        let standing = self.standing();
        if self.pairs > 0.0 && course.barrier.review::<RealOf<P>>(&standing, course.trouble.stuck) {
            course.search.filter.clear();
        }
        if self.step_on_credit(course) {
            return Ok(());
        }
        if course.trouble.is_jammed() || !self.step(course, &standing) {
            return self.recover(course);
        }
        self.watch_lengths(course);
        self.review_curvature(&mut course.curvature, course.search.cut);
        self.watch_for_trouble(&mut course.trouble, course.barrier.value <= standing.floor)
    }

    /// Tries the predictor-corrector step, and failing that searches along the plain one.
    #[cfg_attr(target_os = "none", inline(never))]
    fn step(&mut self, course: &mut Course, standing: &Standing) -> bool {
        let prediction = course.barrier.adaptive.then(|| self.predict());
        if let Some(prediction) = &prediction {
            course.barrier.adapt(standing, prediction);
        }
        let search = &mut course.search;
        search.barrier = course.barrier.value * self.cost_scale;
        search.margin = course.barrier.value.clamp(Self::PRECISION.margin, 0.01);
        if let Some(prediction) = prediction {
            let direction = self.aim(search.barrier, prediction.trust(POOR_PREDICTION));
            if self.try_whole_step(search, &direction) {
                return true;
            }
        }
        self.search_line(search)
    }
}
