//! Karush compiles an optimisation model into a specialised `no_std`, allocation-free solver.
#![no_std]
#![deny(unsafe_code)]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

#[doc(hidden)]
pub mod machine;
#[doc(hidden)]
pub mod problem;
