//! Loops that stay loops.
//!
//! With constant bounds, LLVM unrolls a loop whole or vectorises it behind checks for overlap. Both
//! take several times the code, and gain little once the loop is long.

use super::{LANES, Machine};
use core::ops::Range;

/// The numbers in `range`. The optimiser knows their bound, and so needs no checks, but not their count.
#[inline(always)]
pub fn rolled(range: Range<usize>) -> impl Iterator<Item = usize> {
    rolled_if(true, 1, range)
}

/// The numbers in `range`, [`rolled`] on a compact machine.
#[inline(always)]
pub(crate) fn turns<M: Machine>(_: M, range: Range<usize>) -> impl Iterator<Item = usize> {
    rolled_if(M::IS_COMPACT, 1, range)
}

/// The start of each whole pack in `range`, likewise.
#[inline(always)]
pub(crate) fn packs<M: Machine>(_: M, range: Range<usize>) -> impl Iterator<Item = usize> {
    rolled_if(M::IS_COMPACT, LANES, range)
}

/// The start of each whole `step` in `range`, [`rolled`] on a `condition` known at compile time.
#[inline(always)]
pub(crate) fn rolled_if(
    condition: bool,
    step: usize,
    range: Range<usize>,
) -> impl Iterator<Item = usize> {
    Steps { next: range.start, end: range.end.saturating_sub(step - 1), step, is_rolled: condition }
}

struct Steps {
    next: usize,
    end: usize,
    step: usize,
    is_rolled: bool,
}

impl Iterator for Steps {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let at = self.next;
        if at >= self.end {
            return None;
        }
        self.next = if self.is_rolled { opaque(at + self.step) } else { at + self.step };
        Some(at)
    }
}

/// `number`, of which the optimiser then knows nothing. `black_box` would send it through memory.
#[allow(unsafe_code, unused_mut)]
#[inline(always)]
fn opaque(mut number: usize) -> usize {
    #[cfg(all(any(target_arch = "x86_64", target_arch = "aarch64"), not(miri)))]
    // SAFETY: it holds no instruction.
    unsafe {
        core::arch::asm!("/* {0} */", inout(reg) number, options(pure, nomem, nostack, preserves_flags));
    }
    number
}
