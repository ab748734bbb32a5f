//! Chooses the barrier parameter `μ`.
//!
//! While the errors keep falling, the predictor sets it anew in each iteration. When they do not,
//! it is held until its barrier problem is solved, which is slower but sure.

use super::direction::Prediction;
use crate::machine::Real;

/// The number of past errors that an iterate must beat one of.
const MEMORY: usize = 4;
/// How often a held `μ` may be raised, lest it cycle.
const MOST_RAISES: u32 = 3;

/// The errors of an iterate, as the choice of `μ` sees them: in units of the cost's scale.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    /// The larger of the primal and dual errors.
    pub infeasibility: f64,
    pub gap: f64,
    pub mean_gap: f64,
    /// The least `μ` that the tolerance calls for.
    pub floor: f64,
    /// Whether the last step was very short.
    pub is_jammed: bool,
}

/// `μ`, in units of the cost's scale, and how it is being chosen.
#[derive(Clone, Copy, Debug)]
pub struct Barrier {
    pub value: f64,
    /// Whether the predictor sets it.
    pub adaptive: bool,
    /// Whether the predictor ever may.
    may_adapt: bool,
    ceiling: f64,
    raises: u32,
    /// The errors of the last adaptive iterates.
    recent: [f64; MEMORY],
}

impl Barrier {
    pub fn new(mean_gap: f64, may_adapt: bool) -> Self {
        let (ceiling, recent) = (1e3 * mean_gap.max(1.0), [f64::INFINITY; MEMORY]);
        Self { value: mean_gap, adaptive: may_adapt, may_adapt, ceiling, raises: 0, recent }
    }

    /// Switches mode if need be, and lowers a held `μ` whose problem is solved, or `stuck`.
    /// Returns whether the barrier problem is a new one.
    pub fn review<R: Real>(&mut self, standing: &Standing, stuck: bool) -> bool {
        let error = standing.infeasibility + standing.mean_gap;
        let improved = self.recent.iter().any(|&past| error < 0.999 * past);
        let is_too_low = standing.is_jammed && self.value < 1e-5 * standing.infeasibility.min(10.0);
        if !self.adaptive && is_too_low && self.raises < MOST_RAISES {
            self.raises += 1;
            self.hold(standing);
            return true;
        }
        if !self.adaptive && !stuck && !self.is_solved(standing) {
            return false;
        }
        if self.may_adapt && improved && !stuck {
            let [_, b, c, d] = self.recent;
            (self.adaptive, self.recent) = (true, [b, c, d, error]);
        } else if self.adaptive {
            self.hold(standing);
        } else {
            let before = self.value;
            loop {
                let root = R::of(self.value).root().to_f64();
                self.value = (0.2 * self.value).min(self.value * root).max(standing.floor);
                if self.value <= standing.floor || !self.is_solved(standing) {
                    return self.value != before;
                }
            }
        }
        true
    }

    /// Holds `μ` near the mean gap. A higher one frees an iterate that is jammed against its bounds,
    /// but would throw away one that is nearly optimal.
    pub fn hold(&mut self, standing: &Standing) {
        self.adaptive = false;
        let least = if standing.is_jammed { (0.01 * standing.infeasibility).min(0.1) } else { 0.0 };
        self.value = (0.8 * standing.mean_gap).max(least).min(self.ceiling).max(standing.floor);
    }

    /// Sets `μ` by how much of the gap the predictor leaves.
    #[inline]
    pub fn adapt(&mut self, standing: &Standing, prediction: &Prediction) {
        // A gap far below the other errors would jam the iterates against their bounds.
        let least = (1e-3 * standing.infeasibility * standing.infeasibility.min(1.0))
            .min(0.2 * standing.mean_gap);
        self.value = (prediction.centring() * standing.mean_gap)
            .max(least)
            .min(self.ceiling)
            .max(standing.floor);
    }

    fn is_solved(&self, standing: &Standing) -> bool {
        standing.infeasibility.max(standing.gap) <= 10.0 * self.value
    }
}
