use super::divergence::Origin;
use super::progress::Progress;
use super::rounding::resolves_cost;
use super::saddle::{is_minimum, leave_saddle};
use super::{not_finite, ray, rows_hold};
use crate::method::fixture::*;
use crate::method::outcome::Stop;
use crate::method::vectors::Vector::*;
use crate::{Blame, Reason};

#[test]
fn an_iterate_is_idle_unless_it_takes_a_tenth_off_an_error_that_has_not_passed() {
    let mut progress = Progress::NONE;
    let errors = [[1.0, 1.0, 1.0], [0.95, 2.0, 1.0], [0.92, 1.0, 0.1], [0.85, 1.0, 0.1]];
    let idle = errors.map(|errors| {
        progress.record(errors, [false, false, true]);
        progress.idle()
    });
    assert_eq!(idle, [0, 1, 2, 0]);
}

#[test]
fn a_row_with_a_tiny_right_hand_side_must_hold_to_a_share_of_it() {
    let holds = |x: f64, right: f64| {
        let model = Model::new(minimize(linear(&[0.0])).equal(linear(&[1.0]), right).from(&[x]));
        rows_hold(&model.measured().iterate, false)
    };
    assert!(!holds(0.0, 1e-14) && !holds(1.01e-14, 1e-14));
    assert!(holds(1.000_000_1e-14, 1e-14));
    // Beside 0 no share is small, so the row's size stands in.
    assert!(holds(1e-14, 0.0) && !holds(1e-9, 0.0));
}

#[test]
fn a_cost_whose_terms_cancel_far_out_is_not_resolved() {
    let resolves = |x: f64| {
        let model = Model::new(minimize(linear(&[1.0, -1.0])).from(&[x, x]));
        resolves_cost(&model.measured().iterate, Origin { cost: 0.0, scale: 1.0 })
    };
    assert!(resolves(1e9) && !resolves(1e15));
}

#[test]
fn a_ray_must_lower_the_cost_and_meet_no_bound() {
    // The only way out is along (1, 1).
    let search = |slope: f64, most: f64| {
        let program = minimize(linear(&[0.5, slope])).equal(linear(&[1.0, -1.0]), 0.0);
        let model = Model::new(program.within(&[[0.0, INF], [-INF, most]]).from(&[1e6, 1e6]));
        let solve = model.measured();
        ray::search(&solve.iterate, &solve.kkt, Origin { cost: 0.0, scale: 1.0 })
    };
    assert_eq!(search(-2.0, INF), Err(Stop(Reason::Unbounded, Blame::Variable(1))));
    assert_eq!(search(-2.0, 1e9), Ok(()));
    assert_eq!(search(-0.5, INF), Ok(()));
}

#[test]
fn a_saddle_is_left_along_its_negative_curvature() {
    let model = Model::new(minimize(weighted_squares(&[1.0, -1.0])));
    let mut solve = model.measured();
    assert!(solve.is_stationary() && !is_minimum(&mut solve));
    assert_eq!(leave_saddle(&mut solve), Ok(true));
    let [x, y] = [0, 1].map(|i| model.get(Point, i).abs());
    assert!(x < 0.5 * y && solve.iterate.cost() < 0.0, "{x} {y}");
}

#[test]
fn a_saddle_whose_way_down_a_row_forbids_is_a_minimum() {
    let program = minimize(weighted_squares(&[1.0, -1.0])).equal(linear(&[0.0, 1.0]), 0.0);
    let model = Model::new(program);
    let mut solve = model.measured();
    assert!(solve.is_stationary() && is_minimum(&mut solve));
    assert_eq!(leave_saddle(&mut solve), Ok(false));
}

#[test]
fn the_function_without_a_value_is_blamed() {
    let (sound, logarithm) = (linear(&[1.0]), linear(&[0.0]).term(0, 1.0, LN));
    let model = Model::new(minimize(logarithm.clone()).equal(sound.clone(), 0.0).from(&[-1.0]));
    assert_eq!(not_finite(&model.measured().iterate), Stop(Reason::NotFinite, Blame::Cost));
    let program = minimize(sound.clone()).equal(sound, 0.0).equal(logarithm, 0.0);
    let model = Model::new(program.from(&[-1.0]));
    let wanted = Stop(Reason::NotFinite, Blame::Row(model.row(1)));
    assert_eq!(not_finite(&model.measured().iterate), wanted);
}
