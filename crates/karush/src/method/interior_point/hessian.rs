//! Chooses between the exact Hessian and the Gauss-Newton one, which is never indefinite.
//!
//! Far from a solution, the curvature that the latter leaves out does more harm than good: that of
//! rows whose multipliers are poor, or of residuals that are large. Near one, only the exact Hessian
//! converges fast, and only it can tell a minimum from a saddle.

use super::line_search::Accepted;
use crate::method::iterate::{Hessian, Iterate};
use crate::method::kkt::{KktSystem, Signs};
use crate::method::parts::Solve;
use crate::method::vectors::or;
use crate::problem::Problem;

/// The most steps that do without the rows' curvature, since they converge only linearly.
const MOST_STAND_INS: u32 = 20;
/// A step that the line search cuts to less than this shows that the rows' curvature matters.
const DEEP_CUT: f64 = 0.2;
/// So does one that ends up shorter than this.
const SHORT_STEP: f64 = 0.25;
/// The iterations without progress, and in all, after which a Hessian that the model asked for
/// gives way to the exact one.
const PATIENCE: u32 = 10;
const MOST_ASKED: u32 = 50;

/// How the Hessian of each step is chosen.
#[derive(Clone, Copy, Debug)]
pub enum HessianModel {
    /// The exact one. For this many more steps, the Gauss-Newton one may stand in for it where it
    /// would need a shift, since a shift shortens the step in every direction.
    Exact { stand_ins: u32 },
    /// The Gauss-Newton one, as the model asks, until progress is slow.
    Asked,
    /// For a sum of squares without rows: damped Gauss-Newton steps until the exact Hessian is better.
    Fit(Fit),
}

impl HessianModel {
    /// The model for an attempt from `iterate`, whose Hessian it makes the first one.
    #[inline(always)]
    pub fn new<P: Problem>(iterate: &mut Iterate<P>, is_bold: bool) -> Self {
        let layout = iterate.problem.layout();
        if is_fit(iterate) {
            iterate.switch_hessian(Hessian::GaussNewton);
            // A model that asks for Gauss-Newton steps gets them as they are, until one fails.
            Self::Fit(if layout.gauss_newton { Fit { damping: 0.0, ..Fit::NEW } } else { Fit::NEW })
        } else if layout.gauss_newton {
            Self::Asked
        } else {
            let may_stand_in =
                is_bold && !layout.quadratic && (layout.equalities > 0 || layout.sum_of_squares);
            Self::Exact { stand_ins: if may_stand_in { MOST_STAND_INS } else { 0 } }
        }
    }

    /// Whether the length of the step is set by damping, and not by a line search.
    #[inline(always)]
    pub fn is_damped<P: Problem>(&self, iterate: &Iterate<P>) -> bool {
        is_fit(iterate) && iterate.hessian() == Hessian::GaussNewton
    }

    /// Factors a matrix with the signs of a minimum. False if there is none.
    pub fn factor<P: Problem>(&mut self, iterate: &mut Iterate<P>, kkt: &mut KktSystem) -> bool {
        while let (true, Self::Fit(fit)) = (self.is_damped(iterate), *self) {
            if kkt.factor_shifted(iterate, fit.damping) == Signs::Minimum {
                return true;
            }
            self.damp_more(iterate);
        }
        let mut signs = kkt.factor_unshifted(iterate);
        if let Self::Exact { stand_ins: 1.. } = self {
            if signs == Signs::Saddle && iterate.switch_hessian(Hessian::GaussNewton) {
                signs = kkt.factor_shifted(iterate, 0.0);
            }
            if signs != Signs::Minimum && self.insist_on_exact(iterate) {
                signs = kkt.factor_unshifted(iterate);
            }
        }
        signs == Signs::Minimum || kkt.correct_inertia(iterate, signs)
    }

    /// Hears that a damped step was refused. False if the step was not damped.
    #[inline(always)]
    pub fn damp_more<P: Problem>(&mut self, iterate: &mut Iterate<P>) -> bool {
        let (true, Self::Fit(fit)) = (self.is_damped(iterate), self) else { return false };
        if !fit.damp_more() {
            iterate.switch_hessian(Hessian::Exact);
        }
        true
    }

    /// Has no other Hessian stand in any more, if one does. Tells whether it did.
    pub fn insist_on_exact<P: Problem>(&mut self, iterate: &mut Iterate<P>) -> bool {
        let stood_in = matches!(self, Self::Exact { .. }) && iterate.switch_hessian(Hessian::Exact);
        if stood_in {
            *self = Self::Exact { stand_ins: 0 };
        }
        stood_in
    }

    /// Chooses the next Hessian after a step, before its end is differentiated.
    #[inline(always)]
    pub fn review<P: Problem>(&mut self, solve: &mut Solve<P>, step: &Accepted) {
        let (length, shift) = (solve.monitor.last().length, solve.monitor.last().shift);
        let was_exact = solve.iterate.hessian() == Hessian::Exact;
        let is_exact = match self {
            Self::Fit(fit) if is_fit(&solve.iterate) => match was_exact {
                true => fit.stays_exact(step, shift),
                false => fit.tries_exact(step, solve.iterate.cost()),
            },
            Self::Exact { stand_ins } if !was_exact => {
                *stand_ins = if step.cut < DEEP_CUT || length < SHORT_STEP {
                    0
                } else {
                    stand_ins.saturating_sub(1)
                };
                // A whole step earns the exact Hessian another try.
                *stand_ins == 0 || length >= 0.99
            }
            _ => was_exact || asked_is_slow(solve),
        };
        solve.iterate.choose_hessian(if is_exact { Hessian::Exact } else { Hessian::GaussNewton });
    }
}

/// Whether the Gauss-Newton Hessian that a model asked for should give way to the exact one.
#[inline(always)]
pub fn asked_is_slow<P: Problem>(solve: &Solve<P>) -> bool {
    solve.termination.idle() > PATIENCE || solve.monitor.iterations() >= MOST_ASKED
}

#[inline(always)]
fn is_fit<P: Problem>(iterate: &Iterate<P>) -> bool {
    let layout = iterate.problem.layout();
    (layout.sum_of_squares || layout.gauss_newton) && iterate.view().rows().is_empty()
}

/// The method of Levenberg and Marquardt, with Nielsen's rule for the damping.
#[derive(Clone, Copy, Debug)]
pub struct Fit {
    /// The shift, in scaled units.
    damping: f64,
    /// What the next refusal multiplies it by.
    raise: f64,
    /// How far the last damped step lowered the cost.
    fall: f64,
    /// The damped steps before the exact Hessian is tried again, and after its next failure.
    wait: u32,
    next_wait: u32,
}

impl Fit {
    const NEW: Self = Self { damping: 1e-3, raise: 2.0, fall: 0.0, wait: 0, next_wait: 1 };

    const MOST_DAMPING: f64 = 1e12;
    /// A step that takes less than this share off the cost leaves residuals that will not vanish.
    const SLOW: f64 = 0.01;

    /// False if no damping helps.
    fn damp_more(&mut self) -> bool {
        (self.damping, self.raise) =
            (or(self.damping * self.raise, Self::NEW.damping), 2.0 * self.raise);
        let may_help = self.damping <= Self::MOST_DAMPING;
        if !may_help {
            *self = Self { next_wait: self.next_wait, ..Self::NEW };
        }
        may_help
    }

    /// Takes note of a damped step to this `cost`. The better its model, the less the next is damped.
    fn tries_exact(&mut self, step: &Accepted, cost: f64) -> bool {
        let quality = 2.0 * step.ratio.min(1.0) - 1.0;
        let factor = (1.0 - quality * quality * quality).max(0.1);
        (self.damping, self.raise) = (factor * self.damping, 2.0);
        (self.fall, self.wait) = (step.fall, self.wait.saturating_sub(1));
        self.wait == 0 && step.fall < Self::SLOW * cost.abs()
    }

    /// The exact Hessian is better while it gives Newton's whole step, or gains more than damping did.
    fn stays_exact(&mut self, step: &Accepted, shift: f64) -> bool {
        let is_better = (shift == 0.0 && step.cut == 1.0) || step.fall >= self.fall;
        if !is_better {
            (self.wait, self.next_wait) = (self.next_wait, self.next_wait.saturating_mul(2));
        }
        is_better
    }
}
