//! The first iterate of an attempt.

mod active_set;
mod cold;
#[cfg(test)]
mod tests;
mod warm;

use super::Begin;
use super::outcome::{Outcome, Stop};
use super::parts::Solve;
use super::vectors::{Kept, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};
pub use active_set::factor_unshifted;
pub use cold::{Sizes, cold, scale, widen_if_blocked};
pub use warm::{resume, take_up, warm};

/// Makes an `attempt` from the last solve if asked and able to, and otherwise or failing that anew.
/// An outcome that `ends` the solve is no such failure. Returns how the last attempt ended, and how
/// a restart would begin: `Warm` if there can be none.
#[inline(always)]
pub fn warm_then_cold<P: Problem>(
    solve: &mut Solve<P>,
    mut begin: Begin,
    ends: impl Fn(Outcome) -> bool,
    mut attempt: impl FnMut(&mut Solve<P>, Begin) -> Outcome,
) -> (Outcome, Begin) {
    if begin == Begin::Warm && solve.iterate.view().kept(Kept::Usable) == 0.0 {
        begin = Begin::Cold;
    }
    loop {
        if let Err(stop) = load(solve, begin) {
            return (Err(stop), Begin::Warm);
        }
        let outcome = attempt(solve, begin);
        if begin != Begin::Warm || ends(outcome) {
            return (outcome, begin);
        }
        solve.monitor.offer(&solve.iterate);
        solve.iterate.view().wipe();
        begin = Begin::Cold;
    }
}

/// Reads the bounds and the start.
pub fn load<P: Problem>(solve: &mut Solve<P>, begin: Begin) -> Outcome {
    let (problem, v) = (solve.iterate.problem, solve.iterate.view());
    if begin != Begin::Warm {
        v.keep(Kept::Solved, 0.0);
    }
    // A warm start keeps its hidden variables and its slacks.
    let start = if begin == Begin::Warm { Trial } else { Point };
    problem.prepare(v.cells(start), v.cells(Lower), v.cells(Upper));
    if begin != Begin::Cold {
        problem.recall(v.cells(Point), v.cells(Multiplier));
    }
    let tolerance = solve.iterate.accuracy().tolerance;
    if !(tolerance > 0.0 && tolerance.is_finite()) {
        return Err(Stop(Reason::InvalidParameter, Blame::Tolerance));
    }
    solve.iterate.read_bounds(begin == Begin::Warm)
}
