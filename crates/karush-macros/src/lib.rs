//! The `solver!` macro. Use it through the `karush` crate.
