//! The norms of the optimality conditions.

use super::interior::least_distance;
use crate::machine::{Machine, Number, unrolled};
use crate::method::cones::Cones;
use crate::method::vectors::{SIDES, Vector, Vector::*, View, greatest, packed, packs, total};
use crate::problem::Problem;

/// Beyond this size a variable's plain dual residual counts in proportion to it.
pub const LARGE_VARIABLE: f64 = 1e3;

/// How far the iterate is from optimal.
///
/// A row's error is a share of its size, and a slope is multiplied by its variable's size. So all
/// but the *plain* errors are pure numbers or have the unit of the cost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// The largest `|c − s|`.
    pub primal: f64,
    /// `θ`: their sum.
    pub violation: f64,
    /// The sum of `|y (c − s)|`: what the cost owes to them.
    pub priced_violation: f64,
    /// The largest entry of the Lagrangian's gradient.
    pub dual: f64,
    /// Their sum.
    pub total_dual: f64,
    /// The largest product of a multiplier and its distance.
    pub gap: f64,
    /// Their sum.
    pub total_gap: f64,
    /// The largest entry of `∇f`.
    pub steepness: f64,
    /// The sum of `|x ∂f/∂x|`.
    pub linear_terms: f64,
    /// The largest variable, as a multiple of its typical size.
    pub reach: f64,
    /// `primal`, `dual` and `steepness` in the model's units.
    pub plain_primal: f64,
    pub plain_dual: f64,
    pub plain_steepness: f64,
    /// Whether all that went into these is finite.
    pub is_finite: bool,
    /// Whether the residuals were updated and not computed, so that they prove nothing.
    pub is_estimated: bool,
}

impl Errors {
    /// Takes the norms of `Residual` and `Gradient`. Writes the nearnesses and `Barrier`.
    #[inline(always)]
    pub(super) fn measure<P: Problem>(problem: &P, cost_scale: f64) -> Self {
        let mut errors = packed!(problem, |v| {
            let mut errors = Self::default();
            errors.measure_bounds(&v);
            errors.measure_variables(&v);
            errors.measure_gradient(&v);
            errors.measure_rows(&v);
            errors
        });
        if let Some(cones) = Cones::of(problem) {
            let (gap, total) = cones.measure(cost_scale);
            (errors.gap, errors.total_gap) = (gap.greater(errors.gap), total + errors.total_gap);
        }
        errors.is_finite = (errors.total_gap + errors.total_dual + errors.violation).is_finite();
        errors
    }

    /// The errors after a step that has updated `Residual`, and `left` a share of each row's, without
    /// cones. While the gap falls fast and is above `passing`, it forbids a verdict, so the dual errors
    /// keep their values.
    #[inline(always)]
    pub(super) fn estimate<P: Problem>(self, problem: &P, left: f64, passing: f64) -> Self {
        let [primal, plain_primal] = [self.primal * left, self.plain_primal * left];
        packed!(problem, |v| {
            let mut errors = Self { primal, plain_primal, is_estimated: true, ..self };
            errors.measure_bounds(&v);
            if !(errors.gap < 0.5 * self.gap && errors.gap > passing) {
                errors.measure_variables(&v);
            }
            errors.is_finite = (errors.total_gap + errors.total_dual + primal).is_finite();
            errors
        })
    }

    #[inline(always)]
    fn measure_bounds<M: Machine>(&mut self, v: &View<M>) {
        let (zero, one) = (v.splat(0.0), v.splat(1.0));
        let (mut gap, mut sum) = (zero, zero);
        for at in packs(v.barred()) {
            let point = v.load(Point, at);
            let least = least_distance(v, point);
            let (mut curvature, mut products) = ([zero, zero], [zero, zero]);
            unrolled!(for k in [0, 1] {
                let side = SIDES[k];
                let dual = v.load(side.dual, at);
                let distance = (point - v.load(side.bound, at)) * v.splat(side.sign);
                let nearness =
                    M::Pack::select(zero.below(dual), one / distance.greater(least), zero);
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
            let compliance = one / (v.load(Barrier, at) + v.splat(1.0 / View::<M>::PRECISION.huge));
            v.store(Barrier, at, M::Pack::select(v.pinned(at), zero, compliance));
        }
        (self.gap, self.total_gap) = (greatest(gap), total(sum));
    }

    #[inline(always)]
    fn measure_variables<M: Machine>(&mut self, v: &View<M>) {
        let [mut dual, mut sum, mut plain, mut reach] = [v.splat(0.0); 4];
        for at in packs(v.variables()) {
            let (point, error) = (v.load(Point, at).magnitude(), dual_residual(v, at).magnitude());
            let magnifier = v.splat(1.0).greater(point * v.splat(1.0 / LARGE_VARIABLE));
            let scaled = error * v.size(at);
            (dual, sum) = (scaled.greater(dual), sum + scaled);
            plain = (error * magnifier).greater(plain);
            reach = (point * v.load(Weight, at)).greater(reach);
        }
        (self.dual, self.total_dual) = (greatest(dual), total(sum));
        (self.plain_dual, self.reach) = (greatest(plain), greatest(reach));
    }

    #[inline(always)]
    fn measure_gradient<M: Machine>(&mut self, v: &View<M>) {
        let [mut steepness, mut terms, mut plain] = [v.splat(0.0); 3];
        for at in packs(v.variables()) {
            let mut slope = v.load(Gradient, at).magnitude();
            plain = slope.greater(plain);
            if v.bounded {
                slope = M::Pack::select(v.pinned(at), v.splat(0.0), slope);
            }
            steepness = (slope * v.size(at)).greater(steepness);
            terms = slope.times_plus(v.load(Point, at).magnitude(), terms);
        }
        (self.steepness, self.plain_steepness) = (greatest(steepness), greatest(plain));
        self.linear_terms = total(terms);
    }

    #[inline(always)]
    fn measure_rows<M: Machine>(&mut self, v: &View<M>) {
        let [mut plain, mut primal, mut sum, mut priced] = [v.splat(0.0); 4];
        for at in packs(v.rows()) {
            let error = v.load(Residual, at).magnitude();
            let scaled = error * v.load(Weight, at);
            (plain, primal, sum) = (error.greater(plain), scaled.greater(primal), sum + scaled);
            priced = error.times_plus(v.load(Multiplier, at).magnitude(), priced);
        }
        (self.plain_primal, self.primal) = (greatest(plain), greatest(primal));
        (self.violation, self.priced_violation) = (total(sum), total(priced));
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
    let net = residual + (v.load(UpperDual, at) - v.load(LowerDual, at));
    // Times 0, a slope that is not finite still shows.
    net * M::Pack::select(v.pinned(at), v.splat(0.0), v.splat(1.0))
}
