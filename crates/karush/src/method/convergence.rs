//! When an iterate is good enough, and whether the iterates still improve.

use super::residuals::LARGE_VARIABLE;
use super::run::Run;
use super::scatter::scatter;
use super::sweep::largest;
use super::workspace::{SIDES, Vector, Vector::*};
use crate::problem::Problem;

/// A gradient steeper than this loosens the dual tolerances in proportion…
const STEEP: f64 = 100.0;
/// …but by no more than this, lest one steep variable hide the errors of the rest.
const MOST_LOOSENING: f64 = 1e3;
/// The rounding errors that a residual may be worth.
pub const ROUNDINGS: f64 = 20.0;
/// After this many iterates without progress, it has ceased for good.
const LASTING: u32 = 4;

/// The best errors so far, each as a multiple of its tolerance.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    best: [f64; 3],
    /// The iterates in a row that improved none of them.
    pub idle: u32,
    /// The last iterate's number and cost, and how far the step to it lowered the cost.
    iteration: u32,
    cost: f64,
    fall: f64,
}

impl Progress {
    pub const NONE: Self = Self {
        best: [f64::INFINITY; 3],
        idle: 0,
        iteration: u32::MAX,
        cost: f64::INFINITY,
        fall: 0.0,
    };

    #[inline]
    fn record(&mut self, excess: [f64; 3]) {
        self.idle += 1;
        for (best, excess) in self.best.iter_mut().zip(excess) {
            if *best > 1.0 && excess < 0.9 * *best {
                (*best, self.idle) = (excess, 0);
            }
        }
    }

    #[inline]
    fn record_cost(&mut self, iteration: u32, cost: f64) {
        if iteration != self.iteration {
            (self.iteration, self.cost, self.fall) = (iteration, cost, self.cost - cost);
        }
    }
}

impl<P: Problem> Run<'_, '_, P> {
    /// The tolerance on the dual residual and the gap. It is tighter for a cost of small scale.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn dual_tolerance(&self) -> f64 {
        let unit = self.cost_scale.min(1.0);
        self.tolerance * (self.steepness * (1.0 / STEEP)).min(MOST_LOOSENING).max(unit)
    }

    /// Whether the first-order conditions hold to the tolerance.
    #[inline(always)]
    pub fn meets_tolerance(&self) -> bool {
        let errors = &self.errors;
        errors.primal <= self.tolerance && errors.dual.max(errors.gap) <= self.dual_tolerance()
    }

    /// Records the iterate's progress. Returns whether it meets the tolerance or, once progress
    /// has ceased, is as close as the arithmetic can tell.
    #[inline]
    pub fn is_stationary(&mut self) -> bool {
        if self.meets_tolerance() {
            return true;
        }
        let (errors, per_dual) = (&self.errors, 1.0 / self.dual_tolerance());
        let excess =
            [errors.primal / self.tolerance, errors.dual * per_dual, errors.gap * per_dual];
        self.progress.record(excess);
        self.review_approximation();
        if self.errors.estimated {
            return false;
        }
        self.was_feasible |= excess[0] <= 1.0;
        self.progress.record_cost(self.iterations, self.cost);
        // Down a flat valley the slope is lost in the rounding of the steep sides, but the cost falls.
        self.progress.idle > 0
            && self.progress.fall <= self.least_gain()
            && self.is_within_rounding()
    }

    /// The fall of the cost that the tolerance can tell from none.
    pub fn least_gain(&self) -> f64 {
        self.dual_tolerance().max(self.tolerance * self.cost.abs())
    }

    /// Whether each residual is small beside the terms that cancel in it.
    #[cold]
    pub fn is_within_rounding(&self) -> bool {
        self.gap_is_within_rounding() && self.is_feasible() && self.dual_is_within_rounding()
    }

    fn gap_is_within_rounding(&self) -> bool {
        let (v, rounding) = (self.view(), ROUNDINGS * Self::PRECISION.epsilon);
        let allowed = self.dual_tolerance().max(rounding * self.cost.abs());
        if self.has_cones() && !self.cone_gaps_are_within(allowed) {
            return false;
        }
        SIDES.into_iter().all(|side| {
            v.barred().all(|i| {
                let (point, dual) = (v.get(Point, i), v.get(side.dual, i));
                let distance = side.sign * (point - v.get(side.bound, i));
                dual == 0.0 || dual * (distance - rounding * point.abs()) <= allowed
            })
        })
    }

    /// Whether every row holds to the tolerance, or to the rounding of its terms.
    #[cold]
    pub fn is_feasible(&self) -> bool {
        let v = self.view();
        self.size_terms(Point, &|| {
            self.problem.add_jacobian_product(v.cells(Scratch), v.cells(Spare));
        });
        v.rows().all(|i| {
            let weight = v.get(Weight, i);
            // Variables that diverge must not excuse everything.
            let most = Self::root(self.tolerance) / (weight * Self::PRECISION.epsilon);
            let terms = v.get(Target, i).min(most) + v.get(Point, i).abs();
            let allowed =
                self.tolerance * (1.0 / weight).min((1.0 / (STEEP * weight)).clamp(1.0, STEEP));
            let error = (v.get(Values, i) - v.get(Point, i)).abs();
            weight == 0.0 || error <= allowed + ROUNDINGS * Self::PRECISION.epsilon * terms
        })
    }

    fn dual_is_within_rounding(&self) -> bool {
        let (v, rounding) = (self.view(), ROUNDINGS * Self::PRECISION.epsilon);
        self.size_terms(Multiplier, &|| {
            self.problem.add_transposed_product(v.cells(Scratch), v.cells(Spare));
        });
        // Multipliers that diverge, or a huge curvature, must not excuse everything.
        // The cost shows how steep it may be only once it is divided by the size of the variable.
        let (slope, share) =
            (self.steepness.max(self.cost_scale.min(1.0)), Self::root(self.tolerance));
        let most = |i| share * slope.max(self.cost.abs() / v.get(Point, i).abs().max(1.0));
        // Where no multipliers exist they grow without end, and only the norm's test can be met.
        // Steps that a shift has shortened do not show that progress has ceased.
        let lasting = self.progress.idle >= LASTING && self.last.shift == 0.0;
        let least = if lasting { largest(v.variables(), |i| v.get(Target, i)).0 } else { 0.0 };
        v.assign(TrialValues, v.variables(), |i| {
            let terms = v.get(Target, i).max(least) + v.get(Gradient, i).abs();
            let magnifier = (v.get(Point, i).abs() / LARGE_VARIABLE).max(1.0);
            self.dual_tolerance() / magnifier
                + (rounding.max(self.tolerance / STEEP) * terms).min(most(i))
        });
        self.size_terms(Point, &|| {
            self.problem.add_hessian_product(v.cells(Scratch), v.cells(Spare));
        });
        let excess = |i| {
            let residual = v.get(Residual, i) + v.get(UpperDual, i) - v.get(LowerDual, i);
            residual.abs() * v.get(Weight, i)
                - v.get(TrialValues, i)
                - (rounding * v.get(Target, i)).min(most(i))
        };
        largest(v.variables(), excess).0 == 0.0
    }

    /// Estimates `|A| |source|` into `Target`, where `product` adds `A · Scratch` to `Spare`.
    /// Scattered signs keep the terms from cancelling.
    #[inline(never)]
    pub fn size_terms(&self, source: Vector, product: &dyn Fn()) {
        let v = self.view();
        v.assign(Target, v.all(), |_| 0.0);
        for round in 0..2 {
            v.assign(Scratch, v.all(), |i| v.get(source, i) * scatter(i, round));
            v.assign(Spare, v.all(), |_| 0.0);
            product();
            v.assign(Target, v.all(), |i| v.get(Target, i).max(v.get(Spare, i).abs()));
        }
    }
}
