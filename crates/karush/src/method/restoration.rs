//! Regains feasibility, or shows that it cannot be had nearby.
//!
//! It minimises `ψ = ½ ‖W (c − s)‖²` within the bounds, by a damped Newton method. With
//! `y = W² (c − s)` that has the usual Newton system, with `−W⁻²` on the diagonal of the rows.

use super::kkt::{Regularization, Signs};
use super::run::{LastStep, Outcome, Run, Stop};
use super::start::Interior;
use super::sweep::largest;
use super::workspace::{Vector, Vector::*};
use crate::machine::Real;
use crate::problem::Problem;
use crate::{Blame, Reason};

const MOST_HALVINGS: u32 = 30;
/// The barrier is gone once its gap is this share of `ψ`.
const LEAST_SHARE: f64 = 1e-6;
/// A step that takes this share off `ψ` is brisk.
const BRISK: f64 = 0.01;
/// The steps in a row that leave `ψ` as it is, after which they count as lost in rounding.
const MOST_LEVEL: u32 = 20;

/// The parameters of the problem that restoration solves.
struct Elastic {
    /// `ψ` at the iterate.
    squares: f64,
    /// The barrier's whole gap, as a share of `ψ`.
    share: f64,
    /// The damping of the step, as a share of `√ψ`.
    damping: f64,
}

impl Elastic {
    #[cfg_attr(target_os = "none", inline(never))]
    fn barrier(&self, pairs: f64) -> f64 {
        if pairs > 0.0 { self.share * self.squares / pairs } else { 0.0 }
    }

    fn lower_barrier(&mut self) {
        self.share = (0.03 * self.share).max(LEAST_SHARE);
    }
}

impl<P: Problem> Run<'_, '_, P> {
    /// Steps until the iterate is feasible or `θ ≤ goal`. Its multipliers are then meaningless.
    #[cold]
    pub fn restore(&mut self, goal: f64) -> Outcome {
        let usual = core::mem::take(&mut self.regularization);
        (self.regularization.elastic, self.regularization.wary) = (true, true);
        self.relax_rows(1.0);
        let outcome = self.minimize_violation(goal);
        // The last shift outweighed multipliers that are now gone.
        self.regularization = Regularization { wary: true, last_shift: 0.0, ..usual };
        self.relax_rows(usual.relaxation);
        outcome
    }

    fn minimize_violation(&mut self, goal: f64) -> Outcome {
        // The iterate may be jammed against its bounds.
        let distance = (1e-2 * self.errors.scaled_primal).min(1e-2);
        self.move_inside(Interior { distance, relative: 0.0, ..Interior::CLOSE });
        self.evaluate();
        let mut elastic =
            Elastic { squares: self.squares(Values, Point), share: 0.1, damping: 1e-3 };
        self.centre_multipliers(elastic.barrier(self.pairs).max(Self::PRECISION.tiny));
        // The level steps in a row, and whether the gradient of `ψ` vanished after any of them.
        let (mut level, mut is_least) = (0, false);
        let mut is_brisk = true;
        loop {
            self.linearize_violation();
            is_least = self.is_least_violation() || (is_least && level > 0);
            let feasible = self.is_feasible();
            self.was_feasible |= feasible;
            if feasible || self.errors.violation <= goal {
                return Ok(());
            }
            self.pause_point()?;
            // The barrier alone would drive out of sight any variable that `ψ` leaves free.
            self.regularization.floor =
                elastic.damping * Self::root(elastic.squares) + 10.0 * elastic.barrier(self.pairs);
            let is_exact = self.factor_elastic(is_brisk)?;
            let stepped = level < MOST_LEVEL && self.elastic_step(&mut elastic);
            if !stepped && !is_exact {
                is_brisk = false;
                continue;
            }
            if !stepped && !self.leave_saddle()? {
                return Err(if is_least { self.infeasible() } else { Stop::STALLED });
            }
            let before = core::mem::replace(&mut elastic.squares, self.squares(Values, Point));
            is_brisk = elastic.squares < (1.0 - BRISK) * before;
            let is_level = (elastic.squares - before).abs() <= Self::PRECISION.negligible * before;
            level = if is_level { level + 1 } else { 0 };
        }
    }

    /// Factors, and tells whether `H` is exact. While progress `is_brisk`, rows whose curvature
    /// would need a shift lose it instead, which gives the longer steps of Gauss and Newton.
    #[inline(always)]
    fn factor_elastic(&mut self, is_brisk: bool) -> Outcome<bool> {
        let mut signs = self.factor_unshifted();
        let is_exact = signs != Signs::Saddle || !is_brisk || self.problem.layout().quadratic;
        if !is_exact {
            self.differentiate_partially(Real::ZERO);
            signs = self.factor_with(0.0);
        }
        let is_factored =
            self.errors.finite && (signs == Signs::Minimum || self.correct_inertia(signs));
        if is_factored { Ok(is_exact) } else { Err(self.not_finite()) }
    }

    /// `ψ`.
    #[inline(never)]
    pub fn squares(&self, values: Vector, point: Vector) -> f64 {
        let v = self.view();
        let on = v.rows().filter(|&i| v.get(Weight, i) > 0.0);
        let scaled = on.map(|i| v.get(Weight, i) * (v.get(values, i) - v.get(point, i)));
        scaled.map(|residual| 0.5 * residual * residual).sum()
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
        // The choice of `y` has met the rows' equations.
        v.assign(Residual, v.rows(), |_| 0.0);
    }

    /// Takes a step that lowers `ψ` with its barrier. False if the iterate is stationary.
    #[cfg_attr(target_os = "none", inline(never))]
    fn elastic_step(&mut self, elastic: &mut Elastic) -> bool {
        let negligible = Self::PRECISION.negligible;
        loop {
            let barrier = elastic.barrier(self.pairs).max(Self::PRECISION.tiny);
            let direction = self.aim(barrier, 0.0);
            let fall = barrier * direction.log_slope - self.slope_of_squares();
            let last = elastic.share <= LEAST_SHARE || self.pairs == 0.0;
            let settled = last && elastic.damping <= negligible && self.is_least_violation();
            if settled && fall <= negligible * elastic.squares {
                return false;
            }
            if fall <= elastic.share * elastic.squares {
                elastic.lower_barrier();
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
                    elastic.damping = (factor * elastic.damping).clamp(1e-4 * negligible, 1e3);
                    let shift = self.regularization.shift;
                    self.count(LastStep { length, shift, vouches: false, restoring: true });
                    return true;
                }
                length *= 0.5;
            }
            if last {
                return false;
            }
            elastic.lower_barrier();
        }
    }

    /// The slope of `ψ` along `Step`: `yᵀ (J Δx − Δs)`.
    fn slope_of_squares(&self) -> f64 {
        let v = self.view();
        let slacks = v.inequalities().filter(|&i| v.get(Barrier, i) > 0.0);
        v.variables().map(|i| v.get(Residual, i) * v.get(Step, i)).sum::<f64>()
            - slacks.map(|i| v.get(Multiplier, i) * v.get(Step, i)).sum::<f64>()
    }

    /// Whether the gradient of `ψ` is small beside the violation itself.
    fn is_least_violation(&self) -> bool {
        self.errors.dual <= Self::root(Self::PRECISION.negligible) * self.errors.violation
    }

    /// Blames the row that is violated the most, if the evidence is enough.
    fn infeasible(&self) -> Stop {
        let v = self.view();
        v.assign(Scratch, v.rows(), |i| self.excess(Values, i));
        if self.has_cones() {
            self.cone_excesses(Values).for_each(|(head, excess)| v.set(Scratch, head, excess));
        }
        let excess = |i| v.get(Scratch, i);
        let (scaled, _) = largest(v.rows(), |i| excess(i) * v.get(Weight, i));
        if self.was_feasible || scaled <= self.tolerance {
            return Stop::STALLED;
        }
        Stop(Reason::Infeasible, Blame::Row(largest(v.rows(), excess).1))
    }
}
