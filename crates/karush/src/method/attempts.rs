//! The order in which starts and methods are tried, all within one iteration limit.

use super::Begin;
use super::run::{Outcome, Run, Stop};
use super::start::Interior;
use super::workspace::{Kept, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};

impl<P: Problem> Run<'_, '_, P> {
    /// Goes on from the last solve if asked and able to, and otherwise or failing that starts anew.
    pub fn attempt_all(&mut self, begin: Begin) -> Outcome {
        if begin == Begin::Warm && self.view().kept(Kept::Usable) > 0.0 {
            self.load(Begin::Warm)?;
            let outcome = self.attempt_warm();
            if is_final(outcome) {
                return outcome;
            }
            self.view().wipe();
        }
        let begin = if begin == Begin::Warm { Begin::Cold } else { begin };
        self.load(begin)?;
        self.start(match (self.problem.layout().quadratic, begin) {
            (true, _) => Interior::CENTRAL,
            (false, Begin::Cold) => Interior::ROOMY,
            (false, _) => Interior::CLOSE,
        })?;
        match self.attempt_fastest(true) {
            outcome if is_final(outcome) => outcome,
            outcome => self.attempt_again(begin, outcome),
        }
    }

    fn attempt_warm(&mut self) -> Outcome {
        self.take_up();
        if self.view().kept(Kept::Solved) > 0.0 {
            self.leap_while_it_pays()?;
        }
        if self.step_back_inside() { self.attempt_fastest(false) } else { Err(Stop::STALLED) }
    }

    #[inline(always)]
    fn attempt_fastest(&mut self, cold: bool) -> Outcome {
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
            self.restart(begin, Interior::ROOMY)?;
            outcome = self.solve_general(true);
        }
        let in_doubt = match outcome {
            Err(Stop(Reason::Stalled | Reason::NotFinite, _)) => true,
            Err(Stop(Reason::Infeasible, _)) => !quadratic,
            _ => false,
        };
        // A second opinion must not turn a diagnosis into a mere iteration limit.
        if in_doubt && self.iterations <= self.max_iterations / 4 {
            self.restart(begin, Interior::CLOSE)?;
            outcome = self.solve_general(false);
        }
        if matches!(outcome, Err(Stop(Reason::Unbounded, _))) {
            // The cost falls without end, but perhaps no point is feasible.
            self.seek_feasibility(begin)?;
            return if self.was_feasible { outcome } else { Err(Stop::STALLED) };
        }
        outcome
    }

    /// Looks for a feasible point, unless one has been seen. To stall is no verdict.
    fn seek_feasibility(&mut self, begin: Begin) -> Outcome {
        if self.was_feasible {
            return Ok(());
        }
        self.restart(begin, Interior::ROOMY)?;
        match self.restore(0.0) {
            Err(Stop(Reason::Stalled, _)) => Ok(()),
            outcome => outcome,
        }
    }

    fn restart(&mut self, begin: Begin, interior: Interior) -> Outcome {
        self.view().wipe();
        self.load(begin)?;
        self.start(interior)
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

fn is_final(outcome: Outcome) -> bool {
    outcome.err().is_none_or(Stop::is_pause)
}
