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

/// Written by `karush emit`. A test keeps it up to date.
pub mod checked_in;

#[cfg(doctest)]
#[doc = include_str!("../../docs/api.md")]
mod manual {}
