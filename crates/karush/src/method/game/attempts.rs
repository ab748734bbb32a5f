//! The order in which starts are tried for a game, all within one iteration limit.

use super::Play;
use super::newton::Style;
use crate::method::Begin;
use crate::method::attempts::is_final;
use crate::method::run::{Outcome, Stop};
use crate::method::start::Interior;
use crate::method::workspace::{Kept, Vector::*, scatter};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// How far from the start each further attempt begins, as a share of each variable's size.
const SPREADS: [f64; 12] = [0.03, 0.3, 1.0, 1.0, 3.0, 0.5, 1.0, 2.0, 10.0, 0.7, 1.5, 5.0];

const INTERIOR: Interior = Interior::ROOMY;

impl<P: Problem> Play<'_, '_, '_, P> {
    /// Goes on from the last solve if asked and able to, and otherwise or failing that starts anew.
    /// Unless it `repels`, the first stationary point ends the solve, whatever its kind.
    pub fn play(&mut self, begin: Begin, repels: bool) -> Outcome {
        let style = Style { adaptive: true, repels };
        if begin == Begin::Warm && self.view().kept(Kept::Usable) > 0.0 {
            self.load(Begin::Warm)?;
            let outcome = if self.resume() { self.seek(style) } else { Err(Stop::STALLED) };
            if ends(outcome, style) {
                return outcome;
            }
            self.view().wipe();
        }
        let begin = if begin == Begin::Warm { Begin::Cold } else { begin };
        self.load(begin)?;
        self.start(INTERIOR)?;
        match self.seek(style) {
            outcome if ends(outcome, style) => outcome,
            outcome => self.play_again(begin, style, outcome),
        }
    }

    #[cold]
    fn play_again(&mut self, begin: Begin, style: Style, first: Outcome) -> Outcome {
        let mut outcome = first;
        if !self.was_feasible {
            outcome = self.seek_from_feasible(begin, 0, style);
            // With curved rows the start may be to blame.
            let is_linear = self.problem.layout().quadratic;
            if ends(outcome, style) || (is_linear && is_infeasible(outcome)) {
                return outcome;
            }
        }
        for round in 1..=SPREADS.len() as u32 {
            // A further attempt must not turn a diagnosis into a mere iteration limit.
            if self.iterations > self.max_iterations - self.max_iterations / 4 {
                break;
            }
            let style = Style { adaptive: round % 2 == 1, ..style };
            outcome = if is_infeasible(outcome) {
                self.seek_from_feasible(begin, round, style)
            } else {
                self.start_again(begin, round).and_then(|()| self.seek(style))
            };
            if ends(outcome, style) {
                break;
            }
        }
        outcome
    }

    /// Makes an iterate near the start: at it in round 0, and then scattered about it.
    fn start_again(&mut self, begin: Begin, round: u32) -> Outcome {
        let v = self.view();
        v.wipe();
        self.load(begin)?;
        let spread = SPREADS.get((round as usize).wrapping_sub(1)).copied().unwrap_or(0.0);
        v.assign(Point, 0..self.problem.layout().variables, |i| {
            let (point, room) = (v.get(Point, i), v.get(Upper, i) - v.get(Lower, i));
            point + spread * scatter(i, round) * point.abs().max(1.0).min(room)
        });
        self.start(INTERIOR)
    }

    /// Has the players meet the constraints together, and then play.
    fn seek_from_feasible(&mut self, begin: Begin, round: u32, style: Style) -> Outcome {
        self.start_again(begin, round)?;
        self.problem.cooperating.set(true);
        let outcome = self.restore(0.0);
        self.problem.cooperating.set(false);
        outcome?;
        self.start(INTERIOR)?;
        self.seek(style)
    }
}

fn ends(outcome: Outcome, style: Style) -> bool {
    is_final(outcome) || (!style.repels && matches!(outcome, Err(Stop(_, Blame::Curvature))))
}

fn is_infeasible(outcome: Outcome) -> bool {
    matches!(outcome, Err(Stop(Reason::Infeasible, _)))
}
