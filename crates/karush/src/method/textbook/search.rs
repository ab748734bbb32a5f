//! Newton's direction, and backtracking along a direction.

use crate::method::run::{Outcome, Run, Stop};
use crate::method::sweep::largest;
use crate::method::workspace::{Vector, Vector::*};
use crate::problem::Problem;
use core::ops::Range;

/// `α`: the share of the predicted decrease that a step must achieve.
pub const SUFFICIENT: f64 = 0.1;
/// How often a line search halves its step before it gives up.
pub const MOST_HALVINGS: u32 = 80;
/// The longest regularised step, as a multiple of the iterate's size.
const FARTHEST: f64 = 100.0;
/// The rounding errors that a cost may carry.
const ROUNDINGS: f64 = 1e3;

/// The points `origin + t · direction`. In the equality rows both vectors hold multipliers.
#[derive(Clone, Copy)]
pub struct Ray {
    pub origin: Vector,
    pub direction: Vector,
}

impl Ray {
    /// From the iterate along `Step`.
    pub const STEP: Self = Self { origin: Trial, direction: Step };

    /// Moves to the first of the lengths 1, ½, ¼, … that `accept` takes, or else stays.
    /// `accept` sees the iterate there with its values, and must linearize one that it takes.
    pub fn backtrack<P: Problem>(
        self,
        run: &mut Run<P>,
        halvings: u32,
        mut accept: impl FnMut(&mut Run<P>, f64) -> bool,
    ) -> Outcome<f64> {
        let v = run.view();
        v.assign(self.origin, v.variables(), |i| v.get(Point, i));
        v.assign(self.origin, v.equalities(), |i| v.get(Multiplier, i));
        let mut length = self.first_length(run);
        for _ in 0..=halvings {
            self.go(run, length);
            if accept(run, length) {
                return Ok(length);
            }
            length *= 0.5;
        }
        self.go(run, 0.0);
        run.linearize();
        Err(Stop::STALLED)
    }

    /// Where the regularisation and not the curvature sets the step, it may be far too long.
    fn first_length<P: Problem>(self, run: &Run<P>) -> f64 {
        if run.regularization.floor + run.regularization.shift == 0.0 {
            return 1.0;
        }
        let (size, _) =
            largest(run.view().variables(), |i| run.view().get(self.direction, i).abs());
        (FARTHEST * run.errors.reach.max(1.0) / size).min(1.0)
    }

    fn go<P: Problem>(self, run: &mut Run<P>, length: f64) {
        let v = run.view();
        // A direction that is not finite must not spoil the way back.
        let offset = |i| if length > 0.0 { length * v.get(self.direction, i) } else { 0.0 };
        let moved = |i| v.get(self.origin, i) + offset(i);
        v.assign(Point, v.variables(), |i| within_bounds(run, i, moved(i)));
        v.assign(Multiplier, v.equalities(), moved);
        run.evaluate();
    }
}

/// Backtracks along `Step` until `merit`, whose slope is `slope`, is sufficiently below `level`.
pub fn armijo<P: Problem>(
    run: &mut Run<P>,
    level: f64,
    slope: f64,
    merit: impl Fn(&Run<P>) -> f64,
) -> Outcome<f64> {
    let level = level + noise(run);
    Ray::STEP.backtrack(run, MOST_HALVINGS, |run, length| {
        merit(run) <= level + SUFFICIENT * length * slope.min(0.0) && settles(run)
    })
}

/// Linearizes. False if the iterate is outside the domain of a function or a derivative.
pub fn settles<P: Problem>(run: &mut Run<P>) -> bool {
    run.linearize();
    is_finite(run)
}

pub fn is_finite<P: Problem>(run: &Run<P>) -> bool {
    run.errors.finite && run.cost.is_finite()
}

/// A change of the cost that rounding may explain.
pub fn noise<P: Problem>(run: &Run<P>) -> f64 {
    ROUNDINGS * Run::<P>::PRECISION.epsilon * (run.cost.abs() + run.cost_scale)
}

/// A change in the violation of the equalities that the rounding of the variables may explain.
pub fn blur<P: Problem>(run: &Run<P>) -> f64 {
    let rounding = 100.0 * Run::<P>::PRECISION.epsilon * run.errors.reach;
    if run.view().rows().is_empty() { 0.0 } else { rounding }
}

/// Puts in `Step` the solution of `[H Aᵀ; A 0] (Δx, Δν) = −(∇f + Aᵀν, Ax − b)`, with `H` shifted
/// if it is not positive definite along the equalities.
pub fn newton_direction<P: Problem>(run: &mut Run<P>) -> Outcome {
    // Refinement keeps the regularisation of the rows out of the step.
    run.regularization.wary = true;
    if !run.factor() {
        return Err(run.not_finite());
    }
    let v = run.view();
    v.assign(Step, v.all(), |i| -v.get(Residual, i));
    run.solve_step();
    Ok(())
}

/// `f + νᵀ(Ax − b)`.
pub fn lagrangian<P: Problem>(run: &Run<P>) -> f64 {
    let v = run.view();
    let term = |i| v.get(Multiplier, i) * (v.get(Values, i) - v.get(Point, i));
    run.cost + v.equalities().map(term).sum::<f64>()
}

/// The inner product of a part of two vectors.
pub fn dot<P: Problem>(run: &Run<P>, a: Vector, b: Vector, part: Range<usize>) -> f64 {
    let v = run.view();
    part.map(|i| v.get(a, i) * v.get(b, i)).sum()
}

/// The nearest number to `value` that entry `i` may take. A NaN stays one.
pub fn within_bounds<P: Problem>(run: &Run<P>, i: usize, value: f64) -> f64 {
    match (run.view().get(Lower, i), run.view().get(Upper, i)) {
        (lower, _) if value < lower => lower,
        (_, upper) if value > upper => upper,
        _ => value,
    }
}
