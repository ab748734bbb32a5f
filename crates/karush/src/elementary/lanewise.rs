//! The rarer functions, which libm computes one lane at a time.

use super::{Number, Real};

/// A function of libm at the width of `N`. The conversions are exact, and compile to nothing.
macro_rules! at_width {
    ($single:ident, $double:ident, $($x:ident),+) => {
        N::Real::of(if N::Real::SINGLE {
            libm::$single($($x.to_f64() as f32),+).into()
        } else {
            libm::$double($($x.to_f64()),+)
        })
    };
}

macro_rules! of_one {
    ($($name:ident $single:ident),*) => {outlined! {$(
        #[doc = concat!("libm's `", stringify!($name), "`.")]
        pub fn $name(x: N) -> N {
            x.zip_lanes(x, |x, _| at_width!($single, $name, x))
        }
    )*}};
}

macro_rules! of_two {
    ($($name:ident: $double:ident $single:ident),*) => {$(
        #[doc = concat!("libm's `", stringify!($double), "`.")]
        #[inline(always)]
        pub fn $name<N: Number>(a: N, b: N) -> N {
            a.outlined(#[inline(always)] |a| a.zip_lanes(b, |a, b| at_width!($single, $double, a, b)))
        }
    )*};
}

of_one!(log2 log2f, log10 log10f, asin asinf, acos acosf, atan atanf, sinh sinhf, cosh coshf);
of_one!(erf erff, floor floorf, ceil ceilf, round roundf);
of_two!(pow: pow powf, signed_atan2: atan2 atan2f, fmod: fmod fmodf);

/// The angle of the point `(x, y)`. A model has one zero, so −0 counts as 0.
#[inline(always)]
pub fn atan2<N: Number>(y: N, x: N) -> N {
    let zero = x.constant(0.0);
    signed_atan2(y + zero, x + zero)
}

/// The remainder that is never negative.
#[inline(always)]
pub fn rem<N: Number>(a: N, b: N) -> N {
    let signed = fmod(a, b);
    N::select(signed.below(a.constant(0.0)), signed + b.magnitude(), signed)
}
