//! `f32` and `f64` as numbers.

#[cfg(not(all(
    target_arch = "x86_64",
    any(feature = "std", all(target_feature = "avx2", target_feature = "fma"))
)))]
use super::Portable as Wide;
#[cfg(all(
    target_arch = "x86_64",
    any(feature = "std", all(target_feature = "avx2", target_feature = "fma"))
))]
use super::x86::Avx2 as Wide;
use super::{Number, Real};

/// Whether `mul_add` is one instruction, and within reach: `core` does not offer it.
#[cfg(feature = "std")]
const FUSED: bool = cfg!(any(target_feature = "fma", target_arch = "aarch64"));

/// The layout of a float, by which [`Number::power_of_two`] and [`Number::exponent`] work.
pub(super) trait Format {
    /// The number of bits below the exponent.
    const FRACTION_BITS: i32;
    /// The number whose last place is worth 1, and whose fraction is zero.
    const UNIT: Self;
    /// `UNIT` plus the exponent's bias: adding `n` to it leaves the biased `n` in the lowest bits.
    const BIASED: Self;
}

#[cfg(any(feature = "std", not(all(target_arch = "arm", target_abi = "eabihf"))))]
#[inline(always)]
fn single_root(x: f32) -> f32 {
    #[cfg(feature = "std")]
    return x.sqrt();
    #[cfg(not(feature = "std"))]
    libm::sqrtf(x)
}

/// libm would compute this in software. Rust 1.85 takes no `sreg` operand on a Cortex-M4.
#[cfg(all(not(feature = "std"), target_arch = "arm", target_abi = "eabihf"))]
#[allow(unsafe_code)]
#[inline(always)]
fn single_root(mut x: f32) -> f32 {
    // SAFETY: every hard-float target has these instructions, and they touch only the two registers.
    unsafe {
        core::arch::asm!(
            "vmov s0, {0}",
            "vsqrt.f32 s0, s0",
            "vmov {0}, s0",
            inout(reg) x,
            out("s0") _,
            options(pure, nomem, nostack),
        );
    }
    x
}

#[inline(always)]
fn double_root(x: f64) -> f64 {
    #[cfg(feature = "std")]
    return x.sqrt();
    #[cfg(not(feature = "std"))]
    libm::sqrt(x)
}

macro_rules! scalar {
    ($real:ident, $sqrt:ident, $single:literal) => {
        impl Format for $real {
            const FRACTION_BITS: i32 = $real::MANTISSA_DIGITS as i32 - 1;
            const UNIT: Self = 1.0 / $real::EPSILON;
            const BIASED: Self = Self::UNIT + ($real::MAX_EXP - 1) as Self;
        }

        impl Number for $real {
            type Real = Self;
            type Mask = bool;
            one_piece!();

            #[inline(always)]
            fn constant(self, value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn times_plus(self, b: Self, c: Self) -> Self {
                #[cfg(feature = "std")]
                if FUSED {
                    return self.mul_add(b, c);
                }
                self * b + c
            }
            #[inline(always)]
            fn minus_product(self, a: Self, b: Self) -> Self {
                (-a).times_plus(b, self)
            }
            #[inline(always)]
            fn root(self) -> Self {
                $sqrt(self)
            }
            #[inline(always)]
            fn magnitude(self) -> Self {
                self.abs()
            }
            #[inline(always)]
            fn lesser(self, other: Self) -> Self {
                if self < other { self } else { other }
            }
            #[inline(always)]
            fn greater(self, other: Self) -> Self {
                if self > other { self } else { other }
            }
            #[inline(always)]
            fn below(self, other: Self) -> bool {
                self < other
            }
            #[inline(always)]
            fn at_most(self, other: Self) -> bool {
                self <= other
            }
            #[inline(always)]
            fn equals(self, other: Self) -> bool {
                self == other
            }
            #[inline(always)]
            fn select(mask: bool, yes: Self, no: Self) -> Self {
                if mask { yes } else { no }
            }
            #[inline(always)]
            fn any(mask: bool) -> bool {
                mask
            }
            #[inline(always)]
            fn zip_lanes(self, other: Self, f: impl Fn(Self, Self) -> Self) -> Self {
                f(self, other)
            }
            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self::from_bits((self + Self::BIASED).to_bits() << Self::FRACTION_BITS)
            }
            #[inline(always)]
            fn exponent(self) -> Self {
                let biased = self.to_bits() >> Self::FRACTION_BITS;
                Self::from_bits(biased | Self::UNIT.to_bits()) - Self::BIASED
            }
        }

        impl Real for $real {
            type Wide = Wide<Self>;

            const ZERO: Self = 0.0;
            const ONE: Self = 1.0;
            const INFINITY: Self = $real::INFINITY;
            const SINGLE: bool = $single;

            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn finite(self) -> bool {
                self.is_finite()
            }
            #[inline(always)]
            fn wide() -> Option<Self::Wide> {
                Wide::detect()
            }
        }
    };
}

scalar!(f32, single_root, true);
scalar!(f64, double_root, false);
