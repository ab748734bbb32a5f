//! Solvers in `f32` find the objectives of those in `f64`.

use crate::*;
use fastrand::Rng;

/// A number or an array of them, rounded to `f32`.
trait Single {
    type Rounded;
    fn rounded(self) -> Self::Rounded;
}

impl Single for f64 {
    type Rounded = f32;
    fn rounded(self) -> f32 {
        self as f32
    }
}

impl<T: Single, const N: usize> Single for [T; N] {
    type Rounded = [T::Rounded; N];
    fn rounded(self) -> Self::Rounded {
        self.map(T::rounded)
    }
}

macro_rules! objectives_agree {
    ($double:ident, $single:ident, $($field:ident)*) => {
        let (mut double, mut single) = ($double::Solver::boxed(), $single::Solver::boxed());
        for seed in 0..20 {
            let (params, mut rounded) = (plants::$double(&mut Rng::with_seed(seed)), $single::Params::boxed());
            $(rounded.$field = params.$field.rounded();)*
            let wanted = double.solve(&params).unwrap().report.objective;
            let found = single.solve(&rounded).unwrap().report.objective;
            let close = (found - wanted).abs() <= 1e-3 * wanted.abs().max(1.0);
            assert!(close, "seed {seed}: {found} for {wanted}");
        }
    };
}

#[test]
fn small_qp_agrees() {
    objectives_agree!(small_qp, small_qp_single, p q a b);
}

#[test]
fn masses_agrees() {
    objectives_agree!(masses, masses_single, a b x0);
}

#[test]
fn cartpole_agrees() {
    objectives_agree!(cartpole, cartpole_single, x0);
}

#[test]
fn quadrotor_agrees() {
    objectives_agree!(quadrotor, quadrotor_single, x0);
}
