//! Where each part of a factorisation lies.

use crate::kkt::{Elimination, Kind, Link, Supernode};
use crate::lists::group_by;
use crate::plan::code::Address;
use crate::plan::matrix::Matrix;
use crate::plan::{Contents, Region, padded};
use karush_layout::PASS;
use rustc_hash::FxHashMap;

pub(super) struct Storage {
    /// Those of all 1 × 1 pivots, in `pivots` cells. The entries of the scalar pivots follow.
    pub reciprocals: Address,
    pub pivots: usize,
    /// The number of cells of both.
    pub cleared: usize,
    /// The scalar pivots in batches of one level and one number of neighbours, level by level.
    pub levels: Vec<Vec<ScalarBatch>>,
    /// Empty if the fronts run from tables, in the cells from `forest` on.
    pub fronts: Vec<FrontCells>,
    pub forest: Address,
    /// The vectors of all fronts, and their number of cells.
    pub vectors: (Address, usize),
    /// What any front may overwrite.
    pub scratch: Address,
    /// Holds a Schur complement, or a border's vector, on its way to scattered columns.
    pub relay: Address,
    pub end: Address,
    /// For each index, its turn and what eliminates it.
    pub owners: Vec<(usize, Owner)>,
}

/// Member `m` has its entry `k` in cell `k · members + m`.
pub(super) struct ScalarBatch {
    /// Indices in the elimination's scalars.
    pub members: Vec<usize>,
    pub reciprocals: Address,
    /// The entries of D·Lᵀ.
    pub entries: Address,
    /// Those of Lᵀ.
    pub multipliers: Address,
}

pub(super) struct FrontCells {
    pub matrix: Address,
    pub stride: usize,
    /// The number of cells of the matrix. A diagonal front has none.
    pub size: usize,
    /// `W` of a diagonal front or of pairs, unless it is the same in every iteration.
    pub rows: Option<Address>,
    pub vector: Address,
    pub reciprocals: Address,
    pub columns: FxHashMap<usize, usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    /// The number of the scalar, its first entry, and the distance to the next.
    Scalar(usize, Address, usize),
    /// The number of the front, and of the pivot in it.
    Pivot(usize, usize),
    /// The same for the equality of a pair.
    Row(usize, usize),
    Padding,
}

/// The two indices, the one that is eliminated first in front.
pub(super) fn in_order(owners: &[(usize, Owner)], a: usize, b: usize) -> (usize, usize) {
    if owners[a].0 < owners[b].0 { (a, b) } else { (b, a) }
}

/// Hands out cells, and returns the first.
fn take(next: &mut Address, count: usize) -> Address {
    std::mem::replace(next, *next + count)
}

impl Storage {
    pub fn new(elimination: &Elimination, matrix: &Matrix, first: Address) -> Self {
        let Elimination { scalars, fronts, is_tabled } = elimination;
        let own = |front: &Supernode| {
            if front.kind == Kind::Pairs { 0 } else { padded(front.pivots.len()) }
        };
        let pivots = padded(scalars.len()) + fronts.iter().map(own).sum::<usize>();
        let entries = padded(scalars.iter().map(|scalar| scalar.border.len()).sum());
        let [mut reciprocal, mut entry, mut multiplier] =
            [0, pivots, pivots + entries].map(|at| first + at);
        let mut batch = |members: Vec<usize>| {
            let cells = members.len() * scalars[members[0]].border.len();
            ScalarBatch {
                reciprocals: take(&mut reciprocal, members.len()),
                entries: take(&mut entry, cells),
                multipliers: take(&mut multiplier, cells),
                members,
            }
        };
        let levels = scalar_levels(elimination, matrix.layout.len()).into_iter();
        let levels: Vec<Vec<_>> =
            levels.map(|level| level.into_iter().map(&mut batch).collect()).collect();
        let owners = owners(elimination, &levels, matrix.layout.len());
        let changing = changing_rows(elimination, matrix, &owners);

        let (tabled, fronts) = fronts.split_at(if *is_tabled { fronts.len() } else { 0 });
        let vectors = (first + pivots + 2 * entries, fronts.iter().map(vector_size).sum());
        let [mut reciprocal, mut vector, mut next] =
            [first + padded(scalars.len()), vectors.0, vectors.0 + vectors.1];
        let cells = |(front, changes): (&Supernode, bool)| {
            let (edge, stride) = (padded(front.pivots.len()), stride(front));
            let size = match front.kind {
                Kind::Diagonal => 0,
                _ => stride * if front.carries { stride } else { edge },
            };
            FrontCells {
                matrix: take(&mut next, size),
                stride,
                size,
                rows: (changes && front.kind != Kind::Dense)
                    .then(|| take(&mut next, edge * front.border.len())),
                vector: take(&mut vector, vector_size(front)),
                reciprocals: take(&mut reciprocal, own(front)),
                columns: front.columns().collect(),
            }
        };
        let cells = fronts.iter().zip(changing).map(cells).collect();
        let largest = |size: fn(&Supernode) -> usize| fronts.iter().map(size).max().unwrap_or(0);
        let (scratch, relay) =
            (take(&mut next, largest(scratch_size)), take(&mut next, largest(relay_size)));
        let forest = take(&mut next, super::forest::size(tabled));
        let cleared = pivots + entries;
        Self {
            reciprocals: first,
            pivots,
            cleared,
            levels,
            fronts: cells,
            forest,
            vectors,
            scratch,
            relay,
            end: next,
            owners,
        }
    }

    pub fn regions(&self) -> Vec<Region> {
        let starts = [
            (self.reciprocals, Contents::Reciprocals),
            (self.reciprocals + self.pivots, Contents::Columns),
            (self.vectors.0, Contents::Vectors),
            (self.vectors.0 + self.vectors.1, Contents::Fronts),
            (self.scratch, Contents::Scratch),
            (self.forest, Contents::Fronts),
        ];
        let ends = starts.each_ref().map(|start| start.0).into_iter().skip(1).chain([self.end]);
        let regions = starts.into_iter().zip(ends).filter(|((first, _), end)| first < end);
        regions
            .map(|((first, contents), end)| Region { cells: first.offset..end.offset, contents })
            .collect()
    }

    /// The cell of the entry `(a, b)` off the diagonal, if a scalar pivot consumes it.
    pub fn scalar_entry(&self, elimination: &Elimination, a: usize, b: usize) -> Option<Address> {
        let (early, late) = in_order(&self.owners, a, b);
        let Owner::Scalar(number, first, stride) = self.owners[early].1 else { return None };
        Some(first + stride * elimination.scalars[number].border.partition_point(|&i| i < late))
    }
}

fn stride(front: &Supernode) -> usize {
    padded(front.pivots.len()) + if front.coupled { front.border.len() } else { 0 }
}

fn vector_size(front: &Supernode) -> usize {
    match front.kind {
        Kind::Pairs => stride(front) + 2 * padded(front.pivots.len()),
        _ if front.carries => stride(front),
        _ => padded(front.pivots.len()),
    }
}

fn scratch_size(front: &Supernode) -> usize {
    match front.kind {
        Kind::Dense => padded(front.pivots.len()) * stride(front),
        Kind::Diagonal => front.pivots.len().min(PASS) * front.border.len(),
        Kind::Pairs => padded(front.pivots.len()) * front.border.len(),
    }
}

fn relay_size(front: &Supernode) -> usize {
    if matches!(front.parent, Some((_, Link::Scatter(_)))) { front.border.len().pow(2) } else { 0 }
}

/// The scalar pivots of one level do not wait for each other.
fn scalar_levels(elimination: &Elimination, indices: usize) -> Vec<Vec<Vec<usize>>> {
    let scalars = &elimination.scalars;
    let (mut heights, mut levels) = (vec![0; indices], Vec::<Vec<usize>>::new());
    for (number, scalar) in scalars.iter().enumerate() {
        let height = heights[scalar.pivot];
        scalar.border.iter().for_each(|&index| heights[index] = heights[index].max(height + 1));
        levels.resize_with(levels.len().max(height + 1), Vec::new);
        levels[height].push(number);
    }
    let batches = |mut level: Vec<usize>| {
        level.sort_by_key(|&number| scalars[number].pivot);
        group_by(level, |&number| scalars[number].border.len())
    };
    levels.into_iter().map(batches).collect()
}

fn owners(
    elimination: &Elimination,
    levels: &[Vec<ScalarBatch>],
    indices: usize,
) -> Vec<(usize, Owner)> {
    let (mut owners, mut turns) = (vec![(usize::MAX, Owner::Padding); indices], 0..);
    let mut assign = |index: usize, owner| owners[index] = (turns.next().unwrap_or(0), owner);
    for batch in levels.iter().flatten() {
        for (m, &number) in batch.members.iter().enumerate() {
            let owner = Owner::Scalar(number, batch.entries + m, batch.members.len());
            assign(elimination.scalars[number].pivot, owner);
        }
    }
    for (number, front) in elimination.fronts.iter().enumerate() {
        front.rows.iter().enumerate().for_each(|(k, &row)| assign(row, Owner::Row(number, k)));
        front
            .pivots
            .iter()
            .enumerate()
            .for_each(|(k, &pivot)| assign(pivot, Owner::Pivot(number, k)));
    }
    owners
}

/// For each front, whether its `W` holds anything but the linear part of the Jacobian.
fn changing_rows(
    elimination: &Elimination,
    matrix: &Matrix,
    owners: &[(usize, Owner)],
) -> Vec<bool> {
    let mut changing = vec![false; elimination.fronts.len()];
    let mut touch = |a: usize, b: usize| match owners[in_order(owners, a, b).0].1 {
        _ if a == b => {}
        Owner::Row(front, _) => changing[front] = true,
        Owner::Pivot(front, _) if elimination.fronts[front].kind == Kind::Diagonal => {
            changing[front] = true
        }
        _ => {}
    };
    for entry in [&matrix.jacobian, &matrix.quadratic, &matrix.hessian].into_iter().flatten() {
        touch(entry.row, entry.column);
    }
    for scalar in &elimination.scalars {
        for (k, &a) in scalar.border.iter().enumerate() {
            scalar.border[..k].iter().for_each(|&b| touch(a, b));
        }
    }
    changing
}
