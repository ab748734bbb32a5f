//! Several standalone modules in one crate that has only `core`.
#![no_std]
#![deny(unsafe_code, missing_docs)]

/// A plain function.
pub mod affine;
/// A solver in single precision.
pub mod disc;
/// A minmax problem.
pub mod game;
/// A solver by Newton's method.
pub mod newton;
