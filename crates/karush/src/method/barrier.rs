//! Chooses the barrier parameter `μ`.
//!
//! While the errors keep falling, the predictor sets it anew in each iteration. When they do not,
//! it is held until its barrier problem is solved, which is slower but sure.

use crate::machine::Real;
use crate::method::iterate::Iterate;
use crate::method::kkt::direction::Prediction;
use crate::method::parts::Solve;
use crate::method::scaling::VARIATION;
use crate::problem::Problem;

/// The number of past errors that an iterate must beat one of.
const MEMORY: usize = 4;
/// How often a held `μ` may be raised, lest it cycle.
const MOST_RAISES: u32 = 3;
/// A step shorter than this is jammed.
const JAMMED: f64 = 0.01;
/// A slope of more than this many units of the cost is the unit of the dual error instead.
const STEEP: f64 = 20.0 * VARIATION;

/// The errors of an iterate, as the choice of `μ` sees them: in units of the cost's scale.
#[derive(Clone, Copy, Debug)]
pub struct ScaledErrors {
    /// The larger of the primal and dual errors.
    pub infeasibility: f64,
    pub gap: f64,
    pub mean_gap: f64,
    /// The least `μ` that the tolerance calls for.
    pub floor: f64,
    /// Whether that is within the tolerance. Rounding may keep it from falling further.
    pub is_accurate: bool,
    /// Whether the last step was very short.
    pub is_jammed: bool,
}

impl ScaledErrors {
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn of<P: Problem>(Solve { iterate, monitor, .. }: &Solve<P>) -> Self {
        let (errors, per_cost) = (iterate.errors(), 1.0 / iterate.cost_scale());
        let dual = errors.dual / iterate.cost_scale().max(errors.steepness / STEEP);
        Self {
            infeasibility: errors.primal.max(dual),
            gap: errors.gap * per_cost,
            mean_gap: iterate.mean_gap() * per_cost,
            floor: iterate.least_barrier(0.09) * per_cost,
            is_accurate: errors.primal.max(dual) <= 0.01 * iterate.accuracy().tolerance,
            is_jammed: monitor.last().length < JAMMED,
        }
    }
}

/// `μ`, in units of the cost's scale, and how it is being chosen.
#[derive(Clone, Copy, Debug)]
pub struct BarrierRule {
    value: f64,
    /// Whether the predictor sets it.
    adaptive: bool,
    /// Whether the predictor ever may.
    may_adapt: bool,
    ceiling: f64,
    raises: u32,
    /// The errors of the last adaptive iterates.
    recent: [f64; MEMORY],
}

impl BarrierRule {
    /// Begins at the iterate's mean gap. Unless it `may_adapt`, the predictor never sets `μ`.
    pub fn new<P: Problem>(iterate: &Iterate<P>, may_adapt: bool) -> Self {
        let value = iterate.mean_gap() / iterate.cost_scale();
        let may_adapt = may_adapt && iterate.complementarity_pairs() > 0.0;
        let (ceiling, recent) = (1e3 * value.max(1.0), [f64::INFINITY; MEMORY]);
        Self { value, adaptive: may_adapt, may_adapt, ceiling, raises: 0, recent }
    }

    /// `μ`, in units of the cost's scale.
    #[inline(always)]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// Whether the predictor sets it.
    #[inline(always)]
    pub fn is_adaptive(&self) -> bool {
        self.adaptive
    }

    /// Whether it can fall no further.
    #[inline(always)]
    pub fn is_at_floor(&self, errors: &ScaledErrors) -> bool {
        self.value <= errors.floor
    }

    /// Holds `μ`, if the predictor has been setting it.
    #[inline]
    pub fn stop_adapting(&mut self, errors: &ScaledErrors) {
        if self.adaptive {
            self.hold(errors);
        }
    }

    /// Switches mode if need be, and lowers a held `μ` whose problem is solved, or `stuck`.
    /// Returns whether the barrier problem is a new one.
    pub fn review<R: Real>(&mut self, errors: &ScaledErrors, stuck: bool) -> bool {
        let error = errors.infeasibility + errors.mean_gap;
        let improved = self.recent.iter().any(|&past| error < 0.999 * past);
        let is_too_low = errors.is_jammed && self.value < 1e-5 * errors.infeasibility.min(10.0);
        if !self.adaptive && is_too_low && self.raises < MOST_RAISES {
            self.raises += 1;
            self.hold(errors);
            return true;
        }
        if !self.adaptive && !stuck && !self.is_solved(errors) {
            return false;
        }
        if self.may_adapt && improved && !stuck {
            let [_, b, c, d] = self.recent;
            (self.adaptive, self.recent) = (true, [b, c, d, error]);
        } else if self.adaptive {
            self.hold(errors);
        } else {
            let before = self.value;
            loop {
                let root = R::of(self.value).root().to_f64();
                self.value = (0.2 * self.value).min(self.value * root).max(errors.floor);
                if self.value <= errors.floor || !self.is_solved(errors) {
                    return self.value != before;
                }
            }
        }
        true
    }

    /// Holds `μ` near the mean gap. A higher one frees an iterate that is jammed against its bounds,
    /// but would throw away one that is nearly optimal.
    fn hold(&mut self, errors: &ScaledErrors) {
        self.adaptive = false;
        let least = if errors.is_jammed { (0.01 * errors.infeasibility).min(0.1) } else { 0.0 };
        self.value = (0.8 * errors.mean_gap).max(least).min(self.ceiling).max(errors.floor);
    }

    /// Sets `μ` by how much of the gap the predictor leaves.
    #[inline]
    pub fn adapt(&mut self, errors: &ScaledErrors, prediction: &Prediction) {
        // A gap far below the other errors would jam the iterates against their bounds.
        let least = (1e-3 * errors.infeasibility * errors.infeasibility.min(1.0))
            .min(0.2 * errors.mean_gap);
        self.value = (prediction.centring() * errors.mean_gap)
            .max(least)
            .min(self.ceiling)
            .max(errors.floor);
    }

    fn is_solved(&self, errors: &ScaledErrors) -> bool {
        errors.gap <= 10.0 * self.value
            && (errors.is_accurate || errors.infeasibility <= 10.0 * self.value)
    }
}
