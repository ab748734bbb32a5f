//! What the tests of kernels share.

mod derivatives;
mod edges;
mod large;
mod programs;
mod random;
mod stages;

use super::{Instruction, Kernel, Operation};
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::model::Model;

impl Kernel {
    pub(super) fn at(&self, point: &[f64]) -> Vec<f64> {
        self.graph.evaluate(&self.outputs, |leaf| match leaf {
            Node::Input(input) => point[input as usize],
            _ => panic!("a kernel holds no {leaf:?}"),
        })
    }

    /// The dense Jacobian and the Hessian of the weighted outputs, as compiled programs give them.
    pub(super) fn derivatives_at(&self, point: &[f64], weights: &[f64]) -> [Vec<f64>; 2] {
        let (n, derivatives) = (self.inputs, self.differentiate(self.inputs));
        let mut values = derivatives.kernel.decompiled().at(&[point, weights].concat()).into_iter();
        let (mut jacobian, mut hessian) = (vec![0.0; weights.len() * n], vec![0.0; n * n]);
        for (&(i, j), value) in derivatives.jacobian.iter().zip(&mut values) {
            jacobian[i * n + j] = value;
        }
        for (&(i, j), value) in derivatives.hessian.iter().zip(values) {
            (hessian[i * n + j], hessian[j * n + i]) = (value, value);
        }
        [jacobian, hessian]
    }

    /// What the compiled program computes, operation for operation.
    fn decompiled(&self) -> Kernel {
        let mut graph = Graph::default();
        let inputs = inputs(&mut graph, self.inputs);
        let mut outputs = vec![Expr::ZERO; self.outputs.len()];
        let store = |output, value| outputs[output] = value;
        replay(&mut graph, &self.compiled().instructions, |input| inputs[input], store);
        Kernel { graph, inputs: self.inputs, outputs }
    }
}

/// The first output of a model, as a function of its unknowns or else of its parameters.
fn kernel_of(text: &str) -> Kernel {
    let Model { mut graph, parameters, starts, outputs, .. } = text.parse().unwrap();
    let count = starts.len() + parameters.iter().map(|it| it.field.size()).sum::<usize>();
    let leaf = if starts.is_empty() { Node::Param } else { Node::Var };
    let pairs = inputs(&mut graph, count).into_iter().zip(0..);
    let pairs: Vec<_> = pairs.map(|(input, k)| (graph.insert(leaf(k)), input)).collect();
    let outputs = graph.substitute(&outputs[0].values, &pairs);
    Kernel { graph, inputs: count, outputs }
}

fn inputs(graph: &mut Graph, count: usize) -> Vec<Expr> {
    (0..count as u32).map(|input| graph.insert(Node::Input(input))).collect()
}

/// Runs `instructions` on expressions, with no simplification.
fn replay(
    graph: &mut Graph,
    instructions: &[Instruction],
    load: impl Fn(usize) -> Expr,
    mut store: impl FnMut(usize, Expr),
) {
    let mut registers = rustc_hash::FxHashMap::default();
    for &instruction in instructions {
        match instruction {
            Instruction::Set(target, operation) => {
                let value = expression(graph, operation.map(|source| registers[&source]), &load);
                registers.insert(target, value);
            }
            Instruction::SinCos(sin, cos, angle) => {
                let waves = [(sin, Unary::Sin), (cos, Unary::Cos)];
                registers
                    .extend(waves.map(|(to, wave)| (to, graph.unary(wave, registers[&angle]))));
            }
            Instruction::Store(output, source) => store(output, registers[&source]),
        }
    }
}

fn expression(graph: &mut Graph, operation: Operation<Expr>, load: impl Fn(usize) -> Expr) -> Expr {
    let mut product = |a, b| graph.insert(Node::Binary(Binary::Mul, a, b));
    let node = match operation {
        Operation::Load(input) => return load(input),
        Operation::Constant(value) => Node::Const(value.to_bits()),
        Operation::Unary(function, a) => Node::Unary(function, a),
        Operation::Binary(function, a, b) => Node::Binary(function, a, b),
        Operation::ProductPlus(a, b, c) => Node::Binary(Binary::Add, product(a, b), c),
        Operation::ProductMinus(a, b, c) => Node::Binary(Binary::Sub, product(a, b), c),
        Operation::MinusProduct(a, b, c) => Node::Binary(Binary::Sub, a, product(b, c)),
        Operation::Select(a, b, c) => Node::Select(a, b, c),
    };
    graph.insert(node)
}

/// Infinities and NaNs must be the same; the rest is relative to the largest finite entry.
#[track_caller]
pub(super) fn assert_close(found: &[f64], expected: &[f64], within: f64, case: &str) {
    let finite = expected.iter().filter(|value| value.is_finite());
    let scale = finite.fold(1.0, |scale, value| value.abs().max(scale));
    let close = |(a, b): (&f64, &f64)| {
        a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= within * scale
    };
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(close);
    assert!(agree, "{case}:\n   found {found:?}\nexpected {expected:?}");
}
