//! Constructors of tensors. They drop what does nothing, and read through rearrangements.

use super::einsum::Product;
use super::{Op, Output, Places, Scan};
use crate::expr::{Expr, Graph, Node};
use crate::kernel::Kernel;

/// The most places that are listed in order to merge two gathers.
const MOST_LISTED: usize = 4096;

impl Graph {
    /// `op` on `operands`, with a value of this shape.
    pub fn apply(&mut self, op: &Op, shape: &[usize], operands: &[Expr]) -> Expr {
        match op {
            Op::Stack => self.stack(shape, operands),
            Op::Einsum(einsum) if einsum.upper.is_none() && operands.len() < 3 => {
                self.contract(Product::new(einsum, shape, operands, |e| self.shape(e)))
            }
            Op::Gather(places) => self.gather(operands[0], places.clone(), shape),
            Op::Scatter(places) => self.scatter(operands[0], places.clone(), shape),
            Op::Add => self.total(shape, operands),
            _ => self.store(op.clone(), shape, operands),
        }
    }

    /// The parameter whose elements begin at `first`. They must be declared in order.
    pub fn parameter(&mut self, first: usize, shape: &[usize]) -> Expr {
        let tensor = self.store(Op::Parameter(first), shape, &[]);
        self.signatures.parameters.push((first..first + shape.iter().product::<usize>(), tensor));
        tensor
    }

    /// The tensor of these scalars.
    pub fn stack(&mut self, shape: &[usize], items: &[Expr]) -> Expr {
        match self.common_source(items) {
            Some((source, places)) => self.gather(source, Places::of(&places), shape),
            None => self.store(Op::Stack, shape, items),
        }
    }

    /// The tensor that all of `items` are elements of, and their places in it.
    fn common_source(&self, items: &[Expr]) -> Option<(Expr, Vec<usize>)> {
        let source = self.source(items[0])?.0;
        let place =
            |&item| self.source(item).filter(|found| found.0 == source).map(|found| found.1);
        Some((source, items.iter().map(place).collect::<Option<_>>()?))
    }

    /// The tensor that `scalar` is an element of, and its place in it.
    pub(crate) fn source(&self, scalar: Expr) -> Option<(Expr, usize)> {
        match self.node(scalar) {
            Node::Element(tensor, index) => Some((tensor, index as usize)),
            Node::Param(cell) => {
                let (all, cell) = (&self.signatures.parameters, cell as usize);
                let (cells, tensor) = all.get(all.partition_point(|p| p.0.end <= cell))?;
                cells.contains(&cell).then(|| (*tensor, cell - cells.start))
            }
            _ => None,
        }
    }

    /// One element of `tensor`.
    pub fn element(&mut self, mut tensor: Expr, mut index: usize) -> Expr {
        loop {
            let (own, operands) = (self.tensor(tensor), self.arguments(tensor));
            index = match &own.op {
                Op::Stack => return operands[index],
                Op::Parameter(first) => return self.insert(Node::Param((first + index) as u32)),
                Op::Add if operands.is_empty() => return Expr::ZERO,
                Op::Gather(places) => places.at(index),
                Op::Einsum(einsum) if einsum.is_view() => {
                    let mut values = vec![None; einsum.result.len()];
                    for (&label, &size) in einsum.result.iter().zip(&own.shape).rev() {
                        if *values[label].get_or_insert(index % size) != index % size {
                            return Expr::ZERO;
                        }
                        index /= size;
                    }
                    let source = self.tensor(operands[0]);
                    let axes = einsum.operands[0].iter().zip(&source.shape);
                    axes.fold(0, |place, (&label, size)| place * size + values[label].unwrap_or(0))
                }
                _ => return self.insert(Node::Element(tensor, index as u32)),
            };
            tensor = operands[0];
        }
    }

    /// All its elements.
    pub fn elements(&mut self, tensor: Expr) -> Vec<Expr> {
        (0..self.tensor(tensor).size()).map(|index| self.element(tensor, index)).collect()
    }

    /// The elements of `source` at `places`, in this shape.
    pub fn gather(&mut self, source: Expr, places: Places, shape: &[usize]) -> Expr {
        let (own, operands) = (self.tensor(source), self.arguments(source));
        let is_whole = places.first == 0 && places.is_run() && places.count() == own.size();
        match &own.op {
            _ if is_whole && own.shape == shape => source,
            Op::Add if operands.is_empty() => self.total(shape, &[]),
            Op::Stack if places.count() <= operands.len() => {
                let items: Vec<Expr> = places.all().into_iter().map(|at| operands[at]).collect();
                self.stack(shape, &items)
            }
            Op::Gather(inner) if is_whole => self.gather(operands[0], inner.clone(), shape),
            Op::Gather(inner) if inner.is_run() => self.gather(
                operands[0],
                Places { first: inner.first + places.first, ..places },
                shape,
            ),
            Op::Gather(inner) if places.count() <= MOST_LISTED => {
                let all: Vec<usize> = places.all().into_iter().map(|at| inner.at(at)).collect();
                self.gather(operands[0], Places::of(&all), shape)
            }
            _ => self.store(Op::Gather(places), shape, &[source]),
        }
    }

    /// `source` in another shape of the same size.
    pub fn reshape(&mut self, source: Expr, shape: &[usize]) -> Expr {
        self.gather(source, Places::run(0, shape), shape)
    }

    /// Zeros of this shape, with the elements of `source` added at `places`.
    pub fn scatter(&mut self, source: Expr, places: Places, shape: &[usize]) -> Expr {
        let is_whole = places.is_run() && places.count() == shape.iter().product::<usize>();
        if is_whole || self.is_zeros(source) {
            return self.reshape(source, shape);
        }
        self.store(Op::Scatter(places), shape, &[source])
    }

    /// The sum of `terms`, which have this shape.
    pub fn total(&mut self, shape: &[usize], terms: &[Expr]) -> Expr {
        let terms: Vec<Expr> = terms.iter().copied().filter(|&term| !self.is_zeros(term)).collect();
        if let [only] = terms[..] { only } else { self.store(Op::Add, shape, &terms) }
    }

    /// Whether `tensor` is a sum of no terms.
    pub fn is_zeros(&self, tensor: Expr) -> bool {
        self.tensor(tensor).op == Op::Add && self.arguments(tensor).is_empty()
    }

    /// The results of `outputs` at each position of `frame`.
    pub fn map(&mut self, outputs: Vec<Output>, frame: &[usize], operands: &[Expr]) -> Vec<Expr> {
        let map = self.store(Op::Map(outputs), frame, operands);
        self.results(map)
    }

    /// Those of a map or a scan.
    pub fn results(&mut self, node: Expr) -> Vec<Expr> {
        let tensor = self.tensor(node);
        let shapes: Vec<Vec<usize>> = match &tensor.op {
            Op::Map(outputs) => {
                outputs.iter().map(|o| [&o.core[..], &tensor.shape].concat()).collect()
            }
            Op::Scan(Scan { next, .. }) => {
                next.iter().map(|&e| [vec![tensor.shape[0] + 1], self.shape(e)].concat()).collect()
            }
            _ => unreachable!("only maps and scans have results"),
        };
        let result = |(k, shape): (usize, &Vec<usize>)| self.store(Op::Result(k), shape, &[node]);
        shapes.iter().enumerate().map(result).collect()
    }

    /// The number of elements of each operand's core, for a map.
    pub fn cores(&self, map: Expr) -> Vec<usize> {
        let runs = self.tensor(map).size();
        self.arguments(map).iter().map(|&operand| self.tensor(operand).size() / runs).collect()
    }

    /// The scalars `outputs`, which read `Node::Input(0..inputs)`, in a graph of their own.
    pub fn kernel(&self, inputs: usize, outputs: &[Expr]) -> Kernel {
        let mut graph = Graph::default();
        Kernel { outputs: graph.adopt(self, outputs, true), graph, inputs }
    }

    /// Copies of the scalars `roots` of another graph, perhaps with their places.
    pub(super) fn adopt(&mut self, from: &Graph, roots: &[Expr], keeps_places: bool) -> Vec<Expr> {
        let mut images = rustc_hash::FxHashMap::default();
        for expr in from.reachable(roots, |_| true) {
            self.place = if keeps_places { from.place(expr) } else { self.place };
            let image = self.rebuild(Some(from), from.node(expr), |operand| images[&operand]);
            images.insert(expr, image);
        }
        roots.iter().map(|root| images[root]).collect()
    }
}
