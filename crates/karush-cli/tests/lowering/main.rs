//! The steps of tensors against the graph's own evaluator, which is made of plain loops.

mod graphs;

use fastrand::Rng;
use graphs::{Maker, PARAMETER, UNKNOWNS};
use karush::machine::{Fallback, Machine, Portable, Real};
use karush::problem::Problem;
use karush_cli::interpreter::Interpreter;
use karush_compiler::expr::{Expr, Graph, Node, Unary};
use karush_compiler::model::Model;
use karush_compiler::plan::tensor::{Form, Task};
use karush_compiler::plan::{Plan, Step};
use karush_compiler::tensor::{Einsum, Op, Places};
use std::cell::Cell;

/// A model whose output is the scalars that `build` makes.
fn model(options: &str, build: impl FnOnce(&mut Graph) -> Vec<Expr>) -> Model {
    let text = format!(
        "options {{ {options} }} param a: [{PARAMETER}]; param b: [{PARAMETER}];
        var x: [{UNKNOWNS}]; minimize sum_squares(x); output y = x;"
    );
    let mut model: Model = text.parse().unwrap();
    let values = build(&mut model.graph);
    model.outputs[0].field.shape = vec![values.len()];
    model.outputs[0].values = values;
    model
}

fn elements(graph: &mut Graph, tensor: Expr) -> Vec<Expr> {
    (0..graph.tensor(tensor).size())
        .map(|k| graph.insert(Node::Element(tensor, k as u32)))
        .collect()
}

/// Runs `plan` with NaN, which must leave no trace, and then twice with one parameter changed.
fn compare<M: Machine>(machine: M, plan: &Plan, rounds: &[Round], case: &str) {
    let problem = Interpreter::new(machine, plan, 0);
    let vector = || vec![Cell::new(M::Real::ZERO); plan.layout.len()];
    let (point, other) = (vector(), vector());
    for Round { inputs, expected } in rounds {
        let (parameters, unknowns) = inputs.split_at(2 * PARAMETER);
        problem.memory().iter().zip(parameters).for_each(|(cell, &x)| cell.set(Real::of(x)));
        problem.prepare(&point, &other, &other);
        point.iter().zip(unknowns).for_each(|(cell, &x)| cell.set(Real::of(x)));
        problem.publish(&point, &other);
        let scale = expected.iter().fold(1.0, |most, x| x.abs().max(most));
        let within = scale * if M::Real::SINGLE { 2e-3 } else { 1e-10 };
        for (k, (found, expected)) in
            problem.memory()[plan.outputs.clone()].iter().zip(expected).enumerate()
        {
            let found = found.get().to_f64();
            assert!((found - expected).abs() <= within, "{case}: [{k}] is {found}, not {expected}");
        }
    }
}

struct Round {
    inputs: Vec<f64>,
    expected: Vec<f64>,
}

fn check(model: &Model, case: &str) -> Plan {
    let (plan, mut random) = (Plan::new(model).unwrap(), Rng::with_seed(1));
    let mut inputs = vec![f64::NAN; 2 * PARAMETER + UNKNOWNS];
    let mut rounds = vec![Round { inputs: inputs.clone(), expected: Vec::new() }];
    for first in [0, PARAMETER] {
        inputs[first..].fill_with(|| f64::from(random.f32() - 0.5));
        let expected = model.graph.evaluate(&model.outputs[0].values, |node| match node {
            Node::Param(k) => inputs[k as usize],
            Node::Var(k) => inputs[2 * PARAMETER + k as usize],
            _ => f64::NAN,
        });
        rounds.push(Round { inputs: inputs.clone(), expected });
    }
    compare(Portable::<f64>::default(), &plan, &rounds, case);
    compare(Fallback::<f64>(None), &plan, &rounds, case);
    f32::wide().into_iter().for_each(|machine| compare(machine, &plan, &rounds, case));
    plan
}

fn random_model(seed: u64) -> Model {
    model(if seed % 8 == 7 { "optimize_for = size;" } else { "" }, |graph| {
        let mut maker = Maker { graph, random: Rng::with_seed(seed), made: vec![], in_body: false };
        let shapes = [maker.shape(600), maker.shape(100)];
        let roots = shapes.map(|shape| maker.tensor(&shape, 1 + seed as usize % 3));
        roots.into_iter().flat_map(|root| elements(graph, root)).collect()
    })
}

#[test]
fn random_graphs() {
    for seed in 0..150 {
        check(&random_model(seed), &format!("seed {seed}"));
    }
}

/// Some of the first parameter.
fn parameter(graph: &mut Graph, shape: &[usize]) -> Expr {
    let all = graph.store(Op::Parameter(0), &[PARAMETER], &[]);
    graph.store(Op::Gather(Places::run(0, shape)), shape, &[all])
}

/// The unknowns, over and over.
fn unknowns(graph: &mut Graph, shape: &[usize]) -> Expr {
    let all =
        (0..shape.iter().product()).map(|k: usize| graph.insert(Node::Var((k % UNKNOWNS) as u32)));
    let all: Vec<Expr> = all.collect();
    graph.store(Op::Stack, shape, &all)
}

#[test]
fn a_weighted_triangle_needs_no_scaled_copy() {
    for width in [6, 13, 20, 29] {
        let model = model("", |graph| {
            let (a, d) = (parameter(graph, &[300, width]), unknowns(graph, &[300]));
            let operands = vec![vec![0, 1], vec![0], vec![0, 2]];
            let einsum = Einsum { operands, result: vec![1, 2], upper: Some([1, 2]) };
            let product = graph.store(Op::Einsum(einsum), &[width, width], &[a, d, a]);
            let all = elements(graph, product).into_iter().enumerate();
            all.filter(|(k, _)| k / width <= k % width).map(|(_, element)| element).collect()
        });
        let plan = check(&model, &format!("width {width}"));
        assert!(matches!(plan.tasks[..], [Task::Multiply(Form::Weighted, shape)] if shape.upper));
    }
}

#[test]
fn a_large_matrix_solves_many_sides() {
    for transposed in [false, true] {
        let model = model("", |graph| {
            let (a, b) = (parameter(graph, &[45, 45]), unknowns(graph, &[45, 101]));
            let factors = graph.store(Op::Factor { exchanges: true }, &[46, 45], &[a]);
            let factors = graph.spread(factors, &[0, 1], &[46, 45, 101]);
            let solution = graph.store(Op::Solve { transposed }, &[45, 101], &[b, factors, b]);
            elements(graph, solution)
        });
        check(&model, "a solve");
    }
}

#[test]
fn scalars_and_tensors_alternate_thousands_of_times() {
    let model = model("", |graph| {
        let (a, mut scalar) = (parameter(graph, &[5]), graph.insert(Node::Var(0)));
        for _ in 0..3000 {
            let scale = graph.store(Op::Stack, &[], &[scalar]);
            let product = graph.einsum(&[(a, &[0]), (scale, &[])], &[0], &[5]);
            let element = graph.element(product, 3);
            scalar = graph.unary(Unary::Cos, element);
        }
        vec![scalar]
    });
    check(&model, "a chain");
}

/// `x` times a matrix, so many times.
fn powers(count: usize) -> Plan {
    let model = model("", |graph| {
        let (a, x) = (parameter(graph, &[60, 60]), unknowns(graph, &[60, 8]));
        let last = (0..count)
            .fold(x, |x, _| graph.einsum(&[(a, &[0, 1]), (x, &[1, 2])], &[0, 2], &[60, 8]));
        elements(graph, last)
    });
    Plan::new(&model).unwrap()
}

#[test]
fn memory_is_used_again() {
    assert_eq!(powers(3).memory, powers(30).memory);
}

#[test]
fn a_costly_product_of_parameters_is_kept() {
    let model = model("", |graph| {
        let a = parameter(graph, &[140, 140]);
        let square = graph.einsum(&[(a, &[0, 1]), (a, &[0, 2])], &[1, 2], &[140, 140]);
        vec![graph.element(square, 7)]
    });
    let plan = check(&model, "a square");
    assert!(matches!(plan.procedures.prepare[..], [Step::Renew(..), ..]));
}
