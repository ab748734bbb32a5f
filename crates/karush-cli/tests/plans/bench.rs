//! A plan with random parameters, at a random point.

use faer::Mat;
use fastrand::Rng;
use karush::machine::Portable;
use karush::problem::Problem;
use karush_cli::interpreter::Interpreter;
use karush_compiler::plan::Plan;
use std::cell::Cell;

type Vector = Vec<Cell<f64>>;

const COST_WEIGHT: f64 = 0.7;

pub struct Bench<'a> {
    pub plan: &'a Plan,
    pub problem: Interpreter<'a, Portable<f64>>,
    pub point: Vector,
    pub multipliers: Vector,
    pub lower: Vector,
    pub upper: Vector,
}

fn numbers(vector: Vector) -> Vec<f64> {
    vector.into_iter().map(Cell::into_inner).collect()
}

impl<'a> Bench<'a> {
    /// A round with NaN parameters comes first: it must leave no trace.
    pub fn new(plan: &'a Plan, random: &mut Rng) -> Self {
        let problem = Interpreter::new(Portable::default(), plan, 0);
        let [point, multipliers, lower, upper] =
            [(); 4].map(|()| vec![Cell::new(0.0); plan.layout.len()]);
        let bench = Self { plan, problem, point, multipliers, lower, upper };
        for poison in [f64::NAN, 0.0] {
            let parameters = &bench.problem.memory()[plan.parameters.clone()];
            parameters.iter().for_each(|cell| cell.set(poison + random.f64() - 0.5));
            bench.problem.prepare(&bench.point, &bench.lower, &bench.upper);
            for i in bench.indices() {
                bench.point[i].set(random.f64() - 0.5);
                bench.multipliers[i].set(random.f64() - 0.5);
            }
            // This keeps the unknowns that the compiler adds true to what they stand for.
            bench.problem.publish(&bench.point, &bench.multipliers);
            bench.problem.recall(&bench.point, &bench.vector(|_| 0.0));
            bench.differentiate();
            let equalities = karush::problem::Equalities::Substituted;
            bench.problem.factor(&bench.vector(|_| 1.0), equalities);
            bench.problem.solve(&bench.vector(|_| poison), equalities);
        }
        bench
    }

    /// The positions of the variables and the rows.
    pub fn indices(&self) -> Vec<usize> {
        (0..self.plan.layout.variables).chain(self.plan.layout.rows()).collect()
    }

    /// Its padding is NaN, which nothing may read.
    pub fn vector(&self, mut entry: impl FnMut(usize) -> f64) -> Vector {
        let vector = vec![Cell::new(f64::NAN); self.plan.layout.len()];
        self.indices().into_iter().for_each(|i| vector[i].set(entry(i)));
        vector
    }

    pub fn step(&self, direction: &[f64], length: f64) {
        self.point.iter().zip(direction).for_each(|(cell, d)| cell.set(cell.get() + length * d));
    }

    pub fn evaluate(&self) -> (f64, Vec<f64>) {
        let values = self.vector(|_| f64::NAN);
        (self.problem.evaluate(&self.point, &values), numbers(values))
    }

    pub fn differentiate(&self) -> Vec<f64> {
        let gradient = self.vector(|_| f64::NAN);
        self.problem.differentiate(&self.point, &self.multipliers, COST_WEIGHT, &gradient);
        numbers(gradient)
    }

    pub fn lagrangian_gradient(&self) -> Vec<f64> {
        let gradient = self.differentiate();
        let sum = self.vector(|i| COST_WEIGHT * gradient[i]);
        self.problem.add_transposed_product(&self.multipliers, &sum);
        numbers(sum)
    }

    /// `[H Jᵀ; J 0] · entries`, of which missing ones are zero.
    pub fn times(&self, entries: &[f64]) -> Vec<f64> {
        let (vector, sum) =
            (self.vector(|i| entries.get(i).copied().unwrap_or(0.0)), self.vector(|_| 0.0));
        self.problem.add_hessian_product(&vector, &sum);
        self.problem.add_jacobian_product(&vector, &sum);
        self.problem.add_transposed_product(&vector, &sum);
        numbers(sum)
    }

    pub fn matrix(&self) -> Mat<f64> {
        let indices = self.indices();
        let unit = |&i: &usize| self.times(&[vec![0.0; i], vec![1.0]].concat());
        let columns: Vec<Vec<f64>> = indices.iter().map(unit).collect();
        Mat::from_fn(indices.len(), indices.len(), |i, j| columns[j][indices[i]])
    }
}
