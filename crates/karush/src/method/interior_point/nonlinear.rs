//! The interior-point method for any smooth problem.

use super::hessian::HessianModel;
use super::line_search::{Accepted, LineSearch};
use super::stall::StallDetector;
use crate::method::barrier::{BarrierRule, ScaledErrors};
use crate::method::iterate::{Interior, centre_multipliers};
use crate::method::kkt::direction::{aim, predict};
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::restoration::restore;
use crate::method::start::{self, Sizes};
use crate::method::termination::plateau::Plateaus;
use crate::method::termination::saddle::{is_minimum, leave_saddle};
use crate::method::termination::{not_finite, rows_hold};
use crate::method::vectors::{Vector::*, precision};
use crate::problem::{Problem, RealOf};

/// How often an attempt may find the sizes of the variables too large, and by how much each time.
const MOST_SHRINKINGS: u32 = 8;
const SHRINKING: f64 = 0.01;
/// A cost whose value and slope are below this share of its scale has become flat.
const FLAT: f64 = 0.1;

/// How an attempt goes about it.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Whether the predictor may set `μ`. Otherwise it only falls as its problems are solved.
    pub adapts_barrier: bool,
    /// Whether no variable may move by more than its size. A long step can land where a function has
    /// saturated, and no slope leads back.
    pub limits_steps: bool,
}

impl Style {
    pub const BOLD: Self = Self { adapts_barrier: true, limits_steps: false };
}

/// The state of one attempt.
struct Attempt {
    style: Style,
    barrier: BarrierRule,
    hessian: HessianModel,
    search: LineSearch,
    stalls: StallDetector,
    plateaus: Plateaus,
    shrinkings: u32,
}

/// Iterates from a measured start.
pub fn minimize<P: Problem>(solve: &mut Solve<P>, style: Style) -> Outcome {
    let mut attempt = Attempt {
        style,
        hessian: HessianModel::new(&mut solve.iterate, style.adapts_barrier),
        barrier: BarrierRule::new(&solve.iterate, style.adapts_barrier),
        search: LineSearch::new(&solve.iterate, style.limits_steps),
        stalls: StallDetector::NEW,
        plateaus: Plateaus::NONE,
        shrinkings: 0,
    };
    let mut end = attempt.run(solve);
    if end.is_ok() && solve.monitor.has_seen_lower(&solve.iterate) {
        end = Err(Stop::STALLED);
    }
    solve.termination.review(&solve.iterate, &solve.kkt, end)
}

impl Attempt {
    #[inline(always)]
    fn run<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        loop {
            solve.termination.check_course(&solve.iterate, &solve.kkt)?;
            if !solve.iterate.is_finite() {
                return Err(not_finite(&solve.iterate));
            } else if solve.is_stationary() {
                if !self.escape(solve)? {
                    return Ok(());
                }
            } else if self.stalls.needs_no_multipliers(solve) {
                // So small that even a bound that is all but met exerts no force.
                let barrier = precision::<P>().epsilon * solve.iterate.tolerances().gap;
                centre_multipliers(solve.iterate.problem, barrier);
            } else {
                self.review_scaling(solve);
                solve.pause_point()?;
                self.iterate(solve)?;
            }
            solve.iterate.linearize();
        }
    }

    /// One iteration: chooses `μ`, factors, and steps. Failing that it recovers.
    #[cfg_attr(target_os = "none", inline(never))]
    fn iterate<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        let errors = ScaledErrors::of(solve);
        if self.stalls.lingers(solve.termination.idle(), errors.infeasibility) {
            solve.kkt.distrust();
        }
        if solve.iterate.complementarity_pairs() > 0.0
            && self.barrier.review::<RealOf<P>>(&errors, self.stalls.is_stuck())
        {
            self.search.forget();
        }
        let accepted = loop {
            if !self.hessian.factor(&mut solve.iterate, &mut solve.kkt) {
                return Err(not_finite(&solve.iterate));
            }
            let accepted = if self.stalls.is_jammed() { None } else { self.step(solve, &errors) };
            if accepted.is_some() || !self.hessian.damp_more(&mut solve.iterate) {
                break accepted;
            }
        };
        let Some(accepted) = accepted else { return self.recover(solve, &errors) };
        self.plateaus.note_step(&solve.iterate, accepted.distance);
        self.hessian.review(solve, &accepted);
        self.stalls.watch(solve, self.barrier.is_at_floor(&errors))
    }

    /// Tries the predictor-corrector step, and failing that searches along the plain one. A damped
    /// step is taken whole or not at all.
    #[cfg_attr(target_os = "none", inline(never))]
    fn step<P: Problem>(
        &mut self,
        solve: &mut Solve<P>,
        errors: &ScaledErrors,
    ) -> Option<Accepted> {
        let (is_damped, mut trust) = (self.hessian.is_damped(&solve.iterate), None);
        if self.barrier.is_adaptive() {
            let prediction = predict(&solve.iterate, &mut solve.kkt);
            self.barrier.adapt(errors, &prediction);
            trust = Some(prediction.trust());
        }
        let barrier = self.search.set_barrier(&solve.iterate, self.barrier.value());
        if let Some(trust) = if is_damped { Some(0.0) } else { trust } {
            let direction = aim(&solve.iterate, &mut solve.kkt, barrier, trust);
            let accepted = self.search.try_whole(solve, &direction);
            if accepted.is_some() || is_damped {
                return accepted;
            }
        }
        self.search.backtrack(solve)
    }

    /// Leaves a stationary point that is a saddle or a plateau. False if it is a minimum.
    #[inline(always)]
    fn escape<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<bool> {
        if !is_minimum(solve) && leave_saddle(solve)? {
            self.search.forget();
            solve.termination.forget_progress();
        } else if self.plateaus.find_way_down(&solve.iterate, &mut solve.kkt) {
            solve.pause_point()?;
            let v = solve.iterate.view();
            v.assign(Point, v.variables(), |i| v.get(Trial, i));
            start::cold(solve, Interior::CLOSE, Sizes::Checked)?;
            solve.count(1.0, false);
            self.begin_anew(solve);
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Scales again if the iterate has outgrown the sizes, or progress has ceased far below them.
    #[inline(always)]
    fn review_scaling<P: Problem>(&mut self, solve: &mut Solve<P>) {
        let (scaling, errors) = (solve.iterate.scaling(), solve.iterate.errors());
        if solve.iterate.is_outgrown() && errors.primal <= 1.0 {
            solve.rescale(None);
        } else if self.shrinkings < MOST_SHRINKINGS && sizes_are_too_large(solve) {
            self.shrinkings += 1;
            solve.rescale(scaling.is_typical().then_some(SHRINKING));
        } else {
            return;
        }
        self.begin_anew(solve);
    }

    /// Forgets what was measured in another scaling, or at another point.
    #[cold]
    fn begin_anew<P: Problem>(&mut self, solve: &Solve<P>) {
        self.barrier = BarrierRule::new(&solve.iterate, self.style.adapts_barrier);
        self.search = LineSearch::new(&solve.iterate, self.style.limits_steps);
        self.stalls = StallDetector::NEW;
    }

    /// Goes on after a line search has failed, or the steps have jammed.
    #[cold]
    fn recover<P: Problem>(&mut self, solve: &mut Solve<P>, errors: &ScaledErrors) -> Outcome {
        let was_jammed = self.stalls.unjam();
        if !was_jammed && (solve.kkt.distrust() | self.barrier.is_adaptive()) {
            // The fault may lie with the linear algebra, the Hessian or too small a `μ`.
            self.hessian.insist_on_exact(&mut solve.iterate);
            self.barrier.stop_adapting(errors);
        } else if solve.iterate.errors().primal <= 10.0 * solve.iterate.accuracy().tolerance
            || solve.termination.is_feasible(&solve.iterate)
        {
            // Rounding may hide the progress of a step from a feasible point.
            self.stalls.count_setback()?;
            self.search.force(solve).ok_or(Stop::STALLED)?;
        } else {
            restore(solve, self.stalls.restoration_goal(solve.iterate.errors().violation))?;
            let barrier = self.barrier.value() * solve.iterate.cost_scale();
            centre_multipliers(solve.iterate.problem, barrier.max(precision::<P>().tiny));
        }
        self.search.forget();
        Ok(())
    }
}

/// Whether progress has ceased where the sizes hide the cost or a violation.
#[inline(always)]
fn sizes_are_too_large<P: Problem>(Solve { iterate, termination, .. }: &Solve<P>) -> bool {
    let errors = iterate.errors();
    let is_flat = errors.steepness.max(iterate.cost().abs()) < FLAT * iterate.cost_scale();
    termination.idle() > 2 && (is_flat || (errors.primal < 1e-3 && !rows_hold(iterate, false)))
}
