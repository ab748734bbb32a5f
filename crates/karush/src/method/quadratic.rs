//! The predictor-corrector method for a quadratic program.
//!
//! It needs no line search, and no function values: a step shrinks the residuals by a known factor.
//! They are computed afresh before any claim is made. Whatever is not a convex program with a
//! solution makes it stall, and the general method takes over.

use super::residuals::dual_residual;
use super::run::{LastStep, Outcome, Run, Stop, packed};
use super::step::{move_point, move_row_multipliers};
use super::workspace::{SIDES, Vector::*, packs};
use crate::machine::Number;
use crate::problem::Problem;

/// The iterations without progress after which the method gives up.
const PATIENCE: u32 = 6;
/// The iterations after which a problem is no longer taken to be easy.
const EASY: u32 = 15;
/// The largest shift that rounding may explain in a convex problem.
const CONVEX_SHIFT: f64 = 1e-3;

impl<P: Problem> Run<'_, '_, P> {
    /// Iterates from a measured start.
    pub fn solve_quadratic(&mut self) -> Outcome {
        let first = self.iterations;
        loop {
            if !self.errors.finite || self.errors.reach > Self::PRECISION.horizon {
                return Err(Stop::STALLED);
            }
            if self.is_stationary() {
                return if self.is_minimum() { Ok(()) } else { Err(Stop::STALLED) };
            }
            if self.progress.idle > PATIENCE {
                return Err(Stop::STALLED);
            }
            self.pause_point()?;
            if !self.factor() || self.regularization.shift > CONVEX_SHIFT {
                return Err(Stop::STALLED);
            }
            self.predict_and_correct();
            self.update_errors(self.iterations - first > EASY);
        }
    }

    fn predict_and_correct(&mut self) {
        let (mut barrier, mut trust, mut margin) = (0.0, 0.0, 0.0);
        if self.pairs > 0.0 {
            let prediction = self.predict();
            let centring = prediction.remaining * prediction.remaining * prediction.remaining;
            barrier = (centring * self.errors.mean_gap).max(0.01 * self.dual_tolerance());
            trust = if prediction.length < 0.1 { prediction.length } else { 1.0 };
            margin = (0.1 * prediction.remaining).clamp(Self::PRECISION.margin.max(1e-4), 0.01);
        }
        let (primal, dual) = self.aim(barrier, trust).lengths(margin);
        let (primal, dual) =
            if 0.0 > 0.0 { (primal.min(dual), primal.min(dual)) } else { (primal, dual) };
        self.advance(primal, dual);
        let shift = self.regularization.shift;
        self.count(LastStep { length: primal, shift, vouches: self.vouches(), restoring: false });
    }

    /// Steps the point by `primal` and the multipliers by `dual`, and with them the residuals:
    /// the rows' shrink by `1 − primal`; the variables' by `1 − dual`, plus `(primal − dual) H Δx`.
    fn advance(&self, primal: f64, dual: f64) {
        packed!(self, |v| {
            for at in packs(v.variables()) {
                let mut residual =
                    v.load(Residual, at).minus_product(v.splat(dual), dual_residual(&v, at));
                if v.bounded {
                    let net = v.load(LowerStep, at) - v.load(UpperStep, at);
                    residual = net.times_plus(v.splat(dual), residual);
                }
                v.store(Residual, at, residual);
                v.store(Scratch, at, v.load(Step, at) * v.splat(primal - dual));
            }
            for at in packs(v.rows()) {
                v.store(Residual, at, v.load(Residual, at) * v.splat(1.0 - primal));
            }
            move_point(&v, Point, primal);
            for at in packs(v.barred()) {
                for side in SIDES {
                    let step = v.load(side.step, at);
                    v.store(side.dual, at, step.times_plus(v.splat(dual), v.load(side.dual, at)));
                }
            }
            move_row_multipliers(&v, dual);
        });
        if primal != dual {
            let v = self.view();
            self.problem.add_hessian_product(v.cells(Scratch), v.cells(Residual));
        }
    }

    /// Measures the new iterate: by the updated residuals while they can be trusted.
    fn update_errors(&mut self, slow: bool) {
        if !self.regularization.wary {
            self.measure();
            let ending = self.meets_tolerance() || self.iterations >= self.max_iterations;
            if !(ending || slow || self.progress.idle > 0) {
                if self.observer.is_some() {
                    self.evaluate();
                }
                return;
            }
            self.regularization.wary = true;
        }
        self.evaluate();
        self.linearize();
    }
}
