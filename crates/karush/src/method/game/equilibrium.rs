//! Whether a stationary point of a game is an equilibrium.

use super::Play;
use super::shifts::{Shifts, own_signs, signs};
use crate::game::Game;
use crate::method::kkt::Signs;
use crate::method::vectors::{Vector::*, precision, root, terms};
use crate::problem::Problem;

/// The rounding errors that a curvature may be worth.
const ROUNDINGS: f64 = 100.0;

/// Whether a stationary iterate shows no curvature of the wrong sign, beyond what is as good as
/// flat. A player without curvature passes, as in a matrix game.
pub fn is_equilibrium<P: Problem>(solve: &mut Play<P>) -> bool {
    let floor = solve.kkt.set_floor(0.0);
    let holds = holds_without_weak_bounds(solve)
        && (holds_with(solve, Shifts::NONE) || {
            let flat = flat_shift(solve);
            [0.0, flat].into_iter().any(|inner| holds_with(solve, Shifts { outer: flat, inner }))
        });
    solve.kkt.set_floor(floor);
    holds
}

/// The curvature that is as good as none, in scaled units.
fn flat_shift<P: Problem>(Play { iterate, .. }: &Play<P>) -> f64 {
    let size = terms::curvature(iterate.problem) / iterate.cost_scale();
    // Far out on a tail everything is small, and the wrong sign must still count there.
    let unit =
        if size > 0.0 && iterate.complementarity_pairs() == 0.0 { size.min(1.0) } else { 1.0 };
    (precision::<P>().negligible * unit).max(ROUNDINGS * precision::<P>().epsilon * size)
}

/// A bound that is reached with no force behind it does not hold a player, but its barrier can hide
/// a wrong curvature. Both its distance and its multiplier are then near the root of the gap.
fn holds_without_weak_bounds<P: Problem>(solve: &mut Play<P>) -> bool {
    let (v, scale) = (solve.iterate.view(), solve.iterate.cost_scale());
    let weak = 3.0
        * root::<P>(solve.iterate.errors().gap.max(solve.iterate.tolerances().gap) / scale)
        * scale;
    let is_weak = |i| {
        let (size, below, above) =
            (1.0 / v.get(Weight, i), v.get(LowerDual, i), v.get(UpperDual, i));
        let stiffness = below * v.get(LowerNearness, i) + above * v.get(UpperNearness, i);
        below.max(above) * size < weak && stiffness * size * size > weak
    };
    if !v.barred().any(is_weak) {
        return true;
    }
    // A row holds the reciprocal of its stiffness.
    let loose = |i| if i < v.variables().end { 0.0 } else { precision::<P>().huge };
    v.assign(Barrier, v.barred(), |i| if is_weak(i) { loose(i) } else { v.get(Barrier, i) });
    let holds = own_signs(solve, flat_shift(solve)) == Signs::Minimum;
    solve.iterate.measure();
    holds
}

fn holds_with<P: Problem>(solve: &mut Play<P>, shifts: Shifts) -> bool {
    own_signs(solve, shifts.inner) == Signs::Minimum
        && (matches!(solve.iterate.problem.game(), Game::Nash(_))
            || signs(solve, shifts) == Signs::Minimum)
}
