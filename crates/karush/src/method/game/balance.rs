//! Starts a game with costs that are alike in size, whatever their units.

use super::Play;
use crate::machine::{Number, Real};
use crate::method::iterate::Interior;
use crate::method::outcome::Outcome;
use crate::method::scaling::nearest_power_of_256;
use crate::method::start::{self, Sizes};
use crate::method::vectors::{Vector::*, largest, or, precision, terms};
use crate::problem::Problem;

/// A cold start from the variables in `Point`.
pub fn cold<P: Problem>(solve: &mut Play<P>, interior: Interior) -> Outcome {
    let v = solve.iterate.view();
    solve.iterate.problem.blocks().1.iter().for_each(|factor| factor.set(Real::ONE));
    v.assign(Trial, v.variables(), |i| v.get(Point, i));
    start::cold(solve, interior, Sizes::Checked)?;
    if !balance(solve) {
        return Ok(());
    }
    // The sizes of the variables were found with the costs as they were.
    v.assign(Point, v.variables(), |i| v.get(Trial, i));
    start::cold(solve, interior, Sizes::Checked)?;
    if balance(solve) { start::cold(solve, interior, Sizes::Checked) } else { Ok(()) }
}

/// Raises the factor of each block whose cost varies far less than another's. Tells whether it did.
/// As no factor is below 1, the tolerance still holds in each player's own units.
fn balance<P: Problem>(Play { iterate, .. }: &Play<P>) -> bool {
    let (v, (blocks, factors)) = (iterate.view(), iterate.problem.blocks());
    if blocks.is_empty() {
        return false;
    }
    terms::curvature(iterate.problem);
    v.assign(Spare, v.all(), |_| 0.0);
    for (i, &block) in v.variables().zip(blocks).filter(|&(i, _)| !v.is_pinned(i)) {
        let variation = v.get(Target, i).max(v.get(Gradient, i).abs()) * v.size_of(i);
        v.set(Spare, block as usize, v.get(Spare, block as usize).max(variation));
    }
    let (most, _) = largest(v.all(), |block| v.get(Spare, block));
    let mut has_changed = false;
    for (factor, &block) in factors.iter().zip(blocks) {
        let raise = nearest_power_of_256(or(most / v.get(Spare, block as usize), 1.0));
        let raised = factor.get().greater(Real::ONE).to_f64() * raise;
        if raise > 1.0 && raised < precision::<P>().huge {
            factor.set(Real::of(raised));
            has_changed = true;
        }
    }
    has_changed
}
