//! The steps that compute elements of one shape, and the cells that their results lie in.

use super::builder::{Builder, Stage};
use super::code::{Address, Code, Instruction, Value, grid};
use super::matrix::{Entry, Matrix};
use super::shared::Shared;
use super::tensor::View;
use super::{Contents, Operation, Space, Step};
use crate::expr::{Expr, Node};
use crate::kernel::{Derivatives, Kernel};
use crate::split::{Body, Elements, Target, Tensors, gauss_newton, weight_input};
use std::ops::Range;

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
    Tensors { values: Vec<Step>, derivatives: Vec<Step>, approximation: Option<Vec<Step>> },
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
                    .gauss_newton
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
                plan_tensors(builder, tensors, elements, read, weight)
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
            Work::Tensors { values, .. } => code.append(values.clone()),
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
            Work::Tensors { derivatives, approximation, .. } => {
                code.append(
                    approximation.as_ref().filter(|_| approximate).unwrap_or(derivatives).clone(),
                );
            }
        }
        let add =
            |&(i, slope): &(usize, Value)| Instruction::add(Space::Third.at(i), slope, Value::ONE);
        code.batch(self.slopes.iter().map(add));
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

fn plan_tensors(
    builder: &mut Builder,
    tensors: &Tensors,
    Elements { unknowns, targets, .. }: &Elements,
    read: Range<usize>,
    weight: impl Fn(Target) -> Address,
) -> (Work, Results) {
    let (runs, outputs, count) = (targets.len(), targets[0].len(), unknowns.len());
    let (of_values, of_derivatives) = ([tensors.values], [tensors.jacobian, tensors.hessian]);
    let shared = Shared::new(builder, [&of_values, &of_derivatives], read);
    let mut compute = |roots: &[Expr]| {
        let mut scope = shared.scope();
        for &target in targets.iter().flatten() {
            scope.bind(weight_input(&mut builder.graph, target), weight(target));
        }
        (scope.tensors(builder, roots), scope.code)
    };
    let (values, evaluate) = compute(&of_values);
    let (mut views, mut exact) = compute(&of_derivatives);
    // Both kinds of step leave their derivatives in the same cells.
    let approximation =
        tensors.approximation.map(|roots| compute(&roots)).map(|(own, mut code)| {
            for ((view, own), rows) in views.iter_mut().zip(own).zip([outputs, count]) {
                let size = rows * runs * count;
                let first = builder.allocate_for(Contents::Derivatives, size);
                for (code, from) in [(&mut exact, &*view), (&mut code, &own)] {
                    code.batch((0..size).map(|k| Instruction::copy(first + k, from.address(k))));
                }
                *view = View::lasting(first.offset, size);
            }
            code.finish()
        });
    let jacobian: Vec<_> = (0..outputs).flat_map(|k| (0..count).map(move |j| (k, j))).collect();
    let hessian: Vec<_> = (0..count).flat_map(|i| (i..count).map(move |j| (i, j))).collect();
    let (first_curvature, entries) = (jacobian.len(), [&jacobian[..], &hessian].concat());
    let derivative = Box::new(move |run, k: usize| {
        views[usize::from(k >= first_curvature)]
            .address((entries[k].0 * runs + run) * count + entries[k].1)
    });
    let value = Box::new(move |run, k| values[0].address(k * runs + run));
    let work =
        Work::Tensors { values: evaluate.finish(), derivatives: exact.finish(), approximation };
    (work, Results { jacobian, hessian, value, derivative })
}
