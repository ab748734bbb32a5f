//! The Karush compiler: tokens → model → plan → Rust. It has no I/O, no globals and no clock.
#![forbid(unsafe_code)]

pub mod diagnostics;
mod elaborate;
pub mod emit;
pub mod expr;
mod forms;
mod front;
pub mod kernel;
pub mod kkt;
mod limits;
mod lists;
pub mod model;
pub mod plan;
mod split;
mod syntax;
pub mod tensor;
pub mod text;
pub mod too_large;

pub use diagnostics::Diagnostics;
pub use front::{Override, Parsed, Reader, Request, parse_text, parse_tokens};
