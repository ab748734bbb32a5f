//! Newton's method on the optimality conditions of all players.
//!
//! No cost has to fall on the way to an equilibrium, so a step is judged by the residual. A shifted
//! step is Newton's for a game in which each player pays for moving, and that game's residual counts.

use super::Play;
use super::shifts::{Policy, Shifts};
use crate::machine::Number;
use crate::method::barrier::Barrier;
use crate::method::residuals::dual_residual;
use crate::method::run::{LastStep, Outcome, Stop, packed};
use crate::method::step::{move_point, move_row_multipliers};
use crate::method::sweep::{largest, packs, total};
use crate::method::workspace::{SIDES, Vector::*};
use crate::problem::{Problem, RealOf};
use crate::{Blame, Reason};

/// The aimless iterations after which an attempt is given up.
const PATIENCE: u32 = 30;
/// Iterates that grow by this factor without progress have run away.
const RUNAWAY: f64 = 1e3;
/// The iterations after which a game is no longer taken to be easy.
const EASY: u32 = 15;
/// The instability condition applies below this error. Further out it drives good iterates away.
const REPELLING: f64 = 1e-2;
/// While the error is below this and falls, the shifts are not adjusted: the paper's `δ_ε`.
const HOLDING: f64 = 1e-3;
/// The number of past residuals that a step must beat one of.
const MEMORY: usize = 4;
/// A bold step may end with this many times those residuals.
const LENIENCE: f64 = 100.0;
/// A step shorter than this is a crawl, and this many in a row end an attempt.
const CRAWL: f64 = 1e-2;
const MOST_CRAWLS: u32 = 6;
/// After this many halvings a step is taken as it is, if its end lies in the domain.
const ENOUGH_HALVINGS: u32 = 8;
const MOST_HALVINGS: u32 = 50;

/// How an attempt goes about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    /// Whether the predictor sets `μ`, and the residual may rise far. Otherwise `μ` only falls as
    /// its games are solved.
    pub bold: bool,
    /// Whether the instability condition applies.
    pub repels: bool,
}

/// What the method remembers from one iteration to the next.
struct Course {
    barrier: Barrier,
    policy: Policy,
    /// The residuals of the last iterates.
    recent: [f64; MEMORY],
    /// The multiple of them that a step may end with.
    lenience: f64,
    crawls: u32,
    /// The iterations since the last progress that did not carry the cost steadily one way.
    aimless: u32,
    /// How the last step changed the cost.
    drift: f64,
    /// The longest step, as a multiple of the iterate's size.
    radius: f64,
    /// `‖x‖∞` when there was last progress, or 1 if that is more.
    reach: f64,
}

impl<P: Problem> Play<'_, '_, '_, P> {
    /// Iterates from a measured start.
    pub fn seek(&mut self, style: Style) -> Outcome {
        let first = self.iterations;
        let mut course = Course {
            barrier: Barrier::new(self.standing().mean_gap, style.bold && self.pairs > 0.0),
            policy: Policy { last: Shifts::NONE, hold: false, repel: false },
            recent: [0.0; MEMORY],
            lenience: if style.bold { LENIENCE } else { 1.0 },
            crawls: 0,
            aimless: 0,
            drift: 0.0,
            radius: 1.0,
            reach: self.errors.reach.max(1.0),
        };
        self.regularization.floor = Self::PRECISION.pivot_floor;
        loop {
            if !self.errors.finite {
                return Err(self.not_finite());
            }
            if self.is_stationary() {
                let holds = self.is_equilibrium();
                return if holds { Ok(()) } else { Err(Stop(Reason::Stalled, Blame::Curvature)) };
            }
            self.check_course(&mut course)?;
            self.pause_point()?;
            self.regularization.wary |= self.iterations - first > EASY || self.progress.idle > 0;
            let shifts = self.choose_shifts(&mut course.policy, style)?;
            self.play_step(&mut course, shifts)?;
        }
    }

    /// Ends an attempt that has run away, or makes no progress.
    fn check_course(&self, course: &mut Course) -> Outcome {
        let reach = self.errors.reach;
        if self.progress.idle == 0 {
            (course.reach, course.aimless) = (reach.max(1.0), 0);
        }
        if reach > (RUNAWAY * course.reach).min(Self::PRECISION.horizon) && course.radius == 1.0 {
            let v = self.view();
            let (_, farthest) = largest(v.variables(), |i| v.get(Point, i).abs());
            let runs_free = self.errors.scaled_primal <= Self::PRECISION.negligible * reach;
            let unbounded = Stop(Reason::Unbounded, Blame::Variable(farthest));
            return Err(if runs_free { unbounded } else { Stop::STALLED });
        }
        if course.aimless > PATIENCE || course.crawls >= MOST_CRAWLS {
            Err(Stop::STALLED)
        } else {
            Ok(())
        }
    }

    fn choose_shifts(&mut self, policy: &mut Policy, style: Style) -> Outcome<Shifts> {
        let error = self.standing().infeasibility;
        policy.repel = style.repels && error <= REPELLING;
        policy.hold &= error <= HOLDING && self.progress.idle == 0;
        let shifts = self.factor_game(*policy).ok_or_else(|| self.not_finite())?;
        policy.hold = shifts != Shifts::NONE && error.max(self.standing().gap) <= HOLDING;
        if shifts != Shifts::NONE {
            policy.last = shifts;
        }
        Ok(shifts)
    }

    fn play_step(&mut self, course: &mut Course, shifts: Shifts) -> Outcome {
        let (standing, mut trust) = (self.standing(), 0.0);
        if self.pairs > 0.0 {
            course.barrier.review::<RealOf<P>>(&standing, false);
        }
        if course.barrier.adaptive {
            let prediction = self.predict();
            course.barrier.adapt(&standing, &prediction);
            trust = prediction.trust(0.1);
        }
        let barrier = course.barrier.value * self.cost_scale;
        let margin = course.barrier.value.clamp(Self::PRECISION.margin.max(1e-4), 0.01);
        let (primal, dual) = self.aim(barrier, trust).lengths(margin);
        let cost = self.cost;
        let length = self.search_residual(course, shifts, barrier, primal.min(dual))?;
        course.crawls = if length < CRAWL && course.radius == 1.0 { course.crawls + 1 } else { 0 };
        // On a long slope where some curvature is wrong, the residual need not fall.
        let drift = core::mem::replace(&mut course.drift, self.cost - cost);
        let is_steady = shifts != Shifts::NONE && length > 0.1 && drift * course.drift > 0.0;
        course.aimless += u32::from(!is_steady);
        self.count(LastStep { length, shift: shifts.largest(), ..LastStep::default() });
        Ok(())
    }

    /// Moves along `Step`, at most by `longest`, and measures the new iterate. Returns the length.
    fn search_residual(
        &mut self,
        course: &mut Course,
        shifts: Shifts,
        barrier: f64,
        longest: f64,
    ) -> Outcome<f64> {
        let size = self.norm_of_variables(Step);
        if !(size + longest).is_finite() {
            return Err(Stop::STALLED);
        }
        let is_linear = self.problem.layout().quadratic && shifts == Shifts::NONE;
        if is_linear {
            return if self.advance_by(longest) { Ok(longest) } else { Err(Stop::STALLED) };
        }
        self.write_shifts(shifts);
        let before = self.residual_norm(barrier, 0.0);
        let [_, b, c, d] = course.recent;
        course.recent = [b, c, d, before];
        let reference = course.lenience * b.max(c).max(d).max(before);
        let allowed = course.radius * self.errors.reach.max(1.0) / size;
        let (mut length, mut taken) = (longest.min(allowed), 0.0);
        for halvings in 0..MOST_HALVINGS {
            let is_finite = self.advance_by(length - taken);
            taken = length;
            let after = if is_finite { self.residual_norm(barrier, length) } else { f64::NAN };
            if after <= (1.0 - 0.01 * length) * reference
                || (is_finite && halvings >= ENOUGH_HALVINGS)
            {
                let as_predicted =
                    shifts == Shifts::NONE && after <= (1.0 - 0.75 * length) * before;
                let was_cut = length == allowed;
                course.radius = if was_cut && as_predicted { 4.0 * course.radius } else { 1.0 };
                return Ok(length);
            }
            self.regularization.wary = true;
            length *= 0.5;
        }
        let stop = self.not_finite();
        self.advance_by(-taken);
        Err(stop)
    }

    /// Moves the point and all multipliers along the direction, or back. False if the new iterate
    /// lies outside the domain of a function.
    pub fn advance_by(&mut self, length: f64) -> bool {
        packed!(self, |v| {
            move_point(&v, Point, length);
            for at in packs(v.barred()) {
                for side in SIDES {
                    let step = v.load(side.step, at);
                    v.store(side.dual, at, step.times_plus(v.splat(length), v.load(side.dual, at)));
                }
            }
            move_row_multipliers(&v, length);
        });
        self.evaluate();
        self.linearize();
        self.errors.finite && self.cost.is_finite()
    }

    /// The scaled Euclidean norm of all optimality conditions for `barrier`, where the players pay
    /// the shifts in `Scratch` for having moved by `length` along `Step`.
    fn residual_norm(&self, barrier: f64, length: f64) -> f64 {
        let per_cost = 1.0 / self.cost_scale;
        let squares = packed!(self, |v| {
            let (zero, per_cost) = (v.splat(0.0), v.splat(per_cost));
            let mut sum = zero;
            for at in packs(v.variables()) {
                let toll = v.load(Scratch, at) * v.load(Step, at) * v.splat(length);
                let error = (dual_residual(&v, at) + toll) * per_cost;
                sum = error.times_plus(error, sum);
            }
            for at in packs(v.rows()) {
                let error = v.load(Residual, at) * v.load(Weight, at);
                sum = error.times_plus(error, sum);
            }
            for at in packs(v.barred()) {
                for side in SIDES {
                    let dual = v.load(side.dual, at);
                    let gap = dual / v.load(side.nearness, at) - v.splat(barrier);
                    let error = Number::select(zero.below(dual), gap * per_cost, zero);
                    sum = error.times_plus(error, sum);
                }
            }
            total(sum)
        });
        squares.root()
    }
}
