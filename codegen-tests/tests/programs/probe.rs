//! The values and derivatives of a problem at a random point.

use fastrand::Rng;
use karush::machine::Portable;
use karush::problem::Problem;
use karush_compiler::expr::Node;
use karush_compiler::model::{Goal, Model};
use karush_compiler::plan::Plan;
use std::cell::Cell;

const COST_WEIGHT: f64 = 0.7;
const STEP: f64 = 1e-6;

type Vector = Vec<Cell<f64>>;

pub struct Probe {
    parameters: Vec<f64>,
    point: Vec<f64>,
    /// The cost, and then each row's distance from its bound.
    values: Vec<f64>,
    /// The gradient of the Lagrangian.
    gradient: Vec<f64>,
    /// The derivatives of those two in one direction.
    slopes: Vec<f64>,
    curvatures: Vec<f64>,
    /// The gradient of the cost, and the product with the whole matrix, of a Gauss-Newton step.
    approximations: Vec<f64>,
    outputs: Vec<f64>,
}

fn numbers(cells: &[Cell<f64>]) -> Vec<f64> {
    cells.iter().map(Cell::get).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str, text: &str) {
    let within = tolerance * expected.iter().fold(1.0, |most, x| x.abs().max(most));
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= within;
    let holds = found.len() == expected.len() && found.iter().zip(expected).all(is_close);
    assert!(holds, "{what}: {found:?} is not {expected:?} in\n{text}");
}

impl Probe {
    /// Also checks the derivatives against central differences.
    pub fn take(
        problem: &impl Problem<Machine = Portable<f64>>,
        memory: &[Cell<f64>],
        plan: &Plan,
        text: &str,
    ) -> Self {
        let (layout, mut random) = (plan.layout, Rng::with_seed(1));
        let unknowns = layout.variables;
        let zeros = || vec![Cell::new(0.0); layout.len()];
        let (point, direction, multipliers, bounds) = (zeros(), zeros(), zeros(), zeros());
        let mut draw = |cell: &Cell<f64>| cell.set(random.f64() - 0.5);
        memory[plan.parameters.clone()].iter().for_each(&mut draw);
        problem.prepare(&point, &bounds, &zeros());
        point[..unknowns].iter().chain(&direction[..unknowns]).for_each(&mut draw);
        layout.rows().for_each(|row| draw(&multipliers[row]));

        let at = |step: f64| {
            let moved = point.iter().zip(&direction).map(|(x, d)| x.get() + step * d.get());
            let (moved, rows, gradient): (Vector, _, _) =
                (moved.map(Cell::new).collect(), zeros(), zeros());
            let mut values = vec![problem.evaluate(&moved, &rows)];
            values.extend(layout.rows().map(|row| rows[row].get() - bounds[row].get()));
            problem.differentiate(&moved, &multipliers, COST_WEIGHT, &gradient);
            // The derivatives must outlast the trial points of a line search.
            problem.evaluate(&direction, &zeros());
            let slope = (0..unknowns).map(|i| gradient[i].get() * direction[i].get()).sum::<f64>();
            gradient.iter().for_each(|cell| cell.set(COST_WEIGHT * cell.get()));
            problem.add_transposed_product(&multipliers, &gradient);
            (values, numbers(&gradient[..unknowns]), slope)
        };
        let [ahead, behind, (values, gradient, slope)] = [STEP, -STEP, 0.0].map(at);
        let products = zeros();
        problem.add_jacobian_product(&direction, &products);
        problem.add_hessian_product(&direction, &products);
        let rows = layout.rows().map(|row| products[row].get());
        let slopes: Vec<f64> = [slope].into_iter().chain(rows).collect();
        let curvatures = numbers(&products[..unknowns]);
        let differences = |a: &[f64], b: &[f64]| -> Vec<f64> {
            a.iter().zip(b).map(|(a, b)| (a - b) / (2.0 * STEP)).collect()
        };
        assert_close(&slopes, &differences(&ahead.0, &behind.0), 1e-6, "differences", text);
        assert_close(&curvatures, &differences(&ahead.1, &behind.1), 1e-6, "of slopes", text);
        let (own, products) = (zeros(), zeros());
        problem.approximate(&point, &multipliers, COST_WEIGHT, &own);
        problem.add_jacobian_product(&direction, &products);
        problem.add_hessian_product(&direction, &products);
        let approximations = [numbers(&own[..unknowns]), numbers(&products)].concat();
        problem.publish(&point, &multipliers);
        let outputs = numbers(&memory[plan.outputs.clone()]);
        let (parameters, point) = (numbers(&memory[plan.parameters.clone()]), numbers(&point));
        Self { parameters, point, values, gradient, slopes, curvatures, approximations, outputs }
    }

    /// Against the graph's own evaluator, for a model whose rows are all equalities.
    pub fn assert_values(&self, oracle: &Model, text: &str) {
        let Goal::Minimize(cost) = oracle.goal else { panic!("not a minimisation") };
        let leaf = |node| match node {
            Node::Param(k) => self.parameters[k as usize],
            Node::Var(k) => self.point[k as usize],
            _ => f64::NAN,
        };
        let roots = [cost.value].into_iter().chain(oracle.rows().map(|row| row.body));
        let values = oracle.graph.evaluate(&roots.collect::<Vec<_>>(), leaf);
        assert_close(&self.values, &values, 1e-10, "values", text);
        let outputs = oracle.graph.evaluate(&oracle.outputs[0].values, leaf);
        assert_close(&self.outputs, &outputs, 1e-10, "outputs", text);
    }

    pub fn assert_derivatives(&self, oracle: &Self, text: &str) {
        assert_close(&self.gradient, &oracle.gradient, 1e-10, "gradient", text);
        assert_close(&self.slopes, &oracle.slopes, 1e-10, "Jacobian", text);
        assert_close(&self.curvatures, &oracle.curvatures, 1e-10, "Hessian", text);
        assert_close(&self.approximations, &oracle.approximations, 1e-10, "Gauss-Newton", text);
    }
}
