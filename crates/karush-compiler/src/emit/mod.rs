//! Writes Rust.

pub mod kernel;
