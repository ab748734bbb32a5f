//! The exponential, and the functions that are made of it.

use super::logarithm::ln_1p_of_fraction;
use super::{INVERSE_FACTORIALS as F, Number, Real, by_width, ln_2, nearest};
use core::f64::consts::LOG2_E;

/// `n` and `p` with `eˣ = 2ⁿ (1 + p)`. Where `eˣ` is 0 or ∞ they stop growing.
#[inline(always)]
fn reduced<N: Number>(x: N) -> (N, N) {
    let limit = by_width(x, 110.0, 760.0);
    let x = limit.lesser((-limit).greater(x));
    let n = nearest(x, LOG2_E);
    let (head, tail) = ln_2(x);
    let r = x.minus_product(n, head).minus_product(n, tail);
    let square = r * r;
    // Two short chains, for the even and the odd powers, finish sooner than one long one.
    let (even, odd) = if N::Real::SINGLE {
        (polynomial!(square: F[2], F[4], F[6]), polynomial!(square: F[3], F[5], F[7]))
    } else {
        (
            polynomial!(square: F[2], F[4], F[6], F[8], F[10], F[12]),
            polynomial!(square: F[3], F[5], F[7], F[9], F[11], F[13]),
        )
    };
    (n, odd.times_plus(r, even).times_plus(square, r))
}

#[inline(always)]
fn exponential<N: Number>(x: N) -> N {
    let (n, p) = reduced(x);
    // 2ⁿ itself may be out of range.
    let half = nearest(n, 0.5);
    p.times_plus(half.power_of_two(), half.power_of_two()) * (n - half).power_of_two()
}

outlined! {
    /// `eˣ`.
    pub fn exp(x: N) -> N {
        exponential(x)
    }

    /// The hyperbolic tangent.
    pub fn tanh(x: N) -> N {
        let saturated = x.constant(20.0).lesser(x.magnitude());
        let (n, p) = reduced(saturated + saturated);
        let scale = n.power_of_two();
        let exp_m1 = p.times_plus(scale, scale - x.constant(1.0));
        let size = exp_m1 / (exp_m1 + x.constant(2.0));
        N::select(x.below(x.constant(0.0)), -size, size)
    }

    /// `1 / (1 + e⁻ˣ)`, without overflow.
    pub fn sigmoid(x: N) -> N {
        let (one, small) = (x.constant(1.0), exponential(-x.magnitude()));
        N::select(x.below(x.constant(0.0)), small, one) / (one + small)
    }

    /// `ln(1 + eˣ)`, without overflow.
    pub fn softplus(x: N) -> N {
        x.constant(0.0).greater(x) + ln_1p_of_fraction(exponential(-x.magnitude()))
    }
}
