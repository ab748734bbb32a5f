//! Awkward problems end with the right answer, or with the right reason and culprit.

use crate::assert_close;
use crate::dense::Dense;
use crate::program::*;
use karush::method::Begin;
use karush::{Blame, Failure, Reason, Report};
use std::ops::ControlFlow;

#[track_caller]
fn check_solved(program: Program, wanted: &[f64]) -> Dense<f64> {
    let solver = Dense::new(&program);
    solver.run(Begin::Cold).unwrap();
    assert_close(&solver.x(), wanted, 1e-6);
    solver
}

#[track_caller]
fn check_cost(program: Program, wanted: f64) {
    let report = Dense::<f64>::new(&program).run(Begin::Cold).unwrap();
    assert_close(&[report.objective], &[wanted], 1e-6);
}

/// Checks the reason, in both precisions, and that the variables are finite.
#[track_caller]
fn check_fails(program: Program, reason: Reason) -> Failure {
    let single = Dense::<f32>::new(&program);
    assert_eq!(single.run(Begin::Cold).map_err(|failure| failure.reason), Err(reason), "in f32");
    let double = Dense::<f64>::new(&program);
    let failure = double.run(Begin::Cold).unwrap_err();
    assert_eq!(failure.reason, reason, "{failure}");
    assert!(single.x().iter().chain(&double.x()).all(|x| x.is_finite()));
    failure
}

/// `‖x‖²`.
fn squares(count: usize) -> Function {
    (0..count).fold(linear(&vec![0.0; count]), |sum, i| sum.product(i, i, 1.0))
}

/// The minimum of `x` on the unit disc.
fn disc() -> Program {
    minimize(linear(&[1.0, 0.0])).between(-INF, squares(2), 1.0)
}

#[test]
fn multipliers_are_the_upper_bounds_less_the_lower() {
    let program = minimize(squares(4))
        .within(&[[1.0, 5.0], [-5.0, -2.0], [3.0, 3.0], FREE])
        .between(4.0, linear(&[0.0, 0.0, 0.0, 2.0]), INF);
    let solver = check_solved(program, &[1.0, -2.0, 3.0, 2.0]);
    assert_close(&solver.multipliers(), &[-2.0, 4.0, -6.0, 0.0, -2.0], 1e-6);
}

#[test]
fn a_row_that_is_off_may_have_any_value() {
    check_solved(disc().between(-INF, linear(&[0.0, 0.0]).term(0, 0.0, EXP), INF), &[-1.0, 0.0]);
    check_solved(disc().between(-1e20, linear(&[1.0, 1.0]), 1e30), &[-1.0, 0.0]);
}

#[test]
fn a_step_out_of_the_domain_is_shortened() {
    check_solved(minimize(linear(&[1.0]).term(0, -1.0, LN)).from(&[10.0]), &[1.0]);
}

#[test]
fn a_start_on_the_edge_of_the_domain_is_moved() {
    check_solved(minimize(linear(&[1.0]).term(0, -2.0, SQRT)), &[1.0]);
}

#[test]
fn restoration_frees_a_jammed_iterate() {
    let program = minimize(linear(&[1.0, 0.0, 0.0]))
        .from(&[-2.0, 3.0, 1.0])
        .within(&[FREE, [0.0, INF], [0.0, INF]])
        .equal(linear(&[0.0, -1.0, 0.0]).product(0, 0, 1.0), 1.0)
        .equal(linear(&[1.0, 0.0, -1.0]), 0.5);
    check_solved(program, &[1.0, 0.0, 0.5]);
}

#[test]
fn a_set_without_an_interior_is_no_obstacle() {
    let sum = || linear(&[1.0, 1.0]);
    check_solved(
        minimize(squares(2)).between(2.0, sum(), INF).between(-INF, sum(), 2.0),
        &[1.0, 1.0],
    );
    check_solved(
        minimize(linear(&[-1.0, 2.0])).within(&[[0.0, INF]; 2]).equal(sum(), 0.0),
        &[0.0, 0.0],
    );
}

#[test]
fn a_variable_without_a_cost_may_be_bounded_on_one_side() {
    for cost in [linear(&[-2.0, 0.0]).product(0, 0, 1.0), linear(&[-4.0, 0.0]).term(0, 1.0, FOURTH)]
    {
        let wanted = cost.value(&[1.0, 0.0]);
        let above = |sign| linear(&[sign, 1.0]);
        check_cost(
            minimize(cost).between(0.0, above(1.0), INF).between(0.0, above(-1.0), INF),
            wanted,
        );
    }
}

#[test]
fn stationary_starts_with_negative_curvature_are_left() {
    let saddle = || linear(&[0.0, 0.0]).product(0, 0, 1.0).product(1, 1, -2.0);
    check_cost(minimize(saddle().term(1, 1.0, FOURTH)), -1.0);
    check_cost(minimize(saddle()).within(&[[-1.0, 1.0]; 2]), -2.0);
    check_cost(minimize(saddle()).between(-INF, squares(2), 1.0), -2.0);
    // The top of a circle, where only the row's curvature shows that it is a maximum.
    check_cost(minimize(linear(&[0.0, 1.0])).from(&[0.0, 1.0]).equal(squares(2), 1.0), -1.0);
}

#[test]
fn a_steep_start_hides_no_saddle() {
    let cost = linear(&[0.0, 0.0]).product(0, 0, 1.0).product(1, 1, -2.0);
    check_cost(minimize(cost.term(0, 1.0, FOURTH).term(1, 1.0, FOURTH)).from(&[1e4, 0.0]), -1.0);
}

#[test]
fn a_start_where_the_violation_is_greatest_is_left() {
    check_cost(minimize(squares(2)).equal(squares(2), 4.0), 4.0);
}

#[test]
fn crossed_bounds_are_infeasible() {
    let failure = check_fails(minimize(squares(2)).within(&[FREE, [2.0, 1.0]]), Reason::Infeasible);
    assert_eq!((failure.blame, failure.report.primal_residual), (Blame::Bound(1), 1.0));
    check_fails(minimize(squares(1)).within(&[[INF, INF]]), Reason::Infeasible);
}

#[test]
fn an_infeasible_problem_blames_its_worst_row() {
    let program = minimize(squares(2))
        .within(&[[0.0, 1.0]; 2])
        .between(1.5, linear(&[1.0, 0.0]), INF)
        .between(4.0, linear(&[0.0, 1.0]), INF);
    let place = Dense::<f64>::new(&program).place_of_row(1);
    let failure = check_fails(program, Reason::Infeasible);
    assert_eq!(failure.blame, Blame::Row(place));
    assert_close(&[failure.report.primal_residual], &[3.0], 1e-4);
    check_fails(disc().between(3.0, linear(&[1.0, 1.0]), INF), Reason::Infeasible);
}

#[test]
fn an_unbounded_problem_blames_the_variable_that_runs_away() {
    let ray = minimize(linear(&[0.0, -1.0]).product(0, 0, 1.0)).within(&[FREE, [0.0, INF]]);
    assert_eq!(check_fails(ray, Reason::Unbounded).blame, Blame::Variable(1));
    check_fails(minimize(linear(&[1.0])), Reason::Unbounded);
    check_fails(minimize(linear(&[0.0]).product(0, 0, -1.0)), Reason::Unbounded);
    check_fails(
        minimize(linear(&[-1.0, -1.0])).equal(linear(&[1.0, -1.0]), 1.0),
        Reason::Unbounded,
    );
}

#[test]
fn a_cost_that_falls_ever_more_slowly_is_unbounded() {
    check_fails(minimize(linear(&[0.0]).term(0, -1.0, LN)).from(&[1.0]), Reason::Unbounded);
}

#[test]
fn an_infeasible_problem_is_not_called_unbounded() {
    let second = || linear(&[0.0, 1.0]);
    let program =
        minimize(linear(&[1.0, 0.0])).between(1.0, second(), INF).between(-INF, second(), 0.0);
    check_fails(program, Reason::Infeasible);
}

#[test]
fn what_is_not_finite_is_blamed() {
    let cost = minimize(linear(&[0.0]).term(0, 1.0, LN)).from(&[-5.0]);
    assert_eq!(check_fails(cost, Reason::NotFinite).blame, Blame::Cost);
    let row = disc().between(0.0, linear(&[f64::NAN, 1.0]), 1.0);
    let place = Dense::<f64>::new(&row).place_of_row(1);
    assert_eq!(check_fails(row, Reason::NotFinite).blame, Blame::Row(place));
    let bound = disc().within(&[[f64::NAN, 1.0], FREE]);
    assert_eq!(check_fails(bound, Reason::NotFinite).blame, Blame::Bound(0));
    let start = disc().from(&[0.0, f64::NAN]);
    assert_eq!(check_fails(start, Reason::NotFinite).blame, Blame::Variable(1));
}

#[test]
fn a_wrong_gradient_stalls() {
    let misleading: Shape = |x| [x * x, 2.0 * x + 1.0 + x.signum(), 2.0];
    let kinked: Shape = |x| [x.abs(), if x < 0.0 { -1.0 } else { 1.0 }, 0.0];
    for shape in [misleading, kinked] {
        let solver = Dense::<f64>::new(&minimize(linear(&[-0.5]).term(0, 1.0, shape)).from(&[3.0]));
        assert_eq!(solver.run(Begin::Cold).unwrap_err().reason, Reason::Stalled);
    }
}

#[test]
fn a_tolerance_must_be_a_positive_number() {
    for tolerance in [0.0, -1.0, f64::NAN, INF] {
        let mut solver = Dense::<f64>::new(&disc());
        solver.settings.tolerance = tolerance;
        let failure = solver.run(Begin::Cold).unwrap_err();
        assert_eq!((failure.reason, failure.blame), (Reason::InvalidParameter, Blame::Tolerance));
    }
}

#[test]
fn the_iteration_limit_is_exact() {
    for limit in 0..3 {
        let mut solver = Dense::<f64>::new(&disc());
        solver.settings.max_iterations = limit;
        let failure = solver.run(Begin::Cold).unwrap_err();
        assert_eq!((failure.reason, failure.report.iterations), (Reason::IterationLimit, limit));
    }
}

#[test]
fn the_observer_sees_each_iterate_once_and_changes_nothing() {
    let quadratic = minimize(squares(2)).within(&[[1.0, 2.0]; 2]);
    for program in [quadratic, disc(), disc().between(3.0, linear(&[1.0, 1.0]), INF)] {
        let (solver, mut seen) = (Dense::<f64>::new(&program), Vec::new());
        let mut observer = |report: &Report| {
            seen.push(report.iterations);
            ControlFlow::Continue(())
        };
        let observed = solver.run_observed(Begin::Cold, Some(&mut observer));
        assert_eq!(observed, solver.run(Begin::Cold));
        let iterations = observed.unwrap_or_else(|failure| failure.report).iterations;
        assert_eq!(seen, (0..=iterations).collect::<Vec<_>>());
    }
}

#[test]
fn the_observer_can_interrupt_and_a_warm_start_goes_on() {
    let solver = Dense::<f64>::new(&disc());
    let whole = solver.run(Begin::Cold).unwrap().iterations;
    let mut observer = |report: &Report| match report.iterations {
        4 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let failure = solver.run_observed(Begin::Cold, Some(&mut observer)).unwrap_err();
    assert_eq!((failure.reason, failure.report.iterations), (Reason::Interrupted, 4));
    assert!(solver.run(Begin::Warm).unwrap().iterations < whole);
    assert_close(&solver.x(), &[-1.0, 0.0], 1e-6);
}
