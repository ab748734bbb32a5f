//! Solvers for the tests in `tests/`, built as strictly as any user would build them.
#![no_std]
#![forbid(unsafe_code)]
#![warn(clippy::pedantic, clippy::nursery, missing_debug_implementations, rust_2018_idioms)]

karush::solver! {
    /// Linear MPC.
    pub mod cart = "models/cart.kar";

    /// A small nonlinear problem, in single precision.
    pub mod disc<f32> = "models/disc.kar";

    /// A plain function.
    pub mod affine = "models/affine.kar";
}

/// What `karush emit` wrote for the first release of this version. Users have such files, so the
/// runtime must keep serving it: regenerate it only for a release that Cargo counts as incompatible.
pub mod checked_in;

#[cfg(doctest)]
#[doc = include_str!("../../docs/api.md")]
mod manual {}
