//! Two standalone modules in one crate that has only `core`.
#![no_std]
#![deny(unsafe_code, missing_docs)]

/// A plain function.
pub mod affine;
/// A solver in single precision.
pub mod disc;
