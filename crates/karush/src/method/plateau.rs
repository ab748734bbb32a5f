//! Leaves a point where the cost has neither slope nor curvature, and yet is no minimum.
//!
//! The default start, 0, is such a point of `x³` and of `x y z`. Newton's method never moves those
//! variables, and no pivot shows a way down. Only the function's values can.

use super::run::{LastStep, Outcome, Run};
use super::start::Interior;
use super::workspace::{Vector::*, scatter};
use crate::machine::Real;
use crate::problem::Problem;

const DIRECTIONS: u32 = 4;
const LENGTHS: [f64; 6] = [0.9, -0.9, 0.2, -0.2, 0.02, -0.02];

impl<P: Problem> Run<'_, '_, P> {
    /// Starts anew from a better point than a stationary iterate, if a flat direction leads to one.
    #[inline(always)]
    pub fn leave_plateau(&mut self) -> Outcome<bool> {
        let layout = self.problem.layout();
        let is_exempt = layout.quadratic || layout.least_squares;
        if is_exempt || !(0..layout.variables).any(|i| self.is_untouched(i)) {
            return Ok(false);
        }
        self.probe()
    }

    /// Whether nothing at all pulls on a variable.
    #[inline(always)]
    fn is_untouched(&self, variable: usize) -> bool {
        let v = self.view();
        v.get(Residual, variable) == 0.0 && v.get(Gradient, variable) == 0.0
    }

    #[cold]
    fn probe(&mut self) -> Outcome<bool> {
        let (v, variables) = (self.view(), self.problem.layout().variables);
        if !self.factor() {
            return Ok(false);
        }
        for round in 0..DIRECTIONS {
            v.assign(Step, v.variables(), |i| {
                if i < variables && self.is_untouched(i) { scatter(i, round) } else { 0.0 }
            });
            // The inverse of the curvature.
            let give = self.iterate_inversely() * self.cost_scale;
            if give * Self::root(self.tolerance) < 1.0 {
                break;
            }
            if LENGTHS.iter().any(|&length| self.gains_at(length)) {
                self.pause_point()?;
                v.assign(Point, v.variables(), |i| v.get(Trial, i));
                self.start(Interior::CLOSE)?;
                self.count(LastStep { length: 1.0, ..LastStep::default() });
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the point at `length` along `Step`, which goes to `Trial`, is feasible and better.
    fn gains_at(&self, length: f64) -> bool {
        let v = self.view();
        v.assign(Trial, v.variables(), |i| {
            (v.get(Point, i) + length * v.get(Step, i)).max(v.get(Lower, i)).min(v.get(Upper, i))
        });
        let gain = self.cost - self.problem.evaluate(v.cells(Trial), v.cells(TrialValues)).to_f64();
        gain > self.least_gain() && self.trial_holds_within(self.tolerance)
    }
}
