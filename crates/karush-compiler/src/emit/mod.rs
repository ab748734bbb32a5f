//! Writes Rust.

pub mod hazards;
mod kernel;
mod module;
pub mod names;
mod procedures;
mod records;
pub mod tokens;

pub use module::module;
pub use procedures::procedures;
pub use records::Record;
