//! Writes elements of tensors out as scalars: for small and sparse ones, and as the tests' oracle.

use super::{Op, Scan, lu};
use crate::expr::{Expr, Graph, List, Node};
use crate::limits;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The tensor that would take too many scalars.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Overflow(pub Expr);

/// What has been written out so far.
#[derive(Default)]
pub(crate) struct Lowering {
    /// The scalars of a tensor, or those of one run of a map, or those of a scan's histories.
    parts: FxHashMap<(Expr, usize), Rc<[Expr]>>,
    /// A row of a product's factor: the product, the factor's number, and where the row begins.
    rows: FxHashMap<(Expr, usize, usize), List>,
    images: FxHashMap<Expr, Expr>,
    work: usize,
}

impl Lowering {
    /// The scalars `roots`, with each tensor that they read directly written out if `lowers` says so.
    pub fn run(
        &mut self,
        graph: &mut Graph,
        roots: &[Expr],
        mut lowers: impl FnMut(&mut Graph, Expr) -> bool,
    ) -> Result<Vec<Expr>, Overflow> {
        let (mut pending, outer) = (roots.iter().rev().copied().collect::<Vec<_>>(), graph.place);
        while let Some(&expr) = pending.last() {
            let depth = pending.len();
            let image = match graph.node(expr) {
                _ if self.image(graph, expr).is_some() => None,
                Node::Element(tensor, _) if is_formal(graph, tensor) || !lowers(graph, tensor) => {
                    Some(expr)
                }
                Node::Element(..) => {
                    let step = self.step(graph, expr)?;
                    pending.extend(self.image(graph, step).is_none().then_some(step));
                    self.image(graph, step)
                }
                node => {
                    graph.operands(expr, |e| {
                        pending.extend(self.image(graph, e).is_none().then_some(e))
                    });
                    pending[depth..].reverse();
                    graph.place = graph.place(expr);
                    let image = |e| *self.images.get(&e).unwrap_or(&e);
                    (pending.len() == depth).then(|| graph.rebuild(None, node, image))
                }
            };
            self.images.extend(image.map(|image| (expr, image)));
            if pending.len() == depth {
                pending.pop();
            }
        }
        graph.place = outer;
        Ok(roots.iter().map(|root| *self.images.get(root).unwrap_or(root)).collect())
    }

    fn image(&self, graph: &Graph, expr: Expr) -> Option<Expr> {
        if graph.reads_tensors(expr) { self.images.get(&expr).copied() } else { Some(expr) }
    }

    /// The `Node::Element` in terms of the elements of its tensor's operands.
    pub fn step(&mut self, graph: &mut Graph, element: Expr) -> Result<Expr, Overflow> {
        let Node::Element(expr, index) = graph.node(element) else { return Ok(element) };
        let outer = graph.place;
        graph.place = graph.place(expr);
        let step = self.element(graph, expr, index as usize);
        graph.place = outer;
        step
    }

    fn spend(&mut self, graph: &Graph, expr: Expr, work: usize) -> Result<(), Overflow> {
        self.work = self.work.saturating_add(work);
        let fits = self.work <= limits::LOWERING && graph.size() <= limits::NODES;
        if fits { Ok(()) } else { Err(Overflow(expr)) }
    }

    fn element(&mut self, graph: &mut Graph, expr: Expr, index: usize) -> Result<Expr, Overflow> {
        let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
        self.spend(graph, expr, operands.len())?;
        let (source, result) = graph.producer(expr);
        // Most operations are written out one position of their frame at a time.
        let (runs, skipped) = match (&tensor.op, &graph.tensor(source).op) {
            (Op::Einsum(_), _) => return self.product(graph, expr, index),
            (Op::Add, _) => {
                let terms: Vec<Expr> = operands.iter().map(|&e| graph.element(e, index)).collect();
                return Ok(graph.sum(&terms));
            }
            (_, Op::Map(outputs)) => {
                (graph.tensor(source).size(), graph.values_of(&outputs[..result]).len())
            }
            (_, Op::Scan(Scan { next, .. })) => {
                let sizes = next[..result].iter().map(|&carry| graph.tensor(carry).size());
                (1, sizes.sum::<usize>() * (graph.shape(source)[0] + 1))
            }
            (Op::Solve { .. }, _) => (tensor.size() / tensor.shape[0], 0),
            (Op::Determinant { .. }, _) => (tensor.size(), 0),
            _ => (1, 0),
        };
        let key = (source, index % runs);
        if !self.parts.contains_key(&key) {
            let part = self.part(graph, source, index % runs, runs)?;
            self.parts.insert(key, part.into());
        }
        Ok(self.parts[&key][skipped + index / runs])
    }

    fn part(
        &mut self,
        graph: &mut Graph,
        expr: Expr,
        run: usize,
        runs: usize,
    ) -> Result<Vec<Expr>, Overflow> {
        let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
        self.spend(graph, expr, graph.work(expr) / runs)?;
        let core = |graph: &mut Graph, operand: Expr| -> Vec<Expr> {
            let places = (run..graph.tensor(operand).size()).step_by(runs);
            places.map(|index| graph.element(operand, index)).collect()
        };
        Ok(match &tensor.op {
            Op::Map(outputs) => {
                let arguments: Vec<Expr> = operands.iter().flat_map(|&e| core(graph, e)).collect();
                graph.call(&graph.values_of(outputs), &arguments)
            }
            Op::Scan(scan) => unrolled(graph, scan, tensor.shape[0], &operands),
            Op::Scatter(places) => {
                let mut terms = vec![Vec::new(); tensor.size()];
                places
                    .all()
                    .into_iter()
                    .zip(core(graph, operands[0]))
                    .for_each(|(at, e)| terms[at].push(e));
                terms.iter().map(|terms| graph.sum(terms)).collect()
            }
            &Op::Solve { transposed } => {
                let (a, b) = (core(graph, operands[0]), core(graph, operands[2]));
                let at = |k: usize| {
                    if transposed { a[k % b.len() * b.len() + k / b.len()] } else { a[k] }
                };
                lu::solve(graph, &(0..a.len()).map(at).collect::<Vec<_>>(), &b).0
            }
            &Op::Determinant { log } => {
                let a = core(graph, operands[0]);
                vec![if log { lu::logdet(graph, &a).0 } else { lu::det(graph, &a) }]
            }
            _ => unreachable!("no element is read of {:?}", tensor.op),
        })
    }

    /// One dot product, over lists that the elements of a row or a column share.
    fn product(&mut self, graph: &mut Graph, expr: Expr, index: usize) -> Result<Expr, Overflow> {
        let product = graph.product_of(expr).expect("it is an einsum");
        let (mut summed, mut lists) = (product.labels(), Vec::new());
        summed.retain(|label| !product.result.contains(label));
        for (k, (factor, labels)) in product.factors.iter().enumerate() {
            let first = product.places(labels, &product.result).at(index);
            if !self.rows.contains_key(&(expr, k, first)) {
                let steps = product.places(labels, &summed);
                self.spend(graph, expr, steps.count())?;
                let items: Vec<Expr> =
                    steps.all().iter().map(|at| graph.element(*factor, first + at)).collect();
                self.rows.insert((expr, k, first), graph.list(&items));
            }
            lists.push(self.rows[&(expr, k, first)]);
        }
        // Later passes walk each term, though the lists are shared.
        self.spend(graph, expr, graph.items(lists[0]).len() / 4)?;
        Ok(if let [a, b] = lists[..] { graph.dot(a, b) } else { graph.sum(&graph.items(lists[0])) })
    }
}

fn is_formal(graph: &Graph, tensor: Expr) -> bool {
    matches!(graph.tensor(tensor).op, Op::Formal(..))
}

/// The elements of all histories. The tensors of the body stay, once for each turn.
fn unrolled(graph: &mut Graph, scan: &Scan, turns: usize, operands: &[Expr]) -> Vec<Expr> {
    let (mut arguments, carries) = (operands.to_vec(), scan.next.len());
    let mut histories: Vec<Vec<Expr>> =
        operands[..carries].iter().map(|&e| graph.elements(e)).collect();
    for turn in 0..turns {
        (carries..carries + scan.sliced)
            .for_each(|k| arguments[k] = graph.slice(operands[k], turn));
        let pairs: Vec<_> = scan.formals.iter().copied().zip(arguments.iter().copied()).collect();
        for (k, next) in graph.substitute(&scan.next, &pairs).into_iter().enumerate() {
            arguments[k] = next;
            histories[k].extend(graph.elements(next));
        }
    }
    histories.concat()
}
