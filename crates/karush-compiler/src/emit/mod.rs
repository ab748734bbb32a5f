//! Writes Rust.

pub mod kernel;
pub mod tokens;
