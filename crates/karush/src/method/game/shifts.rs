//! Chooses what is added to the players' curvatures, from the signs of pivots.
//!
//! For a minmax this is algorithm 1 of Chinchilla, Yang and Hespanha (2023): the step must solve a
//! quadratic minmax, and must lead away from every stationary point that is no local minmax.

use super::Play;
use crate::game::Game;
use crate::machine::Number;
use crate::method::kkt::Signs;
use crate::method::run::packed;
use crate::method::sweep::packs;
use crate::method::workspace::Vector::*;
use crate::problem::{Equalities, Inertia, Problem};

/// The first shift that is tried, and the most, in units of the cost's scale.
const FIRST: f64 = 1e-2;
const MOST: f64 = 1e30;
/// How far a shift exceeds the least that is known to do. The step would otherwise be nearly infinite.
const MARGIN: f64 = 1.5;
/// The paper's `μ`. This share of the maximiser's shift is known to be too little for its block.
const SHARE: f64 = 0.25;
/// The rounding errors that a curvature may be worth.
const ROUNDINGS: f64 = 100.0;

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

/// What the choice of shifts depends on, beyond the iterate.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// The last shifts that were not zero.
    pub last: Shifts,
    /// Whether those stay for as long as they give the right signs, as they do near an equilibrium.
    pub hold: bool,
    /// Whether the instability condition applies.
    pub repel: bool,
}

impl<P: Problem> Play<'_, '_, '_, P> {
    /// Factors Newton's system with the shifts that the iterate calls for. `None` if none will do.
    pub fn factor_game(&mut self, policy: Policy) -> Option<Shifts> {
        if self.regularization.hinders {
            self.tighten_rows();
        }
        let is_convex = self.steadily(|this| this.own_signs(0.0));
        if is_convex && self.suits(Shifts::NONE) {
            return Some(Shifts::NONE);
        }
        self.regularization.wary = true;
        let last = policy.last;
        if policy.hold && self.own_signs(last.inner) == Signs::Minimum && self.suits(last) {
            return Some(last);
        }
        let mut shifts = Shifts::NONE;
        if !is_convex {
            shifts.inner = self.least(last.inner, |this, e| this.own_signs(e) == Signs::Minimum)?;
        }
        if matches!(self.problem.game(), Game::Minmax(_)) {
            shifts.outer = self.outer_shift(shifts.inner, last.outer);
            if policy.repel && shifts.inner > MARGIN * Self::PRECISION.negligible {
                shifts.outer = self.repelling_shift(shifts, last.outer);
            }
        }
        // Rounding has decided some sign. Shifts on both sides make the pivots safe.
        while !self.suits(shifts) {
            let both = (4.0 * shifts.largest()).max(Self::PRECISION.negligible);
            shifts = Shifts { outer: both, inner: both };
            if both > MOST {
                return None;
            }
        }
        Some(shifts)
    }

    /// Factors Newton's system without shifts. False unless it needs none.
    pub fn factor_as_it_is(&mut self) -> bool {
        self.steadily(|this| this.own_signs(0.0)) && self.suits(Shifts::NONE)
    }

    /// The `ε_x` that makes the minimiser's problem convex, the maximiser's answer included.
    fn outer_shift(&mut self, inner: f64, guess: f64) -> f64 {
        let is_enough =
            |this: &mut Self, outer| this.signs(Shifts { outer, inner }) != Signs::Saddle;
        if is_enough(self, 0.0) { 0.0 } else { self.least(guess, is_enough).unwrap_or(0.0) }
    }

    /// The instability condition. Where the whole matrix has the signs of a minmax although the
    /// maximiser's block has not, `ε_x` grows until the signs differ somewhere between no shifts and
    /// these. The iteration's Jacobian then has an eigenvalue outside the unit circle.
    fn repelling_shift(&mut self, shifts: Shifts, guess: f64) -> f64 {
        let is_deceptive = |this: &mut Self, shifts| this.signs(shifts) == Signs::Minimum;
        if !is_deceptive(self, Shifts::NONE) || !is_deceptive(self, shifts.times(SHARE)) {
            return shifts.outer;
        }
        let repels = |this: &mut Self, outer: f64| {
            outer > shifts.outer && !is_deceptive(this, Shifts { outer, ..shifts }.times(SHARE))
        };
        self.least(guess, repels).unwrap_or(shifts.outer)
    }

    /// A little more than the least shift that `is_enough`, which is bracketed within a factor of 2.
    fn least(&mut self, guess: f64, is_enough: impl Fn(&mut Self, f64) -> bool) -> Option<f64> {
        let smallest = Self::PRECISION.negligible;
        let (mut low, mut high, mut stride) = (0.0, f64::INFINITY, 2.0_f64);
        let mut next = if guess > 0.0 { (guess / MARGIN).max(smallest) } else { FIRST };
        while high > 2.01 * low && high > smallest {
            *(if is_enough(self, next) { &mut high } else { &mut low }) = next;
            next = match (low > 0.0, high.is_finite()) {
                (true, true) => (low * high).root(),
                (false, _) => (high / stride).max(smallest),
                _ if low > MOST => return None,
                _ => low * stride,
            };
            stride = (stride * stride).min(1e4);
        }
        Some(MARGIN * high)
    }

    /// Whether a stationary iterate shows no curvature of the wrong sign, beyond what is as good as
    /// flat. A player without curvature passes, as in a matrix game.
    pub fn is_equilibrium(&mut self) -> bool {
        let floor = core::mem::take(&mut self.regularization.floor);
        let holds = self.holds_without_weak_bounds()
            && (self.holds_with(Shifts::NONE) || {
                let flat = self.flat_shift();
                [0.0, flat].into_iter().any(|inner| self.holds_with(Shifts { outer: flat, inner }))
            });
        self.regularization.floor = floor;
        holds
    }

    /// The curvature that is as good as none.
    fn flat_shift(&mut self) -> f64 {
        let (size, unit) = (self.curvature_size(), self.cost_scale.min(1.0));
        // Far out on a tail everything is small, and the wrong sign must still count there.
        let unit = if size > 0.0 && self.pairs == 0.0 { unit.min(size) } else { unit };
        let noise = ROUNDINGS * Self::PRECISION.epsilon * size;
        (Self::PRECISION.negligible * unit).max(noise) / self.cost_scale
    }

    /// A bound that is reached with no force behind it does not hold a player, but its barrier can
    /// hide a wrong curvature. Both its distance and its multiplier are then near `√tolerance`.
    fn holds_without_weak_bounds(&mut self) -> bool {
        let v = self.view();
        let weak = 3.0 * Self::root(self.dual_tolerance() * self.cost_scale.min(1.0));
        let is_weak = |i| {
            let dual = v.get(LowerDual, i).max(v.get(UpperDual, i));
            let stiffness = v.get(LowerDual, i) * v.get(LowerNearness, i)
                + v.get(UpperDual, i) * v.get(UpperNearness, i);
            dual < weak && stiffness > weak
        };
        if !v.barred().any(is_weak) {
            return true;
        }
        // A row holds the reciprocal of its stiffness.
        let loose = |i| if i < v.variables().end { 0.0 } else { 1.0 / Self::PRECISION.negligible };
        v.assign(Barrier, v.barred(), |i| if is_weak(i) { loose(i) } else { v.get(Barrier, i) });
        let flat = self.flat_shift();
        let holds = self.own_signs(flat) == Signs::Minimum;
        self.measure();
        holds
    }

    fn holds_with(&mut self, shifts: Shifts) -> bool {
        self.own_signs(shifts.inner) == Signs::Minimum
            && (matches!(self.problem.game(), Game::Nash(_))
                || self.signs(shifts) == Signs::Minimum)
    }

    /// Factors Newton's system, and tells whether a step may be taken with it.
    fn suits(&mut self, shifts: Shifts) -> bool {
        self.steadily(|this| this.signs(shifts))
    }

    /// Whether `factor` shows the right signs, once the pivots have been kept from zero.
    fn steadily(&mut self, factor: impl Fn(&mut Self) -> Signs) -> bool {
        loop {
            match factor(self) {
                Signs::Degenerate if self.steady_pivots() => self.regularization.wary = true,
                signs => return signs == Signs::Minimum,
            }
        }
    }

    fn own_signs(&mut self, shift: f64) -> Signs {
        self.write_diagonal(shift);
        let (inertia, rows) = self.problem.factor_own(self.view().cells(Diagonal));
        Signs::of(inertia, rows)
    }

    /// Factors Newton's system. Of a Nash game it only tells whether that is regular.
    fn signs(&mut self, shifts: Shifts) -> Signs {
        let (inertia, layout) = (self.factor_shifted(shifts), self.problem.layout());
        let Game::Minmax(minmax) = self.problem.game() else {
            return if inertia.singular { Signs::Degenerate } else { Signs::Minimum };
        };
        let (variables, rows) = minmax.maximizer();
        Signs::of(inertia, layout.inequalities + layout.equalities - rows + variables)
    }

    /// Factors Newton's system, whatever its signs.
    pub fn factor_shifted(&mut self, shifts: Shifts) -> Inertia {
        self.write_diagonal(0.0);
        if shifts != Shifts::NONE {
            self.write_shifts(shifts);
            packed!(self, |v| for at in packs(v.variables()) {
                v.store(Diagonal, at, v.load(Diagonal, at) + v.load(Scratch, at));
            });
        }
        self.problem.factor(self.view().cells(Diagonal), Equalities::Substituted)
    }

    /// Writes the shift of each variable to `Scratch`, in the user's units.
    pub fn write_shifts(&self, shifts: Shifts) {
        let Shifts { outer, inner } = shifts.times(self.cost_scale);
        let Game::Minmax(minmax) = self.problem.game() else {
            return packed!(self, |v| v.fill(Scratch, v.variables(), inner));
        };
        packed!(self, |v| v.fill(Scratch, v.variables(), 1.0));
        minmax.negate_variables(self.view().cells(Scratch));
        packed!(self, |v| for at in packs(v.variables()) {
            let maximizes = v.load(Scratch, at).below(v.splat(0.0));
            v.store(Scratch, at, Number::select(maximizes, v.splat(inner), v.splat(outer)));
        });
    }
}
