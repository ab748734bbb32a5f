//! Solves the factored system and, once a solve is wary, refines the answer while its residual asks.

use super::run::{Run, packed};
use super::sweep::{greatest, largest, packs, total};
use super::workspace::{Vector, Vector::*};
use crate::machine::Number;
use crate::problem::Problem;

const MOST_ROUNDS: u32 = 8;
/// The share of the iterate's own residuals that the system's may be.
const SHARE: f64 = 1e-4;

impl<P: Problem> Run<'_, '_, P> {
    /// Solves in place, without a check.
    #[inline(always)]
    pub fn back_solve(&self, vector: Vector) {
        self.problem.solve(self.view().cells(vector), self.regularization.equalities());
    }

    /// Turns the right-hand side in `Step` into the solution.
    #[inline(always)]
    pub fn solve_step(&mut self) {
        if self.regularization.wary { self.solve_and_refine() } else { self.back_solve(Step) }
    }

    #[cold]
    fn solve_and_refine(&mut self) {
        packed!(self, |v| v.copy(Target, Step, v.all()));
        self.back_solve(Step);
        let mut excess = self.system_residual();
        for _ in 0..MOST_ROUNDS {
            if excess <= 1.0 {
                break;
            }
            self.back_solve(Scratch);
            packed!(self, |v| for at in packs(v.all()) {
                let step = v.load(Step, at);
                v.store(Spare, at, step);
                v.store(Step, at, step + v.load(Scratch, at));
            });
            let before = core::mem::replace(&mut excess, self.system_residual());
            if excess >= before {
                packed!(self, |v| v.copy(Step, Spare, v.all()));
            }
            if excess >= 0.5 * before {
                break;
            }
        }
        self.regularization.hinders = excess > 100.0 && self.relaxation_hinders();
    }

    /// Whether, close to feasibility, the rows' relaxation accounts for what `Step` leaves unmet.
    /// Farther away the linearised rows may contradict each other, and need it.
    fn relaxation_hinders(&self) -> bool {
        let (v, primal) = (self.view(), self.errors.scaled_primal);
        let unmet = |i| (v.get(Base, i) * v.get(Step, i) * v.get(Weight, i)).abs();
        primal * primal < Self::PRECISION.negligible
            && largest(v.rows(), unmet).0 > 0.1 * primal.max(self.tolerance)
    }

    /// Writes the residual to `Scratch`, for the system without the relaxation of its rows.
    /// Returns its size as a multiple of what would not slow the method.
    fn system_residual(&self) -> f64 {
        let relaxed = if self.regularization.elastic { 0.0 } else { 1.0 };
        packed!(self, |v| {
            v.copy(Scratch, Diagonal, v.all());
            for at in packs(v.rows()) {
                let exact = v.load(Diagonal, at).minus_product(v.splat(relaxed), v.load(Base, at));
                v.store(Scratch, at, exact);
            }
            for at in packs(v.all()) {
                v.store(Scratch, at, v.load(Scratch, at) * v.load(Step, at) - v.load(Target, at));
            }
        });
        let (step, sum) = (self.view().cells(Step), self.view().cells(Scratch));
        self.problem.add_hessian_product(step, sum);
        self.problem.add_transposed_product(step, sum);
        self.problem.add_jacobian_product(step, sum);
        self.problem.add_tilt_product(step, sum);
        let per_dual = 1.0 / (SHARE * self.errors.dual).max(0.01 * self.dual_tolerance());
        let per_primal = 1.0 / (SHARE * self.errors.primal).max(0.01 * self.tolerance);
        packed!(self, |v| {
            let [mut excess, mut sum] = [v.splat(0.0); 2];
            for at in packs(v.all()) {
                let residual = -v.load(Scratch, at);
                v.store(Scratch, at, residual);
                let per_unit = if at < v.variables().end { per_dual } else { per_primal };
                let size = residual.magnitude() * v.load(Weight, at) * v.splat(per_unit);
                (excess, sum) = (size.greater(excess), sum + size);
            }
            if total(sum).is_nan() { f64::INFINITY } else { greatest(excess) }
        })
    }
}
