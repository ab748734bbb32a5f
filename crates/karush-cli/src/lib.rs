//! The library behind the `karush` command: it runs a plan without a Rust compiler.

pub mod interpreter;
