//! The arithmetic and the memory that a plan takes.

use super::Subject;
use super::section::Section;
use karush::method::workspace_len;
use karush_compiler::plan::game::Game;
use karush_compiler::plan::{Move, Operation, Step};

impl Subject<'_> {
    pub(super) fn operations(&self) -> Section {
        let (procedures, matrix) = (&self.plan.procedures, self.matrix);
        let once = self.arithmetic(&[&procedures.prepare, &procedures.publish]);
        let section = Section::new("operations", "Operations");
        if !self.model.has_unknowns() {
            return section.count("per call", once, "a multiply-add counts as one");
        }
        let derivatives = procedures.approximate.as_ref().unwrap_or(&procedures.differentiate);
        let derivatives = self.arithmetic(&[derivatives, &procedures.finish_hessian]);
        let (transposed, hessian) = match &self.plan.game {
            Some(Game::Nash(nash)) => {
                (&nash.add_own_transposed_product, &nash.add_own_hessian_product)
            }
            _ => (&procedures.add_transposed_product, &procedures.add_hessian_product),
        };
        let products = self.arithmetic(&[&procedures.add_jacobian_product, transposed, hessian]);
        let mut parts = vec![
            ("values", self.arithmetic(&[&procedures.evaluate]), "the cost and the constraints"),
            ("derivatives", derivatives, "gradient, Jacobian and Hessian"),
            ("products", products, "with the Jacobian, its transpose and the Hessian"),
            ("factorization", matrix.factors.multiply_adds(), ""),
            (
                "triangular solves",
                2 * matrix.factor_entries + matrix.order.len(),
                "forward and back",
            ),
        ];
        parts.extend(self.plan.game.as_ref().map(|game| {
            let count = game.own_factorization().elimination.multiply_adds();
            ("curvature test", count, "factors the players' own blocks")
        }));
        parts.extend(self.plan.cones.as_ref().map(|cones| {
            let count = self.arithmetic(&[&cones.tilt, &cones.add_tilt_product]);
            ("cones", count, "their entries in the matrix, and a product with those")
        }));
        let total = parts.iter().map(|part| part.1).sum();
        parts
            .into_iter()
            .fold(section, |section, (label, count, remark)| section.count(label, count, remark))
            .count("per iteration", total, "one of each; a multiply-add counts as one")
            .count("per solve", once, "what depends on parameters alone, and the results")
    }

    /// Copies and changes of sign are free. Fronts are counted from the elimination instead.
    fn arithmetic(&self, procedures: &[&Vec<Step>]) -> usize {
        let of_move =
            |action| usize::from(!matches!(action, Move::Clear | Move::Assign | Move::Negate));
        let of_operation = |operation| match operation {
            Operation::One(action) => of_move(action),
            Operation::Each { action, count, .. } | Operation::Total { action, count, .. } => {
                count * of_move(action)
            }
            Operation::Map(map) => map.width * self.plan.kernels[map.kernel].program.operations(),
            Operation::Tensor { task, .. } => self.plan.tasks[task].operations(&self.plan.kernels),
            _ => 0,
        };
        let mut total = 0;
        for steps in procedures {
            Step::visit(steps, 1, &mut |operation, times| total += times * of_operation(operation));
        }
        total
    }

    pub(super) fn memory(&self) -> Section {
        let plan = self.plan;
        let cell = self.model.options.scalar_bytes();
        let workspace = if self.model.has_unknowns() { workspace_len(&plan.layout) } else { 0 };
        let solution = plan.variables.len() + plan.duals.len() + plan.outputs.len();
        Section::new("ram", "RAM in bytes")
            .count("model", cell * plan.memory, "parameters, derivatives and factors")
            .count("method", cell * workspace, "iterates and steps")
            .count("solution", cell * solution, "variables, multipliers and outputs")
            .count("total", cell * (plan.memory + workspace + solution), "without the stack")
    }
}
