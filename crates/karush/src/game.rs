//! What a method sees of a game, beyond its [`Problem`](crate::problem::Problem).

use crate::problem::Inertia;
use core::cell::Cell;

/// The kinds of game, each with its procedures.
#[derive(Clone, Copy)]
pub enum Game<'a, R> {
    /// A minimisation.
    None,
    /// A local minmax.
    Minmax(&'a dyn Minmax<R>),
    /// A local Nash equilibrium.
    Nash(&'a dyn Nash<R>),
}

/// A minmax. Its problem is that of minimising the cost over both sides' variables and rows.
pub trait Minmax<R> {
    /// The number of the maximiser's variables, and that of its rows.
    fn maximizer(&self) -> (usize, usize);

    /// Negates the maximiser's variables.
    fn negate_variables(&self, vector: &[Cell<R>]);

    /// Negates the maximiser's rows.
    fn negate_rows(&self, vector: &[Cell<R>]);

    /// The inertia of the maximiser's block of the problem's matrix. The problem's factors stay.
    fn factor_maximizer(&self, diagonal: &[Cell<R>]) -> Inertia;
}

/// A game of players.
///
/// Its problem's cost is the first player's, and its gradient holds for each variable the slope of its
/// owner's cost. The problem's matrix is that of the rows alone, for a cost of weight zero. Each player
/// but the first has variables and rows that mirror the latent ones, and hold its optimality
/// conditions and multipliers for them.
pub trait Nash<R> {
    /// For each place in a vector, one that stands for its *block*: the variables and rows that one
    /// player's problem couples it with. The layout reserves as many cells. Release 0.1.0 has none.
    fn blocks(&self) -> &[u32] {
        &[]
    }

    /// As `add_transposed_product`, with each row acting on its own player's variables only.
    fn add_own_transposed_product(&self, vector: &[Cell<R>], sum: &[Cell<R>]);

    /// As `add_hessian_product`, with each variable's row from its owner's Lagrangian.
    fn add_own_hessian_product(&self, vector: &[Cell<R>], sum: &[Cell<R>]);

    /// The inertia of the symmetric matrix in which each player takes the others as fixed.
    fn factor_players(&self, diagonal: &[Cell<R>]) -> Inertia;

    /// Factors the matrix of the two products above and `J`. Its count is odd if its determinant is
    /// negative.
    fn factor_coupled(&self, diagonal: &[Cell<R>]) -> Inertia;

    /// Solves in place with those factors.
    fn solve_coupled(&self, vector: &[Cell<R>]);
}
