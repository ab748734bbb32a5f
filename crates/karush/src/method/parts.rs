//! One solve: the parts that every method shares, and how it ends.

use super::iterate::{Accuracy, Iterate};
use super::kkt::KktSystem;
use super::monitor::{Monitor, StepTaken};
use super::outcome::{Outcome, Stop, reason};
use super::scaling::{Scaling, infer_sizes};
use super::termination::Termination;
use super::vectors::{Kept, Vector::*};
use super::{Observer, sensitivity, start};
use crate::problem::Problem;
use crate::{Blame, Failure, Reason, Report, Settings};

/// The iteration by which a solve that started next to a pole must have found a feasible point.
const SINGULAR_LIMIT: u32 = 400;
/// The iteration from which a warm attempt that needs restoration gives way to a cold one.
const WARM_LIMIT: u32 = 30;

/// The parts of a solve. Each owns its state; the functions here are those that need several.
pub struct Solve<'a, 'o, P> {
    pub iterate: Iterate<'a, P>,
    pub kkt: KktSystem,
    pub termination: Termination,
    pub monitor: Monitor<'o>,
}

impl<'a, 'o, P: Problem> Solve<'a, 'o, P> {
    /// If `sums_gaps`, the tolerance bounds the sum of the gaps.
    #[inline(always)]
    pub fn new(
        problem: &'a P,
        settings: &Settings,
        observer: Observer<'o>,
        sums_gaps: bool,
    ) -> Self {
        Self {
            iterate: Iterate::new(problem, Accuracy::new::<P>(settings.tolerance, sums_gaps)),
            kkt: KktSystem::default(),
            termination: Termination::NEW,
            monitor: Monitor::new(observer, settings.max_iterations),
        }
    }

    /// Forgets the attempt before, and measures the iterate, whose derivatives are at hand.
    pub fn begin_attempt(&mut self) {
        self.kkt = KktSystem::new(&self.iterate);
        self.iterate.form_residuals();
        self.iterate.measure();
        self.termination.begin_attempt(&self.iterate);
        self.monitor.begin_attempt();
    }

    /// Comes before each step: the observer or a limit may end the attempt here.
    #[inline(always)]
    pub fn pause_point(&mut self) -> Outcome {
        self.monitor.pause_point(&self.iterate)?;
        let iterations = self.monitor.iterations();
        let is_lost = if self.termination.singular_start().is_some() {
            iterations >= SINGULAR_LIMIT
        } else {
            iterations >= WARM_LIMIT
                && self.iterate.is_restoring()
                && self.iterate.view().kept(Kept::Solved) > 0.0
        };
        if is_lost { Err(Stop::STALLED) } else { Ok(()) }
    }

    /// Takes note of the iterate's progress, and tells whether it meets the first-order conditions.
    #[inline(always)]
    pub fn is_stationary(&mut self) -> bool {
        self.termination.is_stationary(&self.iterate, &self.monitor)
    }

    /// Counts a step of this `length` from the factorisation at hand.
    #[inline(always)]
    pub fn count(&mut self, length: f64, inertia_is_valid: bool) {
        let (shift, is_restoring) = (self.kkt.shift(), self.iterate.is_restoring());
        self.monitor.count(StepTaken { length, shift, inertia_is_valid, is_restoring });
    }

    /// Measures the rows and the cost again at the iterate. The sizes of the variables are inferred
    /// again too, if they may fall to `kept` times what they are.
    #[cold]
    pub fn rescale(&mut self, kept: Option<f64>) {
        let problem = self.iterate.problem;
        if kept
            .is_some_and(|kept| Scaling::measure(problem).is_some() && infer_sizes(problem, kept))
        {
            self.iterate.differentiate();
        }
        if let Some(scaling) = Scaling::measure(problem) {
            self.iterate.set_scaling(scaling);
        }
        self.kkt.rescale(&self.iterate);
        self.iterate.form_residuals();
        self.iterate.measure();
        self.termination.forget_progress();
    }

    /// Goes back to the best iterate so far, if the present one is worse. Tells whether it did.
    #[cold]
    pub fn return_to_best(&mut self) -> bool {
        let Some(mean_gap) = self.monitor.recall_best(&self.iterate) else { return false };
        start::take_up(self, mean_gap);
        true
    }

    /// Publishes the iterate, and leaves the workspace fit for the next solve.
    pub fn finish(&mut self, mut outcome: Outcome) -> Result<Report, Failure> {
        if matches!(reason(outcome), Some(Reason::Stalled | Reason::Infeasible | Reason::NotFinite))
        {
            // From next to a pole, to find no feasible point says more about the start than the model.
            // A pole of the cost has no bearing on whether the constraints can hold.
            let bears =
                |it: &Stop| it.1 != Blame::Cost || reason(outcome) != Some(Reason::Infeasible);
            outcome = self.termination.singular_start().filter(bears).map_or(outcome, Err);
        }
        if self.iterate.errors().is_estimated {
            self.iterate.refresh();
        }
        self.monitor.observe(&self.iterate);
        let is_usable = outcome.err().is_none_or(Stop::is_pause);
        if outcome.is_err() && (is_usable || reason(outcome) == Some(Reason::Stalled)) {
            // A game that has stopped at a point of the wrong kind shows that point.
            let _ =
                outcome != Err(Stop(Reason::Stalled, Blame::Curvature)) && self.return_to_best();
        }
        let (report, v) = (self.monitor.report(&self.iterate), self.iterate.view());
        self.iterate.net_multipliers(Multiplier);
        sensitivity::find(self, is_usable);
        if is_usable {
            self.iterate.problem.publish(v.cells(Point), v.cells(Multiplier));
            v.keep(Kept::Usable, 1.0);
            v.keep(Kept::Solved, if outcome.is_ok() { 1.0 } else { 0.0 });
            v.keep(Kept::MeanGap, self.iterate.mean_gap());
            v.keep(Kept::CostScale, self.iterate.scaling().cost());
        }
        match outcome {
            Ok(()) => Ok(report),
            Err(Stop(reason, blame)) if is_usable => Err(Failure::new(reason, report, blame)),
            Err(stop) => Err(self.fail(stop, report)),
        }
    }

    /// Publishes what is finite of the iterate, then forgets it.
    #[cold]
    fn fail(&self, Stop(reason, blame): Stop, mut report: Report) -> Failure {
        let v = self.iterate.view();
        for vector in [Point, Multiplier] {
            v.assign(vector, v.all(), |i| {
                Some(v.get(vector, i)).filter(|x| x.is_finite()).unwrap_or(0.0)
            });
        }
        if let (Reason::Infeasible, Blame::Bound(i) | Blame::Row(i)) = (reason, blame) {
            let crossing = v.get(Lower, i) - v.get(Upper, i);
            if crossing > 0.0 || crossing.is_nan() {
                report.primal_residual = if crossing > 0.0 { crossing } else { f64::INFINITY };
            }
        }
        self.iterate.problem.publish(v.cells(Point), v.cells(Multiplier));
        v.wipe();
        Failure::new(reason, report, blame)
    }
}
