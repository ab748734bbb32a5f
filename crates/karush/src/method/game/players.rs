//! A game as the minimisation's machinery sees it: every player minimises a cost of its own.
//!
//! The residuals, the barrier, Newton's direction and the starts then hold as they are. Only the
//! matrix is no longer symmetric, so its pivots are judged elsewhere.

use crate::game::Game;
use crate::problem::{Cells, Equalities, Inertia, Layout, Problem, RealOf};
use core::cell::Cell;

macro_rules! delegate {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        #[inline(always)]
        fn $name(&self $(, $argument: $type)*) $(-> $result)? {
            self.problem.$name($($argument),*)
        }
    )*};
}

/// `problem`, with each gradient, product and multiplier in the sign of its owner.
pub struct Players<'a, P> {
    problem: &'a P,
    /// Whether it is a minimisation for now.
    cooperating: Cell<bool>,
}

impl<'a, P> Players<'a, P> {
    pub fn new(problem: &'a P) -> Self {
        Self { problem, cooperating: Cell::new(false) }
    }

    /// Has all players work together to meet the constraints, or no longer.
    pub fn cooperate(&self, cooperating: bool) {
        self.cooperating.set(cooperating);
    }
}

impl<P: Problem> Players<'_, P> {
    /// Runs `body` while the maximiser's `variables` and `rows`, if there is one, are negated.
    #[inline(always)]
    fn negated<T>(&self, variables: &Cells<P>, rows: &Cells<P>, body: impl FnOnce() -> T) -> T {
        let negate = || {
            if let Game::Minmax(minmax) = self.game() {
                minmax.negate_variables(variables);
                minmax.negate_rows(rows);
            }
        };
        negate();
        let result = body();
        negate();
        result
    }
}

impl<P: Problem> Problem for Players<'_, P> {
    type Machine = P::Machine;

    #[inline(always)]
    fn game(&self) -> Game<'_, RealOf<P>> {
        if self.cooperating.get() { Game::None } else { self.problem.game() }
    }

    fn differentiate(
        &self,
        point: &Cells<P>,
        multipliers: &Cells<P>,
        cost_weight: RealOf<P>,
        gradient: &Cells<P>,
    ) {
        self.negated(gradient, multipliers, || {
            self.problem.differentiate(point, multipliers, cost_weight, gradient);
        });
    }

    fn add_transposed_product(&self, vector: &Cells<P>, sum: &Cells<P>) {
        match self.game() {
            Game::Nash(nash) => nash.add_own_transposed_product(vector, sum),
            _ => self.negated(sum, vector, || self.problem.add_transposed_product(vector, sum)),
        }
    }

    fn add_hessian_product(&self, vector: &Cells<P>, sum: &Cells<P>) {
        match self.game() {
            Game::Nash(nash) => nash.add_own_hessian_product(vector, sum),
            _ => self.negated(sum, sum, || self.problem.add_hessian_product(vector, sum)),
        }
    }

    /// Only its magnitudes are of use, and the problem of a Nash game does not hold the players'.
    fn add_hessian_diagonal(&self, sum: &Cells<P>) {
        if !matches!(self.game(), Game::Nash(_)) {
            self.problem.add_hessian_diagonal(sum);
        }
    }

    fn factor(&self, diagonal: &Cells<P>, equalities: Equalities) -> Inertia {
        match self.game() {
            Game::Nash(nash) => nash.factor_coupled(diagonal),
            _ => self.negated(diagonal, diagonal, || self.problem.factor(diagonal, equalities)),
        }
    }

    fn solve(&self, vector: &Cells<P>, equalities: Equalities) {
        match self.game() {
            Game::None => self.problem.solve(vector, equalities),
            Game::Nash(nash) => nash.solve_coupled(vector),
            Game::Minmax(minmax) => {
                minmax.negate_variables(vector);
                self.problem.solve(vector, equalities);
                minmax.negate_rows(vector);
            }
        }
    }

    delegate! {
        fn machine() -> P::Machine;
        fn layout() -> Layout;
        fn workspace() -> &Cells<P>;
        fn prepare(start: &Cells<P>, lower: &Cells<P>, upper: &Cells<P>);
        fn evaluate(point: &Cells<P>, values: &Cells<P>) -> RealOf<P>;
        fn add_jacobian_product(vector: &Cells<P>, sum: &Cells<P>);
        fn measure_terms(vector: &Cells<P>, sizes: &Cells<P>);
        fn measure_columns(vector: &Cells<P>, sizes: &Cells<P>);
        fn declare_sizes(sizes: &Cells<P>);
        fn publish(point: &Cells<P>, multipliers: &Cells<P>);
        fn recall(point: &Cells<P>, multipliers: &Cells<P>);
        fn shift(vector: &Cells<P>);
    }
}

impl<P: Problem> Players<'_, P> {
    /// The inertia of the block that each player, or in a minmax the maximiser, has to itself, in the
    /// owner's sign. Also the number of its rows, which is that of negative eigenvalues at a minimum.
    pub fn factor_own(&self, diagonal: &Cells<P>) -> (Inertia, usize) {
        let rows = self.layout().inequalities + self.layout().equalities;
        match self.game() {
            Game::None => (self.problem.factor(diagonal, Equalities::Substituted), rows),
            Game::Nash(nash) => (nash.factor_players(diagonal), rows),
            Game::Minmax(minmax) => {
                let inertia =
                    self.negated(diagonal, diagonal, || minmax.factor_maximizer(diagonal));
                let (variables, rows) = minmax.maximizer();
                let negative = (variables + rows).saturating_sub(inertia.negative);
                (Inertia { negative, ..inertia }, rows)
            }
        }
    }
}
