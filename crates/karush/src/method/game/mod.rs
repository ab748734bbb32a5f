//! The interior-point method for games: local minmax points and local Nash equilibria.

mod attempts;
mod balance;
mod equilibrium;
mod newton;
mod path;
mod players;
mod shifts;

use super::parts::Solve;
use super::{Begin, Method, Observer};
use crate::problem::Problem;
use crate::{Failure, Report, Settings};
use players::Players;

/// The solve of a game.
type Play<'a, 'o, 'p, P> = Solve<'a, 'o, Players<'p, P>>;

/// The method for a problem that has a [`Game`](crate::game::Game).
pub struct Equilibrium;

impl Method for Equilibrium {
    fn solve<P: Problem>(
        problem: &P,
        begin: Begin,
        settings: &Settings,
        observer: Observer<'_>,
    ) -> Result<Report, Failure> {
        let players = Players::new(problem);
        let mut solve = Solve::new(&players, settings, observer, false);
        let outcome = attempts::play(&mut solve, begin, settings);
        solve.finish(outcome)
    }
}
