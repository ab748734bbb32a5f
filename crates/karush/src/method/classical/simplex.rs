//! The projection on bounds and on affine rows that share no unknown: boxes, simplices, and their
//! products.
//!
//! It is `clamp(z − M⁻¹Aᵀλ)`, in the metric `M`. Each row's value falls piecewise linearly with its own `λ`, so all rows
//! are solved side by side, by Newton's method within a bracket.

use super::search::{stretch, within_bounds};
use crate::machine::Number;
use crate::method::parts::Solve;
use crate::method::vectors::{SIDES, Vector, Vector::*, largest, precision};
use crate::problem::Problem;

const MOST_ROUNDS: u32 = 120;
/// The rounds for which the step of a row with no free unknown doubles.
const MOST_DOUBLINGS: u32 = 60;

/// The rows of these hold `λ`, the ends of its bracket, and `‖a‖²`. The variables of `SHIFT` hold
/// the projection, and those of `NORM` each unknown's coefficient, stretched.
const SHIFT: Vector = Trial;
const BELOW: Vector = LowerStep;
const ABOVE: Vector = UpperStep;
const NORM: Vector = Target;

/// Puts in `Trial` the projection of `x − length · Residual`, in `Step` the move there, and in the
/// rows of `Trial` what it adds to `length` times their multipliers.
pub fn project_step<P: Problem>(solve: &Solve<P>, length: f64) {
    let v = solve.iterate.view();
    v.assign(NORM, v.all(), |i| f64::from(i >= v.variables().end));
    solve.iterate.problem.add_transposed_product(v.cells(NORM), v.cells(NORM));
    v.assign(NORM, v.variables(), |i| v.get(NORM, i) * stretch(&solve.iterate, i));
    v.assign(NORM, v.rows(), |_| 0.0);
    solve.iterate.problem.add_jacobian_product(v.cells(NORM), v.cells(NORM));
    for (vector, value) in [(SHIFT, 0.0), (BELOW, f64::NEG_INFINITY), (ABOVE, f64::INFINITY)] {
        v.assign(vector, v.rows(), |_| value);
    }
    for round in 0..=MOST_ROUNDS {
        place(solve, length);
        let (reach, _) =
            largest(v.variables(), |i| v.get(Trial, i).abs() / stretch(&solve.iterate, i).root());
        let on = v.rows().filter(|&i| round < MOST_ROUNDS && v.get(Weight, i) > 0.0);
        if on.filter(|&i| improve_shift(solve, i, length, reach, round)).count() == 0 {
            break;
        }
    }
    v.assign(Step, v.rows(), |_| 0.0);
}

/// Clamps for the shifts at hand. The rows of `Step` get their values, and those of `Spare` the
/// rate at which these fall.
fn place<P: Problem>(solve: &Solve<P>, length: f64) {
    let v = solve.iterate.view();
    v.assign(Step, v.variables(), |i| length * v.get(Residual, i));
    solve.iterate.problem.add_transposed_product(v.cells(SHIFT), v.cells(Step));
    for i in v.variables() {
        let wanted = v.get(Point, i) - stretch(&solve.iterate, i) * v.get(Step, i);
        let allowed = within_bounds(solve, i, wanted);
        v.set(Trial, i, allowed);
        v.set(Step, i, v.get(Trial, i) - v.get(Point, i));
        v.set(Spare, i, if allowed == wanted { v.get(NORM, i) } else { 0.0 });
    }
    v.assign(Step, v.rows(), |i| v.get(Values, i));
    v.assign(Spare, v.rows(), |_| 0.0);
    solve.iterate.problem.add_jacobian_product(v.cells(Step), v.cells(Step));
    solve.iterate.problem.add_jacobian_product(v.cells(Spare), v.cells(Spare));
}

/// One step towards the root of `c − clamp(c + ‖a‖² λ)`, where either the row's value `c` is at a
/// bound or its multiplier is zero. False if the row is solved.
fn improve_shift<P: Problem>(
    solve: &Solve<P>,
    i: usize,
    length: f64,
    reach: f64,
    round: u32,
) -> bool {
    let (v, precision) = (solve.iterate.view(), precision::<P>());
    let (shift, value) = (v.get(SHIFT, i), v.get(Step, i));
    let norm = v.get(NORM, i).max(1.0 / precision.huge);
    let pushed = value + norm * (shift + length * v.get(Multiplier, i));
    let target = within_bounds(solve, i, pushed);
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
pub fn adopt_multipliers<P: Problem>(solve: &mut Solve<P>, length: f64) {
    let v = solve.iterate.view();
    v.assign(Multiplier, v.rows(), |i| v.get(Multiplier, i) + v.get(SHIFT, i) / length);
    place_slacks(solve);
    solve.iterate.form_residuals();
    for side in SIDES {
        let pressure = |force: f64, binds: bool, i| {
            if binds && !v.is_pinned(i) { (side.sign * force).max(0.0) } else { 0.0 }
        };
        v.assign(side.dual, v.variables(), |i| {
            pressure(v.get(Residual, i), v.get(Trial, i) == v.get(side.bound, i), i)
        });
        v.assign(side.dual, v.inequalities(), |i| {
            pressure(-v.get(Multiplier, i), v.get(side.bound, i).is_finite(), i)
        });
    }
    solve.iterate.measure();
}

/// Gives each inequality the slack that is nearest to its value.
pub fn place_slacks<P: Problem>(solve: &Solve<P>) {
    let v = solve.iterate.view();
    v.assign(Point, v.inequalities(), |i| match v.get(Weight, i) {
        0.0 => 0.0,
        _ => within_bounds(solve, i, v.get(Values, i)),
    });
}
