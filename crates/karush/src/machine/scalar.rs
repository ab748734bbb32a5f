//! `f32` and `f64` as numbers.

use super::{Job, Number, Real};

/// Whether `mul_add` is one instruction, and within reach: `core` does not offer it.
#[cfg(feature = "std")]
const FUSED: bool = cfg!(any(target_feature = "fma", target_arch = "aarch64"));

macro_rules! scalar {
    ($real:ident, $sqrt:ident, $single:literal) => {
        impl Number for $real {
            type Real = Self;
            type Mask = bool;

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
                #[cfg(feature = "std")]
                return self.sqrt();
                #[cfg(not(feature = "std"))]
                libm::$sqrt(self)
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
        }

        impl Real for $real {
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
            fn dispatch<J: Job<Self>>(job: J) -> J::Output {
                #[cfg(target_arch = "x86_64")]
                if let Some(machine) = super::x86::Avx2::<Self>::detect() {
                    return job.run(machine);
                }
                job.run(super::Portable::default())
            }
        }
    };
}

scalar!(f32, sqrtf, true);
scalar!(f64, sqrt, false);
