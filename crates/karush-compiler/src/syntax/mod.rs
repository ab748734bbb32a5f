//! From text or tokens to a tree whose names are resolved.
//!
//! Rust's own grammar gives `^` the wrong precedence, so this is a precedence parser over Rust's
//! tokens. It recovers at the end of each statement. Runs of operators are flat lists, so only
//! nesting recurses, and nesting is limited.

mod attributes;
mod declarations;
mod expressions;
mod fault;
mod inputs;
mod operands;
mod parser;
mod problems;
mod scope;
mod screen;
mod sources;
mod statements;
mod tokens;
pub(crate) mod tree;

pub(crate) use fault::{Fault, Outcome, fault, listed};
pub(crate) use inputs::{Input, parse};
pub(crate) use scope::Predefined;
pub(crate) use sources::{Sources, Span};
