//! The kernels of maps: making them, and reading their inputs and outputs.

use super::{Op, Output, Scan};
use crate::expr::{Expr, Graph, Node};
use rustc_hash::FxHashMap;

impl Graph {
    /// The map, the scan or else the tensor that gives `tensor`, and the number of its result.
    pub(crate) fn producer(&self, tensor: Expr) -> (Expr, usize) {
        match self.tensor(tensor).op {
            Op::Result(k) => (self.arguments(tensor)[0], k),
            _ => (tensor, 0),
        }
    }

    /// The roots of the body of `expr`, if it has one.
    pub(crate) fn body(&self, expr: Expr) -> Vec<Expr> {
        match self.is_tensor(expr).then(|| self.tensor(expr)).as_deref().map(|tensor| &tensor.op) {
            Some(Op::Map(outputs)) => self.values_of(outputs),
            Some(Op::Scan(scan)) => scan.next.clone(),
            _ => Vec::new(),
        }
    }

    /// The parameters, unknowns, inputs and placeholders under `roots`. Constants have none.
    pub(crate) fn leaves(&self, roots: &[Expr]) -> Vec<Expr> {
        let mut nodes = self.reachable(roots, |_| true);
        nodes.retain(|&expr| match self.node(expr) {
            Node::Tensor(..) => matches!(self.tensor(expr).op, Op::Parameter(_) | Op::Formal(..)),
            node => matches!(node, Node::Param(_) | Node::Var(_) | Node::Input(_)),
        });
        nodes
    }

    /// One result of a map, with these scalars as its core.
    pub(crate) fn output(&mut self, core: &[usize], values: &[Expr]) -> Output {
        Output { core: core.to_vec(), values: self.list(values) }
    }

    /// The scalars of all `outputs`.
    pub(crate) fn values_of(&self, outputs: &[Output]) -> Vec<Expr> {
        outputs.iter().flat_map(|output| self.items(output.values).to_vec()).collect()
    }

    /// `outputs` with other `values`.
    pub(crate) fn with_values(&mut self, outputs: &[Output], mut values: &[Expr]) -> Vec<Output> {
        let output = |output: &Output| {
            let own;
            (own, values) = values.split_at(output.core.iter().product());
            self.output(&output.core, own)
        };
        outputs.iter().map(output).collect()
    }

    /// The inputs of each operand, for cores of these sizes.
    pub(crate) fn inputs_of(&mut self, cores: &[usize]) -> Vec<Vec<Expr>> {
        let mut end = 0;
        let inputs = |&size: &usize| {
            end += size;
            self.inputs(end - size..end)
        };
        cores.iter().map(inputs).collect()
    }

    /// The scalars `outputs` of a kernel, with `arguments` for its inputs.
    pub(crate) fn call(&mut self, outputs: &[Expr], arguments: &[Expr]) -> Vec<Expr> {
        let inputs = self.inputs(0..arguments.len());
        self.substitute(
            outputs,
            &inputs.into_iter().zip(arguments.iter().copied()).collect::<Vec<_>>(),
        )
    }

    /// The number of operations in the scalars `outputs` of a kernel.
    pub(crate) fn length(&self, outputs: &[Expr]) -> usize {
        self.work_under(outputs, |_| true)
    }

    /// [`Graph::map`], without the operands that `outputs` do not read.
    pub(crate) fn lean_map(
        &mut self,
        outputs: &[Output],
        frame: &[usize],
        operands: &[Expr],
    ) -> Vec<Expr> {
        let runs: usize = frame.iter().product();
        let cores: Vec<usize> = operands.iter().map(|&e| self.tensor(e).size() / runs).collect();
        let values = self.values_of(outputs);
        let read = self.reachable(&values, |_| true);
        let mut used: Vec<_> = operands.iter().copied().zip(self.inputs_of(&cores)).collect();
        used.retain(|(_, inputs)| inputs.iter().any(|input| read.binary_search(input).is_ok()));
        let old: Vec<Expr> = used.iter().flat_map(|(_, inputs)| inputs.clone()).collect();
        let mut pairs: Vec<_> = old.iter().copied().zip(self.inputs(0..old.len())).collect();
        pairs.retain(|(old, new)| old != new);
        let values = self.substitute(&values, &pairs);
        let outputs = self.with_values(outputs, &values);
        self.map(outputs, frame, &used.iter().map(|operand| operand.0).collect::<Vec<_>>())
    }

    /// The tensors `roots` with each kernel simplified. That must come before they are
    /// differentiated, as it also makes `ln(1 + exp(x))` safe.
    pub(crate) fn with_simple_kernels(&mut self, roots: &[Expr]) -> Vec<Expr> {
        let (mut images, mut simple) = (FxHashMap::default(), FxHashMap::default());
        let is_open =
            |expr| self.varies(expr) && self.is_tensor(expr) && self.tensor(expr).op != Op::Stack;
        let (mut nodes, outer) = (self.reachable(roots, is_open), self.place);
        nodes.retain(|&expr| is_open(expr));
        for expr in nodes {
            self.place = self.place(expr);
            let (tensor, operands) = (self.tensor(expr), self.arguments(expr));
            let op = simple.entry(tensor.op.clone()).or_insert_with(|| match &tensor.op {
                Op::Map(outputs) => {
                    let kernel = self
                        .kernel(self.cores(expr).iter().sum(), &self.values_of(outputs))
                        .simplified();
                    let values = self.adopt(&kernel.graph, &kernel.outputs, false);
                    Op::Map(self.with_values(outputs, &values))
                }
                Op::Scan(scan) => {
                    Op::Scan(Scan { next: self.with_simple_kernels(&scan.next), ..scan.clone() })
                }
                op => op.clone(),
            });
            let operands: Vec<Expr> =
                operands.iter().map(|e| *images.get(e).unwrap_or(e)).collect();
            images.insert(expr, self.store(op.clone(), &tensor.shape, &operands));
        }
        self.place = outer;
        roots.iter().map(|root| *images.get(root).unwrap_or(root)).collect()
    }

    /// `function` on the elements of `operands`, each of whose shapes is a tail of `shape`.
    pub(crate) fn elementwise(
        &mut self,
        operands: &[Expr],
        shape: &[usize],
        function: impl FnOnce(&mut Self, &[Expr]) -> Expr,
    ) -> Expr {
        let (mut arguments, mut tensors) = (Vec::new(), Vec::new());
        for &operand in operands {
            let (own, first) = (self.tensor(operand), self.element(operand, 0));
            let is_literal = self.value(first).is_some()
                && self.stored(operand) == 1
                && !self.has_diagonal(operand);
            let wide = self.spread(
                operand,
                &Vec::from_iter(shape.len() - own.shape.len()..shape.len()),
                shape,
            );
            arguments.push(match is_literal {
                true => first,
                false => {
                    let k = crate::lists::position_or_push(&mut tensors, wide);
                    self.insert(Node::Input(k as u32))
                }
            });
        }
        let value = function(self, &arguments);
        match self.node(value) {
            Node::Input(k) => tensors[k as usize],
            Node::Const(_) => {
                let scalar = self.stack(&[], &[value]);
                self.spread(scalar, &[], shape)
            }
            _ => {
                let output = self.output(&[], &[value]);
                self.lean_map(&[output], shape, &tensors)[0]
            }
        }
    }
}
