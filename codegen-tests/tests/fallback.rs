//! The code that a processor without AVX2 runs must find what the usual code finds.
//!
//! The two share little: the fallback has narrow fronts and loops, and reads long kernels from tables.

use karush::generated::{Driver, Exchange, Model, Record, zeroed_box};
use karush::machine::{Fallback, Real};
use karush::{Solution, Solver, Start};

karush::solver! {
    mod cartpole<N = 9> = "../examples/models/cartpole.kar";
    mod centre<N = 70, P = 9> = "../examples/models/analytic_center.kar";

    mod every_instruction {
        param scale: [6] = [0.3, -0.2, 0.5, 0.1, -0.4, 0.25];
        param gain = 0.7;
        var x: [6, 3] = 0.2;
        fn twist(v, s) {
            let a = sin(v[0] * v[1]) * cos(v[0] * v[1]) + gain * atan2(v[2], 2 + v[0]^2);
            let b = if s > 0 { exp(-v[1] * s) } else { sqrt(1 + v[2]^2) } - v[0] * v[2];
            [a, b / (2 + a^2), tanh(a * b - s)]
        }
        fn thrice(v, s) { twist(twist(twist(v, s), s), s) }
        minimize sum_squares(x - 0.3);
        subject_to { for k in 0..6 { sum(x[k] + thrice(x[k], scale[k]) / 20) == 1; } }
    }
}

/// Solves on both, and compares the variables and the multipliers.
fn check<M: Model>(params: &M::Params) {
    let mut usual = Solver::<M>::boxed();
    let wanted = usual.solve(params).unwrap();

    let (mut memory, mut workspace) = (zeroed_box(), zeroed_box());
    let (problem, memory) = M::bind(Fallback(None), &mut memory, &mut workspace);
    let driver = Driver(Exchange { problem: &problem, memory, interface: M::INTERFACE });
    let mut found: Solution<M::Vars, M::Duals, M::Outputs> =
        Solution::new(*zeroed_box(), *zeroed_box(), *zeroed_box());
    driver.solve::<M::Method, _>(params, Start::Cold, &M::SETTINGS, None, &mut found).unwrap();

    assert_eq!(found.report.iterations, wanted.report.iterations);
    let [found, wanted] = [&found, wanted].map(|it| [flat(&it.vars), flat(&it.duals)].concat());
    for (found, wanted) in found.iter().zip(&wanted) {
        assert!((found - wanted).abs() <= 1e-7 * wanted.abs().max(1.0), "{found} is not {wanted}");
    }
}

fn flat<R: Real>(record: &impl Record<R>) -> Vec<f64> {
    let mut values = Vec::new();
    record.each(|tensor| values.extend(tensor.iter().map(|value| value.to_f64())));
    values
}

#[test]
fn fronts_of_pairs() {
    check::<cartpole::Model>(&cartpole::Params { x0: [0.0, 0.9, 0.0, 0.0], ..Default::default() });
}

#[test]
fn diagonal_and_dense_fronts() {
    let mut random = fastrand::Rng::with_seed(1);
    let a = [[(); 70]; 9].map(|row| row.map(|()| random.f64()));
    check::<centre::Model>(&centre::Params { a, b: a.map(|row| 2.0 * row.iter().sum::<f64>()) });
}

#[test]
fn a_long_kernel() {
    check::<every_instruction::Model>(&Default::default());
}
