//! The first iterate of an attempt that has no multipliers to go on.

use super::convergence::Progress;
use super::kkt::Regularization;
use super::run::{LastStep, Outcome, Run, packed};
use super::sweep::{packs, total};
use super::workspace::{SIDES, Vector::*, View};
use crate::machine::{Machine, Number, unrolled};
use crate::problem::Problem;
use core::ops::Range;

/// How far inside its bounds the first iterate lies, and how hard they push.
#[derive(Clone, Copy, Debug)]
pub struct Interior {
    /// The least distance to a bound, in scaled units.
    pub distance: f64,
    /// The same as a share of the bound's magnitude, if that is more.
    pub relative: f64,
    /// The least unit that a variable is taken to have, if it and its bound are both below 1.
    pub least_unit: f64,
    /// The most that either may be, as a share of the room between two bounds.
    pub share: f64,
    /// `μ`, in units of the cost's scale.
    pub barrier: f64,
}

impl Interior {
    /// For a quadratic program, where the start matters only by its distance from the bounds.
    pub const CENTRAL: Self =
        Self { distance: 0.5, relative: 1e-2, least_unit: 1.0, share: 0.5, barrier: 0.4 };
    /// For a model's own start values.
    pub const ROOMY: Self =
        Self { distance: 1.0, relative: 1e-2, least_unit: 1e-6, share: 0.1, barrier: 3.0 };
    /// For a point that is likely to be good.
    pub const CLOSE: Self =
        Self { distance: 1e-2, relative: 1e-2, least_unit: 1.0, share: 1e-2, barrier: 0.1 };
}

impl<P: Problem> Run<'_, '_, P> {
    /// Makes an iterate of the variables in `Point`, with its derivatives and errors.
    pub fn start(&mut self, interior: Interior) -> Outcome {
        packed!(self, |v| v.fill(Multiplier, v.all(), 0.0));
        let mut nudges = 0;
        while !self.scale_at_start(interior) {
            nudges += 1;
            self.leave_edge(nudges)?;
        }
        packed!(self, |v| {
            for at in packs(v.rows()) {
                let (zero, on) = (v.splat(0.0), v.load(Weight, at));
                v.store(Point, at, Number::select(zero.below(on), v.load(Values, at), zero));
            }
            v.copy(Point, Lower, v.equalities());
            move_inside(&v, v.inequalities(), interior);
        });
        if self.has_cones() {
            self.move_cones_inside(interior);
        }
        self.centre_multipliers(interior.barrier * self.cost_scale);
        let layout = self.problem.layout();
        if !layout.quadratic && layout.inequalities > 0 {
            self.differentiate(1.0);
        }
        self.begin_attempt();
        Ok(())
    }

    /// Moves the variables inside their bounds, and scales there. False if something is not finite.
    fn scale_at_start(&mut self, interior: Interior) -> bool {
        let sum = packed!(self, |v| {
            if v.bounded {
                move_inside(&v, v.variables(), interior);
            }
            packs(v.variables())
                .map(
                    #[inline(always)]
                    |at| total(v.load(Point, at)),
                )
                .sum::<f64>()
        });
        self.evaluate();
        self.differentiate(1.0);
        sum.is_finite() && self.scale_cost() && self.scale_rows()
    }

    /// Moves the variables and the slacks inside their bounds.
    pub fn move_inside(&self, interior: Interior) {
        packed!(self, |v| move_inside(&v, v.barred(), interior));
        if self.has_cones() {
            self.move_cones_inside(interior);
        }
    }

    /// Forgets the attempt before, and measures the iterate, whose derivatives are at hand.
    pub fn begin_attempt(&mut self) {
        (self.progress, self.last) = (Progress::NONE, LastStep::default());
        self.regularization = Regularization::default();
        self.relax_rows(Self::PRECISION.row_relaxation);
        self.form_residuals();
        self.measure();
    }

    /// Gives every bound the multiplier with `g z = barrier`, and every pinned row 0.
    pub fn centre_multipliers(&self, barrier: f64) {
        packed!(self, |v| {
            let zero = v.splat(0.0);
            for at in packs(v.barred()) {
                let point = v.load(Point, at);
                let least = least_distance(&v, point);
                unrolled!(for side in SIDES {
                    let distance = (point - v.load(side.bound, at)).magnitude().greater(least);
                    let dual = Number::select(v.pinned(at), zero, v.splat(barrier) / distance);
                    v.store(side.dual, at, dual);
                });
            }
            for at in packs(v.inequalities()) {
                v.store(Multiplier, at, v.load(UpperDual, at) - v.load(LowerDual, at));
            }
            v.fill(Multiplier, v.equalities(), 0.0);
        });
        if self.has_cones() {
            self.centre_cones(barrier);
        }
    }
}

/// The distance at which a point counts when rounding has put it on its bound.
#[inline(always)]
pub fn least_distance<M: Machine>(v: &View<M>, point: M::Pack) -> M::Pack {
    let precision = View::<M>::PRECISION;
    point.magnitude().times_plus(v.splat(precision.epsilon), v.splat(precision.tiny))
}

/// Moves a part of `Point` inside its bounds.
#[inline(always)]
pub fn move_inside<M: Machine>(v: &View<M>, part: Range<usize>, interior: Interior) {
    for at in packs(part) {
        let (lower, upper) = (v.load(Lower, at), v.load(Upper, at));
        let (point, most) = (v.load(Point, at), v.splat(interior.share) * (upper - lower));
        let mut margins = [lower, upper];
        unrolled!(for k in [0, 1] {
            let limit = margins[k];
            let mut least = v.splat(interior.distance) / v.load(Weight, at);
            if at < v.variables().end {
                let size = limit.magnitude().greater(point.magnitude()).lesser(v.splat(1.0));
                let unit = size.greater(v.splat(interior.least_unit));
                least = M::Pack::select(v.splat(0.0).below(size), least * unit, least);
            }
            margins[k] =
                (v.splat(interior.relative) * limit.magnitude()).greater(least).lesser(most);
        });
        // An absent bound gives ∞ − ∞, which `greater` and `lesser` drop.
        v.store(Point, at, (upper - margins[1]).lesser((lower + margins[0]).greater(point)));
    }
}
