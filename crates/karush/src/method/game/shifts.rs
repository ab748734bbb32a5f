//! Chooses what is added to the players' curvatures, from the signs of pivots.
//!
//! For a minmax this is algorithm 1 of Chinchilla, Yang and Hespanha (2023): the step must solve a
//! quadratic minmax, and must lead away from every stationary point that is no local minmax.

use super::Play;
use crate::game::Game;
use crate::machine::Number;
use crate::method::kkt::{MOST_SHIFT, Signs};
use crate::method::vectors::{Vector::*, packed, packs, precision};
use crate::problem::{Equalities, Inertia, Problem};

/// The first shift that is tried, in units of the cost's scale.
const FIRST: f64 = 1e-2;
/// How far a shift exceeds the least that is known to do. The step would otherwise be nearly infinite.
const MARGIN: f64 = 1.5;
/// The paper's `μ`. This share of the maximiser's shift is known to be too little for its block.
const SHARE: f64 = 0.25;

/// In units of the cost's scale.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shifts {
    /// `ε_x`, for the minimiser of a minmax.
    pub outer: f64,
    /// `ε_y`, for the maximiser, or for every player of a Nash game.
    pub inner: f64,
}

impl Shifts {
    pub const NONE: Self = Self { outer: 0.0, inner: 0.0 };

    pub fn largest(self) -> f64 {
        self.outer.max(self.inner)
    }

    pub fn times(self, factor: f64) -> Self {
        Self { outer: factor * self.outer, inner: factor * self.inner }
    }
}

/// Factors Newton's system with the shifts that the iterate calls for, which are sought near the `last`
/// ones. If it `repels`, the instability condition applies. `None` if no shifts will do.
pub fn factor_game<P: Problem>(solve: &mut Play<P>, last: Shifts, repels: bool) -> Option<Shifts> {
    solve.kkt.review_relaxation(&solve.iterate);
    let is_convex = steadily(solve, |solve| own_signs(solve, 0.0));
    if is_convex && suits(solve, Shifts::NONE) {
        return Some(Shifts::NONE);
    }
    solve.kkt.distrust();
    let mut shifts = Shifts::NONE;
    if !is_convex {
        shifts.inner = least(solve, last.inner, |solve, e| own_signs(solve, e) == Signs::Minimum)?;
    }
    if matches!(solve.iterate.problem.game(), Game::Minmax(_)) {
        shifts.outer = outer_shift(solve, shifts.inner, last.outer);
        if repels && shifts.inner > MARGIN * precision::<P>().negligible {
            shifts.outer = repelling_shift(solve, shifts, last.outer);
        }
    }
    // Rounding has decided some sign. Shifts on both sides make the pivots safe.
    while !suits(solve, shifts) {
        let both = (4.0 * shifts.largest()).max(precision::<P>().negligible);
        shifts = Shifts { outer: both, inner: both };
        if both > MOST_SHIFT {
            return None;
        }
    }
    Some(shifts)
}

/// Factors Newton's system without shifts. False unless it needs none.
pub fn factor_unshifted<P: Problem>(solve: &mut Play<P>) -> bool {
    steadily(solve, |solve| own_signs(solve, 0.0)) && suits(solve, Shifts::NONE)
}

/// The `ε_x` that makes the minimiser's problem convex, the maximiser's answer included.
fn outer_shift<P: Problem>(solve: &mut Play<P>, inner: f64, guess: f64) -> f64 {
    let is_enough =
        |solve: &mut Play<P>, outer| signs(solve, Shifts { outer, inner }) != Signs::Saddle;
    if is_enough(solve, 0.0) { 0.0 } else { least(solve, guess, is_enough).unwrap_or(0.0) }
}

/// The instability condition. Where the whole matrix has the signs of a minmax although the
/// maximiser's block has not, `ε_x` grows until the signs differ somewhere between no shifts and
/// these. The iteration's Jacobian then has an eigenvalue outside the unit circle.
fn repelling_shift<P: Problem>(solve: &mut Play<P>, shifts: Shifts, guess: f64) -> f64 {
    let is_deceptive = |solve: &mut Play<P>, shifts| signs(solve, shifts) == Signs::Minimum;
    if !is_deceptive(solve, Shifts::NONE) || !is_deceptive(solve, shifts.times(SHARE)) {
        return shifts.outer;
    }
    let repels = |solve: &mut Play<P>, outer: f64| {
        outer > shifts.outer && !is_deceptive(solve, Shifts { outer, ..shifts }.times(SHARE))
    };
    least(solve, guess, repels).unwrap_or(shifts.outer)
}

/// A little more than the least shift that `is_enough`, which is bracketed within a factor of 2.
fn least<P: Problem>(
    solve: &mut Play<P>,
    guess: f64,
    is_enough: impl Fn(&mut Play<P>, f64) -> bool,
) -> Option<f64> {
    let smallest = precision::<P>().negligible;
    let (mut low, mut high, mut stride) = (0.0, f64::INFINITY, 2.0_f64);
    let mut next = if guess > 0.0 { (guess / MARGIN).max(smallest) } else { FIRST };
    while high > 2.01 * low && high > smallest {
        *(if is_enough(solve, next) { &mut high } else { &mut low }) = next;
        next = match (low > 0.0, high.is_finite()) {
            (true, true) => (low * high).root(),
            (false, _) => (high / stride).max(smallest),
            _ if low > MOST_SHIFT => return None,
            _ => low * stride,
        };
        stride = (stride * stride).min(1e4);
    }
    Some(MARGIN * high)
}

/// Factors Newton's system, and tells whether a step may be taken with it.
fn suits<P: Problem>(solve: &mut Play<P>, shifts: Shifts) -> bool {
    steadily(solve, |solve| signs(solve, shifts))
}

/// Whether `factor` shows the right signs, once the pivots have been kept from zero.
fn steadily<P: Problem>(solve: &mut Play<P>, factor: impl Fn(&mut Play<P>) -> Signs) -> bool {
    loop {
        match factor(solve) {
            Signs::Degenerate if solve.kkt.steady_pivots(&solve.iterate) => {}
            signs => return signs == Signs::Minimum,
        }
    }
}

/// The signs of the block that each player, or the maximiser, has to itself.
pub fn own_signs<P: Problem>(solve: &mut Play<P>, shift: f64) -> Signs {
    solve.kkt.write_diagonal(&solve.iterate, shift);
    let (inertia, rows) = solve.iterate.problem.factor_own(solve.iterate.view().cells(Diagonal));
    Signs::of(inertia, rows)
}

/// Factors Newton's system. Of a Nash game it only tells whether that is regular.
pub fn signs<P: Problem>(solve: &mut Play<P>, shifts: Shifts) -> Signs {
    let (inertia, layout) = (factor_shifted(solve, shifts), solve.iterate.problem.layout());
    let Game::Minmax(minmax) = solve.iterate.problem.game() else {
        return if inertia.singular { Signs::Degenerate } else { Signs::Minimum };
    };
    let (variables, rows) = minmax.maximizer();
    Signs::of(inertia, layout.inequalities + layout.equalities - rows + variables)
}

/// Factors Newton's system, whatever its signs.
pub fn factor_shifted<P: Problem>(solve: &mut Play<P>, shifts: Shifts) -> Inertia {
    solve.kkt.write_diagonal(&solve.iterate, 0.0);
    if shifts != Shifts::NONE {
        write_shifts(solve, shifts);
        packed!(solve.iterate.problem, |v| for at in packs(v.variables()) {
            v.store(Diagonal, at, v.load(Diagonal, at) + v.load(Scratch, at));
        });
    }
    solve.iterate.problem.factor(solve.iterate.view().cells(Diagonal), Equalities::Substituted)
}

/// Writes the shift of each variable to `Scratch`, in the user's units.
pub fn write_shifts<P: Problem>(solve: &Play<P>, shifts: Shifts) {
    let Shifts { outer, inner } = shifts.times(solve.iterate.cost_scale());
    let problem = solve.iterate.problem;
    packed!(problem, |v| v.fill(Scratch, v.variables(), -1.0));
    if let Game::Minmax(minmax) = problem.game() {
        packed!(problem, |v| v.fill(Scratch, v.variables(), 1.0));
        minmax.negate_variables(solve.iterate.view().cells(Scratch));
    }
    packed!(problem, |v| for at in packs(v.variables()) {
        let is_inner = v.load(Scratch, at).below(v.splat(0.0));
        let shift = Number::select(is_inner, v.splat(inner), v.splat(outer));
        v.store(Scratch, at, shift / v.size(at) / v.size(at));
    });
}
