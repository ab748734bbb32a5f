//! The constants that depend on the scalar type.

use crate::machine::{Number, Real};
use crate::problem::{Problem, RealOf};

/// What a scalar type can resolve, and the safeguards that follow from it.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// The distance from 1 to the next number.
    pub epsilon: f64,
    /// A positive number too small to matter, whose square and reciprocal are safe to compute with.
    pub tiny: f64,
    /// A stiffness or a compliance that is as good as infinite, and safe to factor with.
    pub huge: f64,
    /// An iterate that is this many times its typical size has diverged.
    pub horizon: f64,
    /// What keeps the pivot of a row from zero, in scaled units.
    pub row_relaxation: f64,
    /// What keeps the pivot of a variable from zero, once one has been.
    pub pivot_floor: f64,
    /// The stiffness that holds a variable whose bounds are equal.
    pub pin: f64,
    /// The least fraction of its distance to a bound that a step leaves.
    pub margin: f64,
    /// A relative change this small is no progress, and a curvature this small is flat.
    pub negligible: f64,
}

impl Precision {
    const DOUBLE: Self = Self {
        epsilon: f64::EPSILON,
        tiny: 1e-100,
        huge: 1e100,
        horizon: 1e19,
        row_relaxation: 1e-10,
        pivot_floor: 1e-10,
        pin: 1e14,
        margin: 1e-8,
        negligible: 1e-7,
    };

    const SINGLE: Self = Self {
        epsilon: f32::EPSILON as f64,
        tiny: 1e-18,
        huge: 1e30,
        horizon: 1e12,
        row_relaxation: 1e-6,
        pivot_floor: 1e-5,
        pin: 1e7,
        margin: 1e-4,
        negligible: 1e-3,
    };

    /// The constants of `R`.
    #[inline(always)]
    pub const fn of<R: Real>() -> Self {
        if R::SINGLE { Self::SINGLE } else { Self::DOUBLE }
    }
}

/// The constants of a problem's scalar type.
#[inline(always)]
pub const fn precision<P: Problem>() -> Precision {
    Precision::of::<RealOf<P>>()
}

/// The square root, to a problem's precision. Firmware in `f32` has an instruction for that.
#[cfg_attr(not(target_os = "none"), inline(always))]
#[cfg_attr(target_os = "none", inline(never))]
pub fn root<P: Problem>(value: f64) -> f64 {
    RealOf::<P>::of(value).root().to_f64()
}
