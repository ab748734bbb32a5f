//! The projection on bounds and on affine rows that share no unknown: boxes, simplices, and their
//! products.
//!
//! It is `clamp(z − Aᵀλ)`. Each row's value falls piecewise linearly with its own `λ`, so all rows
//! are solved side by side, by Newton's method within a bracket.

use super::search::within_bounds;
use crate::machine::Number;
use crate::method::run::Run;
use crate::method::sweep::largest;
use crate::method::workspace::{SIDES, Vector, Vector::*};
use crate::problem::Problem;

const MOST_ROUNDS: u32 = 120;
/// The rounds for which the step of a row with no free unknown doubles.
const MOST_DOUBLINGS: u32 = 60;

/// The rows of these hold `λ`, the ends of its bracket, and `‖a‖²`. The variables of `SHIFT` hold
/// the projection, and those of `NORM` each unknown's coefficient.
const SHIFT: Vector = Trial;
const BELOW: Vector = LowerStep;
const ABOVE: Vector = UpperStep;
const NORM: Vector = Target;

/// Puts in `Trial` the projection of `x − length · Residual`, in `Step` the move there, and in the
/// rows of `Trial` what it adds to `length` times their multipliers.
pub fn project_step<P: Problem>(run: &Run<P>, length: f64) {
    let v = run.view();
    v.assign(NORM, v.all(), |i| f64::from(i >= v.variables().end));
    run.problem.add_transposed_product(v.cells(NORM), v.cells(NORM));
    v.assign(NORM, v.rows(), |_| 0.0);
    run.problem.add_jacobian_product(v.cells(NORM), v.cells(NORM));
    for (vector, value) in [(SHIFT, 0.0), (BELOW, f64::NEG_INFINITY), (ABOVE, f64::INFINITY)] {
        v.assign(vector, v.rows(), |_| value);
    }
    for round in 0..=MOST_ROUNDS {
        place(run, length);
        let (reach, _) = largest(v.variables(), |i| v.get(Trial, i).abs());
        let on = v.rows().filter(|&i| round < MOST_ROUNDS && v.get(Weight, i) > 0.0);
        if on.filter(|&i| improve_shift(run, i, length, reach, round)).count() == 0 {
            break;
        }
    }
    v.assign(Step, v.rows(), |_| 0.0);
}

/// Clamps for the shifts at hand. The rows of `Step` get their values, and those of `Spare` the
/// rate at which these fall.
fn place<P: Problem>(run: &Run<P>, length: f64) {
    let v = run.view();
    v.assign(Step, v.variables(), |i| length * v.get(Residual, i));
    run.problem.add_transposed_product(v.cells(SHIFT), v.cells(Step));
    for i in v.variables() {
        let wanted = v.get(Point, i) - v.get(Step, i);
        let allowed = within_bounds(run, i, wanted);
        v.set(Trial, i, allowed);
        v.set(Step, i, v.get(Trial, i) - v.get(Point, i));
        v.set(Spare, i, if allowed == wanted { v.get(NORM, i) } else { 0.0 });
    }
    v.assign(Step, v.rows(), |i| v.get(Values, i));
    v.assign(Spare, v.rows(), |_| 0.0);
    run.problem.add_jacobian_product(v.cells(Step), v.cells(Step));
    run.problem.add_jacobian_product(v.cells(Spare), v.cells(Spare));
}

/// One step towards the root of `c − clamp(c + ‖a‖² λ)`, where either the row's value `c` is at a
/// bound or its multiplier is zero. False if the row is solved.
fn improve_shift<P: Problem>(run: &Run<P>, i: usize, length: f64, reach: f64, round: u32) -> bool {
    let (v, precision) = (run.view(), Run::<P>::PRECISION);
    let (shift, value) = (v.get(SHIFT, i), v.get(Step, i));
    let norm = v.get(NORM, i).max(precision.tiny);
    let pushed = value + norm * (shift + length * v.get(Multiplier, i));
    let target = within_bounds(run, i, pushed);
    let excess = value - target;
    if excess.abs() <= 2.0 * precision.epsilon * (value.abs() + norm.root() * reach) {
        return false;
    }
    v.set(if excess > 0.0 { BELOW } else { ABOVE }, i, shift);
    let (below, above) = (v.get(BELOW, i), v.get(ABOVE, i));
    let rate = match v.get(Spare, i) {
        _ if target == pushed => norm,
        0.0 => norm / (1_u64 << round.min(MOST_DOUBLINGS)) as f64,
        rate => rate,
    };
    v.set(SHIFT, i, shift + excess / rate);
    let is_inside = || below < v.get(SHIFT, i) && v.get(SHIFT, i) < above;
    if !is_inside() && v.get(SHIFT, i) != shift && (above - below).is_finite() {
        v.set(SHIFT, i, 0.5 * (below + above));
    }
    if !is_inside() {
        v.set(SHIFT, i, shift);
    }
    is_inside()
}

/// Takes the multipliers of the projection as those of the iterate, and measures it with them.
pub fn adopt_multipliers<P: Problem>(run: &mut Run<P>, length: f64) {
    let v = run.view();
    v.assign(Multiplier, v.rows(), |i| v.get(Multiplier, i) + v.get(SHIFT, i) / length);
    place_slacks(run);
    run.form_residuals();
    for side in SIDES {
        let pressure = |force: f64, binds: bool, i| {
            let is_pinned = v.get(Lower, i) == v.get(Upper, i);
            if binds && !is_pinned { (side.sign * force).max(0.0) } else { 0.0 }
        };
        v.assign(side.dual, v.variables(), |i| {
            pressure(v.get(Residual, i), v.get(Trial, i) == v.get(side.bound, i), i)
        });
        v.assign(side.dual, v.inequalities(), |i| {
            pressure(-v.get(Multiplier, i), v.get(side.bound, i).is_finite(), i)
        });
    }
    run.measure();
}

/// Gives each inequality the slack that is nearest to its value.
pub fn place_slacks<P: Problem>(run: &Run<P>) {
    let v = run.view();
    v.assign(Point, v.inequalities(), |i| match v.get(Weight, i) {
        0.0 => 0.0,
        _ => within_bounds(run, i, v.get(Values, i)),
    });
}
