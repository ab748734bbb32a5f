//! Decides whether a value is a node of its own or a list of scalars, and turns each into the other.
//!
//! Small values are lists, and so are those with many zeros, which then fold away. The rest stay
//! whole until [`Elaborator::settle`] has seen how the problem uses them.

use super::{Elaborator, Tensor};
use crate::expr::{Dependence, Expr};
use crate::syntax::{Fault, Outcome, Span, fault};
use crate::tensor::lower::{Lowering, Overflow};
use crate::tensor::{Axis, Einsum, Label, Op, Places, Product};

/// The most elements of a value that is always a list.
pub(super) const SMALL: usize = 16;

/// The fewest terms of a product that is a node.
const FEWEST_TERMS: usize = 128;

/// The most elements that are joined one by one.
const MOST_JOINED: usize = 4096;

/// How many operations on numbers take as long as one step of unrolling.
const OPERATIONS_PER_STEP: usize = 2;

impl Elaborator<'_> {
    /// The value that `node` is.
    pub(super) fn wrap(&mut self, node: Expr) -> Tensor {
        let tensor = self.graph.tensor(node);
        // An inverse waits to see what it is multiplied by.
        let is_inverse = matches!(tensor.op, Op::Solve { .. }) && tensor.shape.len() == 2;
        match tensor.size() <= SMALL && !is_inverse || tensor.op == Op::Stack {
            true => Tensor::new(&*tensor.shape, self.graph.elements(node)),
            false => Tensor::whole(tensor.shape.clone(), node),
        }
    }

    /// The node of `tensor`, which must have elements.
    pub(super) fn node_of(&mut self, tensor: &Tensor) -> Expr {
        match tensor.node() {
            Some(node) => node,
            None if tensor.items().iter().all(|&item| item == Expr::ZERO) => {
                self.graph.total(tensor.shape(), &[])
            }
            None => self.graph.stack(tensor.shape(), tensor.items()),
        }
    }

    /// `tensor` as a list.
    pub(super) fn listed(&mut self, tensor: &Tensor, span: Span) -> Outcome<Tensor> {
        let Some(node) = tensor.node() else { return Ok(tensor.clone()) };
        self.reserve(tensor.shape(), span)?;
        Ok(Tensor::new(tensor.shape(), self.graph.elements(node)))
    }

    pub(super) fn all_listed(&mut self, tensors: &[&Tensor], span: Span) -> Outcome<Vec<Tensor>> {
        tensors.iter().map(|tensor| self.listed(tensor, span)).collect()
    }

    /// `tensor` as a list, with each element a number if it can be.
    pub(super) fn folded(&mut self, tensor: &Tensor, span: Span) -> Outcome<Tensor> {
        let tensor = self.listed(tensor, span)?;
        if !tensor.items().iter().any(|&item| self.graph.reads_tensors(item)) {
            return Ok(tensor);
        }
        if let Some(numbers) = self.computed(&tensor, span)? {
            return Ok(numbers);
        }
        // A tensor may hide that some of its elements are constant. A small one is looked into.
        let is_small =
            self.graph.work_under(tensor.items(), |expr| self.graph.reads_tensors(expr)) < 1 << 16;
        let lowered = is_small
            .then(|| Lowering::default().run(&mut self.graph, tensor.items(), |_, _| true).ok());
        let items =
            lowered.flatten().filter(|items| items.iter().all(|&e| self.graph.value(e).is_some()));
        Ok(items.map_or(tensor.clone(), |items| tensor.with_roots(&items)))
    }

    /// The numbers of `tensor`, if it depends on nothing.
    pub(super) fn computed(&mut self, tensor: &Tensor, span: Span) -> Outcome<Option<Tensor>> {
        if tensor.roots().iter().any(|&root| self.graph.varies(root))
            || !self.graph.leaves(tensor.roots()).is_empty()
        {
            return Ok(None);
        }
        let tensor = self.listed(tensor, span)?;
        self.spend(self.graph.work_under(tensor.items(), |_| true) / OPERATIONS_PER_STEP, span)?;
        let numbers = self.graph.evaluate(tensor.items(), |_| f64::NAN);
        let items: Vec<Expr> =
            numbers.into_iter().map(|number| self.graph.constant(number)).collect();
        Ok(Some(tensor.with_roots(&items)))
    }

    /// The error for a tensor that cannot be written out.
    pub(super) fn overflow(&self, Overflow(tensor): Overflow) -> Fault {
        let span = self.origins.span(self.graph.place(tensor)).unwrap_or_default();
        fault!(span, "the model is too large: this takes too many scalar operations")
            .note("affine and sparse parts of a problem, and those with kinks, are written out")
    }

    /// Whether most elements of `tensor` are known to be zero.
    pub(super) fn is_sparse(&self, tensor: &Tensor) -> bool {
        match tensor.node() {
            Some(node) => self.graph.has_diagonal(node),
            None => {
                tensor.size() > 1
                    && 2 * tensor.items().iter().filter(|&&e| e == Expr::ZERO).count()
                        > tensor.size()
            }
        }
    }

    pub(super) fn dependence(&self, tensor: &Tensor) -> Dependence {
        tensor
            .roots()
            .iter()
            .map(|&root| self.graph.dependence(root))
            .max()
            .unwrap_or(Dependence::Constant)
    }

    /// Whether an element-wise function of `tensors` is a node. A sum loses no zeros to a full term.
    pub(super) fn stays_whole(&self, tensors: &[&Tensor], is_sum: bool) -> bool {
        let is_full = |tensor: &&Tensor| {
            tensor.node().is_some() && tensor.size() > SMALL && !self.is_sparse(tensor)
        };
        let fits = |tensor: &&Tensor| tensor.size() > 0 && (is_sum || !self.is_sparse(tensor));
        tensors.iter().any(is_full) && tensors.iter().all(fits)
    }

    /// `node` repeated along the axes of `shape` that come before its own.
    pub(super) fn stretched(&mut self, node: Expr, shape: &[usize]) -> Expr {
        let first = shape.len() - self.graph.tensor(node).shape.len();
        self.graph.spread(node, &Vec::from_iter(first..shape.len()), shape)
    }

    /// The einsum of `factors`, unless it is better written out.
    pub(super) fn contracted(
        &mut self,
        factors: &[(&Tensor, &[Label])],
        result: &[Label],
        shape: &[usize],
        span: Span,
    ) -> Outcome<Option<Tensor>> {
        let (tensors, operands): (Vec<&Tensor>, _) =
            factors.iter().map(|f| (f.0, f.1.to_vec())).unzip();
        let einsum = Einsum { operands, result: result.to_vec(), upper: None };
        let terms = Product::new(&einsum, shape, &tensors, |tensor| tensor.shape().to_vec()).work();
        let nodes: Vec<Expr> = tensors.iter().filter_map(|tensor| tensor.node()).collect();
        let is_inverse = |&node: &Expr| matches!(self.graph.tensor(node).op, Op::Solve { .. });
        let is_large =
            terms >= FEWEST_TERMS && (!nodes.is_empty() || factors.len() > 1 && !shape.is_empty());
        let is_light = |tensor: &&Tensor| {
            tensor.size() == 0 || tensor.node().is_none() && self.is_sparse(tensor)
        };
        let is_constant =
            tensors.iter().all(|tensor| self.dependence(tensor) == Dependence::Constant);
        if !(is_large || nodes.iter().any(is_inverse))
            || tensors.iter().any(is_light)
            || is_constant
        {
            return Ok(None);
        }
        self.admit(shape, span)?;
        let factors: Vec<_> =
            factors.iter().map(|&(tensor, labels)| (self.node_of(tensor), labels)).collect();
        let node = self.graph.einsum(&factors, result, shape);
        Ok(Some(self.wrap(node)))
    }

    /// The tensor of this `shape` in which the `parts` take turns: each has so many `blocks`.
    pub(super) fn join(
        &mut self,
        parts: &[Tensor],
        blocks: usize,
        shape: Vec<usize>,
        span: Span,
    ) -> Outcome<Tensor> {
        let is_whole = parts.len() <= SMALL && parts.iter().any(|part| part.node().is_some());
        if is_whole && self.admit(&shape, span)? > MOST_JOINED && !shape.contains(&0) {
            let (width, mut first, mut terms) =
                (shape.iter().product::<usize>() / blocks, 0, Vec::new());
            for part in parts.iter().filter(|part| part.size() > 0) {
                let axes =
                    vec![Axis::Even(blocks, width as isize), Axis::Even(part.size() / blocks, 1)];
                let node = self.node_of(part);
                terms.push(self.graph.scatter(node, Places { first, axes }, &shape));
                first += part.size() / blocks;
            }
            let node = self.graph.total(&shape, &terms);
            return Ok(self.wrap(node));
        }
        let mut items = Vec::with_capacity(self.reserve(&shape, span)?);
        self.spend(blocks * parts.len(), span)?;
        let parts = self.all_listed(&parts.iter().collect::<Vec<_>>(), span)?;
        for block in 0..blocks {
            for all in parts.iter().map(Tensor::items) {
                items.extend_from_slice(&all[block * (all.len() / blocks)..][..all.len() / blocks]);
            }
        }
        Ok(Tensor::new(shape, items))
    }
}
