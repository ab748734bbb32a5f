//! Factors the Newton system, and regularises it until its pivots have the signs of a minimum.

use super::run::{Run, packed};
use super::sweep::packs;
use super::workspace::Vector::*;
use crate::machine::Number;
use crate::problem::{Equalities, Inertia, Problem};

/// The first shift that is tried, and the least and the most, in units of the cost's scale.
const FIRST_SHIFT: f64 = 1e-4;
const LEAST_SHIFT: f64 = 1e-20;
const MOST_SHIFT: f64 = 1e30;
/// How far the relaxation of the rows and the floor of the pivots may rise above their first values.
const MOST_RAISE: f64 = 1e4;

/// What is added to the diagonal of the Newton system, in scaled units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Regularization {
    /// `δ`, which corrects the Hessian's curvature in the current factorisation.
    pub shift: f64,
    /// The last `δ` that was not 0.
    pub last_shift: f64,
    /// What every variable gets for the sake of its pivot.
    pub floor: f64,
    /// What every row gets for the sake of its pivot.
    pub relaxation: f64,
    /// Whether the rows are elastic, as in restoration, so that `relaxation` is part of the problem.
    pub elastic: bool,
    /// Whether anything has been amiss, so that solutions of the system are checked.
    pub wary: bool,
    /// Whether `relaxation` kept the last step from meeting the rows.
    pub hinders: bool,
}

impl Regularization {
    /// The order of pivots that suits it.
    #[inline(always)]
    pub fn equalities(&self) -> Equalities {
        if self.elastic { Equalities::Relaxed } else { Equalities::Substituted }
    }
}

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

impl<P: Problem> Run<'_, '_, P> {
    /// The scale of the cost that is being minimised.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    fn scale_in_use(&self) -> f64 {
        if self.regularization.elastic { 1.0 } else { self.cost_scale }
    }

    /// The share of that scale which still applies here, if the start was much steeper.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn present_share(&self) -> f64 {
        let scale = self.scale_in_use();
        if scale > 1.0 { ((0.01 * self.steepness).max(1.0) / scale).min(1.0) } else { 1.0 }
    }

    /// Sets the relaxation of the rows, and with it `Base`.
    pub fn relax_rows(&mut self, relaxation: f64) {
        self.regularization.relaxation = relaxation;
        let scale = self.scale_in_use();
        packed!(self, |v| {
            let (zero, one) = (v.splat(0.0), v.splat(1.0));
            for at in packs(v.variables()) {
                v.store(
                    Base,
                    at,
                    (one - v.load(Weight, at)) * v.splat(Self::PRECISION.pin * scale),
                );
            }
            for at in packs(v.rows()) {
                let weight = v.load(Weight, at);
                let weight = Number::select(zero.below(weight), weight, one);
                let base = v.splat(-relaxation / scale) / (weight * weight);
                v.store(Base, at, base);
                v.store(Diagonal, at, base);
            }
        });
    }

    /// Writes `Diagonal`, with `shift` added to the Hessian.
    pub fn write_diagonal(&mut self, shift: f64) {
        self.regularization.shift = shift;
        let scale = self.scale_in_use();
        let (mut floor, shift) = (self.regularization.floor, shift * scale);
        if floor > 0.0 {
            floor *= scale * self.present_share();
        }
        packed!(self, |v| {
            for at in packs(v.variables()) {
                let own =
                    if v.bounded { v.load(Base, at) + v.load(Barrier, at) } else { v.splat(0.0) };
                v.store(Diagonal, at, own + v.splat(shift));
            }
            if floor > 0.0 {
                // Relative to each variable's size, so that it slows none of them.
                for at in packs(v.variables()) {
                    let size = v.load(Point, at).magnitude().greater(v.splat(1.0));
                    v.store(Diagonal, at, v.load(Diagonal, at) + v.splat(floor) / size / size);
                }
            }
            for at in packs(v.inequalities()) {
                v.store(Diagonal, at, v.load(Base, at) - v.load(Barrier, at));
            }
        });
        if self.has_cones() {
            self.tilt_cones();
        }
    }

    /// Factors once, with `shift` added to the Hessian.
    pub fn factor_with(&mut self, shift: f64) -> Signs {
        self.write_diagonal(shift);
        let layout = self.problem.layout();
        let inertia =
            self.problem.factor(self.view().cells(Diagonal), self.regularization.equalities());
        Signs::of(inertia, layout.inequalities + layout.equalities)
    }

    /// The first factorisation of an iteration.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn factor_unshifted(&mut self) -> Signs {
        if self.regularization.hinders {
            self.tighten_rows();
        }
        self.factor_with(0.0)
    }

    /// Factors with the least shift that gives the signs of a minimum. False if none does.
    #[inline(always)]
    pub fn factor(&mut self) -> bool {
        let signs = self.factor_unshifted();
        signs == Signs::Minimum || self.correct_inertia(signs)
    }

    /// Factors again and again, after an unshifted factorisation that showed `signs`.
    #[cold]
    pub fn correct_inertia(&mut self, mut signs: Signs) -> bool {
        self.regularization.wary |= signs == Signs::Degenerate;
        let last = self.regularization.last_shift;
        let mut shift = 0.0;
        while signs != Signs::Minimum {
            let steadied = signs == Signs::Degenerate && self.steady_pivots();
            if !steadied {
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
            signs = self.factor_with(shift);
        }
        if shift > 0.0 {
            self.regularization.last_shift = shift;
        }
        true
    }

    /// Lowers the relaxation of the rows, which has hindered a step.
    #[cold]
    pub fn tighten_rows(&mut self) {
        let Regularization { relaxation, elastic, .. } = self.regularization;
        self.regularization.hinders = false;
        if !elastic {
            self.relax_rows(
                (1e-3 * relaxation).max(Self::PRECISION.epsilon * Self::PRECISION.row_relaxation),
            );
        }
    }

    /// Raises what keeps the pivots from zero. False if it is at its limit.
    #[cold]
    pub fn steady_pivots(&mut self) -> bool {
        let Regularization { floor, relaxation, elastic, .. } = self.regularization;
        let first = Self::PRECISION.pivot_floor;
        if floor < first {
            self.regularization.floor = first;
            return true;
        }
        if elastic || relaxation > 0.5 * MOST_RAISE * Self::PRECISION.row_relaxation {
            return false;
        }
        let raised = 30.0 * relaxation;
        self.regularization.floor = floor.max(raised * first / Self::PRECISION.row_relaxation);
        self.relax_rows(raised);
        true
    }
}
