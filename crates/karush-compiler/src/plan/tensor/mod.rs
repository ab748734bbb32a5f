//! From tensors to steps.
//!
//! A tensor's value is a view of memory, so transposes, broadcasts, slices and diagonals cost
//! nothing. Each operation lays its result out as suits it, and becomes a nest of loops around a
//! move or a [`Task`].

mod contract;
mod forms;
mod indexed;
mod kernels;
mod levels;
mod lowering;
mod map;
mod nest;
mod scan;
mod schedule;
mod solve;
mod sum;
mod task;
mod view;

use crate::expr::Expr;
use crate::kernel::Program;
use crate::model::Model;
use crate::tensor::Output;
use lowering::Lowering;
use rustc_hash::FxHashMap;
use schedule::Schedule;
use std::ops::Range;
use std::rc::Rc;
pub use task::{Form, Indexed, Slot, Strided, Task};
pub(super) use view::View;

/// The value of each tensor that is at hand, or the results of a map or a scan.
pub(super) type Views = FxHashMap<Expr, Vec<View>>;

/// What the procedures of a plan share of tensors.
#[derive(Default)]
pub(super) struct Tensors {
    pub tasks: Vec<Task>,
    /// Those that `prepare` computes.
    pub views: Views,
    /// Blocks for what is needed only for a while. Each view of one holds a copy of its token.
    scratch: Vec<(Range<usize>, Rc<()>)>,
    /// The copies that `prepare` makes, by their source and the order of their axes.
    copies: FxHashMap<(View, Vec<usize>), View>,
    /// Those of the kernels that run from tables.
    registers: Range<usize>,
    programs: FxHashMap<Vec<Output>, Rc<Program>>,
    /// The line of each place of the graph.
    lines: Vec<Option<Rc<str>>>,
}

impl Tensors {
    pub fn new(model: &Model) -> Self {
        Self { lines: model.lines.clone(), ..Self::default() }
    }
}
