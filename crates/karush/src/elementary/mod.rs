//! The model language's scalar functions, on scalars and packs alike.
//!
//! Generated kernels and the interpreter both call these, so that they agree bit for bit.

/// `c₀ + c₁ x + c₂ x² + …` by Horner's rule. A loop over a table would convert each coefficient at
/// run time in a build that does not unroll.
macro_rules! polynomial {
    ($x:ident: $last:expr) => {
        $x.constant($last)
    };
    ($x:ident: $first:expr, $($rest:expr),+) => {
        polynomial!($x: $($rest),+).times_plus($x, $x.constant($first))
    };
}

/// Declares functions of one number that are compiled once, however often a kernel calls them.
macro_rules! outlined {
    ($($(#[$doc:meta])* pub fn $name:ident($x:ident: N) -> $output:ty $body:block)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub fn $name<N: Number>($x: N) -> $output {
            $x.outlined(#[inline(always)] |$x| $body)
        }
    )*};
}

mod exponential;
mod lanewise;
mod logarithm;
mod piecewise;
mod quarter_turns;
#[cfg(test)]
mod tests;
mod trigonometric;

use super::machine::{Number, Real};
pub use exponential::{exp, sigmoid, softplus, tanh};
pub use lanewise::*;
pub use logarithm::{ln, ln_1p, xlogx};
pub use piecewise::*;
pub use trigonometric::{cos, sin, sin_cos, tan};

/// `single` for `f32`, and `double` for `f64`.
#[inline(always)]
fn by_width<N: Number>(seed: N, single: f64, double: f64) -> N {
    seed.constant(if N::Real::SINGLE { single } else { double })
}

/// The whole number nearest to `x · scale`, if that is below 2²² in size.
#[inline(always)]
fn nearest<N: Number>(x: N, scale: f64) -> N {
    // The last place of the sum is worth 1.
    let shift = by_width(x, 1.5 / f32::EPSILON as f64, 1.5 / f64::EPSILON);
    x.times_plus(x.constant(scale), shift) - shift
}

/// `1 / n!`, the coefficients of the Taylor series.
const INVERSE_FACTORIALS: [f64; 18] = {
    let (mut table, mut factorial, mut n) = ([1.0; 18], 1.0, 1);
    while n < table.len() {
        factorial *= n as f64;
        table[n] = 1.0 / factorial;
        n += 1;
    }
    table
};

/// `ln 2` as a head whose product with any exponent is exact, and the rest.
#[inline(always)]
fn ln_2<N: Number>(seed: N) -> (N, N) {
    const HEAD: f64 = 2839.0 / 4096.0;
    (seed.constant(HEAD), seed.constant(3.194_618_494_530_941_5e-5))
}
