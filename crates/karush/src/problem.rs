//! What a method sees of a model. Generated code and the interpreter both implement it.
//!
//! The problem is `min f(x)` subject to `lower ≤ x ≤ upper` and `lower ≤ c(x) ≤ upper`, in the
//! user's units, with the Lagrangian `cost_weight · f + yᵀc`. A maximised cost is negated.
//!
//! Every vector has one layout, `[variables | inequality rows | equality rows]`, each part padded
//! to whole packs. A problem never writes the padding, and nothing it returns depends on it.

use crate::game::Game;
use crate::machine::Machine;
use core::cell::Cell;

pub use crate::layout::Layout;

/// The scalar type of a problem.
pub type RealOf<P> = <<P as Problem>::Machine as Machine>::Real;

/// A vector of [`Layout::len`] cells.
pub type Cells<P> = [Cell<RealOf<P>>];

/// How a factorisation treats the diagonal of the equality rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Equalities {
    /// The fast order. It substitutes variables that equalities define (`next == f(x, u)`), and
    /// takes the diagonal of those rows as zero. They are independent, so they need none.
    Substituted,
    /// An order of 1 × 1 pivots that honours the whole diagonal, as restoration needs.
    Relaxed,
}

/// What the pivots of a factorisation say about its matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inertia {
    /// The number of negative eigenvalues. At a minimum it is the number of rows.
    pub negative: usize,
    /// Whether a pivot was zero or not finite, which voids the count and the factors.
    pub singular: bool,
}

/// The memory through which a method gives the derivatives of the solution to the outputs.
pub struct Sensitivity<'a, R> {
    /// How fast each of the parameters in question moves. Between uses it is zero.
    pub direction: &'a [Cell<R>],
    /// Where [`Problem::perturb`] leaves minus the rate of the bound that each variable presses on.
    pub bounds: &'a [Cell<R>],
    /// The variables in question.
    pub unknowns: &'a [u32],
    /// Their derivatives, one parameter after another, which [`Problem::publish`] reads.
    pub results: &'a [Cell<R>],
}

/// A model's functions, derivatives and factorisation, for the parameters that it was last given.
pub trait Problem {
    /// The instructions and the scalar type that it runs on.
    type Machine: Machine;

    /// The machine.
    fn machine(&self) -> Self::Machine;

    /// The sizes.
    fn layout(&self) -> Layout;

    /// Memory that belongs to the method. It is zero at first and is kept between solves.
    fn workspace(&self) -> &Cells<Self>;

    /// Computes all that depends on the parameters alone. Writes the variables of `start`, and
    /// both bounds of every variable and row. A row that is switched off has infinite bounds.
    fn prepare(&self, start: &Cells<Self>, lower: &Cells<Self>, upper: &Cells<Self>);

    /// Returns `f`, and writes `c` to the rows of `values`, at the variables of `point`.
    fn evaluate(&self, point: &Cells<Self>, values: &Cells<Self>) -> RealOf<Self>;

    /// Writes `∇f`, unweighted, to the variables of `gradient`. Keeps the Jacobian `J` of `c` and
    /// the Hessian `H` of the Lagrangian, with `y` from the rows of `multipliers`, for the calls below.
    fn differentiate(
        &self,
        point: &Cells<Self>,
        multipliers: &Cells<Self>,
        cost_weight: RealOf<Self>,
        gradient: &Cells<Self>,
    );

    /// [`Problem::differentiate`] with the Gauss-Newton Hessian of the cost as `H`. Without
    /// [`Layout::sum_of_squares`] or [`Layout::gauss_newton`] it is the exact one.
    fn approximate(
        &self,
        point: &Cells<Self>,
        multipliers: &Cells<Self>,
        cost_weight: RealOf<Self>,
        gradient: &Cells<Self>,
    ) {
        self.differentiate(point, multipliers, cost_weight, gradient);
    }

    /// Adds `J ·` the variables of `vector` to the rows of `sum`, which may be the same vector.
    fn add_jacobian_product(&self, vector: &Cells<Self>, sum: &Cells<Self>);

    /// Adds `Jᵀ ·` the rows of `vector` to the variables of `sum`, which may be the same vector.
    fn add_transposed_product(&self, vector: &Cells<Self>, sum: &Cells<Self>);

    /// Adds `H ·` the variables of `vector` to the variables of `sum`, another vector.
    fn add_hessian_product(&self, vector: &Cells<Self>, sum: &Cells<Self>);

    /// Raises each row of `sizes` to its largest term `|Jᵢⱼ vⱼ|`, or to NaN, where `v` is the variables
    /// of `vector`. This and the next two are there if the layout is [`measured`](Layout::measured).
    fn measure_terms(&self, _vector: &Cells<Self>, _sizes: &Cells<Self>) {}

    /// Likewise for each variable of `sizes`, with the terms `|Jᵢⱼ vᵢ|` of the rows of `vector`.
    fn measure_columns(&self, _vector: &Cells<Self>, _sizes: &Cells<Self>) {}

    /// Adds the diagonal of `H` to the variables of `sum`.
    fn add_hessian_diagonal(&self, _sum: &Cells<Self>) {}

    /// Writes to `sizes` the `#[scale]` of each variable that has one, or −1 if that is not positive.
    #[inline(always)]
    fn declare_sizes(&self, _sizes: &Cells<Self>) {}

    /// Code from release 0.1.0 defines this. Nothing calls it.
    fn measure_rows(&self, _sizes: &Cells<Self>) {}

    /// Factors `[H Jᵀ; J 0] + diag(diagonal)` without pivoting. `diagonal` must be finite.
    fn factor(&self, diagonal: &Cells<Self>, equalities: Equalities) -> Inertia;

    /// Solves in place with the last factorisation, which was made with `equalities`.
    /// A call of [`Problem::differentiate`] in between voids it, unless every row is affine.
    fn solve(&self, vector: &Cells<Self>, equalities: Equalities);

    /// Computes the user's variables, labelled multipliers and outputs. Each entry of `multipliers`,
    /// a variable's too, is its upper bound's multiplier minus its lower bound's.
    fn publish(&self, point: &Cells<Self>, multipliers: &Cells<Self>);

    /// The reverse of [`Problem::publish`]: overwrites what the user can see and may have edited.
    fn recall(&self, point: &Cells<Self>, multipliers: &Cells<Self>);

    /// Moves the variables and rows of `vector` one stage on, if the model has a horizon.
    fn shift(&self, vector: &Cells<Self>);

    /// The number of rows `(t, v)` of each second-order cone `‖v‖ ≤ t`. They are the first
    /// inequalities, and each cone owns one of the last variables, which no function reads.
    ///
    /// The lower bound of such a row is minus its constant term, and only tells whether it is on.
    #[inline(always)]
    fn cones(&self) -> &[u32] {
        &[]
    }

    /// Changes `J` for the next factorisations. With `p` from the rows `v` of `slopes`, each cone's
    /// row `t` loses `pᵀ` times its rows `v`, and `p` becomes the column of its variable.
    fn tilt(&self, _slopes: &Cells<Self>) {}

    /// Adds to `sum` the product of `vector` with all that [`Problem::tilt`] added to the matrix.
    #[inline(always)]
    fn add_tilt_product(&self, _vector: &Cells<Self>, _sum: &Cells<Self>) {}

    /// Where to put the derivatives of the solution, if an output reads them.
    #[inline(always)]
    fn sensitivity(&self) -> Option<Sensitivity<'_, RealOf<Self>>> {
        None
    }

    /// Writes to the zeros of `drift` how fast the gradient of the Lagrangian changes along
    /// [`Sensitivity::direction`], and each row less the bound that it presses on.
    fn perturb(&self, _point: &Cells<Self>, _multipliers: &Cells<Self>, _drift: &Cells<Self>) {}

    /// The further procedures of a game.
    fn game(&self) -> Game<'_, RealOf<Self>> {
        Game::None
    }
}
