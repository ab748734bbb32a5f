//! Runs the procedures of a game.

use super::Interpreter;
use karush::dense::lu::Lu;
use karush::game::{Minmax, Nash};
use karush::machine::Machine;
use karush::problem::{Cells, Inertia};
use karush_compiler::plan::game::{self as plan, Game};

impl<'a, M: Machine> Interpreter<'a, M> {
    fn minmax(&self) -> &'a plan::Minmax {
        match &self.plan.game {
            Some(Game::Minmax(minmax)) => minmax,
            _ => unreachable!("`game` offers only the plan's own kind"),
        }
    }

    fn nash(&self) -> &'a plan::Nash {
        match &self.plan.game {
            Some(Game::Nash(nash)) => nash,
            _ => unreachable!("`game` offers only the plan's own kind"),
        }
    }

    fn lu(&self) -> Lu<'_, M> {
        let plan::Lu { fronts, indices, cells, .. } = &self.nash().coupled;
        Lu { machine: self.machine, fronts, indices, cells: &self.memory[cells.clone()] }
    }
}

impl<M: Machine> Minmax<M::Real> for Interpreter<'_, M> {
    fn maximizer(&self) -> (usize, usize) {
        (self.minmax().variables, self.minmax().rows)
    }

    fn negate_variables(&self, vector: &Cells<Self>) {
        self.run(&self.minmax().negate_variables, &[vector]);
    }

    fn negate_rows(&self, vector: &Cells<Self>) {
        self.run(&self.minmax().negate_rows, &[vector]);
    }

    fn factor_maximizer(&self, diagonal: &Cells<Self>) -> Inertia {
        self.factor_by(&self.minmax().maximizer, diagonal)
    }
}

impl<M: Machine> Nash<M::Real> for Interpreter<'_, M> {
    fn blocks(&self) -> &[u32] {
        &self.nash().blocks
    }

    fn add_own_transposed_product(&self, vector: &Cells<Self>, sum: &Cells<Self>) {
        self.run(&self.nash().add_own_transposed_product, &[vector, sum]);
    }

    fn add_own_hessian_product(&self, vector: &Cells<Self>, sum: &Cells<Self>) {
        self.run(&self.nash().add_own_hessian_product, &[vector, sum]);
    }

    fn factor_players(&self, diagonal: &Cells<Self>) -> Inertia {
        self.factor_by(&self.nash().players, diagonal)
    }

    fn factor_coupled(&self, diagonal: &Cells<Self>) -> Inertia {
        self.run(&self.nash().coupled.assemble, &[diagonal]);
        self.lu().factor()
    }

    fn solve_coupled(&self, vector: &Cells<Self>) {
        self.run(&self.nash().coupled.before, &[vector]);
        self.lu().solve(vector);
        self.run(&self.nash().coupled.after, &[vector]);
    }
}
