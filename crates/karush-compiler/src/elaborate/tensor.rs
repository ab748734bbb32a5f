//! The values of a model: arrays of scalar expressions, or nodes that stand for whole tensors.

use crate::expr::Expr;
pub(super) use crate::tensor::strides;
use std::rc::Rc;

/// A shape and its elements, in row-major order. Copies share them.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Tensor(Rc<Parts>);

#[derive(Clone, PartialEq, Eq)]
struct Parts {
    shape: Vec<usize>,
    /// None are listed if there is a node.
    items: Vec<Expr>,
    node: Option<Expr>,
}

impl Tensor {
    pub fn new(shape: impl Into<Vec<usize>>, items: Vec<Expr>) -> Self {
        let shape = shape.into();
        debug_assert_eq!(shape.iter().product::<usize>(), items.len());
        Self(Rc::new(Parts { shape, items, node: None }))
    }

    pub fn whole(shape: Vec<usize>, node: Expr) -> Self {
        Self(Rc::new(Parts { shape, items: Vec::new(), node: Some(node) }))
    }

    /// The node that it is, unless its elements are listed.
    pub fn node(&self) -> Option<Expr> {
        self.0.node
    }

    /// Its node, or else its elements.
    pub fn roots(&self) -> &[Expr] {
        self.0.node.as_ref().map_or(&self.0.items, std::slice::from_ref)
    }

    /// The same with the images of [`Tensor::roots`].
    pub fn with_roots(&self, roots: &[Expr]) -> Self {
        match self.node() {
            Some(_) => Self::whole(self.shape().to_vec(), roots[0]),
            None => Self::new(self.shape(), roots.to_vec()),
        }
    }

    pub fn shape(&self) -> &[usize] {
        &self.0.shape
    }

    /// Its elements, which must be listed: see `Elaborator::listed`.
    pub fn items(&self) -> &[Expr] {
        assert!(self.0.node.is_none(), "a whole tensor lists no elements");
        &self.0.items
    }

    pub fn items_mut(&mut self) -> &mut [Expr] {
        &mut Rc::make_mut(&mut self.0).items
    }

    pub fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    pub fn size(&self) -> usize {
        self.shape().iter().product()
    }

    pub fn rank(&self) -> usize {
        self.shape().len()
    }

    /// Element `index` of a tensor that this one is broadcast to.
    pub fn spread(&self, index: usize) -> Expr {
        self.items()[index % self.size()]
    }

    /// This tensor with its axes in reverse order.
    pub fn transposed(&self) -> Self {
        let axes = self.shape().iter().zip(strides(self.shape())).rev();
        let steps = axes.map(|(&size, stride)| (0..size).map(move |index| index * stride));
        let items = offsets(steps).into_iter().map(|offset| self.items()[offset]).collect();
        Self::new(self.shape().iter().rev().copied().collect::<Vec<_>>(), items)
    }

    /// The runs of elements along `axis`, in the order of the other axes.
    pub fn lanes(&self, axis: usize) -> impl Iterator<Item = Vec<Expr>> {
        let (before, rest) = self.shape().split_at(axis);
        let (length, inner) = (rest[0], rest[1..].iter().product::<usize>());
        (0..before.iter().product::<usize>() * inner).map(move |lane| {
            let first = lane / inner * length * inner + lane % inner;
            (0..length).map(|index| self.items()[first + index * inner]).collect()
        })
    }

    /// "a scalar" or "shape `[3, 2]`".
    pub fn described(&self) -> String {
        describe(self.shape())
    }
}

impl From<Expr> for Tensor {
    fn from(scalar: Expr) -> Self {
        Self::new([], vec![scalar])
    }
}

pub(super) fn describe(shape: &[usize]) -> String {
    if shape.is_empty() { "a scalar".into() } else { format!("shape `{shape:?}`") }
}

/// The sums of one step from each axis, in row-major order.
pub(super) fn offsets(
    axes: impl IntoIterator<Item = impl Iterator<Item = usize> + Clone>,
) -> Vec<usize> {
    axes.into_iter().fold(vec![0], |bases, steps| {
        bases.iter().flat_map(|base| steps.clone().map(move |step| base + step)).collect()
    })
}
