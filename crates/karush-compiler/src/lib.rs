//! The Karush compiler: tokens → model → plan → Rust. It has no I/O, no globals and no clock.
#![forbid(unsafe_code)]

pub mod emit;
pub mod expr;
pub mod kernel;
pub mod model;
pub mod text;
