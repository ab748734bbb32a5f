//! Points strictly inside the inequalities `F(u) > 0`, and steps that stay there.

use crate::elementary::ln;
use crate::method::iterate::{Candidate, try_step};
use crate::method::parts::Solve;
use crate::method::vectors::{SIDES, Side, Vector, Vector::*, precision};
use crate::problem::Problem;

/// The share of each `F` and `λ` that a step leaves.
pub const MARGIN: f64 = 0.01;
/// What a step is multiplied by while it is refused.
const SHORTENING: f64 = 0.7;

/// The first bound or row that does not hold strictly.
pub fn first_violation<P: Problem>(solve: &Solve<P>) -> Option<usize> {
    let v = solve.iterate.view();
    let holds = |i| v.get(Lower, i) < v.get(Point, i) && v.get(Point, i) < v.get(Upper, i);
    v.barred().find(|&i| v.get(Weight, i) > 0.0 && !v.is_pinned(i) && !holds(i))
}

/// Puts on trial the longest step, up to `length`, that keeps the margin of each `F` and that
/// `accept` takes.
pub fn longest_step<P: Problem>(
    solve: &Solve<P>,
    mut length: f64,
    accept: impl Fn(f64, &Candidate) -> bool,
) -> Option<(f64, Candidate)> {
    while length > precision::<P>().epsilon * MARGIN {
        let candidate = try_step(solve.iterate.problem, length);
        // An affine row may be at its margin exactly, so half of it allows for rounding.
        let is_inside = pairs(solve).all(|(side, i)| kept_share(solve, side, i) > 0.5 * MARGIN);
        if is_inside && candidate.is_finite() && accept(length, &candidate) {
            return Some((length, candidate));
        }
        length *= SHORTENING;
    }
    None
}

/// The mean of `F λ` at the point on trial, which lies at `length` along the direction.
pub fn mean_gap_on_trial<P: Problem>(solve: &Solve<P>, length: f64) -> f64 {
    let v = solve.iterate.view();
    let product = |(side, i): (Side, usize)| {
        distance_on_trial(solve, side, i) * (v.get(side.dual, i) + length * v.get(side.step, i))
    };
    pairs(solve).map(product).sum::<f64>() / solve.iterate.complementarity_pairs()
}

/// How much `Σ ln F` grows from the iterate to the point on trial.
pub fn log_change<P: Problem>(solve: &Solve<P>) -> f64 {
    pairs(solve).map(|(side, i)| ln(kept_share(solve, side, i))).sum()
}

/// `‖G‖₁`, the scaled violation of the equalities by the rows of `values`.
pub fn violation<P: Problem>(solve: &Solve<P>, values: Vector) -> f64 {
    let v = solve.iterate.view();
    v.rows()
        .filter(|&i| v.is_pinned(i))
        .map(|i| (v.get(values, i) - v.get(Lower, i)).abs() * v.get(Weight, i))
        .sum()
}

/// Each side of each entry that has a barrier there.
fn pairs<'a, P: Problem>(
    solve: &Solve<'a, '_, P>,
) -> impl Iterator<Item = (Side, usize)> + use<'a, P> {
    let v = solve.iterate.view();
    let both = v.barred().flat_map(|i| SIDES.map(|side| (side, i)));
    both.filter(move |&(side, i)| v.get(side.dual, i) > 0.0)
}

fn distance_on_trial<P: Problem>(solve: &Solve<P>, side: Side, i: usize) -> f64 {
    let v = solve.iterate.view();
    let value = v.get(if i < v.variables().end { Trial } else { TrialValues }, i);
    side.sign * (value - v.get(side.bound, i))
}

fn kept_share<P: Problem>(solve: &Solve<P>, side: Side, i: usize) -> f64 {
    let v = solve.iterate.view();
    distance_on_trial(solve, side, i) / (side.sign * (v.get(Point, i) - v.get(side.bound, i)))
}
