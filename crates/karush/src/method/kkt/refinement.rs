//! Iterative refinement, against the system without the relaxation of its rows.

use super::KktSystem;
use crate::machine::Number;
use crate::method::iterate::Iterate;
use crate::method::vectors::{Vector::*, greatest, largest, packed, packs, precision, total};
use crate::problem::Problem;

const MOST_ROUNDS: u32 = 8;
/// The share of the iterate's own errors that the system's may be…
const SHARE: f64 = 1e-4;
/// …or of their tolerances, if that is more.
const TOLERATED: f64 = 0.01;

/// Turns the right-hand side in `Step` into the solution. Tells whether the relaxation of the rows
/// kept that from meeting them.
#[cold]
pub fn solve<P: Problem>(kkt: &KktSystem, iterate: &Iterate<P>) -> bool {
    let (problem, errors) = (iterate.problem, iterate.errors());
    // The plain test may be the stricter, by the ratio of the plain error to the scaled one.
    let primal = iterate.accuracy().tolerance * (errors.primal / errors.plain_primal).min(1.0);
    let dual = iterate.tolerances().gap * (errors.dual / errors.plain_dual).min(1.0);
    let allowed = |error: f64, tolerance: f64| (SHARE * error).max(TOLERATED * tolerance);
    let allowed = [allowed(errors.dual, dual), allowed(errors.primal, primal)];
    packed!(problem, |v| v.copy(Target, Step, v.all()));
    kkt.back_solve(iterate, Step);
    let mut excess = residual(iterate, allowed);
    for _ in 0..MOST_ROUNDS {
        if excess <= 1.0 {
            break;
        }
        kkt.back_solve(iterate, Scratch);
        packed!(problem, |v| for at in packs(v.all()) {
            let step = v.load(Step, at);
            v.store(Spare, at, step);
            v.store(Step, at, step + v.load(Scratch, at));
        });
        let before = core::mem::replace(&mut excess, residual(iterate, allowed));
        if excess >= before {
            packed!(problem, |v| v.copy(Step, Spare, v.all()));
        }
        if excess >= 0.5 * before {
            break;
        }
    }
    // Far from feasibility the linearised rows may contradict each other, and need the relaxation.
    let (v, is_near) =
        (iterate.view(), errors.primal * errors.primal < precision::<P>().negligible);
    let unmet = |i| (v.get(Base, i) * v.get(Step, i) * v.get(Weight, i)).abs();
    excess > 100.0
        && is_near
        && !iterate.is_restoring()
        && largest(v.rows(), unmet).0 > 0.1 * errors.primal.max(primal)
}

/// Writes the residual to `Scratch`. Returns its size as a multiple of what is `allowed` in the
/// variables and in the rows.
fn residual<P: Problem>(iterate: &Iterate<P>, [dual, primal]: [f64; 2]) -> f64 {
    let (problem, relaxed) = (iterate.problem, if iterate.is_restoring() { 0.0 } else { 1.0 });
    packed!(problem, |v| for at in packs(v.all()) {
        let mut diagonal = v.load(Diagonal, at);
        if at >= v.variables().end {
            diagonal = diagonal.minus_product(v.splat(relaxed), v.load(Base, at));
        }
        v.store(Scratch, at, diagonal * v.load(Step, at) - v.load(Target, at));
    });
    let (step, sum) = (iterate.view().cells(Step), iterate.view().cells(Scratch));
    problem.add_hessian_product(step, sum);
    problem.add_transposed_product(step, sum);
    problem.add_jacobian_product(step, sum);
    problem.add_tilt_product(step, sum);
    packed!(problem, |v| {
        let [mut excess, mut sum] = [v.splat(0.0); 2];
        for at in packs(v.all()) {
            let residual = -v.load(Scratch, at);
            v.store(Scratch, at, residual);
            let size = match at < v.variables().end {
                true => {
                    residual * Number::select(v.pinned(at), v.splat(0.0), v.size(at))
                        / v.splat(dual)
                }
                false => residual * v.load(Weight, at) / v.splat(primal),
            };
            (excess, sum) = (size.magnitude().greater(excess), sum + size.magnitude());
        }
        if total(sum).is_nan() { f64::INFINITY } else { greatest(excess) }
    })
}
