//! Newton's method on the optimality conditions of all players.
//!
//! No cost has to fall on the way to an equilibrium, so a step is judged by the residual. A shifted
//! step is Newton's for a game in which each player pays for moving, and that game's residual counts.

use super::Play;
use super::equilibrium::is_equilibrium;
use super::shifts::{Shifts, factor_game, write_shifts};
use crate::machine::Number;
use crate::method::barrier::{BarrierRule, ScaledErrors};
use crate::method::iterate::{dual_residual, move_multipliers, move_point, step_size};
use crate::method::kkt::direction::{aim, predict};
use crate::method::monitor::StepTaken;
use crate::method::outcome::{Outcome, Stop};
use crate::method::termination::{divergence, not_finite};
use crate::method::vectors::{SIDES, Vector::*, packed, packs, precision, total};
use crate::problem::{Problem, RealOf};
use crate::{Blame, Reason};

/// The iterations without progress after which an attempt is given up.
const PATIENCE: u32 = 30;
/// Iterates that grow by this factor without progress have run away.
const RUNAWAY: f64 = 1e3;
/// The iterations after which a game is no longer taken to be easy.
const EASY: u32 = 15;
/// The instability condition applies below this error. Further out it drives good iterates away.
const REPELLING: f64 = 1e-2;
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

/// The state of one attempt.
struct Attempt {
    barrier: BarrierRule,
    /// The last shifts that were not zero.
    shifts: Shifts,
    /// The residuals of the last iterates.
    recent: [f64; MEMORY],
    /// The multiple of them that a step may end with.
    lenience: f64,
    crawls: u32,
    /// The reach when there was last progress, or 1 if that is more.
    reach: f64,
}

/// Iterates from a measured start.
pub fn seek<P: Problem>(solve: &mut Play<P>, style: Style) -> Outcome {
    let first = solve.monitor.iterations();
    let mut attempt = Attempt {
        barrier: BarrierRule::new(&solve.iterate, style.bold),
        shifts: Shifts::NONE,
        recent: [0.0; MEMORY],
        lenience: if style.bold { LENIENCE } else { 1.0 },
        crawls: 0,
        reach: solve.iterate.errors().reach.max(1.0),
    };
    solve.kkt.set_floor(precision::<P>().pivot_floor);
    loop {
        if !solve.iterate.errors().is_finite {
            return Err(not_finite(&solve.iterate));
        }
        if solve.is_stationary() {
            let holds = is_equilibrium(solve);
            return if holds { Ok(()) } else { Err(Stop(Reason::Stalled, Blame::Curvature)) };
        }
        check_progress(solve, &mut attempt)?;
        solve.pause_point()?;
        if solve.monitor.iterations() - first > EASY || solve.termination.idle() > 0 {
            solve.kkt.distrust();
        }
        let repels = style.repels && ScaledErrors::of(solve).infeasibility <= REPELLING;
        let shifts =
            factor_game(solve, attempt.shifts, repels).ok_or_else(|| not_finite(&solve.iterate))?;
        if shifts != Shifts::NONE {
            attempt.shifts = shifts;
        }
        play_step(solve, &mut attempt, shifts)?;
    }
}

/// Ends an attempt that has run away, or makes no progress.
fn check_progress<P: Problem>(solve: &Play<P>, attempt: &mut Attempt) -> Outcome {
    let reach = solve.iterate.errors().reach;
    if solve.termination.idle() == 0 {
        attempt.reach = reach.max(1.0);
    }
    if reach > (RUNAWAY * attempt.reach).min(precision::<P>().horizon) {
        return Err(divergence::of_game(&solve.iterate));
    }
    if solve.termination.idle() > PATIENCE || attempt.crawls >= MOST_CRAWLS {
        Err(Stop::STALLED)
    } else {
        Ok(())
    }
}

fn play_step<P: Problem>(solve: &mut Play<P>, attempt: &mut Attempt, shifts: Shifts) -> Outcome {
    let (errors, mut trust) = (ScaledErrors::of(solve), 0.0);
    if solve.iterate.complementarity_pairs() > 0.0 {
        attempt.barrier.review::<RealOf<P>>(&errors, false);
    }
    if attempt.barrier.is_adaptive() {
        let prediction = predict(&solve.iterate, &mut solve.kkt);
        attempt.barrier.adapt(&errors, &prediction);
        trust = prediction.trust();
    }
    let barrier = attempt.barrier.value() * solve.iterate.cost_scale();
    let margin = attempt.barrier.value().clamp(precision::<P>().margin.max(1e-4), 0.01);
    let (primal, dual) = aim(&solve.iterate, &mut solve.kkt, barrier, trust).lengths(margin);
    let length = search_residual(solve, attempt, shifts, barrier, primal.min(dual))?;
    attempt.crawls = if length < CRAWL { attempt.crawls + 1 } else { 0 };
    solve.monitor.count(StepTaken { length, shift: shifts.largest(), ..StepTaken::default() });
    Ok(())
}

/// Moves along `Step`, at most by `longest`, and measures the new iterate. Returns the length.
fn search_residual<P: Problem>(
    solve: &mut Play<P>,
    attempt: &mut Attempt,
    shifts: Shifts,
    barrier: f64,
    longest: f64,
) -> Outcome<f64> {
    let size = step_size(solve.iterate.problem);
    if !(size + longest).is_finite() {
        return Err(Stop::STALLED);
    }
    let is_linear = solve.iterate.problem.layout().quadratic && shifts == Shifts::NONE;
    if is_linear {
        return if advance_by(solve, longest) { Ok(longest) } else { Err(Stop::STALLED) };
    }
    write_shifts(solve, shifts);
    let before = residual_norm(solve, barrier, 0.0);
    let [_, b, c, d] = attempt.recent;
    attempt.recent = [b, c, d, before];
    let reference = attempt.lenience * b.max(c).max(d).max(before);
    let (mut length, mut taken) = (longest.min(1.0 / size), 0.0);
    for halvings in 0..MOST_HALVINGS {
        let is_finite = advance_by(solve, length - taken);
        taken = length;
        let after = if is_finite { residual_norm(solve, barrier, length) } else { f64::NAN };
        if after <= (1.0 - 0.01 * length) * reference || (is_finite && halvings >= ENOUGH_HALVINGS)
        {
            return Ok(length);
        }
        solve.kkt.distrust();
        length *= 0.5;
    }
    let stop = not_finite(&solve.iterate);
    advance_by(solve, -taken);
    Err(stop)
}

/// Moves the point and all multipliers along the direction, or back. False if the new iterate
/// lies outside the domain of a function.
pub fn advance_by<P: Problem>(solve: &mut Play<P>, length: f64) -> bool {
    packed!(solve.iterate.problem, |v| {
        move_point(&v, Point, length);
        move_multipliers(&v, length);
    });
    solve.iterate.refresh();
    solve.iterate.is_finite()
}

/// The scaled Euclidean norm of all optimality conditions for `barrier`, where the players pay
/// the shifts in `Scratch` for having moved by `length` along `Step`.
fn residual_norm<P: Problem>(solve: &Play<P>, barrier: f64, length: f64) -> f64 {
    let per_cost = 1.0 / solve.iterate.cost_scale();
    let squares = packed!(solve.iterate.problem, |v| {
        let (zero, per_cost) = (v.splat(0.0), v.splat(per_cost));
        let mut sum = zero;
        for at in packs(v.variables()) {
            let toll = v.load(Scratch, at) * v.load(Step, at) * v.splat(length);
            let error = (dual_residual(&v, at) + toll) * per_cost / v.load(Weight, at);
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
