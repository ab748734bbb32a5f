//! Newton's direction, and backtracking along a direction.

use crate::method::iterate::Iterate;
use crate::method::outcome::{Outcome, Stop};
use crate::method::parts::Solve;
use crate::method::termination::{not_finite, saddle};
use crate::method::vectors::{Vector, Vector::*, largest, precision};
use crate::problem::Problem;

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
        solve: &mut Solve<P>,
        halvings: u32,
        mut accept: impl FnMut(&mut Solve<P>, f64) -> bool,
    ) -> Outcome<f64> {
        let v = solve.iterate.view();
        v.assign(self.origin, v.variables(), |i| v.get(Point, i));
        v.assign(self.origin, v.equalities(), |i| v.get(Multiplier, i));
        let mut length = self.first_length(solve);
        for _ in 0..=halvings {
            self.go(solve, length);
            if accept(solve, length) {
                return Ok(length);
            }
            length *= 0.5;
        }
        self.go(solve, 0.0);
        solve.iterate.linearize();
        Err(Stop::STALLED)
    }

    /// Where the regularisation and not the curvature sets the step, it may be far too long.
    fn first_length<P: Problem>(self, solve: &Solve<P>) -> f64 {
        if !solve.kkt.is_regularized() {
            return 1.0;
        }
        let v = solve.iterate.view();
        let (size, _) = largest(v.variables(), |i| v.get(self.direction, i).abs() / v.size_of(i));
        (FARTHEST / size).min(1.0)
    }

    fn go<P: Problem>(self, solve: &mut Solve<P>, length: f64) {
        let v = solve.iterate.view();
        // A direction that is not finite must not spoil the way back.
        let offset = |i| if length > 0.0 { length * v.get(self.direction, i) } else { 0.0 };
        let moved = |i| v.get(self.origin, i) + offset(i);
        v.assign(Point, v.variables(), |i| within_bounds(solve, i, moved(i)));
        v.assign(Multiplier, v.equalities(), moved);
        solve.iterate.evaluate();
    }
}

/// Backtracks along `Step` until `merit`, whose slope is `slope`, is sufficiently below `level`.
pub fn armijo<P: Problem>(
    solve: &mut Solve<P>,
    level: f64,
    slope: f64,
    merit: impl Fn(&Solve<P>) -> f64,
) -> Outcome<f64> {
    let level = level + noise(solve);
    Ray::STEP.backtrack(solve, MOST_HALVINGS, |solve, length| {
        merit(solve) <= level + SUFFICIENT * length * slope.min(0.0) && settles(solve)
    })
}

/// Linearizes. False if the iterate is outside the domain of a function or a derivative.
pub fn settles<P: Problem>(solve: &mut Solve<P>) -> bool {
    solve.iterate.linearize();
    solve.iterate.is_finite()
}

/// A change of the cost that rounding may explain.
pub fn noise<P: Problem>(solve: &Solve<P>) -> f64 {
    ROUNDINGS * precision::<P>().epsilon * (solve.iterate.cost().abs() + solve.iterate.cost_scale())
}

/// A change in the violation of the equalities that the rounding of the variables may explain.
pub fn blur<P: Problem>(solve: &Solve<P>) -> f64 {
    let rounding = 100.0 * precision::<P>().epsilon * solve.iterate.errors().reach.max(1.0);
    if solve.iterate.view().rows().is_empty() { 0.0 } else { rounding }
}

/// Puts in `Step` the solution of `[H Aᵀ; A 0] (Δx, Δν) = −(∇f + Aᵀν, Ax − b)`, with `H` shifted
/// if it is not positive definite along the equalities.
pub fn newton_direction<P: Problem>(solve: &mut Solve<P>) -> Outcome {
    // Refinement keeps the regularisation of the rows out of the step.
    solve.kkt.distrust();
    if !solve.kkt.factor(&solve.iterate) {
        return Err(not_finite(&solve.iterate));
    }
    let v = solve.iterate.view();
    v.assign(Step, v.all(), |i| -v.get(Residual, i));
    solve.kkt.solve(&solve.iterate);
    Ok(())
}

/// `f + νᵀ(Ax − b)`.
pub fn lagrangian<P: Problem>(solve: &Solve<P>) -> f64 {
    saddle::lagrangian(&solve.iterate, solve.iterate.cost(), Values, Point)
}

/// How far a unit of slope moves variable `i` in the metric of the typical sizes.
pub fn stretch<P: Problem>(iterate: &Iterate<P>, i: usize) -> f64 {
    let size = 1.0 / iterate.view().get(Weight, i);
    size / iterate.cost_scale() * size
}

/// Whether the rows are within the tolerance, plain and scaled.
pub fn is_on_rows<P: Problem>(Solve { iterate, .. }: &Solve<P>) -> bool {
    iterate.errors().primal.max(iterate.errors().plain_primal) <= iterate.accuracy().tolerance
}

/// The nearest number to `value` that entry `i` may take. A NaN stays one.
pub fn within_bounds<P: Problem>(solve: &Solve<P>, i: usize, value: f64) -> f64 {
    match (solve.iterate.view().get(Lower, i), solve.iterate.view().get(Upper, i)) {
        (lower, _) if value < lower => lower,
        (_, upper) if value > upper => upper,
        _ => value,
    }
}
