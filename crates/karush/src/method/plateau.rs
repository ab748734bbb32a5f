//! Leaves a point where the cost has neither slope nor curvature, and yet is no minimum.
//!
//! The default start, 0, is such a point of `x³` and of `x y z`. Newton's method never moves those
//! variables, and from elsewhere it may creep up to them. No pivot shows a way down. Only the
//! function's values can. The same holds at the apex of `(‖x‖ − 1)²`.

use super::run::{LastStep, Outcome, Run};
use super::scatter::scatter;
use super::start::Interior;
use super::workspace::Vector::*;
use crate::machine::Real;
use crate::problem::Problem;

const DIRECTIONS: u32 = 4;
const LENGTHS: [f64; 8] = [0.9, -0.9, 0.2, -0.2, 0.02, -0.02, 1e-3, -1e-3];
/// A curvature below this many times the root of the tolerance is none.
const FLAT: f64 = 10.0;

impl<P: Problem> Run<'_, '_, P> {
    /// Starts anew from a better point than a stationary iterate, if a flat direction leads to one.
    /// The iterate must be lower than the `last` plateau, lest the method return to that for ever.
    #[inline(always)]
    pub fn leave_plateau(&mut self, crept: bool, last: &mut f64) -> Outcome<bool> {
        let epsilon = Self::PRECISION.epsilon;
        let slope = if crept { self.dual_tolerance() } else { epsilon * epsilon * self.cost_scale };
        let is_flat = self.may_have_plateaus()
            && (0..self.problem.layout().variables).any(|i| self.is_untouched(i, slope));
        if !is_flat || self.cost + self.least_gain() >= core::mem::replace(last, self.cost) {
            return Ok(false);
        }
        self.probe(slope)
    }

    /// Whether a step that moved the iterate by `distance` met no curvature.
    #[inline(always)]
    pub fn is_flat_over(&self, distance: f64) -> bool {
        self.may_have_plateaus() && {
            let error = self.distance_to_solution().max(self.errors.mean_gap / self.cost_scale);
            error < FLAT * Self::root(self.tolerance) * distance
        }
    }

    #[inline(always)]
    fn may_have_plateaus(&self) -> bool {
        let layout = self.problem.layout();
        !layout.quadratic && (layout.kinked || !layout.strictly_convex)
    }

    /// Whether nothing pulls on a variable by more than `slope`.
    #[inline(always)]
    fn is_untouched(&self, variable: usize, slope: f64) -> bool {
        let v = self.view();
        v.get(Residual, variable).abs() <= slope && v.get(Gradient, variable).abs() <= slope
    }

    #[cold]
    fn probe(&mut self, slope: f64) -> Outcome<bool> {
        let (v, variables) = (self.view(), self.problem.layout().variables);
        if !self.factor() {
            return Ok(false);
        }
        for round in 0..DIRECTIONS {
            v.assign(Step, v.variables(), |i| {
                if i >= variables || !self.is_untouched(i, slope) {
                    return 0.0;
                }
                // The first direction leads away from the nearer bounds.
                let (point, size) = (v.get(Point, i), scatter(i, round));
                let upwards = v.get(Upper, i) - point >= point - v.get(Lower, i);
                if round > 0 || upwards == (size > 0.0) { size } else { -size }
            });
            // The inverse of the curvature.
            let give = self.iterate_inversely() * self.cost_scale;
            let is_curved = give * FLAT * Self::root(self.tolerance) < 1.0;
            if is_curved && !self.problem.layout().kinked {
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

    /// Whether the point at `length` along `Step`, which goes to `Trial`, is better. It may break a
    /// row that has a multiplier, if the Lagrangian shows a gain even once that row is met again.
    fn gains_at(&self, length: f64) -> bool {
        let v = self.view();
        v.assign(Trial, v.variables(), |i| {
            (v.get(Point, i) + length * v.get(Step, i)).max(v.get(Lower, i)).min(v.get(Upper, i))
        });
        let cost = self.problem.evaluate(v.cells(Trial), v.cells(TrialValues)).to_f64();
        if self.has_cones() && !self.cone_excesses(TrialValues).all(|cone| cone.1 <= self.tolerance)
        {
            return false;
        }
        if self.cost - cost > self.least_gain() && self.trial_holds_within(self.tolerance) {
            return true;
        }
        let least_price = Self::root(self.tolerance) * self.cost_scale;
        let is_priced = |i| v.get(Multiplier, i).abs() > least_price * v.get(Weight, i);
        let gain =
            self.lagrangian(self.cost, Values, Point) - self.lagrangian(cost, TrialValues, Trial);
        gain > least_price.max(self.least_gain())
            && v.rows()
                .all(|i| is_priced(i) || self.scaled_excess(TrialValues, i) <= self.tolerance)
    }
}
