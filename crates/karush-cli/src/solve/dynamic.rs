//! Any problem as one type, so that each method is compiled once for all of them.

use karush::game::Game;
use karush::machine::Machine;
use karush::problem::{Cells, Equalities, Inertia, Layout, Problem, Sensitivity};
use std::cell::Cell;

/// A problem behind a reference, perhaps with another factorisation.
pub struct Dynamic<'a, M: Machine> {
    /// The problem.
    pub inner: &'a dyn Problem<Machine = M>,
    /// What factors and solves in its place.
    pub factorizer: Option<&'a dyn Factorizer<M::Real>>,
}

/// A factorisation that honours the whole diagonal.
pub trait Factorizer<R> {
    /// As [`Problem::factor`].
    fn factor(&self, diagonal: &[Cell<R>]) -> Inertia;
    /// As [`Problem::solve`].
    fn solve(&self, vector: &[Cell<R>]);
}

macro_rules! delegate {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        fn $name(&self $(, $argument: $type)*) $(-> $result)? {
            self.inner.$name($($argument),*)
        }
    )*};
}

impl<M: Machine> Problem for Dynamic<'_, M> {
    type Machine = M;

    fn factor(&self, diagonal: &Cells<Self>, equalities: Equalities) -> Inertia {
        match self.factorizer {
            Some(factorizer) => factorizer.factor(diagonal),
            None => self.inner.factor(diagonal, equalities),
        }
    }

    fn solve(&self, vector: &Cells<Self>, equalities: Equalities) {
        match self.factorizer {
            Some(factorizer) => factorizer.solve(vector),
            None => self.inner.solve(vector, equalities),
        }
    }

    delegate! {
        fn machine() -> M;
        fn layout() -> Layout;
        fn workspace() -> &Cells<Self>;
        fn prepare(start: &Cells<Self>, lower: &Cells<Self>, upper: &Cells<Self>);
        fn evaluate(point: &Cells<Self>, values: &Cells<Self>) -> M::Real;
        fn differentiate(point: &Cells<Self>, multipliers: &Cells<Self>, weight: M::Real, gradient: &Cells<Self>);
        fn approximate(point: &Cells<Self>, multipliers: &Cells<Self>, weight: M::Real, gradient: &Cells<Self>);
        fn add_jacobian_product(vector: &Cells<Self>, sum: &Cells<Self>);
        fn add_transposed_product(vector: &Cells<Self>, sum: &Cells<Self>);
        fn add_hessian_product(vector: &Cells<Self>, sum: &Cells<Self>);
        fn measure_terms(vector: &Cells<Self>, sizes: &Cells<Self>);
        fn measure_columns(vector: &Cells<Self>, sizes: &Cells<Self>);
        fn add_hessian_diagonal(sum: &Cells<Self>);
        fn declare_sizes(sizes: &Cells<Self>);
        fn publish(point: &Cells<Self>, multipliers: &Cells<Self>);
        fn recall(point: &Cells<Self>, multipliers: &Cells<Self>);
        fn shift(vector: &Cells<Self>);
        fn cones() -> &[u32];
        fn tilt(slopes: &Cells<Self>);
        fn add_tilt_product(vector: &Cells<Self>, sum: &Cells<Self>);
        fn sensitivity() -> Option<Sensitivity<'_, M::Real>>;
        fn perturb(point: &Cells<Self>, multipliers: &Cells<Self>, drift: &Cells<Self>);
        fn game() -> Game<'_, M::Real>;
    }
}
