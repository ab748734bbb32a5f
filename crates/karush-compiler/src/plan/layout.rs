//! The layout of a vector. It mirrors the runtime's, on which the compiler does not depend.

/// The number of scalars in a pack.
pub(crate) const LANES: usize = 4;

/// `count` rounded up to whole packs.
pub(crate) fn padded(count: usize) -> usize {
    count.next_multiple_of(LANES)
}

/// A vector is `[variables | inequality rows | equality rows]`, each part padded to whole packs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The unknowns, hidden ones included.
    pub variables: usize,
    /// Rows with a lower and an upper bound.
    pub inequalities: usize,
    /// Rows whose bounds are always equal.
    pub equalities: usize,
    /// Whether any variable can have a finite bound.
    pub bounded: bool,
    /// Whether the cost is quadratic and every row affine.
    pub quadratic: bool,
    /// Whether the cost is a constant plus squares of affine terms: convex, and bounded below.
    pub least_squares: bool,
    /// Whether, moreover, each variable has a square of its own.
    pub strictly_convex: bool,
    /// Whether a function has a kink with no slope, which may hide a way down.
    pub kinked: bool,
    /// Whether the user maximises.
    pub maximize: bool,
    /// Whether the plan has a Gauss-Newton Hessian.
    pub gauss_newton: bool,
    /// The cells at the end of the workspace that the method needs beside its vectors.
    pub reserved: usize,
}

impl Layout {
    /// Where the inequality rows begin.
    pub fn first_inequality(&self) -> usize {
        padded(self.variables)
    }

    /// Where the equality rows begin.
    pub fn first_equality(&self) -> usize {
        self.first_inequality() + padded(self.inequalities)
    }

    /// The length of a vector.
    #[allow(clippy::len_without_is_empty)]
    pub fn len(&self) -> usize {
        self.first_equality() + padded(self.equalities)
    }

    /// The positions of all rows.
    pub fn rows(&self) -> impl Iterator<Item = usize> + use<> {
        let inequalities = (self.first_inequality()..).take(self.inequalities);
        inequalities.chain((self.first_equality()..).take(self.equalities))
    }
}
