//! From tensors to steps.

mod kernels;

use crate::model::Model;
use std::rc::Rc;

/// A routine on tensors, apart from where its operands begin.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Task {}

/// What the procedures of a plan share of tensors.
pub(super) struct Tensors {
    pub tasks: Vec<Task>,
    /// The line of each place of the graph.
    lines: Vec<Option<Rc<str>>>,
}

impl Tensors {
    pub fn new(model: &Model) -> Self {
        Self { tasks: Vec::new(), lines: model.lines.clone() }
    }
}
