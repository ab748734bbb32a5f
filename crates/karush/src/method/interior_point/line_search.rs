//! Searches along a Newton direction for a point that the filter accepts.

use super::filter::{Filter, Merit, Origin, Verdict};
use crate::machine::Number;
use crate::method::iterate::{
    Candidate, Iterate, row_residual, step_multipliers, step_size, try_step,
};
use crate::method::kkt::direction::{Direction, aim};
use crate::method::parts::Solve;
use crate::method::termination::saddle::inertia_stays_valid;
use crate::method::vectors::{Vector::*, packed, packs, precision, total};
use crate::problem::Problem;

const MOST_CORRECTIONS: u32 = 4;
const MOST_HALVINGS: u32 = 80;

/// A step that was taken.
#[derive(Clone, Copy, Debug)]
pub struct Accepted {
    /// Its share of the longest step within the bounds.
    pub cut: f64,
    /// How far it moved the variables, in their sizes.
    pub distance: f64,
    /// How far it lowered the cost.
    pub fall: f64,
    /// How far it lowered `φ`, over what the quadratic model predicted.
    pub ratio: f64,
}

/// What a line search remembers from one iteration to the next.
pub struct LineSearch {
    filter: Filter,
    /// Whether no variable may move by more than its size.
    limits_steps: bool,
    /// `μ`, in the user's units.
    barrier: f64,
    /// The share of the distance to each bound that a step leaves.
    margin: f64,
    /// `Σ ln g` at the iterate, less its value at the first.
    log_distance: f64,
}

impl LineSearch {
    #[inline]
    pub fn new<P: Problem>(iterate: &Iterate<P>, limits_steps: bool) -> Self {
        let filter = Filter::new(iterate.errors().violation);
        Self { filter, limits_steps, barrier: 0.0, margin: 0.0, log_distance: 0.0 }
    }

    /// Forgets the past iterates, when `φ` has become another function.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.filter.clear();
    }

    /// Sets `μ`, in units of the cost's scale. Returns it in the user's.
    #[inline]
    pub fn set_barrier<P: Problem>(&mut self, iterate: &Iterate<P>, barrier: f64) -> f64 {
        self.margin = barrier.clamp(precision::<P>().margin, 0.01);
        self.barrier = barrier * iterate.cost_scale();
        self.barrier
    }

    /// Takes the longest step along `direction`, if the filter accepts it.
    pub fn try_whole<P: Problem>(
        &mut self,
        solve: &mut Solve<P>,
        direction: &Direction,
    ) -> Option<Accepted> {
        let (origin, lengths) =
            (self.origin(&solve.iterate, direction), self.lengths(&solve.iterate, direction));
        let candidate = try_step(solve.iterate.problem, lengths.0);
        self.take_if_accepted(solve, &origin, lengths.0, &candidate, lengths)
    }

    /// Takes a step along Newton's direction for the barrier, shortened until it is accepted.
    pub fn backtrack<P: Problem>(&mut self, solve: &mut Solve<P>) -> Option<Accepted> {
        let direction = aim(&solve.iterate, &mut solve.kkt, self.barrier, 0.0);
        let (origin, (longest, dual)) =
            (self.origin(&solve.iterate, &direction), self.lengths(&solve.iterate, &direction));
        let (least, mut length) = (origin.least_length(), longest);
        for halvings in 0..MOST_HALVINGS {
            let candidate = try_step(solve.iterate.problem, length);
            if let Some(accepted) =
                self.take_if_accepted(solve, &origin, length, &candidate, (length, dual))
            {
                return Some(Accepted { cut: length / longest, ..accepted });
            }
            let is_curved =
                candidate.violation > 0.0 && candidate.violation >= origin.merit.violation;
            if halvings == 0 && is_curved && candidate.is_finite() {
                if let Some(accepted) = self.correct(solve, &origin, length, candidate.violation) {
                    return Some(accepted);
                }
                aim(&solve.iterate, &mut solve.kkt, self.barrier, 0.0);
            }
            if halvings > 2 {
                solve.kkt.distrust();
            }
            length *= 0.5;
            if length < least {
                break;
            }
        }
        None
    }

    /// Takes Newton's step past the filter, as far as the cost does not explode. Without constraints
    /// nothing hides its progress, and the cost may not rise beyond rounding.
    #[cold]
    pub fn force<P: Problem>(&mut self, solve: &mut Solve<P>) -> Option<Accepted> {
        let direction = aim(&solve.iterate, &mut solve.kkt, self.barrier, 0.0);
        let (iterate, epsilon) = (&solve.iterate, precision::<P>().epsilon);
        let (origin, (mut length, dual)) =
            (self.origin(iterate, &direction), self.lengths(iterate, &direction));
        let rise = match iterate.is_unconstrained() {
            true => iterate.least_change(),
            false => iterate.cost().abs().max(iterate.cost_scale()),
        };
        while length > epsilon {
            let candidate = try_step(iterate.problem, length);
            if candidate.is_finite() && candidate.cost <= iterate.cost() + rise {
                let accepted = self.take(solve, &origin, &candidate, (length, dual));
                solve.monitor.void_inertia();
                return Some(accepted);
            }
            length *= 0.1;
        }
        None
    }

    /// The second-order correction: solves again, with the rows' residuals at the rejected point
    /// added, so that the step bends with the constraints.
    #[cold]
    fn correct<P: Problem>(
        &mut self,
        solve: &mut Solve<P>,
        origin: &Origin,
        first_length: f64,
        mut violation: f64,
    ) -> Option<Accepted> {
        let (problem, mut length) = (solve.iterate.problem, first_length);
        for _ in 0..MOST_CORRECTIONS {
            packed!(problem, |v| for at in packs(v.rows()) {
                let missed = row_residual(&v, TrialValues, Trial, at);
                v.store(Residual, at, v.load(Residual, at).times_plus(v.splat(length), missed));
            });
            let direction = aim(&solve.iterate, &mut solve.kkt, self.barrier, 0.0);
            let lengths = self.lengths(&solve.iterate, &direction);
            let candidate = try_step(problem, lengths.0);
            if let Some(accepted) =
                self.take_if_accepted(solve, origin, first_length, &candidate, lengths)
            {
                return Some(accepted);
            }
            if !candidate.is_finite() || candidate.violation > 0.99 * violation {
                break;
            }
            (length, violation) = (lengths.0, candidate.violation);
        }
        solve.iterate.form_residuals();
        None
    }

    /// The longest primal and dual lengths.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    fn lengths<P: Problem>(&self, iterate: &Iterate<P>, direction: &Direction) -> (f64, f64) {
        let (primal, dual) = direction.lengths(self.margin);
        let is_limited = self.limits_steps && !iterate.problem.layout().quadratic;
        (if is_limited { primal.min(1.0 / step_size(iterate.problem)) } else { primal }, dual)
    }

    fn merit<P: Problem>(&self, iterate: &Iterate<P>, candidate: &Candidate) -> Merit {
        let barrier = self.barrier * (self.log_distance + candidate.log_change);
        Merit {
            violation: candidate.violation,
            cost: (candidate.cost - barrier) / iterate.cost_scale(),
        }
    }

    /// The merit of the iterate, and its slope along `direction`.
    fn origin<P: Problem>(&self, iterate: &Iterate<P>, direction: &Direction) -> Origin {
        let cost_slope = packed!(iterate.problem, |v| {
            let mut sum = v.splat(0.0);
            for at in packs(v.variables()) {
                sum = v.load(Gradient, at).times_plus(v.load(Step, at), sum);
            }
            total(sum)
        });
        let (cost, per_scale) = (iterate.cost(), 1.0 / iterate.cost_scale());
        let here = Candidate { cost, violation: iterate.errors().violation, log_change: 0.0 };
        let size =
            cost.abs() + self.barrier * (iterate.complementarity_pairs() + self.log_distance.abs());
        Origin {
            merit: self.merit(iterate, &here),
            slope: (cost_slope - self.barrier * direction.log_slope) * per_scale,
            noise: 10.0 * precision::<P>().epsilon * size * per_scale,
        }
    }

    /// `judged` is the length whose predicted fall the candidate must live up to.
    fn take_if_accepted<P: Problem>(
        &mut self,
        solve: &mut Solve<P>,
        origin: &Origin,
        judged: f64,
        candidate: &Candidate,
        lengths: (f64, f64),
    ) -> Option<Accepted> {
        match self.filter.judge(origin, judged, self.merit(&solve.iterate, candidate)) {
            _ if !candidate.is_finite() => return None,
            Verdict::Refused => return None,
            Verdict::Trade => self.filter.add(origin.merit),
            Verdict::Descent => {}
        }
        Some(self.take(solve, origin, candidate, lengths))
    }

    /// Makes the point on trial the iterate, with multipliers to match.
    fn take<P: Problem>(
        &mut self,
        solve: &mut Solve<P>,
        origin: &Origin,
        candidate: &Candidate,
        (primal, dual): (f64, f64),
    ) -> Accepted {
        let iterate = &mut solve.iterate;
        let predicted = origin.noise - origin.slope * primal * (1.0 - 0.5 * primal);
        let ratio =
            (origin.merit.cost - self.merit(iterate, candidate).cost + origin.noise) / predicted;
        let (fall, distance) = (iterate.cost() - candidate.cost, iterate.accept(candidate));
        // With one length for `y` and `z`, what they cancel in the dual residual stays cancelled.
        step_multipliers(iterate.problem, dual, dual, self.barrier);
        self.log_distance += candidate.log_change;
        let inertia_is_valid = inertia_stays_valid(iterate, &solve.kkt, distance);
        solve.count(primal, inertia_is_valid);
        Accepted { cut: 1.0, distance, fall, ratio }
    }
}
