//! The iterate: the point, its slacks and multipliers, and the optimality conditions there.
//!
//! Its vectors lie in the problem's workspace. Its scalars are always `f64`.

mod bounds;
mod errors;
mod interior;
mod step;
#[cfg(test)]
mod tests;
mod tolerances;

use super::cones::Cones;
use super::outcome::Outcome;
use super::scaling::Scaling;
use super::vectors::{Vector, Vector::*, View, packed, packs, precision, view};
use crate::machine::{Number, Real};
use crate::problem::{Problem, RealOf};
pub use errors::{Errors, dual_residual, row_residual};
pub use interior::{Interior, centre_multipliers, least_distance, push_slacks, push_variables};
pub use step::{
    Candidate, move_multipliers, move_point, move_row_multipliers, step_multipliers, step_size,
    try_step,
};
pub use tolerances::{Accuracy, Tolerances};

/// Which second derivatives the iterate has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hessian {
    /// Those of the Lagrangian.
    Exact,
    /// None of the rows', and none of the residuals' if the cost is a sum of squares.
    GaussNewton,
}

/// The iterate of a solve.
pub struct Iterate<'a, P> {
    pub problem: &'a P,
    accuracy: Accuracy,
    scaling: Scaling,
    hessian: Hessian,
    /// Whether the violation of the rows stands in for the cost.
    is_restoring: bool,
    /// How far aside pinned variables are differentiated, as a share of their sizes.
    offset: f64,
    complementarity_pairs: f64,
    cost: f64,
    errors: Errors,
    tolerances: Tolerances,
}

impl<'a, P: Problem> Iterate<'a, P> {
    #[inline(always)]
    pub fn new(problem: &'a P, accuracy: Accuracy) -> Self {
        Self {
            problem,
            accuracy,
            scaling: Scaling::of_cost(1.0),
            hessian: Hessian::Exact,
            is_restoring: false,
            offset: 0.0,
            complementarity_pairs: 0.0,
            cost: 0.0,
            errors: Errors::default(),
            tolerances: Tolerances::default(),
        }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'a, P::Machine> {
        view(self.problem)
    }

    /// The second-order cones. In generated code it is known whether there are any.
    #[inline(always)]
    pub fn cones(&self) -> Option<Cones<'a, P>> {
        Cones::of(self.problem)
    }

    /// `f` where it was last evaluated.
    #[inline(always)]
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The errors where they were last measured.
    #[inline(always)]
    pub fn errors(&self) -> &Errors {
        &self.errors
    }

    /// What those errors may be at a solution.
    #[inline(always)]
    pub fn tolerances(&self) -> &Tolerances {
        &self.tolerances
    }

    /// What the caller asked for.
    #[inline(always)]
    pub fn accuracy(&self) -> &Accuracy {
        &self.accuracy
    }

    #[inline(always)]
    pub fn scaling(&self) -> &Scaling {
        &self.scaling
    }

    /// The unit of the function that is being minimised.
    #[inline(always)]
    pub fn cost_scale(&self) -> f64 {
        if self.is_restoring { 1.0 } else { self.scaling.cost() }
    }

    /// The number of bounds and cones that have a barrier.
    #[inline(always)]
    pub fn complementarity_pairs(&self) -> f64 {
        self.complementarity_pairs
    }

    #[inline(always)]
    pub fn hessian(&self) -> Hessian {
        self.hessian
    }

    #[inline(always)]
    pub fn is_restoring(&self) -> bool {
        self.is_restoring
    }

    /// Whether nothing constrains the variables.
    #[inline(always)]
    pub fn is_unconstrained(&self) -> bool {
        self.view().rows().is_empty() && self.complementarity_pairs == 0.0
    }

    /// Whether the cost and the errors are finite.
    #[inline]
    pub fn is_finite(&self) -> bool {
        self.errors.is_finite && self.cost.is_finite()
    }

    /// Whether the scaling was measured too far from here.
    #[inline(always)]
    pub fn is_outgrown(&self) -> bool {
        self.scaling.is_outgrown(self.errors.reach, self.errors.steepness)
    }

    /// The larger of the scaled primal and dual errors.
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn distance_to_solution(&self) -> f64 {
        let errors = &self.errors;
        errors.primal.max(errors.dual / self.cost_scale().max(errors.steepness))
    }

    /// Checks the bounds that the problem has written. Unless `keep_sizes`, all sizes become 1.
    pub fn read_bounds(&mut self, keep_sizes: bool) -> Outcome {
        self.offset = 0.0;
        self.hessian =
            if self.problem.layout().gauss_newton { Hessian::GaussNewton } else { Hessian::Exact };
        self.complementarity_pairs = bounds::sort(self.problem, keep_sizes)?;
        Ok(())
    }

    /// Takes up a scaling, whose sizes are in `Weight`.
    #[inline(always)]
    pub fn set_scaling(&mut self, scaling: Scaling) {
        self.scaling = scaling;
    }

    /// Chooses the Hessian of the next derivatives.
    #[inline(always)]
    pub fn choose_hessian(&mut self, hessian: Hessian) {
        self.hessian = hessian;
    }

    /// Makes the Hessian at hand this one. Tells whether it was another.
    #[inline]
    pub fn switch_hessian(&mut self, hessian: Hessian) -> bool {
        let differs = core::mem::replace(&mut self.hessian, hessian) != hessian;
        if differs {
            self.differentiate();
        }
        differs
    }

    /// Has the violation of the rows stand in for the cost, or no longer.
    #[inline(always)]
    pub fn set_restoring(&mut self, is_restoring: bool) {
        self.is_restoring = is_restoring;
    }

    /// Has pinned variables differentiated a rounding error above or below their values. The slope
    /// of such a variable is of no use, but one that is not finite would spoil the others'.
    pub fn offset_pinned(&mut self, side: f64) {
        self.offset = side * precision::<P>().epsilon;
    }

    /// Evaluates the functions.
    #[inline]
    pub fn evaluate(&mut self) {
        let v = self.view();
        self.cost = self.problem.evaluate(v.cells(Point), v.cells(Values)).to_f64();
    }

    /// Differentiates them.
    pub fn differentiate(&self) {
        let (v, weight) = (self.view(), RealOf::<P>::of(if self.is_restoring { 0.0 } else { 1.0 }));
        let point =
            v.cells(if v.bounded && self.offset != 0.0 { self.offset_point() } else { Point });
        if self.hessian == Hessian::Exact {
            self.problem.differentiate(point, v.cells(Multiplier), weight, v.cells(Gradient));
        } else {
            packed!(self.problem, |v| v.fill(Spare, v.rows(), 0.0));
            self.problem.approximate(point, v.cells(Spare), weight, v.cells(Gradient));
        }
    }

    #[cold]
    #[inline(never)]
    fn offset_point(&self) -> Vector {
        packed!(self.problem, |v| for at in packs(v.variables()) {
            let offset = Number::select(v.pinned(at), v.splat(self.offset), v.splat(0.0));
            v.store(Spare, at, offset.times_plus(v.size(at), v.load(Point, at)));
        });
        Spare
    }

    /// Forms `Residual` from the values and the derivatives at hand.
    pub fn form_residuals(&self) {
        packed!(self.problem, |v| {
            if self.is_restoring {
                v.fill(Gradient, v.variables(), 0.0);
            }
            v.copy(Residual, Gradient, v.variables());
            for at in packs(v.rows()) {
                v.store(Residual, at, row_residual(&v, Values, Point, at));
            }
        });
        let v = self.view();
        self.problem.add_transposed_product(v.cells(Multiplier), v.cells(Residual));
    }

    /// Takes the norms of `Residual`, and finds the barrier's curvature.
    pub fn measure(&mut self) {
        let scale = self.cost_scale();
        self.errors = Errors::measure(self.problem, scale);
        self.tolerances =
            self.accuracy.tolerances(&self.errors, self.cost, scale, self.complementarity_pairs);
    }

    /// Brings the derivatives, the residuals and the errors up to date with the values.
    pub fn linearize(&mut self) {
        self.differentiate();
        self.form_residuals();
        self.measure();
    }

    /// Brings everything up to date with the point and the multipliers.
    pub fn refresh(&mut self) {
        self.evaluate();
        self.linearize();
    }

    /// Measures residuals that a step of this `length` has updated. They were not computed, and so prove
    /// nothing. The cost is an earlier iterate's, so it sets no bound on the gain.
    #[inline(always)]
    pub fn measure_estimate(&mut self, length: f64) {
        self.errors = self.errors.estimate(self.problem, 1.0 - length, self.tolerances.most_gap());
        self.tolerances.waive_gain();
    }

    /// Takes a method's own estimate of what the cost has left to gain, where there are no bounds.
    pub fn estimate_gap(&mut self, gap: f64) {
        (self.errors.gap, self.errors.total_gap) = (gap, gap);
    }

    /// The mean product of a multiplier and its distance.
    #[inline]
    pub fn mean_gap(&self) -> f64 {
        self.errors.total_gap / self.complementarity_pairs.max(1.0)
    }

    /// The least `μ` worth aiming at: this `share` of the gap that passes. If other errors outlast the
    /// gap it falls further, since the barrier may be what keeps them up.
    #[inline]
    pub fn least_barrier(&self, share: f64) -> f64 {
        let usual = share * self.tolerances.gap;
        usual.min(0.1 * self.mean_gap()).max(1e-6 * usual)
    }

    /// The least change of the cost that is neither within the tolerance nor rounding.
    #[inline]
    pub fn least_change(&self) -> f64 {
        self.tolerances.gap.max(100.0 * precision::<P>().epsilon * self.cost.abs())
    }

    /// Makes the point on trial the iterate's. Returns how far the variables moved, in their sizes.
    pub fn accept(&mut self, candidate: &Candidate) -> f64 {
        self.cost = candidate.cost;
        step::take_trial(self.problem)
    }

    /// Writes the net multipliers of the variables' bounds to `vector`.
    pub fn net_multipliers(&self, vector: Vector) {
        packed!(self.problem, |v| for at in packs(v.variables()) {
            let net = v.load(UpperDual, at) - v.load(LowerDual, at);
            v.store(vector, at, Number::select(v.pinned(at), -v.load(Residual, at), net));
        });
    }
}
