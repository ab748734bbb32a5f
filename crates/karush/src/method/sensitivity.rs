//! The derivatives of the solution with respect to parameters.
//!
//! The optimality conditions go on holding as a parameter moves. Differentiated, they are Newton's
//! system with another right-hand side, so one factorisation serves all parameters.

use super::run::{Outcome, Run};
use super::workspace::Vector::*;
use crate::machine::Real;
use crate::problem::{Problem, RealOf, Sensitivity};

impl<P: Problem> Run<'_, '_, P> {
    /// Finds the derivatives that outputs read, once `Multiplier` holds the variables' too.
    /// After a failure they are 0.
    #[inline(always)]
    pub fn find_sensitivities(&mut self, outcome: Outcome) {
        let Some(sensitivity) = self.problem.sensitivity() else { return };
        let fill = |value| sensitivity.results.iter().for_each(|cell| cell.set(Real::of(value)));
        match outcome {
            Err(stop) if !stop.is_pause() => fill(0.0),
            _ if !self.factor_at_solution() => fill(f64::NAN),
            _ => self.follow_parameters(&sensitivity),
        }
    }

    /// The last factorisation belongs to the iterate before, and perhaps to another Hessian.
    fn factor_at_solution(&mut self) -> bool {
        if self.has_cones() {
            // Only on the central path does a cone's scaling have the curvature of its boundary.
            self.back_off_cones(f64::INFINITY, Self::PRECISION.tiny);
        }
        (self.exact, self.regularization.last_shift) = (true, 0.0);
        self.linearize();
        let factored = self.errors.finite && self.factor();
        // Refinement then takes out whatever steadied the pivots.
        (self.regularization.floor, self.regularization.wary) = (0.0, true);
        self.write_diagonal(0.0);
        factored
    }

    fn follow_parameters(&mut self, sensitivity: &Sensitivity<RealOf<P>>) {
        let (v, Sensitivity { direction, bounds, unknowns, results }) = (self.view(), sensitivity);
        for (share, column) in direction.iter().zip(results.chunks(unknowns.len().max(1))) {
            v.assign(Step, v.all(), |_| 0.0);
            share.set(Real::ONE);
            self.problem.perturb(v.cells(Point), v.cells(Multiplier), v.cells(Step));
            share.set(Real::ZERO);
            v.assign(Step, v.all(), |i| if v.get(Weight, i) > 0.0 { -v.get(Step, i) } else { 0.0 });
            // A bound that moves drags its variable along, as hard as the barrier holds it.
            for (i, drift) in bounds.iter().enumerate() {
                let stiffness = v.get(Base, i) + v.get(Barrier, i);
                if stiffness > 0.0 {
                    v.set(Step, i, v.get(Step, i) - stiffness * drift.get().to_f64());
                }
            }
            if self.has_cones() {
                self.tilt_right_side(Step);
            }
            self.solve_step();
            for (cell, &unknown) in column.iter().zip(*unknowns) {
                cell.set(Real::of(v.get(Step, unknown as usize)));
            }
        }
    }
}
