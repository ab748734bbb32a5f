//! Splits a model by how often its parts change.
//!
//! Affine and quadratic parts have coefficients that depend on parameters alone, and are computed
//! once a solve. What remains is nonlinear elements, and those of one shape share a kernel.

mod cones;
mod elements;
mod gauss_newton;
mod lift;
mod quadratic;
mod template;
#[cfg(test)]
mod tests;

use crate::expr::{Expr, Graph};
use crate::forms::{Bound, Degrees, Form, Row, classify, has_only_squares};
use crate::model::{Goal, Method, Model};
use crate::too_large::TooLarge;
pub(crate) use elements::{Body, Elements, Target, weight_input};
pub(crate) use gauss_newton::gauss_newton;
use karush_layout::Layout;
pub(crate) use quadratic::Quadratic;
pub(crate) use template::Tensors;

/// A minimisation problem, ready to be planned.
pub(crate) struct Split {
    pub graph: Graph,
    pub layout: Layout,
    /// The start value of each unknown of the model.
    pub starts: Vec<Expr>,
    /// What each further unknown stands for.
    pub lifted: Vec<Expr>,
    pub bounds: Vec<Bound>,
    /// The inequalities and then the equalities.
    pub rows: Vec<Row>,
    /// The number of rows of each cone. Theirs are the first rows, and theirs the last of `lifted`.
    pub cones: Vec<usize>,
    pub cost: Quadratic,
    /// The `(atom, weight)` of each term of the cost that is not in `cost`.
    pub cost_atoms: Vec<(Expr, Expr)>,
    pub elements: Vec<Elements>,
}

impl Split {
    pub fn new(model: &Model) -> Result<Self, TooLarge> {
        let mut graph = model.graph.clone();
        let (cost, maximize) = match model.goal {
            Goal::Minimize(cost) => (cost.value, cost.maximized),
            Goal::Minmax(value) => (value, false),
            _ => (Expr::ZERO, false),
        };
        let degrees = &mut Degrees::default();
        let (mut rows, bounds) = classify(&mut graph, model)?;
        let spread = cones::spread(&mut graph, model);
        let cones: Vec<usize> = spread.iter().map(Vec::len).collect();
        rows.splice(..0, spread.into_iter().flatten());
        let form = Form::of(&mut graph, cost);
        let (whole_cost, (cost, mut cost_atoms)) =
            (cost, Quadratic::separate(&mut graph, degrees, form, model)?);
        let sum_of_squares = model.options.gauss_newton.unwrap_or_else(|| {
            damps_by_default(model)
                && !cost_atoms.is_empty()
                && has_only_squares(&mut graph, whole_cost)
        });
        let unknowns = model.starts.len();
        let mut lifted = match model.options.allows_lifting() {
            true => lift::wide_operands(&mut graph, degrees, unknowns, &mut rows, &mut cost_atoms),
            false => Vec::new(),
        };
        lifted.extend(cones.iter().map(|_| Expr::ZERO));
        rows.sort_by_key(|row| row.is_equality);
        let equalities = rows.iter().filter(|row| row.is_equality).count();
        let least_squares =
            matches!(model.goal, Goal::Minimize(_)) && cost.is_squares && cost_atoms.is_empty();
        let mut layout = Layout {
            variables: unknowns + lifted.len(),
            inequalities: rows.len() - equalities,
            equalities,
            bounded: !bounds.is_empty(),
            quadratic: false,
            least_squares,
            strictly_convex: least_squares && cost.lone_squares == unknowns,
            kinked: model.has_flat_kinks,
            maximize,
            sum_of_squares,
            gauss_newton: false,
            measured: true,
            reserved: model.options.method.reserved(unknowns) + cones::reserved(&cones),
        };
        for (row, position) in rows.iter_mut().zip(layout.rows()) {
            row.position = position;
        }
        let elements =
            elements::gather(&mut graph, degrees, model, &rows, &cost_atoms, sum_of_squares)?;
        layout.quadratic = elements.is_empty();
        layout.sum_of_squares &= !layout.quadratic;
        layout.gauss_newton = layout.sum_of_squares && model.options.gauss_newton.is_some();
        Ok(Self {
            graph,
            layout,
            starts: model.starts.clone(),
            lifted,
            bounds,
            rows,
            cones,
            cost,
            cost_atoms,
            elements,
        })
    }

    /// For each row of a cone, from the first inequality on, the position of that cone's head.
    pub fn cone_heads(&self) -> Vec<usize> {
        let mut heads = Vec::new();
        for &size in &self.cones {
            heads.resize(heads.len() + size, self.layout.first_inequality() + heads.len());
        }
        heads
    }
}

/// Whether the method chooses Gauss-Newton steps itself, if the cost is a sum of squares.
fn damps_by_default(Model { goal, options, .. }: &Model) -> bool {
    matches!(goal, Goal::Minimize(_))
        && options.method == Method::InteriorPoint
        && !options.keep_feasible
}
