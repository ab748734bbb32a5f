//! Moves a start off a kink or the edge of a domain, where a value or a derivative is not finite.

use super::run::{Outcome, Run, packed};
use super::scatter::scatter;
use super::sweep::packs;
use super::workspace::{Vector, Vector::*};
use crate::machine::Number;
use crate::problem::Problem;

/// How often the variables are moved before pinned ones are suspected.
const MOST_NUDGES: u32 = 4;

impl<P: Problem> Run<'_, '_, P> {
    /// Tries the remedy of this round, counted from 1, or gives up.
    #[cold]
    pub fn leave_edge(&mut self, round: u32) -> Outcome {
        match round.saturating_sub(MOST_NUDGES) {
            0 => self.nudge(round),
            side @ (1 | 2) if self.view().bounded => self.offset_pinned(side == 1),
            _ => return Err(self.not_finite()),
        }
        Ok(())
    }

    /// Moves the variables a little: up, down, then scattered.
    #[cold]
    pub fn nudge(&self, round: u32) {
        let v = self.view();
        v.assign(Point, 0..self.problem.layout().variables, |i| {
            let (point, scatter) = (v.get(Point, i), scatter(i, round));
            let way = match round {
                1 => scatter.abs(),
                2 => -4.0 * scatter.abs(),
                _ => 8.0 * scatter,
            };
            let moved = point + 1e-2 * way * point.abs().max(1.0);
            if moved > v.get(Lower, i) && moved < v.get(Upper, i) { moved } else { point }
        });
    }

    /// Has each pinned variable whose slope is not finite differentiated a rounding error to one
    /// side. That slope is of no use, but it would spoil the others'.
    fn offset_pinned(&mut self, upwards: bool) {
        let share = if upwards { Self::PRECISION.epsilon } else { -Self::PRECISION.epsilon };
        // The multipliers are 0 here, and 0 · ∞ shows a row's slope as well as any.
        self.form_residuals();
        packed!(self, |v| for at in packs(v.variables()) {
            let is_finite = v.load(Residual, at).magnitude().below(v.splat(f64::INFINITY));
            let offset = v.load(Point, at).magnitude().greater(v.splat(1.0)) * v.splat(share);
            let old = v.load(Multiplier, at);
            v.store(Multiplier, at, Number::select(v.pinned(at) & !is_finite, offset, old));
        });
        self.has_offsets = true;
    }

    /// The vector whose variables are the point to differentiate at.
    #[inline(always)]
    pub fn smooth_point(&self) -> Vector {
        if self.view().bounded && self.has_offsets {
            self.add_offsets();
            return Scratch;
        }
        Point
    }

    #[cold]
    #[inline(never)]
    fn add_offsets(&self) {
        packed!(self, |v| for at in packs(v.variables()) {
            v.store(Scratch, at, v.load(Point, at) + v.load(Multiplier, at));
        });
    }
}
