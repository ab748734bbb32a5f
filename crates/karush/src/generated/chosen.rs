//! A problem on either of two machines as one type, so that the method is compiled once for both.

use crate::game::Game;
use crate::machine::{Fallback, Real};
use crate::problem::{Equalities, Inertia, Layout, Problem, Sensitivity};
use core::cell::Cell;

/// A problem on the machine that was chosen.
pub(super) enum Chosen<W, F> {
    /// On the wide one.
    Wide(W),
    /// On the fallback.
    Fallback(F),
}

macro_rules! delegate {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        fn $name(&self $(, $argument: $type)*) $(-> $result)? {
            match self {
                Self::Wide(problem) => problem.$name($($argument),*),
                Self::Fallback(problem) => problem.$name($($argument),*),
            }
        }
    )*};
}

impl<R: Real, W, F> Problem for Chosen<W, F>
where
    W: Problem<Machine = R::Wide>,
    F: Problem<Machine = Fallback<R>>,
{
    type Machine = Fallback<R>;

    #[inline(always)]
    fn machine(&self) -> Self::Machine {
        Fallback(if let Self::Wide(problem) = self { Some(problem.machine()) } else { None })
    }

    delegate! {
        fn layout() -> Layout;
        fn workspace() -> &[Cell<R>];
        fn prepare(start: &[Cell<R>], lower: &[Cell<R>], upper: &[Cell<R>]);
        fn evaluate(point: &[Cell<R>], values: &[Cell<R>]) -> R;
        fn differentiate(point: &[Cell<R>], multipliers: &[Cell<R>], weight: R, gradient: &[Cell<R>]);
        fn approximate(point: &[Cell<R>], multipliers: &[Cell<R>], weight: R, gradient: &[Cell<R>]);
        fn add_jacobian_product(vector: &[Cell<R>], sum: &[Cell<R>]);
        fn add_transposed_product(vector: &[Cell<R>], sum: &[Cell<R>]);
        fn add_hessian_product(vector: &[Cell<R>], sum: &[Cell<R>]);
        fn measure_terms(vector: &[Cell<R>], sizes: &[Cell<R>]);
        fn measure_columns(vector: &[Cell<R>], sizes: &[Cell<R>]);
        fn add_hessian_diagonal(sum: &[Cell<R>]);
        fn declare_sizes(sizes: &[Cell<R>]);
        fn factor(diagonal: &[Cell<R>], equalities: Equalities) -> Inertia;
        fn solve(vector: &[Cell<R>], equalities: Equalities);
        fn publish(point: &[Cell<R>], multipliers: &[Cell<R>]);
        fn recall(point: &[Cell<R>], multipliers: &[Cell<R>]);
        fn shift(vector: &[Cell<R>]);
        fn cones() -> &[u32];
        fn tilt(slopes: &[Cell<R>]);
        fn add_tilt_product(vector: &[Cell<R>], sum: &[Cell<R>]);
        fn sensitivity() -> Option<Sensitivity<'_, R>>;
        fn perturb(point: &[Cell<R>], multipliers: &[Cell<R>], drift: &[Cell<R>]);
        fn game() -> Game<'_, R>;
    }
}
