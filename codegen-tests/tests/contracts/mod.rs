//! What the generated API promises of starts, observers and limits, for each method.

use crate::{Shared, flat, record};
use karush::generated::Model;
use karush::{Reason, Report, Solver, Start};
use std::ops::ControlFlow;

macro_rules! contracts {
    ($($name:ident: $bounded:tt, { $($option:tt)* })*) => {$(
        karush::solver! {
            mod $name<BOUNDED = $bounded> { include "models/share.kar"; options { $($option)* } }
        }

        #[test]
        fn $name() {
            check::<Shared<$name::Model>>();
        }
    )*};
}

contracts! {
    newton: 0, { method = newton; }
    feasible_newton: 0, { method = feasible_newton; }
    reduced_newton: 0, { method = reduced_newton; }
    dual_newton: 0, { method = dual_newton; }
    gradient_on_a_plane: 0, { method = projected_gradient; }
    gradient_on_a_simplex: 1, { method = projected_gradient; }
    keep_feasible: 1, { keep_feasible = true; }
    gauss_newton: 1, { hessian = gauss_newton; }
}

karush::solver! {
    mod outside<BOUNDED = 1, START = -1> { include "models/share.kar"; options { keep_feasible = true; } }
}

#[test]
fn a_feasible_guess_serves_the_warm_starts_after_it() {
    let solver = &mut *Solver::<Shared<outside::Model>>::boxed();
    assert_eq!(solver.solve(&record(&FIRST)).unwrap_err().reason, Reason::Infeasible);
    let guess = Start::Guess(&outside::Vars { x: [1.0; 3] });
    let second = solve(solver, SECOND, guess);
    solve(solver, FIRST, guess);
    assert_near(solve(solver, SECOND, Start::Warm), &second);
}

const FIRST: [f64; 4] = [2.0, 1.0, -3.0, 1.5];
/// The bound that holds at the first solution does not here.
const SECOND: [f64; 4] = [2.0, -1.0, 3.0, 1.6];

fn check<M: Model<Real = f64>>() {
    let fresh = |data| solve(&mut Solver::<M>::boxed(), data, Start::Cold);
    let (first, second) = (fresh(FIRST), fresh(SECOND));
    let solver = &mut *Solver::<M>::boxed();

    assert_eq!(solve(solver, SECOND, Start::Warm), second, "a first warm start is a cold one");
    assert_eq!(solve(solver, FIRST, Start::Cold), first, "a cold start forgets");
    assert!(solve(solver, FIRST, Start::Warm).1.iterations <= 1);
    assert_near(solve(solver, SECOND, Start::Warm), &second);
    assert_near(solve(solver, SECOND, Start::Guess(&record(&[3.0, 0.1, 1.0]))), &second);

    for reason in [Reason::IterationLimit, Reason::Interrupted] {
        pause(solver, reason);
        assert_near(solve(solver, FIRST, Start::Primal), &first);
        pause(solver, reason);
        let resumed = solve(solver, FIRST, Start::Warm);
        assert!(resumed.1.iterations <= first.1.iterations, "{resumed:?} after {first:?}");
        assert_near(resumed, &first);
    }

    solver.solution_mut().vars = *record(&[f64::NAN; 3]);
    assert_near(solve(solver, FIRST, Start::Warm), &first);
    let spoilt = Start::Guess(&*record(&[f64::NAN; 3]));
    assert!(solver.solve_with(&record(&FIRST), spoilt, &M::SETTINGS).is_err());
    assert!(flat(&solver.solution().vars).iter().all(|x: &f64| x.is_finite()));
    assert_eq!(solve(solver, FIRST, Start::Warm), first, "a failure leaves nothing behind");
}

/// The variables and multipliers, and the report.
type Found = (Vec<f64>, Report);

#[track_caller]
fn solve<M: Model<Real = f64>>(
    solver: &mut Solver<M>,
    data: [f64; 4],
    start: Start<M::Vars>,
) -> Found {
    let solution = solver.solve_with(&record(&data), start, &M::SETTINGS).unwrap();
    ([flat(&solution.vars), flat(&solution.duals)].concat(), solution.report)
}

/// Ends a cold solve after two iterations.
fn pause<M: Model<Real = f64>>(solver: &mut Solver<M>, reason: Reason) {
    let mut settings = M::SETTINGS;
    if reason == Reason::IterationLimit {
        settings.max_iterations = 2;
    }
    let observer = |report: &Report| match (reason, report.iterations) {
        (Reason::Interrupted, 2) => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let failure = solver.solve_observed(&record(&FIRST), Start::Cold, &settings, observer).err();
    assert_eq!(failure.map(|f| (f.reason, f.report.iterations)), Some((reason, 2)));
}

#[track_caller]
fn assert_near(found: Found, wanted: &Found) {
    let is_near = found.0.iter().zip(&wanted.0).all(|(a, b)| (a - b).abs() < 1e-6);
    assert!(is_near, "{found:?} is not {wanted:?}");
}
