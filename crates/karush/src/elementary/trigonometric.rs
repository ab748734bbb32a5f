//! The sine, cosine and tangent.

use super::{INVERSE_FACTORIALS as F, Number, Real, by_width, nearest, quarter_turns};
use core::f64::consts::FRAC_2_PI;

/// `π/2` as a sum, for `f32` and for `f64`. All but the last terms have 12 and 33 bits, so that
/// their products with the number of quarter turns are exact.
const QUARTER_TURN: [(f64, f64); 4] = [
    (1.570_800_781_25, 1.570_796_326_734_125_6),
    (-4.453_584_551_811_218e-6, 6.077_100_506_303_966e-11),
    (-8.706_138_032_721_356e-10, 2.022_266_248_711_166_5e-21),
    (6.223_372_171_896_613e-14, 8.478_427_660_368_9e-32),
];

/// `q` in `-2..=2` and `r` with `x = q π/2 + r` but for whole turns, and `|r|` about `π/4` at most.
#[inline(always)]
fn reduced<N: Number>(x: N) -> (N, N) {
    let [a, b, c, d] = QUARTER_TURN;
    let n = nearest(x, FRAC_2_PI);
    let r = x.minus_product(n, by_width(x, a.0, a.1)).minus_product(n, by_width(x, b.0, b.1));
    let r = r.minus_product(n, by_width(x, c.0, c.1)).minus_product(n, by_width(x, d.0, d.1));
    let q = n.minus_product(nearest(n, 0.25), x.constant(4.0));

    let far = by_width(x, 4096.0, 1_048_576.0).below(x.magnitude());
    if !N::any(far) {
        return (q, r);
    }
    let far_q = x.zip_lanes(x, |x, _| quarter_turns::split(x).0);
    let far_r = x.zip_lanes(x, |x, _| quarter_turns::split(x).1);
    (N::select(far, far_q, q), N::select(far, far_r, r))
}

outlined! {
    /// The sine and the cosine.
    pub fn sin_cos(x: N) -> (N, N) {
        let (q, r) = reduced(x);
        let z = -(r * r);
        let (odd, even) = if N::Real::SINGLE {
            (polynomial!(z: F[3], F[5], F[7], F[9]), polynomial!(z: F[2], F[4], F[6], F[8], F[10]))
        } else {
            (
                polynomial!(z: F[3], F[5], F[7], F[9], F[11], F[13], F[15], F[17]),
                polynomial!(z: F[2], F[4], F[6], F[8], F[10], F[12], F[14], F[16]),
            )
        };
        let one = x.constant(1.0);
        let (sin, cos) = (odd.times_plus(z * r, r), even.times_plus(z, one));
        // Turning by q quarters is exact: their cosine and sine are 0 or ±1.
        let cos_q = one - q.magnitude();
        let sin_q = q.times_plus(cos_q, q);
        (sin.times_plus(cos_q, cos * sin_q), (cos * cos_q).minus_product(sin, sin_q))
    }
}

/// The sine.
#[inline(always)]
pub fn sin<N: Number>(x: N) -> N {
    sin_cos(x).0
}

/// The cosine.
#[inline(always)]
pub fn cos<N: Number>(x: N) -> N {
    sin_cos(x).1
}

/// The tangent.
#[inline(always)]
pub fn tan<N: Number>(x: N) -> N {
    let (sin, cos) = sin_cos(x);
    sin / cos
}
