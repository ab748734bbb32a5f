//! The order in which starts and methods are tried, all within one iteration limit.

use super::Begin;
use super::run::{Outcome, Run, Stop};
use super::scatter::scatter;
use super::start::Interior;
use super::workspace::{Kept, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// Further starts are tried only if the iteration limit is generous: this many to spare.
const SPARE: u32 = 250;
const MOST_SCATTERED_STARTS: u32 = 8;

impl<P: Problem> Run<'_, '_, P> {
    /// Goes on from the last solve if asked and able to, and otherwise or failing that starts anew.
    pub fn attempt_all(&mut self, begin: Begin) -> Outcome {
        if begin == Begin::Warm && self.view().kept(Kept::Usable) > 0.0 {
            self.load(Begin::Warm)?;
            let outcome =
                self.warm_up(Self::factor_for_leap).and_then(|()| self.attempt_fastest(false));
            if is_final(outcome) {
                return outcome;
            }
            self.view().wipe();
        }
        let begin = if begin == Begin::Warm { Begin::Cold } else { begin };
        self.load(begin)?;
        let interior = match (self.problem.layout().quadratic, begin) {
            (true, _) => Interior::CENTRAL,
            (false, Begin::Cold) => Interior::ROOMY,
            (false, _) => Interior::CLOSE,
        };
        match self.start(interior).and_then(|()| self.attempt_fastest(true)) {
            outcome if is_final(outcome) => outcome,
            outcome => self.attempt_again(begin, outcome),
        }
    }

    /// Makes an interior iterate of the last solve's, after leaps with `factor` if that was solved.
    pub fn warm_up(&mut self, factor: impl Fn(&mut Self) -> bool) -> Outcome {
        self.take_up();
        if self.view().kept(Kept::Solved) > 0.0 {
            self.leap_while_it_pays(factor)?;
        }
        if self.step_back_inside() { Ok(()) } else { Err(Stop::STALLED) }
    }

    #[inline(always)]
    fn attempt_fastest(&mut self, cold: bool) -> Outcome {
        if cold && self.has_cones() && !self.problem.layout().quadratic {
            self.widen_if_blocked();
        }
        if self.problem.layout().quadratic {
            self.solve_quadratic(cold)
        } else {
            self.solve_general(true)
        }
    }

    /// Starts again with the general method, and then with its most cautious form.
    #[cold]
    fn attempt_again(&mut self, begin: Begin, mut outcome: Outcome) -> Outcome {
        let quadratic = self.problem.layout().quadratic;
        if quadratic {
            // Affine constraints are convex, so this settles whether they can hold.
            self.seek_feasibility(begin)?;
            self.restart(begin, Interior::ROOMY, 0)?;
            outcome = self.solve_general(true);
        }
        for round in 0..=MOST_SCATTERED_STARTS {
            let latest = match round {
                0 => self.max_iterations / 4,
                _ => (self.max_iterations / 2).saturating_sub(SPARE).max(self.max_iterations / 16),
            };
            if self.is_in_doubt(outcome) && self.iterations < latest {
                // Short steps would be slow to confirm that a problem is unbounded.
                self.is_cautious =
                    !matches!(outcome, Err(Stop(Reason::Unbounded, _))) && !self.may_be_on_ray();
                outcome = self.second_opinion(begin, round);
            }
        }
        match outcome {
            Err(Stop(Reason::Unbounded | Reason::Stalled, _))
                if !self.was_feasible && !quadratic =>
            {
                self.seek_feasibility(begin)?;
                self.solve_from_feasible(outcome)
            }
            Err(Stop(Reason::Unbounded, _)) if !self.was_feasible => Err(Stop::STALLED),
            outcome => outcome,
        }
    }

    /// An attempt from the caller's start with a cautious `μ`, or in later rounds from a scattered
    /// one. It may use half the limit only, lest a diagnosis turn into a mere iteration limit.
    fn second_opinion(&mut self, begin: Begin, round: u32) -> Outcome {
        self.restart(begin, if round > 0 { Interior::ROOMY } else { Interior::CLOSE }, round)?;
        let limit = self.max_iterations;
        self.max_iterations = limit / 2;
        let outcome = self.solve_general(round > 0);
        self.max_iterations = limit;
        match outcome {
            Err(Stop(Reason::IterationLimit, _)) => Err(Stop::STALLED),
            outcome => outcome,
        }
    }

    /// Whether another start might end better.
    fn is_in_doubt(&self, outcome: Outcome) -> bool {
        match outcome {
            Err(Stop(Reason::Stalled | Reason::NotFinite, _)) => true,
            Err(Stop(Reason::Unbounded, _)) => self.regularization.floor == 0.0,
            // Among cones the cautious attempt crawls, and would use up the iterations.
            Err(Stop(Reason::Infeasible, _)) => {
                !self.problem.layout().quadratic && !self.has_cones()
            }
            _ => false,
        }
    }

    /// The last attempt, from where a search for a feasible point ended, after one that ended so.
    fn solve_from_feasible(&mut self, before: Outcome) -> Outcome {
        if !self.was_feasible {
            return Err(Stop::STALLED);
        }
        if matches!(before, Err(Stop(Reason::Unbounded, _))) {
            return before;
        }
        self.start(Interior::CLOSE)?;
        self.solve_general(true)
    }

    /// Looks for a feasible point, unless one has been seen. To stall is no verdict.
    fn seek_feasibility(&mut self, begin: Begin) -> Outcome {
        if self.was_feasible {
            return Ok(());
        }
        self.restart(begin, Interior::ROOMY, 0)?;
        match self.restore(0.0) {
            Err(Stop(Reason::Stalled, _)) => Ok(()),
            outcome => outcome,
        }
    }

    /// Starts anew: from the caller's start, or in later rounds from a point scattered round it.
    fn restart(&mut self, begin: Begin, interior: Interior, round: u32) -> Outcome {
        let v = self.view();
        v.wipe();
        self.load(begin)?;
        if round > 0 {
            v.assign(Point, 0..self.problem.layout().variables, |i| {
                v.get(Point, i) + 0.5 * scatter(i, round) * v.get(Point, i).abs().max(1.0)
            });
        }
        self.start(interior)?;
        // A pivot that was all but zero may have spoilt the last attempt.
        (self.regularization.wary, self.regularization.floor) = (true, Self::PRECISION.pivot_floor);
        Ok(())
    }

    /// Reads the bounds and the start.
    pub fn load(&mut self, begin: Begin) -> Outcome {
        let v = self.view();
        // A warm start keeps its hidden variables and its slacks.
        let start = if begin == Begin::Warm { Trial } else { Point };
        self.problem.prepare(v.cells(start), v.cells(Lower), v.cells(Upper));
        if begin != Begin::Cold {
            self.problem.recall(v.cells(Point), v.cells(Multiplier));
        }
        if !(self.tolerance > 0.0 && self.tolerance.is_finite()) {
            return Err(Stop(Reason::InvalidParameter, Blame::Tolerance));
        }
        self.sort_bounds(begin == Begin::Warm)
    }
}

/// Whether no other attempt should follow.
pub fn is_final(outcome: Outcome) -> bool {
    outcome.err().is_none_or(Stop::is_pause)
}
