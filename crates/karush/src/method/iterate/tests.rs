use super::{centre_multipliers, try_step};
use crate::method::fixture::*;
use crate::method::vectors::Vector::*;

/// `x² + y²` on `x + y = 2`, whose solution is (1, 1) with the multiplier −2.
fn nearest_on_a_line(start: &[f64], multiplier: f64) -> Model {
    let program = minimize(weighted_squares(&[1.0, 1.0])).equal(linear(&[1.0, 1.0]), 2.0);
    let model = Model::new(program.from(start));
    model.set(Multiplier, model.row(0), multiplier);
    model
}

#[test]
fn a_kkt_point_has_no_errors() {
    let model = nearest_on_a_line(&[1.0, 1.0], -2.0);
    let iterate = model.measured().iterate;
    let errors = iterate.errors();
    assert_eq!([iterate.cost(), errors.primal, errors.dual, errors.gap], [2.0, 0.0, 0.0, 0.0]);
    assert_eq!(iterate.tolerances().tests(errors), [true; 3]);
}

#[test]
fn the_errors_elsewhere_are_the_residuals_times_the_sizes() {
    // The row misses by 2, the Lagrangian's gradient is (4.5, 0.5), and the sizes are (3, 1).
    let model = nearest_on_a_line(&[3.0, 1.0], -1.5);
    let iterate = model.measured().iterate;
    let errors = iterate.errors();
    assert_eq!([errors.primal, errors.priced_violation], [2.0, 3.0]);
    assert_eq!([errors.plain_dual, errors.dual, errors.total_dual], [4.5, 13.5, 14.0]);
    assert_eq!([errors.plain_steepness, errors.steepness, errors.reach], [6.0, 18.0, 3.0]);
    assert_eq!(iterate.tolerances().tests(errors), [false, false, true]);
}

#[test]
fn a_gap_is_a_multiplier_times_its_distance() {
    let model = Model::new(minimize(linear(&[1.5])).within(&[[0.0, 4.0]]).from(&[1.0]));
    model.set(LowerDual, 0, 2.0);
    model.set(UpperDual, 0, 0.5);
    let iterate = model.measured().iterate;
    let errors = iterate.errors();
    assert_eq!([errors.gap, errors.total_gap, iterate.mean_gap()], [2.0, 3.5, 1.75]);
    assert_close(&model.variables(Barrier), &[2.0 / 1.0 + 0.5 / 3.0]);
    assert_eq!(iterate.tolerances().tests(errors), [true, true, false]);
}

#[test]
fn bounds_that_are_equal_or_far_out_have_no_barrier() {
    let program = minimize(linear(&[0.0; 3])).within(&[[0.0, 1.0], [-1e20, 5.0], [2.0, 2.0]]);
    let model = Model::new(program.between(-1e20, linear(&[1.0; 3]), INF));
    assert_eq!(model.loaded().iterate.complementarity_pairs(), 3.0);
    assert_eq!(model.variables(Lower), [0.0, -INF, 2.0]);
    assert_eq!(model.get(Weight, model.row(0)), 0.0);
}

#[test]
fn central_multipliers_are_the_barrier_over_the_distance() {
    let program = minimize(linear(&[0.0])).within(&[[0.0, 4.0]]).from(&[1.0]);
    let model = Model::new(program.between(0.0, linear(&[2.0]), INF));
    model.measured();
    centre_multipliers(&model, 6.0);
    assert_eq!([model.get(LowerDual, 0), model.get(UpperDual, 0)], [6.0, 2.0]);
    assert_eq!(model.get(Multiplier, model.row(0)), -3.0);
}

#[test]
fn a_point_on_trial_becomes_the_iterate_only_when_accepted() {
    let program = minimize(linear(&[5.0])).equal(weighted_squares(&[1.0]), 1.0);
    let model = Model::new(program.within(&[[0.0, 4.0]]).from(&[1.0]));
    model.set(LowerDual, 0, 1.0);
    model.set(UpperDual, 0, 1.0);
    let mut iterate = model.measured().iterate;
    model.set(Step, 0, 2.0);
    // At 2 the distances to the bounds have gone from (1, 3) to (2, 2).
    let candidate = try_step(&model, 0.5);
    let found = [candidate.cost, candidate.violation, candidate.log_change];
    assert_close(&found, &[10.0, 3.0, (4.0_f64 / 3.0).ln()]);
    assert_eq!([model.get(Point, 0), iterate.cost()], [1.0, 5.0]);
    assert_eq!(iterate.accept(&candidate), 1.0);
    assert_eq!([model.get(Point, 0), iterate.cost()], [2.0, 10.0]);
}
