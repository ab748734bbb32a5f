//! Values in `f64`, by plain loops: for constants, and as the reference of the tests.

use super::einsum::distinct;
use super::{Op, Scan};
use crate::expr::{Expr, Graph, Node};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The elements of a tensor.
type Array = Rc<[f64]>;

impl Graph {
    /// The values of the scalars `roots`, given the value of each parameter, unknown and input.
    pub fn evaluate(&self, roots: &[Expr], leaf: impl Fn(Node) -> f64) -> Vec<f64> {
        let mut routine = Routine::new(self, roots, &[]);
        routine.run(self, &leaf);
        routine.results.iter().map(|&slot| routine.scalars[slot]).collect()
    }

    /// Likewise the elements of the tensors `roots`.
    pub fn evaluate_tensors(&self, roots: &[Expr], leaf: impl Fn(Node) -> f64) -> Vec<Vec<f64>> {
        let mut routine = Routine::new(self, roots, &[]);
        routine.run(self, &leaf);
        routine.results.iter().map(|&slot| routine.arrays[slot][0].to_vec()).collect()
    }
}

/// Nodes in order, each with a slot for its value. A body is set up once and run many times.
struct Routine {
    steps: Vec<Step>,
    results: Vec<usize>,
    scalars: Vec<f64>,
    /// The value of a tensor, or the results of a map or a scan.
    arrays: Vec<Vec<Array>>,
}

struct Step {
    expr: Expr,
    node: Node,
    slot: usize,
    operands: Vec<usize>,
    body: Option<Routine>,
}

impl Routine {
    /// The first slots are those of `formals`.
    fn new(graph: &Graph, roots: &[Expr], formals: &[Expr]) -> Self {
        let mut slots: FxHashMap<Expr, usize> = formals.iter().copied().zip(0..).collect();
        let mut steps = Vec::new();
        for expr in graph.reachable(roots, |_| true).into_iter().filter(|e| !formals.contains(e)) {
            let (slot, mut operands) = (formals.len() + steps.len(), Vec::new());
            graph.operands(expr, |operand| operands.push(slots[&operand]));
            slots.insert(expr, slot);
            let body = graph.is_tensor(expr).then(|| match &graph.tensor(expr).op {
                Op::Map(outputs) => {
                    let all = outputs.iter().flat_map(|output| graph.items(output.values).to_vec());
                    Some(Self::new(graph, &all.collect::<Vec<_>>(), &[]))
                }
                Op::Scan(scan) => Some(Self::new(graph, &scan.next, &scan.formals)),
                _ => None,
            });
            steps.push(Step { expr, node: graph.node(expr), slot, operands, body: body.flatten() });
        }
        let (results, size) =
            (roots.iter().map(|root| slots[root]).collect(), formals.len() + steps.len());
        Self { steps, results, scalars: vec![0.0; size], arrays: vec![Vec::new(); size] }
    }

    fn run(&mut self, graph: &Graph, leaf: &dyn Fn(Node) -> f64) {
        let Self { steps, scalars, arrays, .. } = self;
        for step in steps {
            let operands = &step.operands[..];
            let dot = |a: &[usize], b: &[usize]| {
                a.iter().zip(b).map(|(&a, &b)| scalars[a] * scalars[b]).sum::<f64>()
            };
            scalars[step.slot] = match step.node {
                Node::Const(bits) => f64::from_bits(bits),
                Node::Param(_) | Node::Var(_) | Node::Input(_) => leaf(step.node),
                Node::Unary(function, _) => function.apply(scalars[operands[0]]),
                Node::Binary(function, ..) => {
                    function.apply(scalars[operands[0]], scalars[operands[1]])
                }
                Node::Select(..) => {
                    scalars[operands[if scalars[operands[0]] != 0.0 { 1 } else { 2 }]]
                }
                Node::Sum(_) => operands.iter().map(|&slot| scalars[slot]).sum(),
                Node::Dot(..) => dot(operands, &operands[operands.len() / 2..]),
                Node::Norm2(_) => dot(operands, operands).sqrt(),
                Node::Element(_, index) => arrays[operands[0]][0][index as usize],
                Node::Tensor(..) => {
                    arrays[step.slot] = step.tensor(graph, scalars, arrays, leaf);
                    continue;
                }
            };
        }
    }

    fn map(&mut self, graph: &Graph, runs: usize, operands: &[Array]) -> Vec<f64> {
        let rows: Vec<&[f64]> = operands.iter().flat_map(|operand| operand.chunks(runs)).collect();
        let mut all = vec![0.0; runs * self.results.len()];
        for run in 0..runs {
            self.run(graph, &|node| {
                if let Node::Input(k) = node { rows[k as usize][run] } else { 0.0 }
            });
            for (k, &slot) in self.results.iter().enumerate() {
                all[k * runs + run] = self.scalars[slot];
            }
        }
        all
    }

    fn scan(&mut self, graph: &Graph, scan: &Scan, turns: usize, operands: &[Array]) -> Vec<Array> {
        let carries = scan.next.len();
        let mut histories: Vec<Vec<f64>> = operands[..carries].iter().map(|a| a.to_vec()).collect();
        operands.iter().enumerate().for_each(|(k, operand)| self.arrays[k] = vec![operand.clone()]);
        for turn in 0..turns {
            for (k, all) in operands.iter().enumerate().skip(carries).take(scan.sliced) {
                self.arrays[k][0] = all[turn * (all.len() / turns)..][..all.len() / turns].into();
            }
            self.run(graph, &|_| 0.0);
            for (history, &slot) in histories.iter_mut().zip(&self.results) {
                history.extend_from_slice(&self.arrays[slot][0]);
            }
            for (k, history) in histories.iter().enumerate() {
                self.arrays[k][0] = history[(turn + 1) * operands[k].len()..].into();
            }
        }
        histories.into_iter().map(Array::from).collect()
    }
}

impl Step {
    fn tensor(
        &mut self,
        graph: &Graph,
        scalars: &[f64],
        arrays: &[Vec<Array>],
        leaf: &dyn Fn(Node) -> f64,
    ) -> Vec<Array> {
        let tensor = graph.tensor(self.expr);
        let operands: Vec<Array> =
            self.operands.iter().filter_map(|&slot| arrays[slot].first().cloned()).collect();
        let size = tensor.size();
        let values: Vec<f64> = match (&tensor.op, &mut self.body) {
            (Op::Map(outputs), Some(body)) => {
                let mut rest = &body.map(graph, size, &operands)[..];
                let result = |output: &super::Output| {
                    let own;
                    (own, rest) = rest.split_at(size * graph.items(output.values).len());
                    own.into()
                };
                return outputs.iter().map(result).collect();
            }
            (Op::Scan(scan), Some(body)) => return body.scan(graph, scan, size, &operands),
            (&Op::Result(k), _) => return vec![arrays[self.operands[0]][k].clone()],
            (&Op::Parameter(first), _) => {
                (first..first + size).map(|k| leaf(Node::Param(k as u32))).collect()
            }
            (Op::Stack, _) => self.operands.iter().map(|&slot| scalars[slot]).collect(),
            (Op::Gather(places), _) => places.all().into_iter().map(|at| operands[0][at]).collect(),
            (Op::Scatter(places), _) => {
                let mut sums = vec![0.0; size];
                places
                    .all()
                    .into_iter()
                    .zip(&*operands[0])
                    .for_each(|(at, value)| sums[at] += value);
                sums
            }
            (Op::Add, _) => (0..size).map(|k| operands.iter().map(|term| term[k]).sum()).collect(),
            (Op::Einsum(_), _) => einsum(graph, self.expr, &operands),
            (&Op::Factor { exchanges }, _) => {
                let order = tensor.shape[1];
                each_position(size / (order * (order + 1)), &operands, |a| {
                    factor(order, &a[0], exchanges)
                })
            }
            (&Op::Solve { transposed }, _) => {
                each_position(size / tensor.shape[0], &operands[1..], |a| {
                    solve(&a[0], &a[1], transposed)
                })
            }
            (&Op::Determinant { log }, _) => {
                each_position(size, &operands[1..], |a| vec![determinant(&a[0], log)])
            }
            (Op::Formal(..) | Op::Map(_) | Op::Scan(_), _) => unreachable!("bodies are closed"),
        };
        vec![values.into()]
    }
}

fn einsum(graph: &Graph, expr: Expr, operands: &[Array]) -> Vec<f64> {
    let product = graph.product_of(expr).expect("it is an einsum");
    let (free, mut summed) = (distinct(product.result.clone()), product.labels());
    summed.retain(|label| !free.contains(label));
    let walk = |(_, own): &(Expr, Vec<usize>)| {
        [&free, &summed].map(|along| product.places(own, along).all())
    };
    let walks: Vec<[Vec<usize>; 2]> = product.factors.iter().map(walk).collect();
    let mut values = vec![0.0; graph.tensor(expr).size()];
    for (i, at) in product.places(&product.result, &free).all().into_iter().enumerate() {
        let term = |k: usize| -> f64 {
            operands
                .iter()
                .zip(&walks)
                .map(|(all, [bases, steps])| all[bases[i] + steps[k]])
                .product()
        };
        values[at] = (0..walks[0][1].len()).map(term).sum();
    }
    values
}

/// `function` on the cores of `operands`, at each of the `runs` of a frame.
fn each_position(
    runs: usize,
    operands: &[Array],
    function: impl Fn(&[Vec<f64>]) -> Vec<f64>,
) -> Vec<f64> {
    let core =
        |run| operands.iter().map(move |all| all[run..].iter().copied().step_by(runs).collect());
    let cores: Vec<Vec<f64>> =
        (0..runs).map(|run| function(&core(run).collect::<Vec<_>>())).collect();
    (0..cores[0].len()).flat_map(|k| cores.iter().map(move |core| core[k])).collect()
}

/// L and U, and then the row that each row was exchanged with.
fn factor(n: usize, a: &[f64], exchanges: bool) -> Vec<f64> {
    let mut lu = a.to_vec();
    for k in 0..n {
        let larger = |best: usize, i: usize| {
            if lu[i * n + k].abs() > lu[best * n + k].abs() { i } else { best }
        };
        let row = if exchanges { (k..n).fold(k, larger) } else { k };
        (0..n).for_each(|j| lu.swap(k * n + j, row * n + j));
        lu.push(row as f64);
        // Below a pivot of zero all is zero, and must stay so for the determinant to be 0.
        let pivot = if exchanges && lu[k * n + k] == 0.0 { 1.0 } else { lu[k * n + k] };
        for i in k + 1..n {
            lu[i * n + k] /= pivot;
            (k + 1..n).for_each(|j| lu[i * n + j] -= lu[i * n + k] * lu[k * n + j]);
        }
    }
    lu
}

fn solve(lu: &[f64], b: &[f64], transposed: bool) -> Vec<f64> {
    let (n, mut x) = (b.len(), b.to_vec());
    let entry = |i: usize, j: usize| if transposed { lu[j * n + i] } else { lu[i * n + j] };
    let exchanges = (0..n).map(|k| (k, lu[n * n + k] as usize));
    exchanges.clone().filter(|_| !transposed).for_each(|(k, row)| x.swap(k, row));
    for i in 0..n {
        let rest = x[i] - (0..i).map(|j| entry(i, j) * x[j]).sum::<f64>();
        x[i] = if transposed { rest / entry(i, i) } else { rest };
    }
    for i in (0..n).rev() {
        let rest = x[i] - (i + 1..n).map(|j| entry(i, j) * x[j]).sum::<f64>();
        x[i] = if transposed { rest } else { rest / entry(i, i) };
    }
    exchanges.rev().filter(|_| transposed).for_each(|(k, row)| x.swap(k, row));
    x
}

fn determinant(lu: &[f64], log: bool) -> f64 {
    let n = lu.len().isqrt();
    let pivots =
        (0..n).map(|k| if lu[n * n + k] as usize == k { lu[k * n + k] } else { -lu[k * n + k] });
    if log { pivots.map(libm::log).sum() } else { pivots.product() }
}
