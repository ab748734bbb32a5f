//! Whether the iterates still improve.

/// The least primal error, dual error and gap so far, and how the cost last changed.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// 0 for an error that has passed its test.
    least: [f64; 3],
    idle: u32,
    /// The last iterate's number and cost, and how far the step to it lowered the cost.
    iteration: u32,
    cost: f64,
    fall: f64,
}

impl Progress {
    pub const NONE: Self = Self {
        least: [f64::INFINITY; 3],
        idle: 0,
        iteration: u32::MAX,
        cost: f64::INFINITY,
        fall: 0.0,
    };

    /// The iterates in a row that took no tenth off an error that had yet to pass its test.
    #[inline(always)]
    pub fn idle(&self) -> u32 {
        self.idle
    }

    #[inline]
    pub fn record(&mut self, errors: [f64; 3], passed: [bool; 3]) {
        self.idle += 1;
        for ((least, error), passed) in self.least.iter_mut().zip(errors).zip(passed) {
            if error < 0.9 * *least {
                (*least, self.idle) = (if passed { 0.0 } else { error }, 0);
            }
        }
    }

    /// Returns how far the step to this iteration lowered the cost.
    #[inline]
    pub fn record_cost(&mut self, iteration: u32, cost: f64) -> f64 {
        if iteration != self.iteration {
            (self.iteration, self.cost, self.fall) = (iteration, cost, self.cost - cost);
        }
        self.fall
    }
}
