//! Second-order cones among the rows, with the scaling of Nesterov and Todd.
//!
//! The rows of a cone have no bounds, so the loops over packs pass them by, and each step of the
//! method then calls its counterpart here. A cone's slack `s` is in `Point`. Its multiplier `z`
//! is `−y`, and the barrier `−½ ln sᵀJs` counts as one bound: on the central path `s ∘ z = (μ, 0)`.

mod iterate;
mod lorentz;
mod newton;
mod ray;
mod start;

use super::vectors::{self, Precision, Vector};
use crate::machine::Real;
use crate::problem::{Problem, RealOf};
use core::cell::Cell;
use lorentz::Lorentz;
pub use newton::Stride;

/// The least gap that a cone aims at, in rounding errors of `s₀ z₀`. Any closer to the boundary,
/// its lesser eigenvalues would be noise.
const ROUNDINGS: f64 = 20.0;

/// One cone, and its share of the reserved cells: four vectors and two numbers.
#[derive(Clone, Copy)]
struct Cone<'a, R> {
    /// The place of its head in a vector.
    first: usize,
    /// The place of its variable `τ`.
    tie: usize,
    /// The scale factor of its rows, or 0 if it is off.
    weight: R,
    slack: Lorentz<'a, R>,
    dual: Lorentz<'a, R>,
    /// `Δs`. While a system is solved, the part of it that is known before.
    slack_step: Lorentz<'a, R>,
    dual_step: Lorentz<'a, R>,
    /// The `w` for which `W² = η² (2 w wᵀ − J)` takes `z` to `s`.
    scaling: Lorentz<'a, R>,
    /// `√(sᵀJs)` and `√(zᵀJz)`, whose ratio is `η²`.
    sizes: &'a [Cell<R>; 2],
    workspace: &'a [Cell<R>],
    /// The length of a vector.
    len: usize,
}

impl<'a, R: Real> Cone<'a, R> {
    const PRECISION: Precision = Precision::of::<R>();

    /// Its rows of `vector`.
    #[inline(always)]
    fn rows(&self, vector: Vector) -> Lorentz<'a, R> {
        let first = vector as usize * self.len + self.first;
        Lorentz(self.workspace.get(first..first + self.dual.0.len()).unwrap_or(&[]))
    }

    #[inline(always)]
    fn sizes(&self) -> (R, R) {
        (self.sizes[0].get(), self.sizes[1].get())
    }

    /// What is added to `μ` for the sake of rounding.
    #[inline(always)]
    fn floor(&self) -> R {
        let rounding = R::of(ROUNDINGS * Self::PRECISION.epsilon);
        (rounding * self.slack.head() * self.dual.head()).magnitude()
    }

    /// Writes `y = −z`.
    #[inline(always)]
    fn press(&self) {
        self.rows(Vector::Multiplier).assign(-R::ONE, self.dual);
    }
}

/// The cones of a problem. Their numbers lie in its workspace.
pub struct Cones<'a, P> {
    problem: &'a P,
}

// Derived, these would ask the same of `P`.
impl<P> Clone for Cones<'_, P> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<P> Copy for Cones<'_, P> {}

impl<'a, P: Problem> Cones<'a, P> {
    /// `None` if the model has none. In generated code that is known.
    #[inline(always)]
    pub fn of(problem: &'a P) -> Option<Self> {
        (!problem.cones().is_empty()).then_some(Self { problem })
    }

    /// The cones, those that are off included.
    #[inline(always)]
    fn all(self) -> impl Iterator<Item = Cone<'a, RealOf<P>>> + use<'a, P> {
        let (layout, workspace) = (self.problem.layout(), self.problem.workspace());
        let (counts, len) = (self.problem.cones(), layout.len());
        let (mut next, mut reserved) = (layout.first_inequality(), vectors::len(&layout));
        (layout.variables - counts.len()..).zip(counts).map_while(
            #[inline(always)]
            move |(tie, &count)| {
                let (first, count) = (next, count as usize);
                let (sizes, own) = workspace.get(reserved..)?.split_first_chunk()?;
                (next, reserved) = (next + count, reserved + 2 + 4 * count);
                let part = |k| own.get(k * count..(k + 1) * count).map(Lorentz);
                Some(Cone {
                    first,
                    tie,
                    weight: workspace.get(Vector::Weight as usize * len + first)?.get(),
                    slack: Lorentz(
                        workspace.get(Vector::Point as usize * len + first..)?.get(..count)?,
                    ),
                    dual: part(0)?,
                    slack_step: part(1)?,
                    dual_step: part(2)?,
                    scaling: part(3)?,
                    sizes,
                    workspace,
                    len,
                })
            },
        )
    }

    /// The cones that are on.
    #[inline(always)]
    fn on(self) -> impl Iterator<Item = Cone<'a, RealOf<P>>> + use<'a, P> {
        self.all().filter(|cone| cone.weight > Real::ZERO)
    }
}
