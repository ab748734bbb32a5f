//! Runs a plan directly.

pub mod kernel;
