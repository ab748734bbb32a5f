//! Regains feasibility, or shows that it cannot be had nearby.
//!
//! It minimises `ψ = ½ ‖W (c − s)‖²` within the bounds, by a damped Newton method. With
//! `y = W² (c − s)` that has the usual Newton system, with `−W⁻²` on the diagonal of the rows.

use super::kkt::Regularization;
use super::line_search::Search;
use super::run::{LastStep, Outcome, Run, Stop};
use super::workspace::{Vector, Vector::*};
use crate::problem::Problem;

/// The share of `θ` that must go before the cost counts again.
const ENOUGH: f64 = 0.5;
const MOST_HALVINGS: u32 = 40;

/// The parameters of the problem that restoration solves.
struct Elastic {
    /// `ψ` at the iterate.
    squares: f64,
    /// `μ` as a share of `ψ` per bound.
    share: f64,
    /// The damping of the step, as a share of `√ψ`.
    damping: f64,
}

impl<P: Problem> Run<'_, '_, P> {
    /// Steps until the iterate is feasible or, given a `search`, until its filter sees progress.
    /// It leaves multipliers that mean nothing for the cost.
    #[cold]
    pub fn restore(&mut self, search: Option<&mut Search>) -> Outcome {
        let usual = core::mem::take(&mut self.regularization);
        (self.regularization.elastic, self.regularization.wary) = (true, true);
        self.relax_rows(1.0);
        let outcome = self.minimize_violation(search);
        self.regularization = Regularization { wary: true, ..usual };
        self.relax_rows(usual.relaxation);
        outcome
    }

    fn minimize_violation(&mut self, mut search: Option<&mut Search>) -> Outcome {
        let goal = ENOUGH * self.errors.violation;
        let mut elastic =
            Elastic { squares: self.squares(Values, Point), share: 0.1, damping: 1e-3 };
        self.centre_multipliers(self.elastic_barrier(&elastic));
        loop {
            self.linearize_violation();
            if self.is_feasible() {
                return Ok(());
            }
            self.pause_point()?;
            self.regularization.floor =
                elastic.damping * crate::machine::Number::root(elastic.squares);
            if !self.errors.finite || !self.factor() {
                return Err(self.not_finite());
            }
            let Some(mut candidate) = self.elastic_step(&mut elastic) else {
                if self.leave_saddle()? {
                    elastic.squares = self.squares(Values, Point);
                    continue;
                }
                return Err(self.infeasible());
            };
            if let Some(search) = &mut search {
                search.log_distance += core::mem::take(&mut candidate.log_change);
                let merit = self.merit(search, &candidate);
                if candidate.violation <= goal && search.filter.admits(merit, 0.0) {
                    return Ok(());
                }
            }
        }
    }

    /// `ψ`.
    pub fn squares(&self, values: Vector, point: Vector) -> f64 {
        let v = self.view();
        let on = v.rows().filter(|&i| v.get(Weight, i) > 0.0);
        let scaled = on.map(|i| v.get(Weight, i) * (v.get(values, i) - v.get(point, i)));
        scaled.map(|residual| 0.5 * residual * residual).sum()
    }

    fn elastic_barrier(&self, elastic: &Elastic) -> f64 {
        (elastic.share * elastic.squares / self.pairs.max(1.0)).max(Self::PRECISION.tiny)
    }

    fn linearize_violation(&mut self) {
        let v = self.view();
        v.assign(Multiplier, v.rows(), |i| match v.get(Weight, i) {
            0.0 => 0.0,
            weight => weight * weight * (v.get(Values, i) - v.get(Point, i)),
        });
        self.differentiate(0.0);
        v.assign(Gradient, v.variables(), |_| 0.0);
        self.form_residuals();
        self.measure();
        v.assign(Residual, v.rows(), |_| 0.0);
    }

    /// Takes a step that lowers `ψ` with its barrier. `None` if the iterate is stationary.
    fn elastic_step(&mut self, elastic: &mut Elastic) -> Option<super::step::Candidate> {
        let (v, negligible) = (self.view(), Self::PRECISION.negligible);
        loop {
            let barrier = self.elastic_barrier(elastic);
            let direction = self.aim(barrier, 0.0);
            let slack = |i| {
                if v.get(Barrier, i) > 0.0 { v.get(Multiplier, i) * v.get(Step, i) } else { 0.0 }
            };
            let fall = barrier * direction.log_slope + v.inequalities().map(slack).sum::<f64>()
                - v.variables().map(|i| v.get(Residual, i) * v.get(Step, i)).sum::<f64>();
            let settled = elastic.share <= negligible && elastic.damping <= negligible;
            if settled && fall <= negligible * elastic.squares {
                return None;
            }
            if fall <= elastic.share * elastic.squares {
                elastic.share = (0.1 * elastic.share).max(0.1 * negligible);
            }
            let (mut length, dual) = direction.lengths(0.01);
            for halvings in 0..MOST_HALVINGS {
                let candidate = self.try_step(length);
                let squares = self.squares(TrialValues, Trial);
                let change = squares - elastic.squares - barrier * candidate.log_change;
                if candidate.is_finite() && change < -1e-4 * length * fall.max(0.0) {
                    self.accept_point(&candidate);
                    self.accept_multipliers(0.0, dual, barrier);
                    let factor = if halvings == 0 { 0.1 } else { 4.0 };
                    elastic.damping = (factor * elastic.damping).clamp(0.01 * negligible, 1e3);
                    elastic.squares = squares;
                    let shift = self.regularization.shift;
                    self.count(LastStep { length, shift, vouches: false, restoring: true });
                    return Some(candidate);
                }
                length *= 0.5;
            }
            if elastic.share <= negligible {
                return None;
            }
            elastic.share *= 0.1;
        }
    }

    /// Blames the row that is violated the most, unless that is too little to be sure of.
    fn infeasible(&self) -> Stop {
        let v = self.view();
        let excess = |i| {
            let value = v.get(Values, i);
            if v.get(Weight, i) > 0.0 {
                (v.get(Lower, i) - value).max(value - v.get(Upper, i))
            } else {
                0.0
            }
        };
        let (_, worst) = super::workspace::largest(v.rows(), excess);
        match super::workspace::largest(v.rows(), |i| excess(i) * v.get(Weight, i)).0 {
            scaled if scaled > self.tolerance => {
                Stop(crate::Reason::Infeasible, crate::Blame::Row(worst))
            }
            _ => Stop::STALLED,
        }
    }
}
