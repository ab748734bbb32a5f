//! The best iterate of a solve: the one of least violation, and of the feasible ones the cheapest.

use super::violation;
use crate::game::Game;
use crate::method::iterate::Iterate;
use crate::method::vectors::{Vector::*, packed};
use crate::problem::Problem;

/// How good the iterate in `BestPoint` and `BestMultiplier` is.
#[derive(Clone, Copy, Debug)]
pub struct Best {
    rank: Rank,
    mean_gap: f64,
}

/// Lower is better, and the first field counts before the second.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Rank {
    /// 0 within the tolerance.
    violation: f64,
    /// 0 in a game, which has no cost that must fall.
    cost: f64,
}

impl Rank {
    const WORST: Self = Self { violation: f64::INFINITY, cost: f64::INFINITY };

    fn of<P: Problem>(iterate: &Iterate<P>) -> Self {
        if !iterate.is_finite() {
            return Self::WORST;
        }
        let is_feasible = iterate.errors().primal <= iterate.accuracy().tolerance;
        Self {
            violation: if is_feasible { 0.0 } else { violation(iterate) },
            cost: if matches!(iterate.problem.game(), Game::None) { iterate.cost() } else { 0.0 },
        }
    }
}

impl Best {
    pub const NONE: Self = Self { rank: Rank::WORST, mean_gap: 0.0 };

    /// Keeps the iterate, unless the one that is kept is better.
    pub fn offer<P: Problem>(&mut self, iterate: &Iterate<P>) {
        let rank = Rank::of(iterate);
        if rank <= self.rank {
            *self = Self { rank, mean_gap: iterate.mean_gap() };
            iterate.net_multipliers(BestMultiplier);
            packed!(iterate.problem, |v| {
                v.copy(BestPoint, Point, v.all());
                v.copy(BestMultiplier, Multiplier, v.rows());
            });
        }
    }

    /// Puts back the iterate that is kept, unless the present one `competes` and is no worse.
    /// Returns its mean gap then.
    pub fn recall<P: Problem>(&self, iterate: &Iterate<P>, competes: bool) -> Option<f64> {
        (self.rank < if competes { Rank::of(iterate) } else { Rank::WORST }).then(|| {
            packed!(iterate.problem, |v| {
                v.copy(Point, BestPoint, v.all());
                v.copy(Multiplier, BestMultiplier, v.all());
            });
            self.mean_gap
        })
    }

    /// Whether the kept cost is below the iterate's by more than the tolerance can tell.
    pub fn is_clearly_below<P: Problem>(&self, iterate: &Iterate<P>) -> bool {
        self.rank.cost < iterate.cost() - iterate.least_change()
    }
}
