//! What a solver keeps between solves, and what each start makes of it.

use crate::{assert_close, doomed, far};
use codegen_tests::cart::{N, Params, Reason, SETTINGS, Solution, Solver, Start};
use std::ops::ControlFlow;

fn cold(params: &Params) -> Solution {
    Solver::boxed().solve(params).unwrap().clone()
}

#[test]
fn a_cold_solve_does_not_depend_on_earlier_ones() {
    let infinite = Params { x0: [f64::INFINITY, 0.0], ..far() };
    let crossed = Params { force_max: -1.0, ..far() };
    let mut solver = Solver::boxed();
    for earlier in
        [Params { x0: [-1.0, 0.5], ..far() }, doomed(), Params::DEFAULT, infinite, crossed]
    {
        let _ = solver.solve(&earlier);
        assert!(solver.solution().vars.x.as_flattened().iter().all(|x| x.is_finite()));
        solver.shift();
        assert_eq!(solver.solve(&far()).unwrap(), &cold(&far()), "after {earlier:?}");
    }
}

#[test]
fn a_warm_start_is_cold_at_first_and_after_a_failure() {
    let mut solver = Solver::boxed();
    assert_eq!(solver.solve_with(&far(), Start::Warm, &SETTINGS).unwrap(), &cold(&far()));
    for (failing, reason) in
        [(doomed(), Reason::Infeasible), (Params::DEFAULT, Reason::InvalidParameter)]
    {
        assert_eq!(solver.solve_with(&failing, Start::Warm, &SETTINGS).unwrap_err().reason, reason);
        assert_eq!(solver.solve_with(&far(), Start::Warm, &SETTINGS).unwrap(), &cold(&far()));
    }
}

#[test]
fn a_warm_start_at_the_solution_is_short() {
    let (mut solver, cold) = (Solver::boxed(), cold(&far()));
    solver.solve(&far()).unwrap();
    let warm = solver.solve_with(&far(), Start::Warm, &SETTINGS).unwrap();
    assert!(2 * warm.report.iterations <= cold.report.iterations, "{:?}", warm.report);
    assert_close(&warm.vars.u, &cold.vars.u, 1e-5);
}

#[test]
fn one_iteration_at_a_time_gets_there() {
    let (mut solver, mut settings) = (Solver::boxed(), SETTINGS);
    settings.max_iterations = 1;
    let mut endings = (0..40).map(|_| solver.solve_with(&far(), Start::Warm, &settings).err());
    assert_eq!(endings.next().flatten().unwrap().reason, Reason::IterationLimit);
    assert!(endings.any(|failure| failure.is_none()));
    assert_close(&solver.solution().vars.u, &cold(&far()).vars.u, 1e-5);
}

#[test]
fn shift_moves_variables_and_multipliers_one_stage_on() {
    let mut solver = Solver::boxed();
    solver.solve(&far()).unwrap();
    solver.solution_mut().vars.u[3] = 0.125;
    let before = solver.solution().clone();
    solver.shift();
    let after = solver.solution();
    assert_eq!((&after.vars.x[..N], after.vars.x[N]), (&before.vars.x[1..], before.vars.x[N]));
    assert_eq!(
        (&after.vars.u[..N - 1], after.vars.u[N - 1]),
        (&before.vars.u[1..], before.vars.u[N - 1])
    );
    assert_close(&after.duals.limit[..N - 1], &before.duals.limit[1..], 1e-12);
    assert_close(
        after.duals.dynamics[..N - 1].as_flattened(),
        before.duals.dynamics[1..].as_flattened(),
        1e-12,
    );
    assert_eq!(after.duals.start, before.duals.start);
}

#[test]
fn the_observer_sees_each_iteration_and_can_stop_the_solve() {
    let (mut solver, mut seen) = (Solver::boxed(), Vec::new());
    let watch = |report: &karush::Report| {
        seen.push(report.iterations);
        ControlFlow::Continue(())
    };
    let solution = solver.solve_observed(&far(), Start::Cold, &SETTINGS, watch).unwrap();
    assert_eq!(solution, &cold(&far()));
    assert_eq!(seen, Vec::from_iter(0..=solution.report.iterations));

    let stop = |report: &karush::Report| {
        if report.iterations < 2 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let failure = solver.solve_observed(&far(), Start::Cold, &SETTINGS, stop).unwrap_err();
    assert_eq!((failure.reason, failure.report.iterations), (Reason::Interrupted, 2));
    assert_eq!(solver.solution().report, failure.report);
    assert_eq!(solver.solution().outputs.first_move, solver.solution().vars.u[0]);
}

karush::solver! {
    mod wells {
        var x = 0.5;
        minimize (x^2 - 1)^2;
    }
}

#[test]
fn guesses_and_edits_choose_between_minima() {
    let (mut solver, params) = (wells::Solver::new(), wells::Params::DEFAULT);
    let left = wells::Vars { x: -0.8 };
    let mut solve = |edit: Option<f64>, start| {
        edit.into_iter().for_each(|x| solver.solution_mut().vars.x = x);
        solver.solve_with(&params, start, &wells::SETTINGS).unwrap().vars.x
    };
    let found = [
        solve(None, Start::Guess(&left)),
        solve(None, Start::Primal),
        solve(Some(0.8), Start::Warm),
        solve(Some(-0.8), Start::Primal),
        solve(Some(-0.8), Start::Cold),
    ];
    assert_close(&found, &[-1.0, -1.0, 1.0, -1.0, 1.0], 1e-6);
}
