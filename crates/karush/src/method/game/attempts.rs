//! The order in which starts and methods are tried for a game.

use super::newton::{Style, seek};
use super::path::follow_path;
use super::{Play, balance, shifts};
use crate::game::Game;
use crate::method::Begin;
use crate::method::iterate::Interior;
use crate::method::outcome::{Outcome, Stop, is_final, reason};
use crate::method::restarts::Restarts;
use crate::method::restoration::restore;
use crate::method::start;
use crate::problem::Problem;
use crate::{Blame, Reason, Settings};

/// How a further attempt goes about it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Bold,
    Cautious,
    Path,
}

/// The further attempts, each with how far it scatters the start, as a share of each variable's size.
const MINMAX: [(Way, f64); 4] =
    [(Way::Cautious, 0.03), (Way::Bold, 0.5), (Way::Path, 0.3), (Way::Bold, 1.5)];
/// A path all but surely leads convex players to an equilibrium, so here it comes first.
const NASH: [(Way, f64); 4] =
    [(Way::Path, 0.03), (Way::Cautious, 0.3), (Way::Bold, 1.0), (Way::Path, 1.0)];
/// How often they are gone through, each time with twice the scatter.
const LAPS: u32 = 3;

/// The point and the multipliers step by one length, so multipliers that start too small hold it back.
const FIRST: Interior = Interior { barrier: 30.0, ..Interior::ROOMY };

/// Goes on from the last solve if asked and able to, and otherwise or failing that starts anew.
/// Without the instability condition, the first stationary point ends the solve, whatever its kind.
pub fn play<P: Problem>(solve: &mut Play<P>, begin: Begin, settings: &Settings) -> Outcome {
    let repels = settings.instability;
    let ends = |outcome| {
        is_final(outcome) || (!repels && matches!(outcome, Err(Stop(_, Blame::Curvature))))
    };
    let (outcome, begin) = start::warm_then_cold(solve, begin, ends, |solve, begin| {
        match begin {
            Begin::Warm => start::warm(solve, shifts::factor_unshifted)?,
            Begin::Cold => balance::cold(solve, FIRST)?,
            _ => balance::cold(solve, Interior::CLOSE)?,
        }
        seek(solve, Style { bold: true, repels })
    });
    if begin == Begin::Warm {
        return outcome;
    }
    let (problem, restarts) = (solve.iterate.problem, Restarts::new(begin, settings.restart_limit));
    let ways = if matches!(problem.game(), Game::Nash(_)) { NASH } else { MINMAX };
    restarts.run(solve, outcome, |solve, round, verdict| {
        // Affine rows are convex, so one look settles it. With others the start may be to blame.
        let is_settled = reason(verdict) == Some(Reason::Infeasible)
            && !solve.termination.was_feasible()
            && (problem.layout().quadratic || round >= 3);
        let (lap, (way, spread)) = (round / 4, ways[round as usize % 4]);
        (lap < LAPS && !is_settled && !ends(verdict)).then(|| {
            restarts.start(solve, Interior::ROOMY, spread * f64::from(1 << lap), round + 1)?;
            play_again(solve, way, repels)
        })
    })
}

/// Has the players meet the constraints together, and then play.
#[cold]
fn play_again<P: Problem>(solve: &mut Play<P>, way: Way, repels: bool) -> Outcome {
    if !solve.termination.is_feasible(&solve.iterate) {
        // Until it is known that the constraints can hold, they must be met in full.
        let share = if solve.termination.was_feasible() { 1e-2 } else { 0.0 };
        solve.iterate.problem.cooperate(true);
        let restored = restore(solve, share * solve.iterate.errors().violation);
        solve.iterate.problem.cooperate(false);
        match restored {
            Ok(()) | Err(Stop::STALLED) => {}
            failure => return failure,
        }
    }
    balance::cold(solve, Interior::ROOMY)?;
    if way == Way::Path {
        follow_path(solve)?;
    }
    seek(solve, Style { bold: way != Way::Cautious, repels })
}
