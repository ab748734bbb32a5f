//! Choices, comparisons and the functions with a kink. A truth value is 1 or 0.

use super::Number;

#[inline(always)]
fn is_zero<N: Number>(x: N) -> N::Mask {
    x.equals(x.constant(0.0))
}

#[inline(always)]
fn truth<N: Number>(seed: N, mask: N::Mask) -> N {
    N::select(mask, seed.constant(1.0), seed.constant(0.0))
}

/// `yes` where `condition` is not zero, else `no`.
#[inline(always)]
pub fn select<N: Number>(condition: N, yes: N, no: N) -> N {
    N::select(is_zero(condition), no, yes)
}

/// `a < b`.
#[inline(always)]
pub fn less<N: Number>(a: N, b: N) -> N {
    truth(a, a.below(b))
}

/// `a <= b`.
#[inline(always)]
pub fn less_equal<N: Number>(a: N, b: N) -> N {
    truth(a, a.at_most(b))
}

/// `a == b`.
#[inline(always)]
pub fn equal<N: Number>(a: N, b: N) -> N {
    truth(a, a.equals(b))
}

/// Whether `x` is zero.
#[inline(always)]
pub fn not<N: Number>(x: N) -> N {
    truth(x, is_zero(x))
}

/// Whether neither is zero.
#[inline(always)]
pub fn and<N: Number>(a: N, b: N) -> N {
    truth(a, !(is_zero(a) | is_zero(b)))
}

/// Whether either is not zero.
#[inline(always)]
pub fn or<N: Number>(a: N, b: N) -> N {
    truth(a, !(is_zero(a) & is_zero(b)))
}

/// The lesser, or NaN if either is NaN.
#[inline(always)]
pub fn min<N: Number>(a: N, b: N) -> N {
    N::select(a.equals(a), a.lesser(b), a)
}

/// The greater, or NaN if either is NaN.
#[inline(always)]
pub fn max<N: Number>(a: N, b: N) -> N {
    N::select(a.equals(a), a.greater(b), a)
}

/// 1 or −1, but `x` itself if it is zero or NaN.
#[inline(always)]
pub fn sign<N: Number>(x: N) -> N {
    let (zero, one) = (x.constant(0.0), x.constant(1.0));
    N::select(zero.below(x), one, N::select(x.below(zero), -one, x))
}

/// `x² / 2` up to `delta`, and its tangent beyond.
#[inline(always)]
pub fn huber<N: Number>(x: N, delta: N) -> N {
    let (size, half) = (x.magnitude(), x.constant(0.5));
    N::select(size.at_most(delta), half * x * x, delta * size.minus_product(half, delta))
}
