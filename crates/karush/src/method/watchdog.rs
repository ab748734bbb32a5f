//! Takes whole steps for a while when the line search keeps cutting them near the constraints.
//!
//! Along curved or degenerate constraints, Newton's steps can converge although each of them looks
//! worse in both cost and violation. The filter would then let only a crawl through.

use super::general::Course;
use super::run::Run;
use crate::problem::Problem;

/// The scaled violation below which the watchdog wakes.
const NEAR: f64 = 1e-3;
/// A step cut to less than this is short, and this many in a row earn credit.
const SHORT: f64 = 0.1;
const MOST_SHORT: u32 = 3;
/// The whole steps that are then trusted, and how often in one attempt.
const CREDIT: u32 = 30;
const MOST_ROUNDS: u32 = 20;

#[derive(Clone, Copy, Debug, Default)]
pub struct Watchdog {
    /// The short steps in a row.
    short: u32,
    /// The whole steps that are still to be trusted.
    credit: u32,
    rounds: u32,
}

impl<P: Problem> Run<'_, '_, P> {
    /// Takes note of the step that the line search has just chosen.
    #[inline(always)]
    pub fn watch_lengths(&self, course: &mut Course) {
        let dog = &mut course.watchdog;
        let is_near = self.errors.scaled_primal > 0.0 && self.errors.scaled_primal < NEAR;
        let is_short = course.search.cut < SHORT && is_near;
        dog.short = if is_short { dog.short + 1 } else { 0 };
        if dog.short >= MOST_SHORT && dog.rounds < MOST_ROUNDS {
            *dog = Watchdog { short: 0, credit: CREDIT, rounds: dog.rounds + 1 };
        }
    }

    /// Takes Newton's step unjudged, if there is credit for one. Tells whether it did.
    #[inline(always)]
    pub fn step_on_credit(&mut self, course: &mut Course) -> bool {
        if course.watchdog.credit == 0 {
            return false;
        }
        let stepped = self.trust_step(&mut course.search, 1.0);
        course.watchdog.credit = if stepped { course.watchdog.credit - 1 } else { 0 };
        stepped
    }
}
