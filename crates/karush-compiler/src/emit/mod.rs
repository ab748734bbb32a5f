//! Writes Rust.

pub mod kernel;
mod procedures;
pub mod tokens;

pub use procedures::procedures;
