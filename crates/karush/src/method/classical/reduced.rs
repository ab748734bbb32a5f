//! Newton's method on `f(x̂ + F z)`, where `F` is a basis of the null space of `A` (section 10.1.2).
//!
//! Its iterates are those of algorithm 10.1 (section 10.2.3). It factors the dense `FᵀHF` in place
//! of the KKT matrix.

use super::Steps;
use super::affine::{aim_at_equalities, estimate_multipliers, factor_projector, project};
use super::dense::{Square, add_multiple, inner};
use super::feasible::{note_decrement, search_cost};
use crate::machine::Number;
use crate::method::kkt::MOST_SHIFT;
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::termination::not_finite;
use crate::method::vectors::Vector::*;
use crate::problem::{Problem, RealOf};

/// The first shift of a reduced Hessian that is not positive definite, in units of the cost's scale.
const FIRST_SHIFT: f64 = 1e-4;

/// `method = reduced_newton`.
pub struct ReducedNewton {
    /// The rank of `A`. So many rows of the basis span its rows, and the others are `Fᵀ`.
    rank: usize,
    /// The shift to try first.
    shift: f64,
}

impl Steps for ReducedNewton {
    fn enter<P: Problem>(solve: &mut Solve<P>) -> Outcome<Self> {
        factor_projector(solve);
        project(solve)?;
        Ok(Self { rank: find_basis(solve), shift: FIRST_SHIFT })
    }

    /// The step is `Δx = −F (FᵀHF)⁻¹ Fᵀ∇f`.
    fn assess<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        estimate_multipliers(solve);
        self.factor_reduced(solve)?;
        let (v, [basis, reduced]) = (solve.iterate.view(), matrices(solve));
        let free = basis.order - self.rank;
        v.assign(Scratch, 0..free, |j| -inner(basis.row(self.rank + j), v.cells(Residual)));
        reduced.back_substitute(v.cells(Scratch).get(..free).unwrap_or(&[]));
        // This undoes what rounding has done to the equalities.
        aim_at_equalities(solve);
        for j in 0..free {
            add_multiple(v.cells(Step), v.get(Scratch, j), basis.row(self.rank + j));
        }
        note_decrement(solve);
        Ok(())
    }

    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome<f64> {
        search_cost(solve)
    }
}

impl ReducedNewton {
    /// Factors `FᵀHF`, shifted until it is positive definite.
    fn factor_reduced<P: Problem>(&mut self, solve: &mut Solve<P>) -> Outcome {
        let (v, [basis, reduced]) = (solve.iterate.view(), matrices(solve));
        let (free, column) = (basis.order - self.rank, |j| basis.row(self.rank + j));
        for j in 0..free {
            v.assign(Scratch, v.variables(), |_| 0.0);
            v.assign(Spare, v.variables(), |_| 0.0);
            add_multiple(v.cells(Scratch), 1.0, column(j));
            solve.iterate.problem.add_hessian_product(v.cells(Scratch), v.cells(Spare));
            (0..j).for_each(|i| reduced.set(i, j, inner(column(i), v.cells(Spare))));
            v.set(Target, j, inner(column(j), v.cells(Spare)));
        }
        let mut shift = 0.0;
        while !reduced.cholesky(free, v.cells(Target), shift * solve.iterate.cost_scale()) {
            shift = self.shift.max(8.0 * shift);
            if shift > MOST_SHIFT {
                return Err(not_finite(&solve.iterate));
            }
        }
        if shift > 0.0 {
            self.shift = (shift / 3.0).max(1.0 / MOST_SHIFT);
        }
        // The report shows it.
        solve.kkt.write_diagonal(&solve.iterate, shift);
        Ok(())
    }
}

/// Makes a basis of the rows of `A` and then of unit vectors, orthonormal in the sizes of the
/// variables. Returns the rank of `A`.
fn find_basis<P: Problem>(solve: &Solve<P>) -> usize {
    let (v, [basis, _]) = (solve.iterate.view(), matrices(solve));
    let offer = |count: usize, position: usize, share: f64| {
        v.assign(Scratch, v.all(), |i| f64::from(i == position));
        solve.iterate.problem.add_transposed_product(v.cells(Scratch), v.cells(Scratch));
        v.assign(Scratch, v.variables(), |i| v.get(Scratch, i) / v.get(Weight, i));
        count
            + usize::from(count < basis.order && basis.extend_basis(count, v.cells(Scratch), share))
    };
    let rank = v.equalities().fold(0, |count, row| offer(count, row, 0.0));
    // While a direction is missing, some unit vector has at least 1/√n of its length along it.
    let share = (0.5 / basis.order as f64).root();
    (0..basis.order).fold(rank, |count, variable| offer(count, variable, share));
    for row in (rank..basis.order).map(|k| basis.row(k)) {
        row.iter()
            .zip(v.cells(Weight))
            .for_each(|(entry, weight)| entry.set(entry.get() / weight.get()));
    }
    rank
}

/// The basis and the reduced Hessian.
fn matrices<'a, P: Problem>(solve: &Solve<'a, '_, P>) -> [Square<'a, RealOf<P>>; 2] {
    let (order, workspace) =
        (solve.iterate.problem.layout().variables, solve.iterate.problem.workspace());
    let mut blocks = workspace.rchunks((order * order).max(1));
    [(); 2].map(|()| Square { cells: blocks.next().unwrap_or(&[]), order })
}
