//! Shows that a problem is unbounded by a ray: a direction `d` with `H d = 0` that approaches no
//! bound, and along which the cost falls.
//!
//! For a quadratic program that is proof, given a feasible point. Other problems are evaluated far
//! ahead too. The direction is in `Step`, scaled so that some variable moves by its typical size.

use super::divergence::{Origin, evaluate_ahead, follows_rows, rows_hold_ahead};
use super::rounding::ROUNDINGS;
use crate::machine::Real;
use crate::method::iterate::Iterate;
use crate::method::kkt::KktSystem;
use crate::method::outcome::{Outcome, Stop};
use crate::method::vectors::terms::{self, Block};
use crate::method::vectors::{Vector::*, largest, or, precision, root};
use crate::problem::{Equalities, Problem};
use crate::{Blame, Reason};

/// How often further constraints may be found to block the direction.
const MOST_ROUNDS: u32 = 12;
const INVERSE_ITERATIONS: u32 = 8;
/// How much farther out than the iterate the cost is looked at, again and again up to the horizon.
const AHEAD: f64 = 1e3;

/// Ends the attempt if the direction of the iterate holds a ray. It voids the factorisation.
#[cold]
pub fn search<P: Problem>(iterate: &Iterate<P>, kkt: &KktSystem, origin: Origin) -> Outcome {
    if !(iterate.problem.layout().quadratic || follows_rows(iterate)) {
        return Ok(());
    }
    let is_open = find_open_direction(iterate, origin.scale);
    kkt.rescale(iterate);
    let v = iterate.view();
    multiply_step(iterate, Block::Hessian);
    if is_open && v.variables().all(|i| v.get(Spare, i) == 0.0) {
        check_slope(iterate)
    } else {
        Ok(())
    }
}

/// The share of its terms below which a sum has cancelled: three quarters of their digits.
fn cancelled<P: Problem>() -> f64 {
    let half = root::<P>(precision::<P>().epsilon);
    half * root::<P>(half)
}

/// Puts in `Step` the part of the iterate that `H` does not resist, and that no constraint blocks.
///
/// Inverse iteration takes out what a matrix resists. Each constraint that blocks the result is
/// *held*, which puts it in that matrix for the next round.
fn find_open_direction<P: Problem>(iterate: &Iterate<P>, cost_scale: f64) -> bool {
    let (problem, v, least) =
        (iterate.problem, iterate.view(), root::<P>(precision::<P>().epsilon));
    v.assign(TrialValues, v.all(), |_| 0.0);
    problem.tilt(v.cells(TrialValues));
    problem.add_hessian_diagonal(v.cells(TrialValues));
    let curvature = |i| (v.get(TrialValues, i) / v.get(Weight, i) / v.get(Weight, i)).abs();
    // All that resists weighs alike, so that inverse iteration keeps its accuracy.
    let scale = largest(v.variables(), curvature).0.max(cost_scale);
    // The sizes of the rows may have grown with the iterate, so they are measured at the typical ones.
    v.assign(TrialValues, v.variables(), |i| 1.0 / v.get(Weight, i));
    terms::of_rows(problem, TrialValues);
    v.assign(Base, v.all(), |i| {
        if i < v.variables().end { v.get(Weight, i) } else { or(1.0 / v.get(Target, i), 1.0) }
    });
    if let Some(cones) = iterate.cones() {
        cones.share_sizes(Base);
    }
    let stiffness = |i| scale * v.get(Base, i) * v.get(Base, i);
    let hold = |i: usize, is_held: bool| {
        let diagonal = match i < v.variables().end {
            true => stiffness(i) * if is_held { 1.0 / least } else { least },
            false if is_held => -1.0 / stiffness(i),
            false => -precision::<P>().huge,
        };
        v.set(Diagonal, i, diagonal);
    };
    v.all().for_each(|i| hold(i, (v.get(Upper, i) - v.get(Lower, i)).is_finite()));
    v.assign(Step, v.variables(), |i| v.get(Point, i));
    (0..MOST_ROUNDS).any(|round| {
        problem.factor(v.cells(Diagonal), Equalities::Relaxed);
        for _ in 0..INVERSE_ITERATIONS {
            v.assign(Step, v.all(), |i| {
                if i < v.variables().end { stiffness(i) * v.get(Step, i) } else { 0.0 }
            });
            problem.solve(v.cells(Step), Equalities::Relaxed);
            iterate.cones().into_iter().for_each(|cones| cones.clear_ties());
            let scaled = |i| (v.get(Step, i) * v.get(Weight, i)).abs();
            let (size, _) = largest(v.variables(), scaled);
            v.assign(Step, v.variables(), |i| {
                let moves =
                    v.get(Diagonal, i) < stiffness(i) && scaled(i) > cancelled::<P>() * size;
                if moves { v.get(Step, i) / size } else { 0.0 }
            });
        }
        multiply_step(iterate, Block::Jacobian);
        v.assign(Spare, v.variables(), |i| v.get(Step, i));
        let blocks =
            |&i: &usize| v.get(Spare, i) != 0.0 && v.bound_ahead(i, v.get(Spare, i)).is_finite();
        let bounds = v.all().filter(blocks).inspect(|&i| hold(i, true)).count();
        let cones =
            iterate.cones().is_some_and(|it| it.hold_blocking(cancelled::<P>(), round, &hold));
        bounds == 0 && !cones
    })
}

/// Writes `block · Step` to `Spare`, with 0 where it has cancelled, and its terms to `Target`.
fn multiply_step<P: Problem>(iterate: &Iterate<P>, block: Block) {
    let v = iterate.view();
    // An entry that is small has the same error as the others.
    v.assign(TrialValues, v.variables(), |i| f64::from(v.get(Step, i) != 0.0) / v.get(Weight, i));
    block.probe(iterate.problem, TrialValues);
    block.multiply(iterate.problem, Step);
    v.assign(Spare, v.all(), |i| {
        let sum = v.get(Spare, i);
        if sum.abs() <= cancelled::<P>() * v.get(Target, i) { 0.0 } else { sum }
    });
}

/// Ends the attempt if the cost falls along `Step`. `Target` must hold the terms of `H · Step`.
fn check_slope<P: Problem>(iterate: &Iterate<P>) -> Outcome {
    let (problem, v, epsilon) = (iterate.problem, iterate.view(), precision::<P>().epsilon);
    let (terms, _) = largest(v.variables(), |i| v.get(Target, i) / v.get(Weight, i));
    // Far out the slope is lost in rounding, so it is taken where the ray begins.
    let (_, lead) = largest(v.variables(), |i| (v.get(Step, i) * v.get(Weight, i)).abs());
    let (back, is_quadratic) = (v.get(Point, lead) / v.get(Step, lead), problem.layout().quadratic);
    v.assign(Scratch, v.variables(), |i| {
        if is_quadratic { 0.0 } else { v.get(Point, i) - back * v.get(Step, i) }
    });
    problem.differentiate(v.cells(Scratch), v.cells(Multiplier), Real::ONE, v.cells(Target));
    iterate.differentiate();
    let (_, blamed) = largest(v.variables(), |i| (v.get(Target, i) * v.get(Step, i)).abs());
    let (most, _) = largest(v.variables(), |i| {
        if v.get(Step, i) == 0.0 { 0.0 } else { v.get(Target, i).abs() / v.get(Weight, i) }
    });
    let rate = -v.dot(Target, Step, v.variables());
    let mean_slope = |length| (evaluate_ahead(iterate, length) - iterate.cost()) / length;
    // A curvature that `H` has rounded away is the same over two lengths, unlike noise. An error in
    // the direction gives one too, but of the order of its square.
    let first = AHEAD * iterate.errors().reach.max(1.0);
    let [near, far] = [0.7 * first, 3.1 * first].map(|length| (mean_slope(length) + rate) / length);
    let bends = near > epsilon * root::<P>(epsilon) * terms && (far - near).abs() < 0.01 * near;
    let lengths = core::iter::successors(Some(first), |&length| {
        (length < precision::<P>().horizon).then_some(AHEAD * length)
    });
    let mut falls = lengths.map(|length| {
        // A row may be missed by little beside its size, and yet by enough to explain the fall.
        let missed = |i| (v.excess(TrialValues, i) - v.excess(Values, i).max(0.0)).max(0.0);
        let owed = || v.rows().map(|i| v.get(Multiplier, i).abs() * missed(i)).sum::<f64>();
        mean_slope(length) < ROUNDINGS * epsilon * length * terms - 0.5 * rate
            && rows_hold_ahead(iterate, length, false)
            && owed() < 0.5 * rate * length
    });
    if rate > root::<P>(epsilon) * most && !bends && (is_quadratic || falls.all(|it| it)) {
        return Err(Stop(Reason::Unbounded, Blame::Variable(blamed)));
    }
    Ok(())
}
