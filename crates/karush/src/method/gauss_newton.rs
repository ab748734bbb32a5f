//! When the Gauss-Newton Hessian gives way to the exact one.
//!
//! It is never indefinite, so it cannot tell a minimum from a saddle. And where the residuals are
//! large or the constraints curved, its steps may never converge.

use super::run::Run;
use crate::problem::Problem;

/// The iterations without progress after which the exact Hessian takes over.
const PATIENCE: u32 = 10;
/// The iterations after which it does so in any case.
const MOST_ITERATIONS: u32 = 50;

impl<P: Problem> Run<'_, '_, P> {
    /// Whether the Hessian is the Gauss-Newton one.
    #[inline(always)]
    pub fn approximates(&self) -> bool {
        self.problem.layout().gauss_newton && !self.exact
    }

    /// Has the exact Hessian take over from the next iterate on, if progress is slow.
    #[inline(always)]
    pub fn review_approximation(&mut self) {
        let is_slow = self.progress.idle > PATIENCE || self.iterations >= MOST_ITERATIONS;
        self.exact |= self.approximates() && is_slow;
    }

    /// Has the exact Hessian take over here, so that the curvature can be judged.
    #[inline(always)]
    pub fn stop_approximating(&mut self) {
        if self.problem.layout().gauss_newton {
            (self.exact, self.last.vouches) = (true, false);
            self.differentiate(1.0);
        }
    }
}
