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
            let outcome = if self.resume() { self.attempt_fastest() } else { Err(Stop::STALLED) };
            if is_final(outcome) {
                return outcome;
            }
            self.view().wipe();
        }
        let begin = if begin == Begin::Warm { Begin::Cold } else { begin };
        self.load(begin)?;
        let deep = Interior { distance: 1.0, relative: 1e-2, share: 0.5, barrier: 1.0 };
        self.start(if self.problem.layout().quadratic { deep } else { near() })?;
        match self.attempt_fastest() {
            outcome if is_final(outcome) => outcome,
            outcome => self.attempt_again(begin, outcome),
        }
    }

    #[inline(always)]
    fn attempt_fastest(&mut self) -> Outcome {
        if self.problem.layout().quadratic {
            self.solve_quadratic()
        } else {
            self.solve_general(true)
        }
    }

    /// Starts again with the general method, and then with its most cautious form.
    #[cold]
    fn attempt_again(&mut self, begin: Begin, mut outcome: Outcome) -> Outcome {
        let quadratic = self.problem.layout().quadratic;
        if quadratic {
            self.restart(begin)?;
            outcome = self.solve_general(true);
        }
        let in_doubt = match outcome {
            Err(Stop(Reason::Stalled | Reason::NotFinite, _)) => true,
            Err(Stop(Reason::Infeasible, _)) => !quadratic,
            _ => false,
        };
        // A second opinion must not turn a diagnosis into a mere iteration limit.
        if in_doubt && self.iterations <= self.max_iterations / 4 {
            self.restart(begin)?;
            outcome = self.solve_general(false);
        }
        if matches!(outcome, Err(Stop(Reason::Unbounded, _))) && !self.progress.was_feasible {
            // The cost falls without end, but perhaps no point is feasible.
            self.restart(begin)?;
            self.restore(None)?;
        }
        outcome
    }

    fn restart(&mut self, begin: Begin) -> Outcome {
        self.view().wipe();
        self.load(begin)?;
        self.start(near())
    }

    /// Reads the bounds and the start.
    fn load(&mut self, begin: Begin) -> Outcome {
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

fn near() -> Interior {
    Interior { distance: 1e-2, relative: 1e-2, share: 1e-2, barrier: 0.1 }
}

fn is_final(outcome: Outcome) -> bool {
    outcome.err().is_none_or(Stop::is_pause)
}
