//! The layouts of memory on which the compiler and the runtime agree.
#![no_std]

/// This file, of which standalone solvers carry a copy.
#[doc(hidden)]
pub const SOURCE: &str = include_str!("lib.rs");

/// The number of scalars in a pack.
pub const LANES: usize = 4;

/// A bound this far out counts as absent, in either precision.
pub const ABSENT: f64 = 1e19;

/// The rows that a diagonal front takes in one pass, so that they stay in the cache.
pub const PASS: usize = 64;

/// `count` rounded up to whole packs.
#[inline(always)]
pub const fn padded(count: usize) -> usize {
    count.next_multiple_of(LANES)
}

/// The sizes and kind of a problem. In generated code it is a constant.
///
/// A vector is `[variables | inequality rows | equality rows]`, each part padded to whole packs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The unknowns, hidden ones included.
    pub variables: usize,
    /// Rows with a lower and an upper bound, which may be infinite, equal or crossed.
    pub inequalities: usize,
    /// Rows whose bounds are always equal.
    pub equalities: usize,
    /// Whether any variable can have a finite bound.
    pub bounded: bool,
    /// Whether the cost is quadratic and every row affine, so that both matrices are constant.
    pub quadratic: bool,
    /// Whether the cost is a constant plus squares of affine terms: convex, and bounded below.
    pub least_squares: bool,
    /// Whether, moreover, each variable has a square of its own.
    pub strictly_convex: bool,
    /// Whether a function has a kink with no slope, which may hide a way down.
    pub kinked: bool,
    /// Whether the user maximises `−f`, so that reports negate the cost.
    pub maximize: bool,
    /// Whether the cost is a sum of squares, whose Gauss-Newton Hessian `Problem::approximate` gives.
    pub sum_of_squares: bool,
    /// Whether the model asks for that Hessian, whatever its rows and its method.
    pub gauss_newton: bool,
    /// Whether the problem measures its matrices. Code from release 0.1.0 only multiplies by them.
    pub measured: bool,
    /// The cells at the end of the workspace that the method needs beside its vectors.
    pub reserved: usize,
}

impl Layout {
    /// No problem at all. Generated code builds on it, and so outlives the addition of a field.
    pub const EMPTY: Self = Self {
        variables: 0,
        inequalities: 0,
        equalities: 0,
        bounded: false,
        quadratic: false,
        least_squares: false,
        strictly_convex: false,
        kinked: false,
        maximize: false,
        sum_of_squares: false,
        gauss_newton: false,
        measured: false,
        reserved: 0,
    };

    /// Where the inequality rows begin in a vector.
    pub const fn first_inequality(&self) -> usize {
        padded(self.variables)
    }

    /// Where the equality rows begin in a vector.
    pub const fn first_equality(&self) -> usize {
        self.first_inequality() + padded(self.inequalities)
    }

    /// The length of a vector.
    #[allow(clippy::len_without_is_empty)]
    pub const fn len(&self) -> usize {
        self.first_equality() + padded(self.equalities)
    }

    /// The positions of all rows.
    pub fn rows(&self) -> impl Iterator<Item = usize> + use<> {
        let inequalities = (self.first_inequality()..).take(self.inequalities);
        inequalities.chain((self.first_equality()..).take(self.equalities))
    }
}

/// The shape of a front. Checked-in code spells out all fields, so none may be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Front {
    /// The number of pivots, or of pairs.
    pub pivots: usize,
    /// The width of the border, in cells: whole packs.
    pub border: usize,
    /// The distance between rows of the front.
    pub stride: usize,
    /// The distance between rows of the target.
    pub target_stride: usize,
    /// Whether children wrote to the front's trailing block, which then goes to the target too.
    pub carries: bool,
}

impl Front {
    /// The column at which the border begins.
    #[inline(always)]
    pub const fn edge(self) -> usize {
        padded(self.pivots)
    }
}

/// `target[i, j] ← Σₖ left[i, k] · right[k, j]`, where each `j` follows the one before in memory.
///
/// The other fields are strides. Here too, and in the shapes below, no field may be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Product {
    /// The numbers of `i`, `j` and `k`.
    pub sizes: [usize; 3],
    /// Along `i`.
    pub target: usize,
    /// Along `i` and `k`. The second is 0 only if there is one `k`.
    pub left: [usize; 2],
    /// Along `k`.
    pub right: usize,
    /// Along `k`, for a product that has weights.
    pub weights: usize,
    /// Whether entries with `i > j` may be left out.
    pub upper: bool,
    /// 1 to add to the target, −1 to subtract from it, and 0 to replace it.
    pub onto: i8,
}

/// `target[i] ← Σₖ left[i, k] · right[i, k]`, where each `k` follows the one before in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Dots {
    /// The numbers of `i` and `k`.
    pub sizes: [usize; 2],
    /// Those of the three along `i`.
    pub strides: [usize; 3],
    /// Whether it adds to the target.
    pub adds: bool,
}

/// The factors L and U of a matrix, and below them the row that each row was exchanged with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Factors {
    /// The number of columns.
    pub order: usize,
    /// The distances between rows and between columns.
    pub strides: [usize; 2],
    /// How many matrices, or right-hand sides, lie side by side.
    pub lanes: usize,
}
