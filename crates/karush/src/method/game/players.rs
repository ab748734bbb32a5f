//! A game as the minimisation's machinery sees it: every player minimises a cost of its own.
//!
//! The residuals, the barrier, Newton's direction and the starts then hold as they are. Only the
//! matrix is no longer symmetric, so its pivots are judged elsewhere.
//!
//! No equilibrium moves when a player's cost is multiplied by a positive *factor*. So costs that are
//! in different units get factors that make them alike, and one tolerance and one `μ` serve all.

use crate::game::Game;
use crate::machine::{Number, Real};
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

/// `problem`, with each gradient, product and multiplier in the sign and the factor of its owner.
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
    /// The block of each entry in a game of players, and the cells of their factors. These are powers
    /// of two, or 0 for 1.
    pub fn blocks(&self) -> (&[u32], &Cells<P>) {
        let blocks = if let Game::Nash(nash) = self.game() { nash.blocks() } else { &[] };
        let cells = self.workspace();
        (blocks, cells.get(cells.len().saturating_sub(blocks.len())..).unwrap_or(&[]))
    }

    /// Multiplies the variables and the rows of `vector` by these powers, −1, 0 or 1, of their factors.
    fn weigh(&self, vector: &Cells<P>, [variables, rows]: [i8; 2]) {
        let (factors, first_row) = (self.blocks().1, self.layout().first_inequality());
        for (i, (cell, factor)) in vector.iter().zip(factors).enumerate() {
            let factor = factor.get().greater(Real::ONE);
            match if i < first_row { variables } else { rows } {
                1 => cell.set(cell.get() * factor),
                -1 => cell.set(cell.get() / factor),
                _ => {}
            }
        }
    }

    /// Runs `body` while `vector` is weighed by `powers`.
    #[inline(always)]
    fn weighed<T>(&self, vector: &Cells<P>, powers: [i8; 2], body: impl FnOnce() -> T) -> T {
        self.weigh(vector, powers);
        let result = body();
        self.weigh(vector, powers.map(|power| -power));
        result
    }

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
        let own = || self.problem.differentiate(point, multipliers, cost_weight, gradient);
        self.negated(gradient, multipliers, || self.weighed(multipliers, [0, -1], own));
        self.weigh(gradient, [1, 0]);
    }

    fn add_transposed_product(&self, vector: &Cells<P>, sum: &Cells<P>) {
        match self.game() {
            Game::Nash(nash) => nash.add_own_transposed_product(vector, sum),
            _ => self.negated(sum, vector, || self.problem.add_transposed_product(vector, sum)),
        }
    }

    fn add_hessian_product(&self, vector: &Cells<P>, sum: &Cells<P>) {
        match self.game() {
            Game::Nash(nash) => {
                self.weighed(sum, [-1, 0], || nash.add_own_hessian_product(vector, sum))
            }
            _ => self.negated(sum, sum, || self.problem.add_hessian_product(vector, sum)),
        }
    }

    fn add_hessian_diagonal(&self, sum: &Cells<P>) {
        self.negated(sum, sum, || {
            self.weighed(sum, [-1, 0], || self.problem.add_hessian_diagonal(sum))
        });
    }

    /// It leaves the multipliers in the players' own units, as `recall` finds them.
    fn publish(&self, point: &Cells<P>, multipliers: &Cells<P>) {
        self.weigh(multipliers, [-1, -1]);
        self.problem.publish(point, multipliers);
    }

    fn recall(&self, point: &Cells<P>, multipliers: &Cells<P>) {
        self.problem.recall(point, multipliers);
        self.weigh(multipliers, [1, 1]);
    }

    fn factor(&self, diagonal: &Cells<P>, equalities: Equalities) -> Inertia {
        match self.game() {
            Game::Nash(nash) => self.weighed(diagonal, [-1, 1], || nash.factor_coupled(diagonal)),
            _ => self.negated(diagonal, diagonal, || self.problem.factor(diagonal, equalities)),
        }
    }

    fn solve(&self, vector: &Cells<P>, equalities: Equalities) {
        match self.game() {
            Game::None => self.problem.solve(vector, equalities),
            Game::Nash(nash) => {
                self.weigh(vector, [-1, 0]);
                nash.solve_coupled(vector);
                self.weigh(vector, [0, 1]);
            }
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
            Game::Nash(nash) => {
                (self.weighed(diagonal, [-1, 1], || nash.factor_players(diagonal)), rows)
            }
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
