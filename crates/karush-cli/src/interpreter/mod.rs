//! Runs a plan directly, on the same runtime as generated code.

mod game;
pub mod kernel;
mod steps;
mod tensor;

use karush::dense;
use karush::game::Game;
use karush::machine::{Machine, Real};
use karush::problem::{Cells, Equalities, Inertia, Layout, Problem, Sensitivity};
use karush_compiler::plan::{self, Factorization, Plan, Step};
use std::cell::Cell;
use steps::Runner;

/// A plan and its memory.
pub struct Interpreter<'a, M: Machine> {
    machine: M,
    plan: &'a Plan,
    memory: Vec<Cell<M::Real>>,
    constants: Vec<Cell<M::Real>>,
    workspace: Vec<Cell<M::Real>>,
}

impl<'a, M: Machine> Interpreter<'a, M> {
    /// An interpreter with zeroed memory, and a workspace of `workspace_len` cells for the method.
    pub fn new(machine: M, plan: &'a Plan, workspace_len: usize) -> Self {
        let zeros = |count| vec![Cell::new(M::Real::ZERO); count];
        let constants = plan.constants.iter().map(|&value| Cell::new(M::Real::of(value))).collect();
        Self {
            machine,
            plan,
            memory: zeros(plan.memory),
            constants,
            workspace: zeros(workspace_len),
        }
    }

    /// The memory, in which the plan says where parameters and results lie.
    pub fn memory(&self) -> &[Cell<M::Real>] {
        &self.memory
    }

    fn run(&self, steps: &[Step], vectors: &[&Cells<Self>]) {
        let vector = |k: usize| vectors.get(k).copied().unwrap_or_default();
        let spaces = [&self.memory[..], &self.constants, vector(0), vector(1), vector(2)];
        Runner { machine: self.machine, plan: self.plan, spaces, turns: Vec::new() }.run(steps);
    }

    fn factor_by(&self, factorization: &Factorization, diagonal: &Cells<Self>) -> Inertia {
        let Factorization { factor, reciprocals, pairs, .. } = factorization;
        self.run(factor, &[diagonal]);
        let (machine, reciprocals) = (self.machine, &self.memory[reciprocals.clone()]);
        machine.enter(
            #[inline(always)]
            || dense::inertia(machine, reciprocals, *pairs),
        )
    }

    fn factorization(&self, equalities: Equalities) -> &'a Factorization {
        match equalities {
            Equalities::Substituted => self.plan.usual_factorization(),
            Equalities::Relaxed => &self.plan.relaxed,
        }
    }
}

impl<M: Machine> Problem for Interpreter<'_, M> {
    type Machine = M;

    fn machine(&self) -> M {
        self.machine
    }

    fn layout(&self) -> Layout {
        self.plan.layout
    }

    fn workspace(&self) -> &Cells<Self> {
        &self.workspace
    }

    fn prepare(&self, start: &Cells<Self>, lower: &Cells<Self>, upper: &Cells<Self>) {
        self.run(&self.plan.procedures.prepare, &[start, lower, upper]);
    }

    fn evaluate(&self, point: &Cells<Self>, values: &Cells<Self>) -> M::Real {
        self.run(&self.plan.procedures.evaluate, &[point, values]);
        self.memory[self.plan.cost].get()
    }

    fn differentiate(
        &self,
        point: &Cells<Self>,
        multipliers: &Cells<Self>,
        cost_weight: M::Real,
        gradient: &Cells<Self>,
    ) {
        self.memory[self.plan.cost_weight].set(cost_weight);
        self.run(&self.plan.procedures.differentiate, &[point, multipliers, gradient]);
    }

    fn approximate(
        &self,
        point: &Cells<Self>,
        multipliers: &Cells<Self>,
        cost_weight: M::Real,
        gradient: &Cells<Self>,
    ) {
        let plan::Procedures { approximate, differentiate, .. } = &self.plan.procedures;
        self.memory[self.plan.cost_weight].set(cost_weight);
        self.run(approximate.as_ref().unwrap_or(differentiate), &[point, multipliers, gradient]);
    }

    fn add_jacobian_product(&self, vector: &Cells<Self>, sum: &Cells<Self>) {
        self.run(&self.plan.procedures.add_jacobian_product, &[vector, sum]);
    }

    fn add_transposed_product(&self, vector: &Cells<Self>, sum: &Cells<Self>) {
        self.run(&self.plan.procedures.add_transposed_product, &[vector, sum]);
    }

    fn add_hessian_product(&self, vector: &Cells<Self>, sum: &Cells<Self>) {
        self.run(&self.plan.procedures.finish_hessian, &[]);
        self.run(&self.plan.procedures.add_hessian_product, &[vector, sum]);
    }

    fn measure_terms(&self, vector: &Cells<Self>, sizes: &Cells<Self>) {
        self.run(&self.plan.procedures.measure_terms, &[vector, sizes]);
    }

    fn measure_columns(&self, vector: &Cells<Self>, sizes: &Cells<Self>) {
        self.run(&self.plan.procedures.measure_columns, &[vector, sizes]);
    }

    fn add_hessian_diagonal(&self, sum: &Cells<Self>) {
        self.run(&self.plan.procedures.finish_hessian, &[]);
        self.run(&self.plan.procedures.add_hessian_diagonal, &[sum]);
    }

    fn declare_sizes(&self, sizes: &Cells<Self>) {
        self.run(&self.plan.procedures.declare_sizes, &[sizes]);
    }

    fn factor(&self, diagonal: &Cells<Self>, equalities: Equalities) -> Inertia {
        self.run(&self.plan.procedures.finish_hessian, &[]);
        self.factor_by(self.factorization(equalities), diagonal)
    }

    fn solve(&self, vector: &Cells<Self>, equalities: Equalities) {
        self.run(&self.factorization(equalities).solve, &[vector]);
    }

    fn publish(&self, point: &Cells<Self>, multipliers: &Cells<Self>) {
        self.run(&self.plan.procedures.publish, &[point, multipliers]);
    }

    fn recall(&self, point: &Cells<Self>, multipliers: &Cells<Self>) {
        self.run(&self.plan.procedures.recall, &[point, multipliers]);
    }

    fn shift(&self, vector: &Cells<Self>) {
        self.run(&self.plan.procedures.shift, &[vector]);
    }

    fn cones(&self) -> &[u32] {
        self.plan.cones.as_ref().map_or(&[], |cones| &cones.sizes)
    }

    fn tilt(&self, slopes: &Cells<Self>) {
        self.plan.cones.iter().for_each(|cones| self.run(&cones.tilt, &[slopes]));
    }

    fn add_tilt_product(&self, vector: &Cells<Self>, sum: &Cells<Self>) {
        self.plan.cones.iter().for_each(|cones| self.run(&cones.add_tilt_product, &[vector, sum]));
    }

    fn sensitivity(&self) -> Option<Sensitivity<'_, M::Real>> {
        let plan::Sensitivity { direction, bounds, unknowns, results, .. } =
            self.plan.sensitivity.as_ref()?;
        let [direction, bounds, results] =
            [direction, bounds, results].map(|cells| &self.memory[cells.clone()]);
        Some(Sensitivity { direction, bounds, unknowns, results })
    }

    fn perturb(&self, point: &Cells<Self>, multipliers: &Cells<Self>, drift: &Cells<Self>) {
        if let Some(sensitivity) = &self.plan.sensitivity {
            self.run(&sensitivity.perturb, &[point, multipliers, drift]);
        }
    }

    fn game(&self) -> Game<'_, M::Real> {
        match self.plan.game {
            None => Game::None,
            Some(plan::game::Game::Minmax(_)) => Game::Minmax(self),
            Some(plan::game::Game::Nash(_)) => Game::Nash(self),
        }
    }
}
