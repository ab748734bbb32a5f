use super::{Monitor, StepTaken};
use crate::method::fixture::*;
use crate::method::iterate::Iterate;
use crate::method::outcome::Stop;
use crate::method::vectors::Vector::*;
use crate::{Blame, Reason, Report};
use core::ops::ControlFlow;

const WHOLE: StepTaken =
    StepTaken { length: 1.0, shift: 0.0, inertia_is_valid: false, is_restoring: false };

/// The cost is `x`, and the violation `|y|`.
fn on_the_axis() -> Model {
    Model::new(minimize(linear(&[1.0, 0.0])).equal(linear(&[0.0, 1.0]), 0.0))
}

fn move_to(iterate: &mut Iterate<Model>, [x, y]: [f64; 2]) {
    iterate.problem.set(Point, 0, x);
    iterate.problem.set(Point, 1, y);
    iterate.refresh();
}

/// Where a monitor goes back to, if anywhere, after steps from (0, 0) to these points.
fn recalled(points: &[[f64; 2]]) -> Option<Vec<f64>> {
    let model = on_the_axis();
    let (mut iterate, mut monitor) = (model.measured().iterate, Monitor::new(None, 100));
    monitor.offer(&iterate);
    for &point in points {
        move_to(&mut iterate, point);
        monitor.count(WHOLE);
        monitor.offer(&iterate);
    }
    monitor.recall_best(&iterate).map(|_| model.variables(Point))
}

#[test]
fn the_limit_allows_exactly_that_many_steps() {
    let model = on_the_axis();
    let (iterate, mut monitor) = (model.measured().iterate, Monitor::new(None, 3));
    for _ in 0..3 {
        assert_eq!(monitor.pause_point(&iterate), Ok(()));
        monitor.count(WHOLE);
    }
    assert_eq!(monitor.pause_point(&iterate), Err(Stop(Reason::IterationLimit, Blame::Nothing)));
}

#[test]
fn an_attempt_is_given_up_at_its_allowance() {
    let model = on_the_axis();
    let (iterate, mut monitor) = (model.measured().iterate, Monitor::new(None, 100));
    monitor.allow(1);
    assert_eq!(monitor.pause_point(&iterate), Ok(()));
    monitor.count(WHOLE);
    assert_eq!(monitor.pause_point(&iterate), Err(Stop::GIVEN_UP));
}

#[test]
fn the_observer_sees_each_iterate_once_and_may_stop() {
    let (model, mut seen) = (on_the_axis(), vec![]);
    let mut observer = |report: &Report| {
        seen.push(report.iterations);
        if report.iterations == 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let (iterate, mut monitor) = (model.measured().iterate, Monitor::new(Some(&mut observer), 9));
    assert_eq!([monitor.pause_point(&iterate), monitor.pause_point(&iterate)], [Ok(()); 2]);
    monitor.count(WHOLE);
    assert_eq!(monitor.pause_point(&iterate), Err(Stop(Reason::Interrupted, Blame::Nothing)));
    assert_eq!(seen, [0, 1]);
}

#[test]
fn the_best_iterate_is_the_least_violated_and_then_the_cheapest() {
    assert_eq!(recalled(&[[5.0, 0.0], [-9.0, 1.0]]), Some(vec![5.0, 0.0]));
    assert_eq!(recalled(&[[1.0, 3.0], [7.0, -1.0], [0.0, 2.0]]), Some(vec![7.0, -1.0]));
    // Within the tolerance only the cost counts.
    assert_eq!(recalled(&[[5.0, 0.0], [3.0, 1e-9], [4.0, 0.0]]), Some(vec![3.0, 1e-9]));
    assert_eq!(recalled(&[[5.0, 0.0], [3.0, 0.0]]), None);
}

#[test]
fn a_constrained_start_is_never_the_best_iterate() {
    assert_eq!(recalled(&[[5.0, 1.0]]), None);
}

#[test]
fn a_report_has_the_units_and_the_sign_of_the_user() {
    let mut model = on_the_axis();
    model.layout.maximize = true;
    let (mut iterate, mut monitor) = (model.measured().iterate, Monitor::new(None, 100));
    model.set(Weight, model.row(0), 0.01);
    move_to(&mut iterate, [7.0, -3.0]);
    monitor.count(StepTaken { length: 0.5, ..WHOLE });
    let report = monitor.report(&iterate);
    assert_eq!((report.iterations, report.step, report.objective), (1, 0.5, -7.0));
    assert_eq!([report.primal_residual, report.dual_residual], [3.0, 1.0]);
}
