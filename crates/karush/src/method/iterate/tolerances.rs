//! What the errors may be at a solution.
//!
//! There are three tests, and a solution passes all. The *plain* one is in the model's units, as the
//! caller's tolerance promises. The *scaled* one is the same in the sizes of the variables, the rows
//! and the cost. The third bounds what is left to *gain*, beside the cost itself.

use super::errors::{Errors, LARGE_VARIABLE};
use crate::machine::Number;
use crate::method::scaling::VARIATION;
use crate::method::vectors::root;
use crate::problem::Problem;

/// A gradient steeper than this loosens the plain dual tolerance in proportion…
const STEEP: f64 = 100.0;
/// …but by no more than this, lest one steep variable hide the errors of the rest.
const MOST_LOOSENING: f64 = 1e3;
/// The scaled test is this much looser than the plain one, so that on a model in natural units the
/// plain one decides.
const SLACK: f64 = 10.0;
/// The share of its linear terms that a cost counts as, where they cancel.
const CANCELLED: f64 = 0.01;

/// What the caller asked for, and the pure numbers that follow from it.
#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    /// The caller's tolerance.
    pub tolerance: f64,
    /// Its square root.
    pub root: f64,
    /// The share of the cost that may be left to gain, and of a row's terms that it may miss by.
    pub share: f64,
    /// The same as a share of the typical size, where the cost or the terms vanish.
    pub floor: f64,
    /// Whether the plain test is on the sum of the gaps, and not on each.
    pub sums_gaps: bool,
}

impl Accuracy {
    #[inline(always)]
    pub fn new<P: Problem>(tolerance: f64, sums_gaps: bool) -> Self {
        let root = root::<P>(tolerance);
        let share = (0.1 * root).max(tolerance);
        Self { tolerance, root, share, floor: tolerance * root, sums_gaps }
    }

    /// The tolerances at an iterate with these errors, cost and complementarity pairs.
    #[inline]
    pub(super) fn tolerances(
        &self,
        errors: &Errors,
        cost: f64,
        scale: f64,
        pairs: f64,
    ) -> Tolerances {
        let loosening =
            (errors.plain_steepness * (1.0 / STEEP)).greater(1.0).lesser(MOST_LOOSENING);
        let plain = self.tolerance * loosening;
        let scaled = SLACK * self.tolerance * errors.steepness.greater(VARIATION * scale);
        let size = cost.abs() + CANCELLED * errors.linear_terms;
        // Where the cost has no slope at all, as in a search for a feasible point, nothing is to gain.
        let gain = match errors.steepness {
            0.0 => f64::INFINITY,
            _ => self.share * size + self.tolerance * self.tolerance * scale.lesser(1.0),
        };
        let total_gap = if self.sums_gaps { gain.lesser(plain) } else { gain };
        let gap = plain.lesser(scaled).lesser(total_gap / pairs.greater(1.0));
        Tolerances { primal: self.tolerance, plain, scaled, gain, total_gap, gap }
    }
}

/// The tolerances at one iterate.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tolerances {
    primal: f64,
    /// On the plain dual error, and on each gap.
    plain: f64,
    /// On the scaled dual error, and on each gap.
    scaled: f64,
    /// On each of the sums of errors that have the unit of the cost.
    gain: f64,
    total_gap: f64,
    /// A gap at which all tests pass if every pair has it.
    pub gap: f64,
}

impl Tolerances {
    /// Whether the primal errors, the dual ones and the gaps pass.
    #[inline]
    pub fn tests(&self, errors: &Errors) -> [bool; 3] {
        let primal = errors.plain_primal.greater(errors.primal * (1.0 / SLACK)) <= self.primal;
        let dual = errors.plain_dual <= self.plain && errors.dual <= self.scaled;
        [
            primal && errors.priced_violation <= self.gain,
            dual && errors.total_dual <= self.gain,
            errors.gap <= self.plain.lesser(self.scaled) && errors.total_gap <= self.total_gap,
        ]
    }

    /// No greater gap passes, in the plain test or in the scaled one.
    #[inline(always)]
    pub(super) fn most_gap(&self) -> f64 {
        self.plain.greater(self.scaled)
    }

    /// Drops the test of the gain.
    #[inline(always)]
    pub(super) fn waive_gain(&mut self) {
        (self.gain, self.total_gap) = (f64::INFINITY, f64::INFINITY);
    }

    /// Whether the errors pass with room to spare, but for the plain test.
    #[inline]
    pub fn are_met_in_scale(&self, errors: &Errors) -> bool {
        errors.primal <= self.primal
            && SLACK * errors.dual.greater(errors.gap) <= self.scaled
            && errors.priced_violation.greater(errors.total_dual).greater(errors.total_gap)
                <= self.gain
    }

    /// The scaled dual error that a variable of this size may have at this value.
    #[inline(always)]
    pub fn of_variable<N: Number>(&self, value: N, size: N) -> N {
        let of = |number| size.constant(number);
        let magnifier = (value.magnitude() / of(LARGE_VARIABLE)).greater(of(1.0));
        (of(self.plain) / magnifier * size).lesser(of(self.scaled)).lesser(of(self.gain))
    }

    /// The `|c − s|` that a row of this size may have once progress has ceased. Where the row is
    /// large, it is up to `STEEP` tolerances.
    #[inline(always)]
    pub fn of_row<N: Number>(&self, size: N) -> N {
        let of = |number| size.constant(number);
        let loosening = (size / of(STEEP)).greater(of(1.0)).lesser(of(STEEP));
        of(self.primal) * (of(SLACK) * size).lesser(loosening)
    }
}
