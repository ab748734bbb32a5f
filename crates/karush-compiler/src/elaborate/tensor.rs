//! Arrays of scalar expressions.

use crate::expr::Expr;
use std::rc::Rc;

/// A shape and its elements, in row-major order. Copies share them.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Tensor(Rc<Parts>);

#[derive(Clone, PartialEq, Eq)]
struct Parts {
    shape: Vec<usize>,
    items: Vec<Expr>,
}

impl Tensor {
    pub fn new(shape: impl Into<Vec<usize>>, items: Vec<Expr>) -> Self {
        let shape = shape.into();
        debug_assert_eq!(shape.iter().product::<usize>(), items.len());
        Self(Rc::new(Parts { shape, items }))
    }

    pub fn shape(&self) -> &[usize] {
        &self.0.shape
    }

    pub fn items(&self) -> &[Expr] {
        &self.0.items
    }

    pub fn items_mut(&mut self) -> &mut [Expr] {
        &mut Rc::make_mut(&mut self.0).items
    }

    pub fn is_shared(&self) -> bool {
        Rc::strong_count(&self.0) > 1
    }

    pub fn size(&self) -> usize {
        self.items().len()
    }

    pub fn rank(&self) -> usize {
        self.shape().len()
    }

    /// Element `index` of a tensor that this one is broadcast to.
    pub fn spread(&self, index: usize) -> Expr {
        self.items()[index % self.size()]
    }

    pub fn map(&self, function: impl FnMut(Expr) -> Expr) -> Self {
        Self::new(self.shape(), self.items().iter().copied().map(function).collect())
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

/// How far apart the neighbours along each axis lie.
pub(super) fn strides(shape: &[usize]) -> Vec<usize> {
    (0..shape.len()).map(|axis| shape[axis + 1..].iter().product()).collect()
}

/// The sums of one step from each axis, in row-major order.
pub(super) fn offsets(
    axes: impl IntoIterator<Item = impl Iterator<Item = usize> + Clone>,
) -> Vec<usize> {
    axes.into_iter().fold(vec![0], |bases, steps| {
        bases.iter().flat_map(|base| steps.clone().map(move |step| base + step)).collect()
    })
}
