//! Packs on AVX2 and FMA.
//!
//! Every `unsafe` block rests on one fact: an [`Avx2`] comes only from [`Avx2::detect`], and a
//! pack or mask only from an `Avx2` or from another pack, so holding one proves the instructions.
#![allow(unsafe_code)]
#![cfg_attr(not(feature = "std"), allow(dead_code))]

use super::scalar::Format;
use super::{LANES, Machine, Number, Pack};
use core::arch::x86_64::*;
use core::cell::Cell;
use core::marker::PhantomData;
use core::mem::transmute;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// Proof that the processor has AVX2 and FMA.
#[derive(Clone, Copy, Debug)]
pub struct Avx2<R>(PhantomData<R>);

impl<R> Avx2<R> {
    #[inline(always)]
    pub fn detect() -> Option<Self> {
        #[cfg(feature = "std")]
        let present = std::is_x86_feature_detected!("avx2") && std::is_x86_feature_detected!("fma");
        #[cfg(not(feature = "std"))]
        let present = cfg!(all(target_feature = "avx2", target_feature = "fma"));
        present.then_some(Self(PhantomData))
    }
}

#[target_feature(enable = "avx2,fma")]
#[inline(never)]
unsafe fn with_avx2<T>(body: impl FnOnce() -> T) -> T {
    body()
}

macro_rules! operators {
    ($type:ident: $($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl $operator for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )*};
}

macro_rules! pack {
    (
        $pack:ident, $mask:ident, $real:ident, $register:ident, $transpose:ident, $spread:ident,
        $add:ident $sub:ident $mul:ident $div:ident $and:ident $or:ident $xor:ident $andnot:ident
        $fmadd:ident $fnmadd:ident $sqrt:ident $min:ident $max:ident $cmp:ident $blend:ident
        $movemask:ident $set1:ident $load:ident $store:ident
        $to_bits:ident $from_bits:ident $shift_left:ident $shift_right:ident
    ) => {
        #[derive(Clone, Copy, Debug)]
        pub struct $pack($register);

        #[derive(Clone, Copy, Debug)]
        pub struct $mask($register);

        operators!($pack: Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);
        operators!($mask: BitAnd bitand $and, BitOr bitor $or);

        impl Neg for $pack {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self(unsafe { $xor(self.0, $set1(-0.0)) })
            }
        }

        impl Not for $mask {
            type Output = Self;
            #[inline(always)]
            fn not(self) -> Self {
                Self(unsafe { $xor(self.0, $set1($real::from_bits(!0))) })
            }
        }

        impl Number for $pack {
            type Real = $real;
            type Mask = $mask;
            one_piece!();

            #[inline(always)]
            fn constant(self, value: f64) -> Self {
                Self(unsafe { $set1(value as $real) })
            }
            #[inline(always)]
            fn times_plus(self, b: Self, c: Self) -> Self {
                Self(unsafe { $fmadd(self.0, b.0, c.0) })
            }
            #[inline(always)]
            fn minus_product(self, a: Self, b: Self) -> Self {
                Self(unsafe { $fnmadd(a.0, b.0, self.0) })
            }
            #[inline(always)]
            fn root(self) -> Self {
                Self(unsafe { $sqrt(self.0) })
            }
            #[inline(always)]
            fn magnitude(self) -> Self {
                Self(unsafe { $andnot($set1(-0.0), self.0) })
            }
            #[inline(always)]
            fn lesser(self, other: Self) -> Self {
                Self(unsafe { $min(self.0, other.0) })
            }
            #[inline(always)]
            fn greater(self, other: Self) -> Self {
                Self(unsafe { $max(self.0, other.0) })
            }
            #[inline(always)]
            fn below(self, other: Self) -> $mask {
                $mask(unsafe { $cmp::<_CMP_LT_OQ>(self.0, other.0) })
            }
            #[inline(always)]
            fn at_most(self, other: Self) -> $mask {
                $mask(unsafe { $cmp::<_CMP_LE_OQ>(self.0, other.0) })
            }
            #[inline(always)]
            fn equals(self, other: Self) -> $mask {
                $mask(unsafe { $cmp::<_CMP_EQ_OQ>(self.0, other.0) })
            }
            #[inline(always)]
            fn select(mask: $mask, yes: Self, no: Self) -> Self {
                Self(unsafe { $blend(no.0, yes.0, mask.0) })
            }
            #[inline(always)]
            fn any(mask: $mask) -> bool {
                unsafe { $movemask(mask.0) != 0 }
            }
            #[inline(always)]
            fn zip_lanes(self, other: Self, f: impl Fn($real, $real) -> $real) -> Self {
                let (a, b) = (self.lanes(), other.lanes());
                Avx2::<$real>(PhantomData).pack(core::array::from_fn(|i| f(a[i], b[i])))
            }
            #[inline(always)]
            fn power_of_two(self) -> Self {
                Self(unsafe {
                    let biased = $to_bits($add(self.0, $set1($real::BIASED)));
                    $from_bits($shift_left::<{ $real::FRACTION_BITS }>(biased))
                })
            }
            #[inline(always)]
            fn exponent(self) -> Self {
                Self(unsafe {
                    let biased = $shift_right::<{ $real::FRACTION_BITS }>($to_bits(self.0));
                    $sub($or($from_bits(biased), $set1($real::UNIT)), $set1($real::BIASED))
                })
            }
            #[inline(always)]
            fn outlined<T>(self, body: impl FnOnce(Self) -> T) -> T {
                Avx2::<$real>(PhantomData).enter(
                    #[inline(always)]
                    move || body(self),
                )
            }
        }

        impl Pack for $pack {
            #[inline(always)]
            fn lanes(self) -> [$real; LANES] {
                unsafe { transmute::<$register, [$real; LANES]>(self.0) }
            }
            #[inline(always)]
            fn store(self, cells: &[Cell<$real>; LANES]) {
                unsafe { $store(cells.as_ptr().cast::<$real>().cast_mut(), self.0) }
            }
            #[inline(always)]
            fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
                let [a, b, c, d] = unsafe { $transpose([a.0, b.0, c.0, d.0]) };
                [Self(a), Self(b), Self(c), Self(d)]
            }
            #[inline(always)]
            fn spread<const I: usize>(self) -> Self {
                Self(unsafe {
                    match I {
                        0 => $spread::<0x00>(self.0),
                        1 => $spread::<0x55>(self.0),
                        2 => $spread::<0xaa>(self.0),
                        _ => $spread::<0xff>(self.0),
                    }
                })
            }
        }

        impl Machine for Avx2<$real> {
            type Real = $real;
            type Pack = $pack;
            type Compact = super::Compact<Self>;

            #[inline(always)]
            fn compact(self) -> Self::Compact {
                super::Compact(self)
            }

            #[inline(always)]
            fn pack(self, lanes: [$real; LANES]) -> $pack {
                $pack(unsafe { transmute::<[$real; LANES], $register>(lanes) })
            }
            #[inline(always)]
            fn splat(self, value: $real) -> $pack {
                $pack(unsafe { $set1(value) })
            }
            #[inline(always)]
            fn load(self, cells: &[Cell<$real>; LANES]) -> $pack {
                $pack(unsafe { $load(cells.as_ptr().cast()) })
            }
            #[inline(always)]
            fn enter<T>(self, body: impl FnOnce() -> T) -> T {
                // rustc ignores the `inline(never)` unless the whole build has the features.
                if cfg!(all(target_feature = "avx2", target_feature = "fma")) {
                    unsafe { with_avx2(body) }
                } else {
                    unsafe { core::hint::black_box(with_avx2 as unsafe fn(_) -> T)(body) }
                }
            }
        }
    };
}

pack!(
    Doubles, DoubleMask, f64, __m256d, transpose_doubles, _mm256_permute4x64_pd,
    _mm256_add_pd _mm256_sub_pd _mm256_mul_pd _mm256_div_pd _mm256_and_pd _mm256_or_pd
    _mm256_xor_pd _mm256_andnot_pd _mm256_fmadd_pd _mm256_fnmadd_pd _mm256_sqrt_pd _mm256_min_pd
    _mm256_max_pd _mm256_cmp_pd _mm256_blendv_pd _mm256_movemask_pd _mm256_set1_pd
    _mm256_loadu_pd _mm256_storeu_pd
    _mm256_castpd_si256 _mm256_castsi256_pd _mm256_slli_epi64 _mm256_srli_epi64
);

pack!(
    Singles, SingleMask, f32, __m128, transpose_singles, _mm_permute_ps,
    _mm_add_ps _mm_sub_ps _mm_mul_ps _mm_div_ps _mm_and_ps _mm_or_ps
    _mm_xor_ps _mm_andnot_ps _mm_fmadd_ps _mm_fnmadd_ps _mm_sqrt_ps _mm_min_ps
    _mm_max_ps _mm_cmp_ps _mm_blendv_ps _mm_movemask_ps _mm_set1_ps
    _mm_loadu_ps _mm_storeu_ps
    _mm_castps_si128 _mm_castsi128_ps _mm_slli_epi32 _mm_srli_epi32
);

#[inline(always)]
unsafe fn transpose_doubles([a, b, c, d]: [__m256d; LANES]) -> [__m256d; LANES] {
    unsafe {
        let (even_ab, odd_ab) = (_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
        let (even_cd, odd_cd) = (_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
        [
            _mm256_permute2f128_pd::<0x20>(even_ab, even_cd),
            _mm256_permute2f128_pd::<0x20>(odd_ab, odd_cd),
            _mm256_permute2f128_pd::<0x31>(even_ab, even_cd),
            _mm256_permute2f128_pd::<0x31>(odd_ab, odd_cd),
        ]
    }
}

#[inline(always)]
unsafe fn transpose_singles([mut a, mut b, mut c, mut d]: [__m128; LANES]) -> [__m128; LANES] {
    unsafe { _MM_TRANSPOSE4_PS(&mut a, &mut b, &mut c, &mut d) };
    [a, b, c, d]
}
