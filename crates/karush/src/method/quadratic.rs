//! The predictor-corrector method for a quadratic program.
//!
//! It needs no line search, and no function values: a step shrinks the residuals by a known factor.
//! They are computed afresh before any claim is made. Whatever is not a convex program with a
//! solution makes it stall, and the general method takes over.

use super::direction::Prediction;
use super::residuals::dual_residual;
use super::run::{LastStep, Outcome, Run, Stop, packed};
use super::start::Interior;
use super::step::{move_point, move_row_multipliers};
use super::sweep::packs;
use super::workspace::{SIDES, Vector::*};
use crate::machine::{Number, unrolled};
use crate::problem::Problem;

/// The iterations without progress after which the method gives up.
const PATIENCE: u32 = 6;
/// The iterations after which a problem is no longer taken to be easy.
const EASY: u32 = 15;
/// The largest shift that rounding may explain in a convex problem.
const CONVEX_SHIFT: f64 = 1e-3;
/// A predictor shorter than this says little about the step, and is trusted in proportion.
const POOR_PREDICTION: f64 = 0.3;
/// A first predictor shorter than this shows a start of the wrong scale.
const BLOCKED: f64 = 0.05;

impl<P: Problem> Run<'_, '_, P> {
    /// Iterates from a measured start, which it may replace if it is `cold`.
    pub fn solve_quadratic(&mut self, cold: bool) -> Outcome {
        let first = self.iterations;
        // Along the curved boundary of a cone, even a start that is a little too close crawls.
        let blocked = if self.has_cones() { 1.0 } else { BLOCKED };
        loop {
            if !self.errors.finite || self.errors.reach > Self::PRECISION.horizon {
                return Err(Stop::STALLED);
            }
            if self.is_stationary() {
                self.check_end_for_ray()?;
                return if self.is_minimum() { Ok(()) } else { Err(Stop::STALLED) };
            }
            self.pause_point()?;
            let idle = self.progress.idle > PATIENCE;
            if idle || !self.factor() || self.regularization.shift > CONVEX_SHIFT {
                return Err(Stop::STALLED);
            }
            let prediction = if self.pairs > 0.0 { self.predict() } else { Prediction::EXACT };
            if cold && self.iterations == first && prediction.length < blocked {
                self.start_farther_out();
            } else {
                self.correct(&prediction);
                self.update_errors(self.iterations - first > EASY);
            }
        }
    }

    /// Takes Mehrotra's step: the more gap the predictor leaves, the more it keeps to the centre.
    fn correct(&mut self, prediction: &Prediction) {
        let barrier =
            (prediction.centring() * self.errors.mean_gap).max(0.01 * self.dual_tolerance());
        let margin = (5e-3 * prediction.remaining).clamp(Self::PRECISION.margin.max(1e-6), 3e-3);
        let (primal, dual) = self.aim(barrier, prediction.trust(POOR_PREDICTION)).lengths(margin);
        self.advance(primal, dual);
        let shift = self.regularization.shift;
        self.count(LastStep { length: primal, shift, vouches: self.vouches(), restoring: false });
    }

    /// Steps the point by `primal` and the multipliers by `dual`, and with them the residuals:
    /// the rows' shrink by `1 − primal`; the variables' by `1 − dual`, plus `(primal − dual) H Δx`.
    fn advance(&self, primal: f64, dual: f64) {
        packed!(self, |v| {
            let length = v.splat(dual);
            for at in packs(v.variables()) {
                let mut change = -dual_residual(&v, at);
                if v.bounded {
                    change = change + (v.load(LowerStep, at) - v.load(UpperStep, at));
                }
                v.store(Residual, at, change.times_plus(length, v.load(Residual, at)));
                v.store(Scratch, at, v.load(Step, at) * v.splat(primal - dual));
            }
            for at in packs(v.rows()) {
                v.store(Residual, at, v.load(Residual, at) * v.splat(1.0 - primal));
            }
            move_point(&v, Point, primal);
            for at in packs(v.barred()) {
                unrolled!(for side in SIDES {
                    let moved = v.load(side.step, at).times_plus(length, v.load(side.dual, at));
                    v.store(side.dual, at, moved);
                });
            }
            move_row_multipliers(&v, dual);
        });
        if self.has_cones() {
            self.move_cone_multipliers(dual);
        }
        if primal != dual {
            let v = self.view();
            self.problem.add_hessian_product(v.cells(Scratch), v.cells(Residual));
        }
    }

    /// Measures the new iterate: by the updated residuals while they can be trusted.
    fn update_errors(&mut self, slow: bool) {
        if self.has_cones() {
            // Their start lies so far out that updated residuals would keep its rounding errors.
            self.regularization.wary |= slow || self.progress.idle > 0;
        } else if !self.regularization.wary {
            self.measure();
            let ending = self.meets_tolerance() || self.iterations >= self.max_iterations;
            if !(ending || slow || self.progress.idle > 0) {
                self.errors.estimated = true;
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

    /// Starts again from the end of the predictor, as far inside the bounds as that overshoots
    /// them, and with multipliers as large as it asks for.
    #[cold]
    fn start_farther_out(&mut self) {
        let v = self.view();
        let (mut distance, mut force) = (1.0f64, self.cost_scale);
        unrolled!(for side in SIDES {
            for i in v.barred().filter(|&i| v.get(side.dual, i) > 0.0) {
                let (nearness, weight) = (v.get(side.nearness, i), v.get(Weight, i));
                let ratio = side.sign * v.get(Step, i) * nearness;
                distance = distance.max((-1.0 - ratio) / nearness * weight);
                force = force.max((ratio * v.get(side.dual, i) / weight).abs());
            }
        });
        if self.has_cones() {
            let (overshoot, push) = self.cone_overshoots();
            (distance, force) = (distance.max(overshoot), force.max(push));
        }
        v.assign(Point, v.movable(), |i| v.get(Point, i) + v.get(Step, i));
        self.move_inside(Interior { distance, ..Interior::CENTRAL });
        self.centre_multipliers(distance * force);
        self.evaluate();
        self.differentiate(1.0);
        self.begin_attempt();
        self.count(LastStep { length: 1.0, ..LastStep::default() });
    }
}
