//! Karush compiles an optimisation model into a specialised `no_std`, allocation-free solver.
#![no_std]
#![deny(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[doc(hidden)]
pub mod dense;
#[doc(hidden)]
pub mod elementary;
#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod moves;
#[doc(hidden)]
pub mod problem;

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
