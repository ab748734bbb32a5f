//! The natural logarithm, and the functions that are made of it.

use super::{Number, Real, ln_2};
use core::f64::consts::SQRT_2;

/// `n` and `m` with `x = 2ⁿ m` and `√½ ≤ m ≤ √2`, for a positive finite `x`.
#[inline(always)]
fn reduced<N: Number>(x: N) -> (N, N) {
    // Subnormal numbers have no exponent, and the largest have no normal reciprocal.
    let shift = N::select(x.below(x.constant(1.0)), x.constant(60.0), x.constant(-60.0));
    let scaled = x * shift.power_of_two();
    let n = (scaled * x.constant(SQRT_2)).exponent();
    (n - shift, scaled * (-n).power_of_two())
}

/// `ln(2ⁿ (1 + f)) + small` for `√½ ≤ 1 + f ≤ √2`, where `small` is at most a rounding error.
#[inline(always)]
fn ln_reduced<N: Number>(n: N, f: N, small: N) -> N {
    // ln(1 + f) = 2 atanh s = 2s + s³ (2/3 + 2s²/5 + …), and 2s = f − sf.
    let s = f / (f + f.constant(2.0));
    let z = s * s;
    let series = if N::Real::SINGLE {
        polynomial!(z: 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0)
    } else {
        let square = z * z;
        let even = polynomial!(square: 2.0 / 3.0, 2.0 / 7.0, 2.0 / 11.0, 2.0 / 15.0, 2.0 / 19.0);
        let odd = polynomial!(square: 2.0 / 5.0, 2.0 / 9.0, 2.0 / 13.0, 2.0 / 17.0, 2.0 / 21.0);
        odd.times_plus(z, even)
    };
    let (head, tail) = ln_2(f);
    let correction = n.times_plus(tail, small).minus_product(s, f.minus_product(z, series));
    n.times_plus(head, f + correction)
}

/// `ln(1 + x)` for `0 ≤ x ≤ 1`.
#[inline(always)]
pub(super) fn ln_1p_of_fraction<N: Number>(x: N) -> N {
    let (zero, half) = (x.constant(0.0), x.constant(0.5));
    let is_halved = x.constant(SQRT_2 - 1.0).below(x);
    let f = N::select(is_halved, x.times_plus(half, -half), x);
    ln_reduced(N::select(is_halved, x.constant(1.0), zero), f, zero)
}

/// `ln x + small`, where `small` is at most a rounding error of `x`.
#[inline(always)]
fn ln_plus<N: Number>(x: N, small: N) -> N {
    let (n, m) = reduced(x);
    let value = ln_reduced(n, m - x.constant(1.0), small);
    let (zero, infinity) = (x.constant(0.0), x.constant(f64::INFINITY));
    let outside = N::select(x.equals(zero), -infinity, x.constant(f64::NAN));
    N::select(zero.below(x), N::select(x.below(infinity), value, infinity), outside)
}

outlined! {
    /// The natural logarithm.
    pub fn ln(x: N) -> N {
        ln_plus(x, x.constant(0.0))
    }

    /// `ln(1 + x)`, exact for small `x` too.
    pub fn ln_1p(x: N) -> N {
        let one = x.constant(1.0);
        let sum = one + x;
        ln_plus(sum, (x - (sum - one)) / sum)
    }
}

/// `x ln x`, which is 0 at 0.
#[inline(always)]
pub fn xlogx<N: Number>(x: N) -> N {
    let zero = x.constant(0.0);
    N::select(x.equals(zero), zero, x * ln(x))
}
