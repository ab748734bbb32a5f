//! The error of each function in units of the last place, over its whole range, on scalars and on
//! the packs of each machine. The reference is libm in `f64`, which is itself within one unit.

use super::*;
use crate::machine::{Job, LANES, Machine, Pack, Portable};
use core::f64::consts::FRAC_PI_2;
use std::vec::Vec;

trait Function {
    fn apply<N: Number>(x: N) -> N;
    fn reference(x: f64) -> f64;
}

/// Every binade, the range in common use, the neighbours of 1 and of multiples of `π/2`, and edges.
fn samples<R: Real>() -> Vec<R> {
    let mut random = fastrand::Rng::with_seed(1);
    let edges = [0.0, 1.0, f64::INFINITY, f64::NAN, f64::MAX, f32::MAX.into(), 5e-324, 1e-45];
    // The `f64` and the `f32` that come closest to a multiple of π/2, and the ends of `exp`.
    let hard = [6381956970095103.0 * libm::exp2(797.0), 16367173.0 * libm::exp2(72.0)];
    let ends = [709.78, 709.79, 745.1, 745.2, 88.72, 88.73, 103.9, 104.0];
    let mut sizes: Vec<f64> = edges.into_iter().chain(hard).chain(ends).collect();
    for turn in 1..=20_000 {
        sizes.extend([
            if R::SINGLE {
                f32::from_bits(random.u32(..)).into()
            } else {
                f64::from_bits(random.u64(..))
            },
            libm::exp2(30.0 * random.f64() - 8.0),
            800.0 * random.f64(),
            4.0 * random.f64(),
            1.0 + (random.f64() - 0.5) * libm::exp2(-50.0 * random.f64()),
            FRAC_PI_2 * f64::from(turn),
            FRAC_PI_2 * f64::from(random.u32(..1 << 20)),
        ]);
    }
    sizes.into_iter().flat_map(|size| [R::of(size), R::of(-size)]).collect()
}

fn ulps<R: Real>(value: R, exact: f64) -> f64 {
    let rounded = R::of(exact).to_f64();
    let value = value.to_f64();
    if !(value.is_finite() && rounded.is_finite()) {
        let same = value == rounded || value.is_nan() && rounded.is_nan();
        return if same { 0.0 } else { f64::INFINITY };
    }
    let (least, fraction_bits) = if R::SINGLE { (-126, 23) } else { (-1022, 52) };
    (value - exact).abs() / libm::scalbn(1.0, libm::ilogb(exact).max(least) - fraction_bits)
}

struct InPacks<'a, F, R>(F, &'a [R]);

impl<F: Function, R: Real> Job<R> for InPacks<'_, F, R> {
    type Output = Vec<R>;

    fn run<M: Machine<Real = R>>(self, machine: M) -> Vec<R> {
        let packs = self.1.chunks_exact(LANES).map(|x| machine.pack([x[0], x[1], x[2], x[3]]));
        packs.flat_map(|pack| F::apply(pack).lanes()).collect()
    }
}

fn check<F: Function + Copy, R: Real>(function: F, bound: f64) {
    let samples = samples::<R>();
    let scalars = samples.iter().map(|&x| F::apply(x)).collect();
    let portable = InPacks(function, &samples).run(Portable::default());
    for values in [scalars, portable, R::dispatch(InPacks(function, &samples))] {
        assert_eq!(values.len(), samples.len());
        for (&x, value) in samples.iter().zip(values) {
            let error = ulps(value, F::reference(x.to_f64()));
            assert!(error <= bound, "{value:e} at {x:e} is {error} units off");
        }
    }
}

macro_rules! within_ulps {
    ($($name:ident: $bound:literal of $reference:expr;)*) => {$(
        #[test]
        fn $name() {
            #[derive(Clone, Copy)]
            struct Tested;
            impl Function for Tested {
                fn apply<N: Number>(x: N) -> N {
                    super::$name(x)
                }
                fn reference(x: f64) -> f64 {
                    $reference(x)
                }
            }
            check::<_, f32>(Tested, $bound);
            check::<_, f64>(Tested, $bound);
        }
    )*};
}

within_ulps! {
    sin: 2.5 of libm::sin;
    cos: 2.5 of libm::cos;
    tan: 4.0 of libm::tan;
    exp: 1.5 of libm::exp;
    ln: 1.5 of libm::log;
    ln_1p: 2.0 of libm::log1p;
    tanh: 4.0 of libm::tanh;
    xlogx: 3.0 of |x| if x == 0.0 { 0.0 } else { x * libm::log(x) };
    sigmoid: 4.0 of |x| if x < -40.0 { libm::exp(x) } else { 1.0 / (1.0 + libm::exp(-x)) };
    softplus: 3.0 of |x| if x > 40.0 { x } else { libm::log1p(libm::exp(x)) };
}
