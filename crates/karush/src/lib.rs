//! Karush compiles an optimisation model into a specialised `no_std`, allocation-free solver.
#![cfg_attr(not(test), no_std)]
#![deny(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

// The unit tests share the dense problem of `tests/method`, which expects these two names.
#[cfg(test)]
extern crate self as karush;
#[cfg(test)]
#[allow(dead_code)]
#[path = "../tests/method/program.rs"]
mod program;

use karush_layout as layout;

#[doc(hidden)]
pub mod dense;
#[doc(hidden)]
pub mod elementary;
#[doc(hidden)]
pub mod game;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod moves;
#[doc(hidden)]
pub mod problem;
#[doc(hidden)]
pub mod tensor;

mod failure;
#[doc(hidden)]
pub mod generated;
#[doc(hidden)]
pub mod method;
mod settings;
mod solution;

#[doc(hidden)]
pub use failure::Blame;
pub use failure::{Failure, Reason};
pub use generated::{Evaluator, Solver};
pub use settings::{Settings, Start};
pub use solution::{Report, Solution};

#[cfg(feature = "_source")]
#[doc(hidden)]
pub const SOURCE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src");

#[cfg(feature = "macros")]
#[doc(hidden)]
pub use karush_macros::expand as __expand;

/// Compiles a model into a module with a specialised solver.
///
/// ```text
/// karush::solver! {
///     pub mod mpc { /* model */ }
/// }
/// karush::solver!(pub mod fast<f32, N = 40> = "models/mpc.kar");
/// ```
///
/// The optional arguments are the scalar type and overrides of the model's `const`s. A path is
/// relative to the crate's `Cargo.toml`. The module holds `Params`, `Vars`, `Duals`, `Outputs`,
/// `SETTINGS` and a [`Solver`], or for a model without unknowns `evaluate` and an [`Evaluator`].
#[cfg(feature = "macros")]
#[macro_export]
macro_rules! solver {
    // `$crate` finds this crate under whatever name the caller gave it.
    ($($input:tt)*) => { $crate::__expand! { $crate $($input)* } };
}
