//! Does without the constraints' curvature while that gives better steps than a shift.
//!
//! Far from the solution of a control problem the multipliers are poor, and their share of the
//! Hessian makes it indefinite. A shift that outweighs it shortens every step. The cost's own
//! Hessian, as in a Gauss-Newton method, is usually definite and keeps the steps long.

use super::kkt::Signs;
use super::run::{Run, packed};
use super::workspace::Vector::*;
use crate::machine::Real;
use crate::problem::{Problem, RealOf};

/// The most steps without the constraints' curvature, since they converge only linearly.
const MOST_PARTIAL_STEPS: u32 = 20;
/// A step that the line search cuts to less than this shows that the curvature matters.
const DEEP_CUT: f64 = 0.2;

/// Which Hessian the method uses.
#[derive(Clone, Copy, Debug)]
pub struct Curvature {
    /// Whether it is the cost's alone.
    partial: bool,
    /// The steps for which it still may be.
    allowance: u32,
}

impl Curvature {
    pub fn new(may_be_partial: bool) -> Self {
        Self { partial: false, allowance: if may_be_partial { MOST_PARTIAL_STEPS } else { 0 } }
    }
}

impl<P: Problem> Run<'_, '_, P> {
    /// [`Run::linearize`], with the Hessian that `curvature` asks for.
    pub fn linearize_with(&mut self, curvature: &Curvature) {
        if curvature.partial {
            self.differentiate_partially(RealOf::<P>::ONE)
        } else {
            self.differentiate(1.0)
        }
        self.form_residuals();
        self.measure();
    }

    /// Factors a matrix with the signs of a minimum. False if there is none.
    pub fn factor_convex(&mut self, curvature: &mut Curvature) -> bool {
        let mut signs = self.factor_unshifted();
        let may_switch = !self.problem.layout().quadratic && curvature.allowance > 0;
        if signs == Signs::Saddle && may_switch && !curvature.partial {
            curvature.partial = true;
            self.differentiate_partially(RealOf::<P>::ONE);
            signs = self.factor_with(0.0);
        }
        if signs != Signs::Minimum && curvature.partial {
            self.use_exact_curvature(curvature);
            return self.factor();
        }
        signs == Signs::Minimum || self.correct_inertia(signs)
    }

    /// After a step that the line search `cut`: a whole one earns the exact Hessian another try.
    #[inline(always)]
    pub fn review_curvature(&mut self, curvature: &mut Curvature, cut: f64) {
        if curvature.partial {
            self.last.vouches = false;
            let left = curvature.allowance.saturating_sub(1);
            curvature.allowance = if cut < DEEP_CUT { 0 } else { left };
            curvature.partial = curvature.allowance > 0 && self.last.length < 0.99;
        }
    }

    /// Makes the Hessian exact, for good if it was not.
    pub fn use_exact_curvature(&self, curvature: &mut Curvature) {
        if curvature.partial {
            *curvature = Curvature::new(false);
            self.differentiate(1.0);
        }
    }

    /// Differentiates with only the cost's curvature, times `weight`, in `H`.
    pub fn differentiate_partially(&self, weight: RealOf<P>) {
        packed!(self, |v| v.fill(Scratch, v.rows(), 0.0));
        let (v, point) = (self.view(), self.smooth_point());
        self.problem.approximate(v.cells(point), v.cells(Scratch), weight, v.cells(Gradient));
    }
}
