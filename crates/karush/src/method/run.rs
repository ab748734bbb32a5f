//! The state of one solve. Each other file of the method adds its steps to [`Run`].

use super::Observer;
use super::convergence::Progress;
use super::kkt::Regularization;
use super::precision::Precision;
use super::residuals::Errors;
use super::workspace::View;
use crate::machine::{Number, Real};
use crate::problem::{Problem, RealOf};
use crate::{Blame, Reason, Settings};

/// Why an attempt ended without an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stop(pub Reason, pub Blame);

impl Stop {
    /// No step makes progress.
    pub const STALLED: Self = Self(Reason::Stalled, Blame::Nothing);

    /// Whether the caller ended the solve, so that the iterate is as good as any.
    pub fn is_pause(self) -> bool {
        matches!(self.0, Reason::IterationLimit | Reason::Interrupted)
    }
}

/// The result of a step that can end the attempt.
pub type Outcome<T = ()> = Result<T, Stop>;

/// What the last step was like.
#[derive(Clone, Copy, Debug, Default)]
pub struct LastStep {
    /// The fraction of the Newton step, or 0 before the first.
    pub length: f64,
    /// What corrected the Hessian's curvature.
    pub shift: f64,
    /// Whether its factorisation saw no wrong curvature, and from close enough to speak for here.
    pub vouches: bool,
    /// Whether it ignored the cost.
    pub restoring: bool,
}

/// A solve under way. Its vectors are in the problem's workspace; its scalars are always `f64`.
pub struct Run<'a, 'o, P> {
    pub problem: &'a P,
    pub observer: Observer<'o>,
    pub tolerance: f64,
    pub max_iterations: u32,
    pub iterations: u32,
    /// How many iterates the observer has seen.
    pub observed: u32,
    /// `f` where it was last evaluated.
    pub cost: f64,
    /// `‖∇f‖∞` where it was last differentiated.
    pub steepness: f64,
    /// The unit in which costs and multipliers are of ordinary size.
    pub cost_scale: f64,
    /// The number of bounds that have a barrier.
    pub pairs: f64,
    /// Whether some iterate has met the constraints.
    pub was_feasible: bool,
    /// Whether the exact Hessian has taken over from the Gauss-Newton one.
    pub exact: bool,
    /// Whether an attempt has failed, so that no step may be longer than the iterate is large.
    pub is_cautious: bool,
    /// Whether the variables of `Multiplier` hold offsets from the point, for differentiating at.
    pub has_offsets: bool,

    pub errors: Errors,
    pub progress: Progress,
    pub regularization: Regularization,
    pub last: LastStep,
}

impl<'a, 'o, P: Problem> Run<'a, 'o, P> {
    pub const PRECISION: Precision = Precision::of::<RealOf<P>>();

    #[inline(always)]
    pub fn new(problem: &'a P, settings: &Settings, observer: Observer<'o>) -> Self {
        Self {
            problem,
            observer,
            tolerance: settings.tolerance,
            max_iterations: settings.max_iterations,
            iterations: 0,
            observed: 0,
            cost: 0.0,
            steepness: 0.0,
            cost_scale: 1.0,
            pairs: 0.0,
            was_feasible: false,
            exact: false,
            is_cautious: false,
            has_offsets: false,
            errors: Errors::default(),
            progress: Progress::NONE,
            regularization: Regularization::default(),
            last: LastStep::default(),
        }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'a, P::Machine> {
        view(self.problem)
    }

    /// The square root, to the model's precision. Firmware in `f32` has an instruction for that.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn root(value: f64) -> f64 {
        RealOf::<P>::of(value).root().to_f64()
    }

    /// Counts a step.
    #[inline(always)]
    pub fn count(&mut self, step: LastStep) {
        self.iterations += 1;
        self.last = step;
    }
}

/// The workspace of `problem`.
#[inline(always)]
pub fn view<P: Problem>(problem: &P) -> View<'_, P::Machine> {
    View::new(problem.machine(), problem.layout(), problem.workspace())
}

/// `packed!(run, |v| …)` runs a block over packs, on the widest instructions. The view `v` is made
/// inside, where its offsets are constants.
macro_rules! packed {
    ($run:expr, |$view:ident| $body:expr) => {{
        let problem = $run.problem;
        $crate::machine::widest!(problem.machine(), |machine| {
            let $view = $crate::method::workspace::View::new(
                machine,
                problem.layout(),
                problem.workspace(),
            );
            $body
        })
    }};
}
pub(super) use packed;
