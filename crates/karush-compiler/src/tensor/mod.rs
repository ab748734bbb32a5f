//! Operations on whole tensors, as nodes of the same graph as scalars.
//!
//! A [`Op::Stack`] makes a tensor of scalars, and a `Node::Element` a scalar of a tensor. Bodies of
//! maps and scans are closed: they read nothing but their own arguments, so equal ones are one.

pub(crate) mod alike;
mod batch;
mod build;
mod derivative;
mod einsum;
mod evaluate;
pub(crate) mod facts;
mod guard;
pub(crate) mod lower;
pub(crate) mod lu;
mod maps;
mod op;
mod places;
mod prune;
mod rewrite;
mod scan;
mod singular;
mod symmetric;
mod vectorize;

use crate::expr::{Expr, Graph, Node};
pub use einsum::{Einsum, Label};
pub(crate) use einsum::{Product, distinct};
pub use op::{Op, Output, Scan};
pub use places::{Axis, Places, strides};
pub use rewrite::{Rewrite, Rule};
use rustc_hash::FxHashMap;
pub(crate) use scan::Carry;
use std::cell::OnceCell;
use std::rc::Rc;

/// An operation and the shape of its value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tensor {
    /// The operation.
    pub op: Op,
    /// The sizes, none of them 0. That of a map is its frame, and that of a scan is `[turns]`.
    pub shape: Vec<usize>,
}

impl Tensor {
    /// The number of elements.
    pub fn size(&self) -> usize {
        self.shape.iter().product()
    }
}

/// The number of a [`Tensor`] in its graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Signature(u32);

#[derive(Clone, Debug, Default)]
pub(crate) struct Signatures {
    all: Vec<Rc<Tensor>>,
    /// The operations in the body of each, once they have been counted.
    lengths: Vec<OnceCell<usize>>,
    numbers: FxHashMap<Rc<Tensor>, Signature>,
    /// The cells of each [`Op::Parameter`], ascending, and its node.
    parameters: Vec<(std::ops::Range<usize>, Expr)>,
    /// The number of placeholders handed out.
    placeholders: usize,
    /// What has been derived from each kernel, so that each call does not derive it again.
    derived: derivative::Derived,
}

impl std::ops::Index<Signature> for Signatures {
    type Output = Rc<Tensor>;

    fn index(&self, signature: Signature) -> &Rc<Tensor> {
        &self.all[signature.0 as usize]
    }
}

impl Signatures {
    fn number(&mut self, tensor: Tensor) -> Signature {
        *self.numbers.entry(Rc::new(tensor)).or_insert_with_key(|tensor| {
            self.all.push(tensor.clone());
            self.lengths.push(OnceCell::new());
            Signature(self.all.len() as u32 - 1)
        })
    }
}

impl Graph {
    /// Whether `expr` is a tensor, or the results of a map or a scan, and not a scalar.
    pub fn is_tensor(&self, expr: Expr) -> bool {
        matches!(self.node(expr), Node::Tensor(..))
    }

    /// The operation and the shape of `expr`, which must not be a scalar.
    pub fn tensor(&self, expr: Expr) -> Rc<Tensor> {
        let Node::Tensor(signature, _) = self.node(expr) else { unreachable!("not a tensor") };
        self.signatures[signature].clone()
    }

    /// Its operands.
    pub fn arguments(&self, expr: Expr) -> Rc<[Expr]> {
        let Node::Tensor(_, operands) = self.node(expr) else { unreachable!("not a tensor") };
        self.items(operands)
    }

    /// Its shape.
    pub fn shape(&self, expr: Expr) -> Vec<usize> {
        self.tensor(expr).shape.clone()
    }

    /// Stores an operation as it is. [`Graph::apply`] simplifies first.
    pub fn store(&mut self, op: Op, shape: &[usize], operands: &[Expr]) -> Expr {
        let signature = self.signatures.number(Tensor { op, shape: shape.to_vec() });
        let operands = self.list(operands);
        self.insert(Node::Tensor(signature, operands))
    }
}
