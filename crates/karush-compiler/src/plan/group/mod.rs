//! The steps that compute elements of one shape, and the cells that their results lie in.

mod cut;
mod tensors;

use super::builder::{Builder, Stage};
use super::code::{Address, Code, Instruction, Value, grid};
use super::matrix::{Entry, Matrix};
use super::{Operation, Space, Step};
use crate::expr::{Expr, Node};
use crate::kernel::{Derivatives, Kernel};
use crate::split::{Body, Elements, Target, gauss_newton};
use tensors::TensorWork;

const POINT: Address = Space::First.at(0);

pub(super) struct Group {
    work: Work,
    /// Where `evaluate` finds each output of each element, element after element.
    results: Vec<Address>,
    /// The terms of the gradient.
    slopes: Vec<(usize, Value)>,
}

/// What computes the outputs of a group, and their derivatives.
enum Work {
    Kernels(Box<Kernels>),
    Tensors(TensorWork),
}

struct Kernels {
    /// Holds the unknowns, the parameters and the weights of the outputs.
    stage: Stage,
    unknowns: Vec<Vec<Value>>,
    weights: Vec<Vec<Value>>,
    values: (Operation, [Address; 3]),
    derivatives: (Operation, [Address; 3]),
    /// What stands in for the operation of `derivatives` in a Gauss-Newton step.
    approximation: Option<Operation>,
}

/// Where the results of a group lie: its outputs, and the nonzeros of its Jacobian and Hessian.
struct Results {
    jacobian: Vec<(usize, usize)>,
    hessian: Vec<(usize, usize)>,
    /// The cell of output `k` of an element.
    value: Box<dyn Fn(usize, usize) -> Address>,
    /// That of nonzero `k`, counted through both matrices.
    derivative: Box<dyn Fn(usize, usize) -> Address>,
}

impl Group {
    /// Plans the work of `elements`, and adds their derivatives to `matrix`.
    pub fn new(builder: &mut Builder, matrix: &mut Matrix, elements: &Elements) -> Self {
        let Elements { unknowns, targets, body } = elements;
        let (runs, outputs) = (targets.len(), targets[0].len());
        let address = |&expr: &Expr| match builder.graph.node(expr) {
            Node::Var(unknown) => Value::from(POINT + unknown as usize),
            _ => unreachable!("the first inputs are unknowns"),
        };
        let unknowns: Vec<Vec<Value>> =
            unknowns.iter().map(|c| c.iter().map(address).collect()).collect();
        let cost_weight = matrix.cost_weight;
        let weight = |target| {
            if let Target::Row(row) = target { Space::Second.at(row) } else { cost_weight }
        };
        let (work, found) = match body {
            Body::Scalars(kernels, parameters) => {
                let weights =
                    (0..outputs).map(|k| targets.iter().map(|own| weight(own[k]).into()).collect());
                let is_cost = |k: usize| targets.iter().any(|targets| targets[k] == Target::Cost);
                let (kernel, exact) = &**kernels;
                let approximation = matrix
                    .layout
                    .sum_of_squares
                    .then(|| gauss_newton(kernel, unknowns.len(), exact, is_cost));
                plan_kernels(
                    builder,
                    kernels,
                    approximation,
                    [unknowns.clone(), weights.collect()],
                    parameters,
                )
            }
            Body::Tensors(tensors) => {
                let all = unknowns.iter().flatten().map(|value| value.address.offset);
                let read = all.clone().min().unwrap_or(0)..all.max().map_or(0, |last| last + 1);
                let (work, found) = tensors::plan(builder, tensors, elements, read, weight);
                (Work::Tensors(work), found)
            }
        };

        let unknown = |run: usize, input: usize| unknowns[input][run].address.offset;
        let mut slopes = Vec::new();
        let place = |run: usize, k: usize| {
            [weight(targets[run][found.jacobian[k].0]).offset, unknown(run, found.jacobian[k].1)]
        };
        for (run, k) in grid(runs, found.jacobian.len(), place) {
            let (column, value) = (place(run, k)[1], (found.derivative)(run, k).into());
            match targets[run][found.jacobian[k].0] {
                Target::Cost => slopes.push((column, value)),
                Target::Row(row) => matrix.jacobian.push(Entry { row, column, value }),
            }
        }
        let place =
            |run, k: usize| [unknown(run, found.hessian[k].0), unknown(run, found.hessian[k].1)];
        for (run, k) in grid(runs, found.hessian.len(), place) {
            let ([row, column], value) =
                (place(run, k), (found.derivative)(run, found.jacobian.len() + k).into());
            matrix.hessian.push(Entry { row, column, value });
        }
        let results =
            (0..runs * outputs).map(|k| (found.value)(k / outputs, k % outputs)).collect();
        Self { work, results, slopes }
    }

    /// Adds the outputs to the `cost` and to the rows.
    pub fn evaluate(&self, code: &mut Code, targets: &[Vec<Target>], cost: Address) {
        match &self.work {
            Work::Kernels(kernels) => {
                let Kernels { stage, unknowns, values, .. } = &**kernels;
                stage.fill(code, 0, unknowns);
                code.call(values.0, &values.1);
            }
            Work::Tensors(work) => code.append(work.values.clone()),
        }
        let target = |run: usize, output: usize| match targets[run][output] {
            Target::Cost => cost,
            Target::Row(row) => Space::Second.at(row),
        };
        let cells = grid(targets.len(), targets[0].len(), |run, k| [run, target(run, k).offset]);
        let result = |run: usize, output: usize| self.results[run * targets[0].len() + output];
        code.batch(
            cells.map(|(run, k)| Instruction::add(target(run, k), result(run, k), Value::ONE)),
        );
    }

    /// Computes the entries of the matrix, and adds to the gradient.
    pub fn differentiate(&self, code: &mut Code, approximate: bool) {
        match &self.work {
            Work::Kernels(kernels) => {
                let Kernels { stage, unknowns, weights, derivatives, approximation, .. } =
                    &**kernels;
                stage.fill(code, 0, unknowns);
                stage.fill(code, stage.inputs.len() - weights.len(), weights);
                let operation = approximation.filter(|_| approximate).unwrap_or(derivatives.0);
                code.call(operation, &derivatives.1);
            }
            Work::Tensors(TensorWork { derivatives, approximation, .. }) => {
                code.append(
                    approximation.as_ref().filter(|_| approximate).unwrap_or(derivatives).clone(),
                );
            }
        }
        let add =
            |&(i, slope): &(usize, Value)| Instruction::add(Space::Third.at(i), slope, Value::ONE);
        code.batch(self.slopes.iter().map(add));
    }

    /// What [`Group::differentiate`] leaves undone of the Hessian.
    pub fn curvature(&self) -> &[Step] {
        if let Work::Tensors(work) = &self.work { &work.curvature } else { &[] }
    }
}

fn plan_kernels(
    builder: &mut Builder,
    (kernel, found): &(Kernel, Derivatives),
    approximation: Option<Kernel>,
    [unknowns, weights]: [Vec<Vec<Value>>; 2],
    parameters: &[Vec<Expr>],
) -> (Work, Results) {
    let parameters = builder.columns(parameters);
    let stage = builder.stage(weights[0].len(), &[&unknowns[..], &parameters, &weights].concat());
    stage.fill(&mut builder.prepare, unknowns.len(), &parameters);
    let values = builder.map(kernel.compiled(), &stage, weights.len());
    let derivatives = builder.map(found.kernel.compiled(), &stage, found.kernel.outputs.len());
    let approximation = approximation.map(|kernel| builder.map(kernel.compiled(), &stage, 0).0);
    let places = kernel.graph.places_under(&kernel.outputs, |_| true);
    for operation in [values.0, derivatives.0].into_iter().chain(approximation) {
        if let Operation::Map(map) = operation {
            builder.cite(map.kernel, &places);
        }
    }
    let width = stage.width;
    let rows = |first: Address| Box::new(move |run, k| first + k * width + run);
    let (jacobian, hessian) = (found.jacobian.clone(), found.hessian.clone());
    let results =
        Results { jacobian, hessian, value: rows(values.1[0]), derivative: rows(derivatives.1[0]) };
    (
        Work::Kernels(Box::new(Kernels {
            stage,
            unknowns,
            weights,
            values,
            derivatives,
            approximation,
        })),
        results,
    )
}
