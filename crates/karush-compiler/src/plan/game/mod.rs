//! What a game needs beyond the procedures of a minimisation.

mod coupled;
mod fronts;
mod minmax;
mod nash;
mod relocate;
mod seating;
mod separate;

use super::builder::Builder;
use super::code::Address;
use super::matrix::{Entry, Matrix};
use super::{Factorization, Layout, Step, TooLarge, factor};
use crate::kkt::{Definition, Scalar, Structure};
use crate::too_large::Excess;
pub(super) use seating::Seating;
pub(super) use separate::Separated;
use std::ops::Range;
use std::sync::Arc;

/// The procedures of the runtime's `Game`.
#[derive(Clone, Debug)]
pub enum Game {
    /// Those of a minmax, whose matrix is the plan's own.
    Minmax(Minmax),
    /// Those of a Nash equilibrium. The plan's own matrix is then that of the constraints alone.
    Nash(Nash),
}

/// The maximiser's part of a minmax.
#[derive(Clone, Debug)]
pub struct Minmax {
    /// The number of its unknowns.
    pub variables: usize,
    /// The number of its rows.
    pub rows: usize,
    /// Negates its unknowns in a vector.
    pub negate_variables: Vec<Step>,
    /// Negates its rows.
    pub negate_rows: Vec<Step>,
    /// Factors its block, for the inertia alone.
    pub maximizer: Factorization,
}

/// The players' optimality conditions, side by side.
#[derive(Clone, Debug)]
pub struct Nash {
    /// As the runtime's `Nash::blocks`.
    pub blocks: Vec<u32>,
    /// Multiplies by `Jᵀ`, with each row acting on its own player's unknowns only.
    pub add_own_transposed_product: Vec<Step>,
    /// Multiplies by the derivative of each player's own gradient.
    pub add_own_hessian_product: Vec<Step>,
    /// Factors the block of each player against itself, for the inertia alone.
    pub players: Factorization,
    /// Factors the whole Newton system.
    pub coupled: Lu,
}

/// An LU factorisation of a fixed pattern, for the runtime's `dense::lu`.
#[derive(Clone, Debug)]
pub struct Lu {
    /// The pattern of the matrix plus its transpose.
    pub structure: Arc<Structure>,
    /// The fronts, as the runtime's `dense::lu::Front` describes them.
    pub fronts: Vec<[u32; 5]>,
    /// The indices that they refer to.
    pub indices: Vec<u32>,
    /// Their memory.
    pub cells: Range<usize>,
    /// Fills the fronts, with the first argument added to the diagonal.
    pub assemble: Vec<Step>,
    /// Comes before a solve, on its vector.
    pub before: Vec<Step>,
    /// Comes after it.
    pub after: Vec<Step>,
}

impl Game {
    /// The factorisation that tests the players' own curvature.
    pub fn own_factorization(&self) -> &Factorization {
        match self {
            Self::Minmax(minmax) => &minmax.maximizer,
            Self::Nash(nash) => &nash.players,
        }
    }
}

impl Lu {
    /// The columns of L in order, which are also the rows of U.
    pub fn columns(&self) -> impl Iterator<Item = Scalar> {
        self.fronts.iter().flat_map(|&[pivots, size, _, first, _]| {
            let indices = &self.indices[first as usize..][..size as usize];
            (0..pivots as usize).map(move |k| Scalar {
                pivot: indices[k] as usize,
                border: indices[k + 1..].iter().map(|&index| index as usize).collect(),
            })
        })
    }

    /// The multiply-adds of one factorisation, if no entry of a front is zero.
    pub fn multiply_adds(&self) -> usize {
        let front = |&[pivots, size, ..]: &[u32; 5]| (size - pivots..size).map(|n| n as usize);
        self.fronts.iter().flat_map(front).map(|later| later * (later + 1)).sum()
    }
}

/// Plans a factorisation whose pivots are counted, and which solves nothing.
fn for_inertia(
    builder: &mut Builder,
    matrix: &Matrix,
    definitions: &[Definition],
) -> Result<Factorization, TooLarge> {
    let (relaxed, substituted) =
        factor::factorize(builder, matrix, definitions).map_err(|_| Excess::Fill.at(None))?;
    let mut factorization = substituted.unwrap_or(relaxed);
    factorization.solve.clear();
    Ok(factorization)
}

impl Matrix {
    /// The entries for which `place` finds a row and a column, moved there.
    fn rearranged(
        &self,
        layout: Layout,
        place: impl Fn(usize) -> Option<usize>,
        spare: Address,
    ) -> Self {
        let moved = |entries| moved(entries, &place, &place);
        Self {
            layout,
            linear: moved(&self.linear),
            jacobian: moved(&self.jacobian),
            quadratic: moved(&self.quadratic),
            hessian: moved(&self.hessian),
            cost_weight: self.cost_weight,
            bounded: self.bounded.iter().filter_map(|&variable| place(variable)).collect(),
            ties: 0..0,
            spare,
        }
    }
}

fn moved(
    entries: &[Entry],
    row: impl Fn(usize) -> Option<usize>,
    column: impl Fn(usize) -> Option<usize>,
) -> Vec<Entry> {
    let moved = |e: &Entry| Some(Entry { row: row(e.row)?, column: column(e.column)?, ..*e });
    entries.iter().filter_map(moved).collect()
}
