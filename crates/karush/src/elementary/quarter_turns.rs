//! Reduces a huge angle exactly, in integers (Payne and Hanek's method). Unlike libm's reduction it
//! needs no arithmetic in `f64` and next to no stack, which matters on a microcontroller.

use super::Real;

/// The bits of `2/π`, after 64 zeros.
#[rustfmt::skip]
static TWO_OVER_PI: [u64; 20] = [
    0x0000000000000000, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041,
    0xfe5163abdebbc561, 0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e,
    0xe88235f52ebb4484, 0xe99c7026b45f7e41, 0x3991d639835339f4, 0x9c845f8bbdf9283b,
    0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7, 0x4f463f669e5fea2d,
    0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
];
/// `π/4` in units of 2⁻⁶⁴.
const QUARTER_PI: u128 = 0xc90fdaa22168c234;

/// `q` in `-2..2` and `r` with `x = q π/2 + r` but for whole turns. NaN unless `1 ≤ |x| < ∞`.
#[cold]
#[inline(never)]
pub fn split<R: Real>(x: R) -> (R, R) {
    if !(x.finite() && x.magnitude() >= R::ONE) {
        return (R::of(f64::NAN), R::of(f64::NAN));
    }
    let turns = turns(x.magnitude().to_f64());
    let turns = if x < R::ZERO { turns.wrapping_neg() } else { turns };
    let quarters = turns.wrapping_add(1 << 125) as i128 >> 126;
    let rest = (turns << 2) as i128;
    let size = R::of(radians(rest.unsigned_abs()));
    (R::of(f64::from(quarters as i32)), if rest < 0 { -size } else { size })
}

/// The fractional part of `x / 2π`, in units of 2⁻¹²⁸.
fn turns(x: f64) -> u128 {
    let mantissa = u128::from(x.to_bits() & ((1 << 52) - 1) | 1 << 52);
    // Earlier bits of the table give whole turns: x / 4 is mantissa · 2^(exponent − 1077).
    let start = (x.to_bits() >> 52) as usize + 64 - 1077;
    let word = |k: usize| u128::from(TWO_OVER_PI.get(start / 64 + k).copied().unwrap_or(0));
    let mut products = [0; 3];
    for (k, product) in products.iter_mut().enumerate() {
        *product = mantissa * ((word(k) << 64 | word(k + 1)) << (start % 64) >> 64);
    }
    (products[0] << 64).wrapping_add(products[1]).wrapping_add(products[2] >> 64)
}

/// An angle in radians, from one in units of 2⁻¹²⁸ quarter turns.
fn radians(angle: u128) -> f64 {
    let zeros = (angle | 1).leading_zeros();
    let scaled = ((((angle | 1) << zeros >> 64) * QUARTER_PI) >> 64) as u64;
    f64::from_bits((scaled as f64).to_bits() - (u64::from(63 + zeros) << 52))
}
