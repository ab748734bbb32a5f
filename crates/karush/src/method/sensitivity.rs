//! The derivatives of the solution with respect to parameters.
//!
//! The optimality conditions go on holding as a parameter moves. Differentiated, they are Newton's
//! system with another right-hand side, so one factorisation serves all parameters.

use super::iterate::Hessian;
use super::parts::Solve;
use super::vectors::{Vector::*, precision};
use crate::machine::Real;
use crate::problem::{Problem, RealOf, Sensitivity};

/// Finds the derivatives that outputs read, once `Multiplier` holds the variables' too. Unless the
/// iterate `is_usable` they are 0.
#[inline(always)]
pub fn find<P: Problem>(solve: &mut Solve<P>, is_usable: bool) {
    let Some(sensitivity) = solve.iterate.problem.sensitivity() else { return };
    if is_usable && factor_at_solution(solve) {
        follow_parameters(solve, &sensitivity);
    } else {
        let value = Real::of(if is_usable { f64::NAN } else { 0.0 });
        sensitivity.results.iter().for_each(|cell| cell.set(value));
    }
}

/// The last factorisation belongs to the iterate before, and perhaps to another Hessian.
fn factor_at_solution<P: Problem>(Solve { iterate, kkt, .. }: &mut Solve<P>) -> bool {
    if let Some(cones) = iterate.cones() {
        // Only on the central path does a cone's scaling have the curvature of its boundary.
        cones.back_off(f64::INFINITY, precision::<P>().tiny, iterate.cost_scale());
    }
    iterate.choose_hessian(Hessian::Exact);
    iterate.linearize();
    kkt.forget_shift();
    let is_factored = iterate.errors().is_finite && kkt.factor(iterate);
    // Refinement then takes out whatever steadied the pivots.
    kkt.set_floor(0.0);
    kkt.distrust();
    kkt.write_diagonal(iterate, 0.0);
    is_factored
}

fn follow_parameters<P: Problem>(
    Solve { iterate, kkt, .. }: &mut Solve<P>,
    sensitivity: &Sensitivity<RealOf<P>>,
) {
    let (v, Sensitivity { direction, bounds, unknowns, results }) = (iterate.view(), sensitivity);
    for (share, column) in direction.iter().zip(results.chunks(unknowns.len().max(1))) {
        v.assign(Step, v.all(), |_| 0.0);
        share.set(Real::ONE);
        iterate.problem.perturb(v.cells(Point), v.cells(Multiplier), v.cells(Step));
        share.set(Real::ZERO);
        let is_idle =
            |i| if i < v.variables().end { v.is_pinned(i) } else { v.get(Weight, i) == 0.0 };
        v.assign(Step, v.all(), |i| if is_idle(i) { 0.0 } else { -v.get(Step, i) });
        // A bound that moves drags its variable along, as hard as the barrier holds it.
        for (i, drift) in bounds.iter().enumerate() {
            let stiffness = v.get(Base, i) + v.get(Barrier, i);
            if stiffness > 0.0 {
                v.set(Step, i, v.get(Step, i) - stiffness * drift.get().to_f64());
            }
        }
        if let Some(cones) = iterate.cones() {
            cones.tilt_right_side(Step);
        }
        kkt.solve(iterate);
        for (cell, &unknown) in column.iter().zip(*unknowns) {
            cell.set(Real::of(v.get(Step, unknown as usize)));
        }
    }
}
