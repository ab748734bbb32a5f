//! The routines on tensors that a step can run.

use crate::plan::{Kernel, LANES};
use karush_layout::{Dots, Factors, Product};

/// A routine on tensors, apart from where its operands begin. All but a map are functions of the
/// runtime's `tensor` module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Task {
    /// A product of matrices.
    Multiply(Form, Product),
    /// Products of rows.
    Dots(Dots),
    /// A copy from listed cells.
    Gather(Indexed),
    /// An addition to listed cells.
    Scatter(Indexed),
    /// An LU factorisation, and whether it exchanges rows.
    Factor(Form, Factors, bool),
    /// A solve, and whether it is with the transpose.
    Solve(Form, Factors, bool),
    /// A determinant, and whether it is its logarithm.
    Determinant(Factors, bool),
    /// A short kernel.
    Map(Strided),
}

/// Which of a routine's variants runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Form {
    /// One matrix serves all lanes.
    Plain,
    /// Each term of a product has a weight.
    Weighted,
    /// Each lane has its own matrix.
    Lanes,
}

/// The arguments of the runtime's `tensor::gather` and `tensor::scatter`.
#[allow(missing_docs)]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Indexed {
    pub lists: [Vec<u32>; 2],
    pub run: [usize; 2],
    pub strides: [usize; 3],
}

/// Runs of a kernel that reads its inputs where they lie.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Strided {
    /// The index in the plan's kernels.
    pub kernel: usize,
    /// The number of runs. More than one go in packs.
    pub lanes: usize,
    /// Where each input lies.
    pub inputs: Vec<Slot>,
    /// Where each output goes. Its runs are neighbours, with room for one pack at least.
    pub outputs: Vec<Slot>,
    /// The number of cells of each operand.
    pub extents: Vec<usize>,
}

/// The cells of one input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot {
    /// Which operand holds them.
    pub operand: usize,
    /// That of the first run.
    pub offset: usize,
    /// The distance between runs.
    pub stride: isize,
}

impl Strided {
    /// Where the last pack begins. It may overlap the one before, so that no run is left over.
    pub fn last_pack(&self) -> usize {
        self.lanes.saturating_sub(LANES)
    }
}

impl Task {
    /// Its arithmetic operations. A multiply-add is one.
    pub fn operations(&self, kernels: &[Kernel]) -> usize {
        match self {
            Self::Multiply(_, Product { sizes: [rows, columns, depth], upper, .. }) => {
                let diagonal = rows.min(columns);
                let below = rows * diagonal - diagonal * (diagonal + 1) / 2;
                (rows * columns - if *upper { below } else { 0 }) * depth
            }
            Self::Dots(dots) => dots.sizes.iter().product(),
            Self::Gather(_) => 0,
            Self::Scatter(Indexed { lists: [a, b], run, .. }) => a.len() * b.len() * run[0],
            Self::Factor(_, Factors { order, lanes, .. }, _) => (order.pow(3) - order) / 3 * lanes,
            Self::Solve(_, Factors { order, lanes, .. }, _) => order * order * lanes,
            Self::Determinant(factors, _) => factors.order,
            Self::Map(map) => map.lanes * kernels[map.kernel].program.operations(),
        }
    }
}
