//! The order in which starts and methods are tried for a game, all within one iteration limit.

use super::Play;
use super::newton::Style;
use crate::game::Game;
use crate::method::Begin;
use crate::method::attempts::is_final;
use crate::method::run::{Outcome, Stop};
use crate::method::scatter::scatter;
use crate::method::start::Interior;
use crate::method::workspace::{Kept, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};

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

impl<P: Problem> Play<'_, '_, '_, P> {
    /// Goes on from the last solve if asked and able to, and otherwise or failing that starts anew.
    /// Unless it `repels`, the first stationary point ends the solve, whatever its kind.
    pub fn play(&mut self, begin: Begin, repels: bool) -> Outcome {
        let style = Style { bold: true, repels };
        if begin == Begin::Warm && self.view().kept(Kept::Usable) > 0.0 {
            self.load(Begin::Warm)?;
            let outcome = self.warm_up(Self::factor_as_it_is).and_then(|()| self.seek(style));
            if ends(outcome, repels) {
                return outcome;
            }
            self.view().wipe();
        }
        let begin = if begin == Begin::Warm { Begin::Cold } else { begin };
        self.load(begin)?;
        let interior = if begin == Begin::Cold { FIRST } else { Interior::CLOSE };
        match self.start(interior).and_then(|()| self.seek(style)) {
            outcome if ends(outcome, repels) => outcome,
            outcome => self.play_again(begin, repels, outcome),
        }
    }

    #[cold]
    fn play_again(&mut self, begin: Begin, repels: bool, mut outcome: Outcome) -> Outcome {
        let attempts = if matches!(self.problem.game(), Game::Nash(_)) { NASH } else { MINMAX };
        let laps = (0..LAPS)
            .flat_map(|lap| attempts.map(|(way, spread)| (way, spread * f64::from(1 << lap))));
        for (round, (way, spread)) in (1..).zip(laps) {
            // A further attempt must not turn a diagnosis into a mere iteration limit.
            if self.iterations > self.max_iterations - self.max_iterations / 4 {
                break;
            }
            self.view().wipe();
            self.load(begin)?;
            self.scatter_start(spread, round);
            outcome = self.attempt(way, repels);
            // Affine rows are convex, so one look settles it. With others the start may be to blame.
            let is_settled = self.problem.layout().quadratic || round >= 3;
            let is_infeasible = matches!(outcome, Err(Stop(Reason::Infeasible, _)));
            if ends(outcome, repels) || (is_infeasible && is_settled && !self.was_feasible) {
                return outcome;
            }
        }
        match outcome {
            Err(Stop(Reason::Infeasible, _)) if self.was_feasible => Err(Stop::STALLED),
            outcome => outcome,
        }
    }

    fn scatter_start(&self, spread: f64, round: u32) {
        let v = self.view();
        v.assign(Point, 0..self.problem.layout().variables, |i| {
            let (point, room) = (v.get(Point, i), v.get(Upper, i) - v.get(Lower, i));
            point + spread * scatter(i, round) * point.abs().max(1.0).min(room)
        });
    }

    /// Has the players meet the constraints together, and then play.
    fn attempt(&mut self, way: Way, repels: bool) -> Outcome {
        self.start(Interior::ROOMY)?;
        if !self.is_feasible() {
            self.problem.cooperating.set(true);
            let restored = self.restore(self.restoration_goal());
            self.problem.cooperating.set(false);
            match restored {
                Ok(()) | Err(Stop(Reason::Stalled, _)) => self.start(Interior::ROOMY)?,
                failure => return failure,
            }
        }
        if way == Way::Path {
            self.follow_path()?;
        }
        self.seek(Style { bold: way != Way::Cautious, repels })
    }

    /// The violation to restore: none, until it is known that the constraints can hold.
    fn restoration_goal(&self) -> f64 {
        if self.was_feasible { 1e-2 * self.errors.violation } else { 0.0 }
    }
}

fn ends(outcome: Outcome, repels: bool) -> bool {
    is_final(outcome) || (!repels && matches!(outcome, Err(Stop(_, Blame::Curvature))))
}
