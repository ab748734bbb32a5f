//! Newton's system: factors it, and regularises it until its pivots have the signs of a minimum.

pub mod direction;
mod refinement;
#[cfg(test)]
mod tests;

use super::iterate::Iterate;
use super::vectors::{Vector, Vector::*, packed, packs, precision};
use crate::machine::Number;
use crate::problem::{Equalities, Inertia, Problem};

/// The first shift that is tried, and the least and the most, in scaled units.
const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-20;
pub const MOST_SHIFT: f64 = 1e30;
/// How far the relaxation of the rows and the floor of the pivots may rise above their first values.
const MOST_RAISE: f64 = 1e4;

/// What the signs of the pivots show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signs {
    /// The Hessian is positive definite along the constraints.
    Minimum,
    /// It has a direction of negative curvature.
    Saddle,
    /// A pivot vanished, or rounding decided its sign.
    Degenerate,
}

impl Signs {
    /// What `inertia` shows, if a minimum has this many negative eigenvalues.
    #[inline(always)]
    pub fn of(inertia: Inertia, expected: usize) -> Self {
        match inertia.negative {
            negative if inertia.singular || negative < expected => Self::Degenerate,
            negative if negative > expected => Self::Saddle,
            _ => Self::Minimum,
        }
    }
}

/// What is added to the diagonal of Newton's system, in scaled units, and how it is solved.
#[derive(Clone, Copy, Debug, Default)]
pub struct KktSystem {
    /// `δ`, which corrects the Hessian's curvature in the current factorisation.
    shift: f64,
    /// The last `δ` that was not 0.
    last_shift: f64,
    /// What every variable gets for the sake of its pivot.
    floor: f64,
    /// `ε`, which every row gets for the sake of its pivot. In restoration it is part of the problem.
    relaxation: f64,
    /// Whether every solve is refined.
    refines: bool,
    /// Whether `relaxation` kept the last step from meeting the rows.
    relaxation_hinders: bool,
}

impl KktSystem {
    /// The system of an attempt that begins at `iterate`.
    #[inline]
    pub fn new<P: Problem>(iterate: &Iterate<P>) -> Self {
        let refines = iterate.is_restoring();
        let relaxation = if refines { 1.0 } else { precision::<P>().row_relaxation };
        let system = Self { relaxation, refines, ..Self::default() };
        system.rescale(iterate);
        system
    }

    /// The `δ` of the current factorisation.
    #[inline(always)]
    pub fn shift(&self) -> f64 {
        self.shift
    }

    /// Whether something other than the Hessian holds the variables back.
    #[inline(always)]
    pub fn is_regularized(&self) -> bool {
        self.floor + self.shift > 0.0
    }

    #[inline(always)]
    pub fn refines(&self) -> bool {
        self.refines
    }

    /// Hears that a step was poor, for which rounding may be to blame: from now on every solve is
    /// refined. Tells whether that is new.
    #[inline(always)]
    pub fn distrust(&mut self) -> bool {
        !core::mem::replace(&mut self.refines, true)
    }

    /// Adds `floor` to every variable's pivot from now on. Returns the floor so far.
    #[inline(always)]
    pub fn set_floor(&mut self, floor: f64) -> f64 {
        core::mem::replace(&mut self.floor, floor)
    }

    /// Forgets the last shift, when the multipliers that called for it are gone.
    #[inline(always)]
    pub fn forget_shift(&mut self) {
        self.last_shift = 0.0;
    }

    /// Writes `Base`, for the iterate's present scaling.
    pub fn rescale<P: Problem>(&self, iterate: &Iterate<P>) {
        let (scale, precision) = (iterate.cost_scale(), precision::<P>());
        packed!(iterate.problem, |v| {
            let (zero, one, huge) = (v.splat(0.0), v.splat(1.0), v.splat(precision.huge));
            for at in packs(v.variables()) {
                let weight = v.load(Weight, at);
                let pin =
                    (v.splat(precision.pin) * (v.splat(scale) * weight * weight)).lesser(huge);
                v.store(Base, at, Number::select(v.pinned(at), pin, zero));
            }
            for at in packs(v.rows()) {
                let weight = v.load(Weight, at);
                let size = one / Number::select(zero.below(weight), weight, one);
                let base = -(v.splat(self.relaxation / scale) * size * size).lesser(huge);
                v.store(Base, at, base);
                v.store(Diagonal, at, base);
            }
        });
    }

    /// Writes `Diagonal`, with `shift` added to the Hessian.
    pub fn write_diagonal<P: Problem>(&mut self, iterate: &Iterate<P>, shift: f64) {
        self.shift = shift;
        let added = (shift + self.floor * iterate_share(iterate)) * iterate.cost_scale();
        packed!(iterate.problem, |v| {
            for at in packs(v.variables()) {
                let mut own =
                    if v.bounded { v.load(Base, at) + v.load(Barrier, at) } else { v.splat(0.0) };
                if added > 0.0 {
                    own = own + v.splat(added) / v.size(at) / v.size(at);
                }
                v.store(Diagonal, at, own);
            }
            for at in packs(v.inequalities()) {
                v.store(Diagonal, at, v.load(Base, at) - v.load(Barrier, at));
            }
        });
        if let Some(cones) = iterate.cones() {
            cones.tilt(iterate.is_restoring());
        }
    }

    /// Factors once, with `shift` added to the Hessian.
    pub fn factor_shifted<P: Problem>(&mut self, iterate: &Iterate<P>, shift: f64) -> Signs {
        self.write_diagonal(iterate, shift);
        let layout = iterate.problem.layout();
        let inertia = iterate.problem.factor(iterate.view().cells(Diagonal), equalities(iterate));
        Signs::of(inertia, layout.inequalities + layout.equalities)
    }

    /// The first factorisation of an iteration.
    #[inline]
    pub fn factor_unshifted<P: Problem>(&mut self, iterate: &Iterate<P>) -> Signs {
        self.review_relaxation(iterate);
        self.factor_shifted(iterate, 0.0)
    }

    /// Factors with the least shift that gives the signs of a minimum. False if none does.
    #[inline]
    pub fn factor<P: Problem>(&mut self, iterate: &Iterate<P>) -> bool {
        let signs = self.factor_unshifted(iterate);
        signs == Signs::Minimum || self.correct_inertia(iterate, signs)
    }

    /// Factors again and again, after an unshifted factorisation that showed `signs`.
    #[cold]
    pub fn correct_inertia<P: Problem>(&mut self, iterate: &Iterate<P>, mut signs: Signs) -> bool {
        let (last, mut shift) = (self.last_shift, 0.0);
        while signs != Signs::Minimum {
            if !(signs == Signs::Degenerate && self.steady_pivots(iterate)) {
                shift = match (shift > 0.0, last > 0.0) {
                    (false, false) => FIRST_SHIFT,
                    (false, true) => LEAST_SHIFT.max(last / 3.0),
                    (true, false) => shift * 100.0,
                    (true, true) => shift * 8.0,
                };
            }
            if shift > MOST_SHIFT {
                return false;
            }
            signs = self.factor_shifted(iterate, shift);
        }
        if shift > 0.0 {
            self.last_shift = shift;
        }
        true
    }

    /// Lowers the relaxation of the rows, if it has hindered a step.
    #[inline(always)]
    pub fn review_relaxation<P: Problem>(&mut self, iterate: &Iterate<P>) {
        if core::mem::take(&mut self.relaxation_hinders) {
            let least = precision::<P>().epsilon * precision::<P>().row_relaxation;
            self.relaxation = (1e-3 * self.relaxation).max(least);
            self.rescale(iterate);
        }
    }

    /// Raises what keeps the pivots from zero. False if it is at its limit.
    #[cold]
    pub fn steady_pivots<P: Problem>(&mut self, iterate: &Iterate<P>) -> bool {
        let (floor, relaxation) = (precision::<P>().pivot_floor, precision::<P>().row_relaxation);
        self.refines = true;
        if self.floor < floor {
            self.floor = floor;
            return true;
        }
        if self.relaxation > 0.5 * MOST_RAISE * relaxation {
            return false;
        }
        self.relaxation *= 30.0;
        self.floor = self.floor.max(self.relaxation * (floor / relaxation));
        self.rescale(iterate);
        true
    }

    /// Solves in place, without a check.
    #[inline(always)]
    pub fn back_solve<P: Problem>(&self, iterate: &Iterate<P>, vector: Vector) {
        iterate.problem.solve(iterate.view().cells(vector), equalities(iterate));
    }

    /// Turns the right-hand side in `Step` into the solution.
    #[inline(always)]
    pub fn solve<P: Problem>(&mut self, iterate: &Iterate<P>) {
        if self.refines {
            self.relaxation_hinders = refinement::solve(self, iterate);
        } else {
            self.back_solve(iterate, Step);
        }
    }
}

/// The share of its scale that the cost still shows, by its value or its slope. A shift that was small
/// at the start would otherwise swamp a cost that has since fallen by decades.
pub fn iterate_share<P: Problem>(iterate: &Iterate<P>) -> f64 {
    if iterate.is_restoring() {
        1.0
    } else {
        (iterate.errors().steepness.max(iterate.cost().abs()) / iterate.cost_scale())
            .clamp(1e-4, 1.0)
    }
}

/// The order of pivots: only the relaxed one honours the diagonal of every row.
#[inline(always)]
fn equalities<P: Problem>(iterate: &Iterate<P>) -> Equalities {
    if iterate.is_restoring() { Equalities::Relaxed } else { Equalities::Substituted }
}
