//! What the caller hears: the report of each iterate, and the published result of the last.

use super::residuals::dual_residual;
use super::run::{Outcome, Run, Stop, packed};
use super::sweep::{greatest, packs};
use super::workspace::{Kept, Vector::*};
use crate::machine::Number;
use crate::problem::Problem;
use crate::{Blame, Failure, Reason, Report};

impl<P: Problem> Run<'_, '_, P> {
    /// The report of the iterate, in the user's units and sign.
    fn report(&self) -> Report {
        let (mut primal_residual, dual_residual) = packed!(self, |v| {
            let [mut primal, mut dual] = [v.splat(0.0); 2];
            for at in packs(v.rows()) {
                let value = v.load(Values, at);
                let excess = (v.load(Lower, at) - value).greater(value - v.load(Upper, at));
                primal = excess.greater(primal);
            }
            for at in packs(v.variables()) {
                dual = dual_residual(&v, at).magnitude().greater(dual);
            }
            (greatest(primal), greatest(dual))
        });
        if self.has_cones() {
            primal_residual =
                self.cone_excesses(Values).fold(primal_residual, |most, cone| most.max(cone.1));
        }
        Report {
            iterations: self.iterations,
            objective: if self.problem.layout().maximize { 0.0 - self.cost } else { self.cost },
            primal_residual,
            dual_residual,
            gap: self.errors.gap,
            step: self.last.length,
            regularization: self.last.shift
                * if self.last.restoring { 1.0 } else { self.cost_scale },
            restoring: self.last.restoring,
        }
    }

    /// Shows the observer the iterate, unless it has seen this iteration. False if it asks to stop.
    #[inline(never)]
    fn observe(&mut self) -> bool {
        if self.observed > self.iterations {
            return true;
        }
        self.observed = self.iterations.saturating_add(1);
        let report = self.report();
        self.observer.as_mut().is_none_or(|observer| observer(&report).is_continue())
    }

    /// Comes before each step: the observer or the iteration limit may end the solve here.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn pause_point(&mut self) -> Outcome {
        if self.observer.is_some() && !self.observe() {
            return Err(Stop(Reason::Interrupted, Blame::Nothing));
        }
        if self.iterations >= self.max_iterations {
            return Err(Stop(Reason::IterationLimit, Blame::Nothing));
        }
        Ok(())
    }

    /// Finds what is not finite at the iterate. If all is, the arithmetic has broken down.
    #[cold]
    pub fn not_finite(&self) -> Stop {
        let v = self.view();
        v.assign(Scratch, v.rows(), |i| v.get(Values, i) - v.get(Values, i));
        let valued = v.rows().find(|&i| v.get(Weight, i) > 0.0 && v.get(Scratch, i).is_nan());
        self.problem.measure_rows(v.cells(Scratch));
        let sloped = v.rows().find(|&i| v.get(Weight, i) > 0.0 && !v.get(Scratch, i).is_finite());
        let faulty = |vector| v.variables().find(|&i| !v.get(vector, i).is_finite());
        self.curvature_size();
        let blame = (faulty(Point).map(Blame::Variable))
            .or((!self.cost.is_finite()).then_some(Blame::Cost))
            .or(valued.or(sloped).map(Blame::Row))
            .or(faulty(Gradient).map(|_| Blame::Cost))
            .or(faulty(Spare).map(Blame::Variable));
        blame.map_or(Stop::STALLED, |blame| Stop(Reason::NotFinite, blame))
    }

    /// Publishes the iterate, and leaves the workspace fit for the next solve.
    pub fn finish(&mut self, outcome: Outcome) -> Result<Report, Failure> {
        if self.observer.is_some() {
            self.observe();
        }
        let report = self.report();
        self.has_offsets = false;
        packed!(self, |v| for at in packs(v.variables()) {
            let net = v.load(UpperDual, at) - v.load(LowerDual, at);
            v.store(Multiplier, at, Number::select(v.pinned(at), -v.load(Residual, at), net));
        });
        self.find_sensitivities(outcome);
        match outcome {
            Err(stop) if !stop.is_pause() => return Err(self.fail(stop, report)),
            _ => {}
        }
        let v = self.view();
        self.problem.publish(v.cells(Point), v.cells(Multiplier));
        v.keep(Kept::Usable, 1.0);
        v.keep(Kept::Solved, if outcome.is_ok() { 1.0 } else { 0.0 });
        v.keep(Kept::MeanGap, self.errors.mean_gap);
        v.keep(Kept::CostScale, self.cost_scale);
        outcome.map(|()| report).map_err(|Stop(reason, blame)| Failure::new(reason, report, blame))
    }

    /// Publishes what is finite of the iterate, then forgets it.
    #[cold]
    fn fail(&self, Stop(reason, blame): Stop, mut report: Report) -> Failure {
        let v = self.view();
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
        self.problem.publish(v.cells(Point), v.cells(Multiplier));
        v.wipe();
        Failure::new(reason, report, blame)
    }
}
