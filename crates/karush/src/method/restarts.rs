//! Further attempts from other starts, after one that has failed.
//!
//! They have a limit of their own. The solve's limit can cut them short, but never changes what they do.

use super::Begin;
use super::iterate::Interior;
use super::outcome::{Outcome, Stop, is_final, reason};
use super::parts::Solve;
use super::start::{self, Sizes};
use super::termination::infeasibility;
use super::vectors::{Vector::*, scatter};
use crate::Blame;
use crate::Reason::{Infeasible, NotFinite, Stalled};
use crate::problem::Problem;

/// The further attempts of one solve.
#[derive(Clone, Copy, Debug)]
pub struct Restarts {
    begin: Begin,
    /// The iteration of the solve at which they are given up.
    limit: u32,
}

impl Restarts {
    #[inline(always)]
    pub fn new(begin: Begin, limit: u32) -> Self {
        Self { begin, limit }
    }

    /// Has `attempt` try again, with the round and the verdict so far, until that is final or it
    /// returns `None`. An attempt that finds nothing leaves the verdict as it was.
    #[inline(always)]
    pub fn run<P: Problem>(
        self,
        solve: &mut Solve<P>,
        mut verdict: Outcome,
        mut attempt: impl FnMut(&mut Solve<P>, u32, Outcome) -> Option<Outcome>,
    ) -> Outcome {
        let (mut round, mut is_current) = (0, true);
        solve.monitor.allow(self.limit);
        while !is_final(verdict) && solve.monitor.iterations() < self.limit {
            let Some(outcome) = attempt(solve, round, verdict) else { break };
            let is_void = match outcome {
                Err(Stop(Stalled | NotFinite, blame)) => blame != Blame::Curvature,
                _ => outcome == Err(Stop::GIVEN_UP),
            };
            (round, is_current) = (round + 1, !is_void);
            verdict = if is_void { verdict } else { outcome };
        }
        solve.monitor.allow(u32::MAX);
        match reason(verdict) {
            Some(Infeasible) if solve.termination.was_feasible() => Err(Stop::STALLED),
            Some(Infeasible) if !is_current => {
                solve.return_to_best();
                Err(infeasibility::blame(&solve.iterate))
            }
            _ => verdict,
        }
    }

    /// Starts anew, with each variable moved by up to `spread` times its size, differently in each
    /// `round`. The first attempt's sizes are in doubt, so rounds take turns to infer and presume them.
    pub fn start<P: Problem>(
        self,
        solve: &mut Solve<P>,
        interior: Interior,
        spread: f64,
        round: u32,
    ) -> Outcome {
        let (v, sizes) =
            (solve.iterate.view(), if round % 2 == 0 { Sizes::Inferred } else { Sizes::Presumed });
        solve.monitor.offer(&solve.iterate);
        v.wipe();
        start::load(solve, self.begin)?;
        if spread > 0.0 {
            // This finds the sizes. If it fails, the scattered start may still do.
            let _ = start::cold(solve, interior, sizes);
            v.assign(Point, 0..solve.iterate.problem.layout().variables, |i| {
                let size = v.size_of(i).min(v.get(Upper, i) - v.get(Lower, i));
                v.get(Point, i) + spread * scatter(i, round) * size
            });
        }
        start::cold(solve, interior, sizes)
    }
}
