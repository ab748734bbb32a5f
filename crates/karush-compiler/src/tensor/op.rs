//! The operations on tensors.

use super::{Einsum, Places};
use crate::expr::{Dependence, Expr, List};

/// An operation on tensors, whose elements are in row-major order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// A whole parameter, from this element of all on, as `Node::Param` counts them.
    Parameter(usize),
    /// An argument of a scan's body, by its position, or a placeholder within a pass.
    Formal(usize, Dependence),
    /// Its operands, which are scalars.
    Stack,
    /// A sum of products of one to three tensors.
    Einsum(Einsum),
    /// Element `i` is the operand's at place `i`.
    Gather(Places),
    /// Zeros, to which element `i` of the operand is added at place `i`.
    Scatter(Places),
    /// The sum of any number of tensors of its shape.
    Add,
    /// Scalar functions at each position of a frame. Each operand and each result has a core of
    /// its own, followed by the axes of the frame. `Node::Input` counts through the operands' cores.
    Map(Vec<Output>),
    /// A recurrence.
    Scan(Scan),
    /// One result of a map or a scan.
    Result(usize),
    /// The LU factors of `[n, n] ++ frame`, as `[n + 1, n] ++ frame`. Only the next two read them,
    /// perhaps spread over further axes of the frame, so their layout is the reader's affair.
    Factor {
        /// Whether rows are exchanged.
        exchanges: bool,
    },
    /// For operands `a`, its factors and `b` of shape `[n] ++ frame`, the `x` with `a x = b`.
    /// Only derivatives read `a`.
    Solve {
        /// Whether `aᵀ x = b` instead.
        transposed: bool,
    },
    /// For operands `a` and its factors, the determinant at each position of the frame.
    Determinant {
        /// Whether it is the sum of the logarithms of the pivots instead.
        log: bool,
    },
}

/// One result of a map.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Output {
    /// Its shape at one position of the frame.
    pub core: Vec<usize>,
    /// Its elements there.
    pub values: List,
}

/// `h[0] = start`, and `h[t + 1] = next(h[t], x[t], invariants)`.
///
/// The operands are the starts of the carries, then the `x` with the turns as their first axis, and
/// then the invariants. Result `k` is the history of carry `k`, with `turns + 1` as its first axis.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scan {
    /// What stands for each operand in one turn.
    pub formals: Vec<Expr>,
    /// The next value of each carry. They hold no scalars, and their only leaves are `formals`.
    pub next: Vec<Expr>,
    /// The number of the `x`.
    pub sliced: usize,
}

impl Op {
    /// The least that its value depends on. No tensor counts as constant, since none has a
    /// [`Graph::value`](crate::expr::Graph::value).
    pub(crate) fn dependence(&self) -> Dependence {
        match *self {
            Self::Formal(_, dependence) => dependence.max(Dependence::Parameters),
            _ => Dependence::Parameters,
        }
    }
}
