//! Values that start as zero bits: free in a `static`, and boxed without a visit to the stack.
#![allow(unsafe_code)]

use super::{Aligned, Evaluator, Model, Solver};
use crate::{Report, Solution};
#[cfg(feature = "alloc")]
pub use alloc::boxed::Box;

/// A type of which zero bits are a value.
///
/// # Safety
///
/// Safe code must be free to use that value.
pub unsafe trait Zeroed {}

// SAFETY: zero bits are the number zero, and `false`.
unsafe impl Zeroed for f32 {}
unsafe impl Zeroed for f64 {}
unsafe impl Zeroed for Report {}

// A field of `Report` that cannot be zero stops the build here.
const _: Report = zeroed();

// SAFETY: each field is `Zeroed`, by these bounds or those of `Model`.
unsafe impl<T: Zeroed, const N: usize> Zeroed for [T; N] {}
unsafe impl<T: Zeroed> Zeroed for Aligned<T> {}
unsafe impl<V: Zeroed, D: Zeroed, O: Zeroed> Zeroed for Solution<V, D, O> {}
unsafe impl<M: Model> Zeroed for Solver<M> {}
unsafe impl<M: Model> Zeroed for Evaluator<M> {}

/// The value whose bits are zero.
pub const fn zeroed<T: Zeroed>() -> T {
    // SAFETY: `Zeroed` promises it.
    unsafe { core::mem::zeroed() }
}

/// The value whose bits are zero, made on the heap.
#[cfg(feature = "alloc")]
pub fn zeroed_box<T: Zeroed>() -> Box<T> {
    let mut boxed = Box::<T>::new_uninit();
    // SAFETY: the box has room for one `T`, and `Zeroed` promises that zero bits are one.
    unsafe {
        boxed.as_mut_ptr().write_bytes(0, 1);
        boxed.assume_init()
    }
}
