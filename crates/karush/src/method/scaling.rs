//! Finds the scales of the cost and the rows.
//!
//! Nothing is multiplied by them: Newton's step does not depend on scale. They weigh the norms,
//! the regularisation and the starting multipliers.

use super::run::{Run, packed};
use super::sweep::{greatest, packs, total};
use super::workspace::{Vector, Vector::*};
use crate::machine::Number;
use crate::problem::Problem;

/// A function whose largest derivative is above this is scaled down to it.
const STEEPEST: f64 = 100.0;
/// A function whose derivatives and size are all below this is scaled up to it.
const FLATTEST: f64 = 0.1;
/// The most that a function is scaled, either way.
const MOST_SCALING: f64 = 1e12;
/// A weight hides a residual if it shrinks it by this much.
const HIDDEN: f64 = 1e3;

/// The reciprocal of the weight of a row with this largest derivative and this size.
#[inline(always)]
pub fn unit_of_row<N: Number>(slope: N, size: N) -> N {
    let one = slope.constant(1.0);
    let size = N::select(one.constant(0.0).below(size), size, one);
    (slope * one.constant(1.0 / STEEPEST))
        .greater((size * one.constant(1.0 / FLATTEST)).lesser(one))
        .greater(one.constant(1.0 / MOST_SCALING))
        .lesser(one.constant(MOST_SCALING))
}

impl<P: Problem> Run<'_, '_, P> {
    /// Writes the rows of `Weight`. False if a value or a derivative of a row is not finite.
    pub fn scale_rows(&self) -> bool {
        packed!(self, |v| v.fill(Scratch, v.rows(), 0.0));
        self.problem.measure_rows(self.view().cells(Scratch));
        let finite = packed!(self, |v| {
            let (zero, one) = (v.splat(0.0), v.splat(1.0));
            let mut sum = zero;
            for at in packs(v.rows()) {
                let (slope, value) = (v.load(Scratch, at), v.load(Values, at));
                // A row may only happen to be flat here, but then its value or bound shows its scale.
                let room = (value - v.load(Lower, at)).magnitude();
                let room = room.lesser((v.load(Upper, at) - value).magnitude());
                let unit = unit_of_row(slope, slope.greater(room).greater(value.magnitude()));
                let on = zero.below(v.load(Weight, at));
                v.store(Weight, at, Number::select(on, one / unit, zero));
                sum = sum + Number::select(on, slope + value.magnitude(), zero);
            }
            total(sum).is_finite()
        });
        if self.has_cones() {
            self.scale_cones();
        }
        finite
    }

    /// Whether progress has ceased, and the cost or a row was far steeper at the start than here.
    #[inline(always)]
    pub fn is_out_of_scale(&self) -> bool {
        let hidden = self.errors.primal > HIDDEN * self.errors.scaled_primal.max(self.tolerance);
        self.progress.idle > 3 && (hidden || self.present_share() * HIDDEN < 1.0)
    }

    /// Sets `cost_scale`. False if the cost or its gradient is not finite.
    pub fn scale_cost(&mut self) -> bool {
        let slope = self.norm_of_variables(Gradient);
        self.cost_scale = if slope < FLATTEST {
            // The start may only happen to be stationary, but then the curvature shows the scale.
            match slope.max(self.curvature_size()) {
                0.0 => 1.0,
                size => (size / FLATTEST).clamp(1.0 / MOST_SCALING, 1.0),
            }
        } else {
            (slope / STEEPEST).clamp(1.0, MOST_SCALING)
        };
        let layout = self.problem.layout();
        if layout.quadratic && !layout.bounded && layout.inequalities == 0 {
            // The matrix is then fixed. A coarse scale keeps its diagonal, and so its factors, too.
            self.cost_scale = power_of_256_below(self.cost_scale);
        }
        (slope + self.cost).is_finite()
    }

    /// The size of `H` times a fixed vector, which it leaves in `Spare`.
    pub fn curvature_size(&self) -> f64 {
        packed!(self, |v| for at in packs(v.variables()) {
            v.store(Scratch, at, v.repeating([1.0, -0.61, 0.83, -0.47], at));
            v.store(Spare, at, v.splat(0.0));
        });
        self.problem.add_hessian_product(self.view().cells(Scratch), self.view().cells(Spare));
        self.norm_of_variables(Spare)
    }

    /// The largest magnitude among the variables of `vector`, or ∞ if one is NaN.
    pub fn norm_of_variables(&self, vector: Vector) -> f64 {
        packed!(self, |v| {
            let [mut norm, mut sum] = [v.splat(0.0); 2];
            for at in packs(v.variables()) {
                let size = v.load(vector, at).magnitude();
                (norm, sum) = (size.greater(norm), sum + size);
            }
            if total(sum).is_nan() { f64::INFINITY } else { greatest(norm) }
        })
    }
}

/// The greatest `256ᵏ` that is at most `value`, which must be positive and normal.
fn power_of_256_below(value: f64) -> f64 {
    // The exponent of 1 is stored as 1023.
    let exponent = (((value.to_bits() >> 52) + 1) & !7) - 1;
    f64::from_bits(exponent << 52)
}
