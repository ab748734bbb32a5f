//! Ends an attempt whose iterates have run away, and tells whether that shows an unbounded problem.

use super::recovery::Trouble;
use super::run::{Outcome, Run, Stop};
use super::sweep::largest;
use super::workspace::Vector::*;
use crate::problem::Problem;
use crate::{Blame, Reason};

/// The iterations without progress after which iterates that are far out count as diverged.
const CREEPING: u32 = 20;

impl<P: Problem> Run<'_, '_, P> {
    /// Ends the attempt if the iterate or its cost is beyond the horizon.
    #[inline(always)]
    pub fn check_divergence(&self, trouble: &Trouble) -> Outcome {
        let creeps = self.progress.idle > CREEPING && self.is_far_out();
        let plunges = self.has_plunged() && !self.is_walled_in();
        if self.errors.reach >= Self::PRECISION.horizon || plunges || creeps {
            return Err(self.diverged(trouble));
        }
        Ok(())
    }

    /// Tells a stall that is really a divergence.
    #[inline(always)]
    pub fn explain_stall(&self, stop: Stop, trouble: &Trouble) -> Stop {
        match stop.0 {
            Reason::Stalled | Reason::NotFinite if self.has_plunged() => self.diverged(trouble),
            Reason::Stalled if self.is_far_out() => self.diverged(trouble),
            _ => stop,
        }
    }

    #[inline(always)]
    fn has_plunged(&self) -> bool {
        !self.problem.layout().least_squares
            && self.cost <= -Self::PRECISION.horizon * self.cost_scale.max(1.0)
    }

    /// Whether the cost falls only towards bounds. However low it is, it may then have a minimum.
    #[cold]
    fn is_walled_in(&self) -> bool {
        let v = self.view();
        v.variables().all(|i| {
            let slope = v.get(Gradient, i);
            slope == 0.0 || v.get(if slope < 0.0 { Upper } else { Lower }, i).is_finite()
        })
    }

    /// Rounding can halt iterates that run away before they reach the horizon.
    #[inline(always)]
    fn is_far_out(&self) -> bool {
        self.errors.reach.min(-self.cost) > Self::PRECISION.horizon * Self::PRECISION.negligible
    }

    /// The problem is unbounded if the cost, and not the barrier, drove the iterates out along
    /// the constraints.
    #[cold]
    fn diverged(&self, trouble: &Trouble) -> Stop {
        if self.problem.layout().least_squares {
            return Stop::STALLED;
        }
        let v = self.view();
        let fall = |i| -v.get(Gradient, i) * v.get(Point, i);
        let horizon = Self::PRECISION.horizon;
        let runaways = v.variables().filter(|&i| v.get(Point, i) * v.get(Point, i) > horizon);
        let falls = self.cost <= -horizon
            || runaways.map(fall).sum::<f64>().abs() > 1e-3 * self.cost_scale.min(1.0);
        if !(falls && self.cost < trouble.first_cost && self.follows_rows()) {
            return Stop::STALLED;
        }
        Stop(Reason::Unbounded, Blame::Variable(largest(v.variables(), |i| fall(i).abs()).1))
    }

    /// Whether an iterate that is far out meets the rows, but for a negligible share of its size.
    /// A row that has saturated out there has no such excuse.
    #[cold]
    pub fn follows_rows(&self) -> bool {
        // This leaves the size of each row's terms in `Target`.
        if self.is_feasible() {
            return true;
        }
        let (v, negligible) = (self.view(), Self::PRECISION.negligible);
        let terms = |i| (v.get(Target, i) * v.get(Weight, i)).max(1.0);
        let follows = |i| self.scaled_excess(Values, i) <= negligible * terms(i);
        self.errors.scaled_primal <= negligible * self.errors.reach.max(1.0)
            && (self.problem.layout().quadratic || v.rows().all(follows))
    }
}
