//! The optimality conditions at the iterate: their residuals, and the norms of those.

use super::run::{Run, packed};
use super::start::least_distance;
use super::sweep::{greatest, packs, total};
use super::workspace::{SIDES, Vector, Vector::*, View};
use crate::machine::{Machine, Number, Real, unrolled};
use crate::problem::{Problem, RealOf};

/// Beyond this size a variable's dual residual counts in proportion to it. A cost such as `−ln x`
/// would otherwise look stationary far out, where it is merely flat.
pub const LARGE_VARIABLE: f64 = 1e3;

/// How far the iterate is from optimal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// The largest entry of the Lagrangian's gradient, those of large variables magnified.
    pub dual: f64,
    /// The largest `|c − s|`, in the user's units or scaled, whichever is more.
    pub primal: f64,
    /// The largest scaled `|c − s|`.
    pub scaled_primal: f64,
    /// `θ`: the sum of the scaled `|c − s|`.
    pub violation: f64,
    /// The largest product of a multiplier and its distance.
    pub gap: f64,
    /// The mean of those products.
    pub mean_gap: f64,
    /// `‖x‖∞`.
    pub reach: f64,
    /// Whether all that went into these is finite.
    pub finite: bool,
    /// Whether the residuals were updated and not computed, so that they prove nothing.
    pub estimated: bool,
}

impl<P: Problem> Run<'_, '_, P> {
    /// Evaluates the functions at the iterate.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn evaluate(&mut self) {
        let v = self.view();
        self.cost = self.problem.evaluate(v.cells(Point), v.cells(Values)).to_f64();
    }

    /// Differentiates at the iterate.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn differentiate(&self, cost_weight: f64) {
        let (v, weight) = (self.view(), RealOf::<P>::of(cost_weight));
        let (point, multipliers) = (v.cells(self.smooth_point()), v.cells(Multiplier));
        if self.approximates() && cost_weight > 0.0 {
            self.problem.approximate(point, multipliers, weight, v.cells(Gradient));
        } else {
            self.problem.differentiate(point, multipliers, weight, v.cells(Gradient));
        }
    }

    /// Forms `Residual` from the values and derivatives at hand.
    pub fn form_residuals(&mut self) {
        self.steepness = packed!(self, |v| {
            let mut steepness = v.splat(0.0);
            for at in packs(v.variables()) {
                let gradient = v.load(Gradient, at);
                steepness = gradient.magnitude().greater(steepness);
                v.store(Residual, at, gradient);
            }
            for at in packs(v.rows()) {
                v.store(Residual, at, row_residual(&v, Values, Point, at));
            }
            greatest(steepness)
        });
        let v = self.view();
        self.problem.add_transposed_product(v.cells(Multiplier), v.cells(Residual));
    }

    /// Brings the derivatives, the residuals and the errors up to date with the iterate's values.
    pub fn linearize(&mut self) {
        self.differentiate(1.0);
        self.form_residuals();
        self.measure();
    }

    /// Whether the cost and the errors are finite at the iterate.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn is_finite(&self) -> bool {
        self.errors.finite && self.cost.is_finite()
    }

    /// Takes the norms of `Residual`, and finds the barrier's curvature.
    pub fn measure(&mut self) {
        let share = 1.0 / self.pairs.max(1.0);
        self.errors = packed!(self, |v| {
            let (gap, gap_sum) = measure_bounds(&v);
            let (dual, reach, dual_sum) = measure_variables(&v);
            let (primal, scaled_primal, violation) = measure_rows(&v);
            let finite = (gap_sum + dual_sum + violation).is_finite();
            let (primal, mean_gap) = (primal.max(scaled_primal), gap_sum * share);
            Errors {
                dual,
                primal,
                scaled_primal,
                violation,
                gap,
                mean_gap,
                reach,
                finite,
                estimated: false,
            }
        });
        if self.has_cones() {
            self.measure_cones();
        }
    }
}

/// `c − s`, or 0 for a row that is off, whose value may be anything.
#[inline(always)]
pub fn row_residual<M: Machine>(v: &View<M>, values: Vector, point: Vector, at: usize) -> M::Pack {
    let (zero, residual) = (v.splat(0.0), v.load(values, at) - v.load(point, at));
    M::Pack::select(zero.below(v.load(Weight, at)), residual, zero)
}

/// The gradient of the Lagrangian, bounds included. A pinned variable's multiplier absorbs its own.
#[inline(always)]
pub fn dual_residual<M: Machine>(v: &View<M>, at: usize) -> M::Pack {
    let residual = v.load(Residual, at);
    if !v.bounded {
        return residual;
    }
    (residual + (v.load(UpperDual, at) - v.load(LowerDual, at))) * v.load(Weight, at)
}

/// Writes the nearnesses and `Barrier`. Returns the largest product `z · distance`, and their sum.
#[inline(always)]
fn measure_bounds<M: Machine>(v: &View<M>) -> (f64, f64) {
    let precision = View::<M>::PRECISION;
    let (zero, one, tiny) = (v.splat(0.0), v.splat(1.0), v.splat(precision.tiny));
    let (mut gap, mut sum) = (zero, zero);
    for at in packs(v.barred()) {
        let point = v.load(Point, at);
        let least = least_distance(v, point);
        let (mut curvature, mut products) = ([zero, zero], [zero, zero]);
        unrolled!(for k in [0, 1] {
            let side = SIDES[k];
            let dual = v.load(side.dual, at);
            let distance = (point - v.load(side.bound, at)) * v.splat(side.sign);
            let nearness = M::Pack::select(zero.below(dual), one / distance.greater(least), zero);
            v.store(side.nearness, at, nearness);
            curvature[k] = dual * nearness;
            // An absent bound gives 0 · ∞, which `greater` drops.
            products[k] = (dual * distance).greater(zero);
        });
        v.store(Barrier, at, curvature[0] + curvature[1]);
        gap = products[0].greater(products[1]).greater(gap);
        sum = sum + (products[0] + products[1]);
    }
    for at in packs(v.inequalities()) {
        let compliance = one / (v.load(Barrier, at) + tiny);
        v.store(Barrier, at, M::Pack::select(v.pinned(at), zero, compliance));
    }
    (greatest(gap), total(sum))
}

/// Returns the dual error, `‖x‖∞`, and a sum that keeps any NaN.
#[inline(always)]
fn measure_variables<M: Machine>(v: &View<M>) -> (f64, f64, f64) {
    let [mut dual, mut reach, mut sum] = [v.splat(0.0); 3];
    for at in packs(v.variables()) {
        let size = v.load(Point, at).magnitude();
        let magnifier = v.splat(1.0).greater(size * v.splat(1.0 / LARGE_VARIABLE));
        let error = dual_residual(v, at).magnitude() * magnifier;
        (dual, reach, sum) = (error.greater(dual), size.greater(reach), sum + error);
    }
    (greatest(dual), greatest(reach), total(sum))
}

/// Returns the largest `|c − s|`, the largest scaled one, and `θ`.
#[inline(always)]
fn measure_rows<M: Machine>(v: &View<M>) -> (f64, f64, f64) {
    let [mut plain, mut scaled, mut sum] = [v.splat(0.0); 3];
    for at in packs(v.rows()) {
        let error = v.load(Residual, at).magnitude();
        let weighted = error * v.load(Weight, at);
        (plain, scaled, sum) = (error.greater(plain), weighted.greater(scaled), sum + weighted);
    }
    (greatest(plain), greatest(scaled), total(sum))
}
