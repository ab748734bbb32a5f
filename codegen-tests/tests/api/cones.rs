//! Second-order cones: programs whose optimum is planted, and what a solver keeps between solves.

use crate::assert_close;
use fastrand::Rng;
use karush::{Reason, Start};
use std::array::from_fn;

karush::solver!(mod planted {
    const N = 6;
    const CONES = 7;
    param a: [CONES, 4, N];
    param b: [CONES, 4];
    param slope: [N];
    param centre: [N];
    param curvature;
    var x: [N];
    minimize dot(slope, x) + curvature * sum_squares(x - centre);
    subject_to {
        cone: for k in 0..CONES { norm2(a[k, 1..] @ x + b[k, 1..]) <= dot(a[k, 0], x) + b[k, 0]; }
    }
});

karush::solver!(pub mod probe {
    const N = 10;
    param start: [4] = [3, 1, 0, 1];
    param push = 1.0;
    param drag = 0.2;
    param fuel = 0.5;
    param floor = -0.3;
    param steered = 1;
    var x: [N + 1, 4];
    var u: [N, 2];
    minimize sum_squares(x) + fuel * sum(for k in 0..N { norm2(u[k]) });
    subject_to {
        x[0] == start;
        x[1.., ..2] == x[..N, ..2] + 0.5 * x[1.., 2..];
        x[1.., 2..] == x[..N, 2..] + 0.5 * (u - drag * sin(x[..N, 2..]));
        x[.., 3] >= floor;
        thrust: for k in 0..N { if steered > 0 { norm2(u[k]) <= push; } }
    }
    output by_start = sensitivity(u, start);
    output by_others = for k in 0..N {
        [sensitivity(u[k], push), sensitivity(u[k], drag), sensitivity(u[k], fuel), sensitivity(u[k], floor)]
    };
    options { horizon = N; }
});

/// A program of this `size` with its optimum at `centre`, and the multipliers there. The first cone
/// holds its apex if `apex`, the next ones their boundary, and the rest are loose.
fn plant(random: &mut Rng, size: f64, apex: bool, curved: bool) -> (planted::Params, [f64; 7]) {
    let mut draw = || 2.0 * random.f64() - 1.0;
    let a: [[[f64; 6]; 4]; 7] = from_fn(|_| from_fn(|_| from_fn(|_| draw())));
    let centre: [f64; 6] = from_fn(|_| size * draw());
    let (mut b, mut slope, mut duals) = ([[0.0; 4]; 7], [0.0; 6], [0.0; 7]);
    for k in 0..7 {
        let tail: [f64; 3] = from_fn(|_| draw());
        let norm = tail.iter().map(|x| x * x).sum::<f64>().sqrt();
        let ray = |head: f64, sign: f64| [head, sign * tail[0], sign * tail[1], sign * tail[2]];
        let (slack, dual) = match k {
            0 if apex => ([0.0; 4], ray(2.0 * norm, -1.0)),
            _ if k < if apex { 3 } else { 5 } => (ray(norm, 1.0), ray(norm, -1.0)),
            _ => (ray(2.0 * norm, 1.0), [0.0; 4]),
        };
        for (i, row) in a[k].iter().enumerate() {
            b[k][i] = size * slack[i] - row.iter().zip(centre).map(|(a, x)| a * x).sum::<f64>();
            slope.iter_mut().zip(row).for_each(|(slope, a)| *slope += dual[i] * a);
        }
        duals[k] = dual[0];
    }
    (planted::Params { a, b, slope, centre, curvature: f64::from(curved) / size }, duals)
}

#[test]
fn planted_optima_are_found_on_boundaries_and_at_apexes() {
    let (mut solver, mut iterations) = (planted::Solver::boxed(), 0);
    for seed in 0..300 {
        let size = [1.0, 0.1, 100.0][seed as usize % 3];
        let (params, duals) = plant(&mut Rng::with_seed(seed), size, seed % 2 == 0, seed % 4 < 2);
        let solution = solver.solve(&params).unwrap_or_else(|failure| panic!("{seed}: {failure}"));
        assert_close(&solution.vars.x, &params.centre, 1e-5 * size.max(1.0));
        assert_close(&solution.duals.cone, &duals, 1e-3);
        iterations += solution.report.iterations;
    }
    assert!(iterations < 300 * 16, "{iterations} iterations");
}

#[test]
fn warm_starts_follow_a_closed_loop_in_fewer_steps() {
    let (mut cold, mut warm) = (probe::Solver::boxed(), probe::Solver::boxed());
    let (mut params, mut iterations) = (probe::Params::default(), [0, 0]);
    for step in 0..16 {
        params.steered = f64::from(step != 5);
        let wanted = cold.solve(&params).unwrap();
        let found = warm.solve_with(&params, Start::Warm, &probe::SETTINGS).unwrap();
        assert_close(found.vars.u.as_flattened(), wanted.vars.u.as_flattened(), 1e-4);
        iterations[0] += found.report.iterations;
        iterations[1] += wanted.report.iterations;
        params.start = found.vars.x[1];
        warm.shift();
    }
    assert!(3 * iterations[0] < 2 * iterations[1], "{iterations:?}");
}

#[test]
fn shift_moves_the_multipliers_of_cones() {
    let mut solver = probe::Solver::boxed();
    let before = solver.solve(&probe::Params::default()).unwrap().duals.thrust;
    solver.shift();
    assert!(before[0] > 1.0 && before[0] != before[1], "{before:?}");
    assert_eq!(solver.solution().duals.thrust[..probe::N - 1], before[1..]);
}

#[test]
fn a_failure_leaves_no_trace() {
    let (mut solver, params) = (probe::Solver::boxed(), probe::Params::default());
    let first = solver.solve(&params).unwrap().clone();
    let failure = solver.solve(&probe::Params { push: -1.0, ..params }).unwrap_err();
    assert_eq!(failure.reason, Reason::Infeasible);
    assert!(failure.to_string().contains("thrust"), "{failure}");
    assert_eq!(solver.solution().outputs.by_start, [[[0.0; 4]; 2]; probe::N]);
    assert_eq!(solver.solve_with(&params, Start::Warm, &probe::SETTINGS).unwrap(), &first);
}

#[test]
fn one_iteration_at_a_time_gets_there() {
    let (mut solver, mut settings) = (probe::Solver::boxed(), probe::SETTINGS);
    let params = probe::Params::default();
    settings.max_iterations = 1;
    assert!((0..80).any(|_| solver.solve_with(&params, Start::Warm, &settings).is_ok()));
    let found = solver.solution().vars.u;
    assert_close(found.as_flattened(), solver.solve(&params).unwrap().vars.u.as_flattened(), 1e-4);
}
