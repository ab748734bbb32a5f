//! Loops over a part of a vector, and what they gather.

use crate::elementary::ln;
use crate::machine::{HAS_VECTORS, LANES, Number, Pack, Real, rolled, rolled_if};
use core::ops::Range;

/// The entries that one turn of a loop takes. Without vector instructions it is one, for code a
/// quarter of the size: all lanes of a pack then hold that entry, and the compiler keeps only one.
pub const WIDTH: usize = if HAS_VECTORS { LANES } else { 1 };

/// The most entries of a loop that the optimiser may unroll. Leaving a short loop takes much of its time.
const SHORT: usize = 128;

/// The start of each pack in `part`.
#[inline(always)]
pub fn packs(part: Range<usize>) -> impl Iterator<Item = usize> {
    rolled_if(part.len() > SHORT, WIDTH, part)
}

/// The greatest entry of a pack.
#[inline(always)]
pub fn greatest(pack: impl Pack) -> f64 {
    if WIDTH == 1 { pack.lanes()[0].to_f64() } else { pack.greatest().to_f64() }
}

/// The sum of the entries of a pack.
#[inline(always)]
pub fn total(pack: impl Pack) -> f64 {
    if WIDTH == 1 { pack.lanes()[0].to_f64() } else { pack.sum().to_f64() }
}

/// The sum of their logarithms.
#[inline(always)]
pub fn total_log(pack: impl Pack) -> f64 {
    if WIDTH == 1 { ln(pack.lanes()[0]).to_f64() } else { total(ln(pack)) }
}

/// `size` if it is positive and finite, or else `other`.
#[inline(always)]
pub fn or<N: Number>(size: N, other: N) -> N {
    let (zero, infinity) = (size.constant(0.0), size.constant(f64::INFINITY));
    N::select(zero.below(size) & size.below(infinity), size, other)
}

/// The largest `size(i)` in `part`, or 0, and where it is. A NaN counts as infinite.
#[inline]
pub fn largest(part: Range<usize>, size: impl Fn(usize) -> f64) -> (f64, usize) {
    let mut best = (0.0, part.start);
    rolled(part).for_each(|i| keep_larger(&mut best, size(i), i));
    best
}

#[cfg_attr(not(target_os = "none"), inline)]
#[cfg_attr(target_os = "none", inline(never))]
fn keep_larger(best: &mut (f64, usize), size: f64, i: usize) {
    let size = if size.is_nan() { f64::INFINITY } else { size };
    if size > best.0 {
        *best = (size, i);
    }
}
