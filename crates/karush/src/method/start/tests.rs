use super::{Sizes, cold, load, take_up, warm_then_cold};
use crate::method::Begin;
use crate::method::fixture::*;
use crate::method::iterate::Interior;
use crate::method::outcome::{Stop, is_final};
use crate::method::vectors::{Kept, Vector::*};
use crate::problem::Problem;
use crate::{Blame, Reason};

const INTERIOR: Interior = Interior { distance: 0.25, slack: 0.5, share: 0.125, barrier: 2.0 };

#[test]
fn a_cold_start_is_strictly_inside_its_bounds() {
    let bounds = [[0.0, INF], [0.0, 1.0], [-5.0, 5.0], [3.0, 3.0]];
    let program = minimize(linear(&[1.0; 4])).within(&bounds).from(&[-7.0, 9.0, 0.5, 0.0]);
    let model = Model::new(program.between(-INF, linear(&[1.0; 4]), 0.0));
    assert_eq!(cold(&mut model.loaded(), INTERIOR, Sizes::Presumed), Ok(()));
    // In by the distance, in by the share of the room, left alone, and pinned.
    assert_eq!(model.variables(Point), [0.25, 0.875, 0.5, 3.0]);
    // The row is violated, and its size is its value at the nearest point within the bounds.
    assert_close(&[model.get(Point, model.row(0))], &[-0.5 * 4.5]);
}

#[test]
fn a_cold_start_is_on_the_central_path() {
    let model = Model::new(minimize(linear(&[10.0])).within(&[[0.0, 5.0]]).from(&[1.0]));
    let mut solve = model.loaded();
    assert_eq!(cold(&mut solve, INTERIOR, Sizes::Presumed), Ok(()));
    let barrier = 2.0 * solve.iterate.cost_scale();
    assert_close(&[model.get(LowerDual, 0), model.get(UpperDual, 0)], &[barrier, barrier / 4.0]);
}

#[test]
fn the_bounds_that_are_crossed_the_most_are_blamed() {
    let program = minimize(linear(&[0.0; 3])).within(&[[1.0, 0.0], [5.0, 2.0], [0.0, 9.0]]);
    let model = Model::new(program.clone());
    let wanted = Stop(Reason::Infeasible, Blame::Bound(1));
    assert_eq!(load(&mut model.unloaded(), Begin::Cold), Err(wanted));
    let model = Model::new(program.between(4.0, linear(&[1.0; 3]), 0.0));
    let wanted = Stop(Reason::Infeasible, Blame::Row(model.row(0)));
    assert_eq!(load(&mut model.unloaded(), Begin::Cold), Err(wanted));
}

#[test]
fn a_start_on_a_pole_is_moved_off_it_and_remembered() {
    let model = Model::new(minimize(linear(&[1.0]).term(0, -1.0, LN)));
    let mut solve = model.loaded();
    assert_eq!(cold(&mut solve, INTERIOR, Sizes::Presumed), Ok(()));
    assert!(model.get(Point, 0) > 0.0 && solve.iterate.is_finite());
    assert_eq!(solve.termination.singular_start(), Some(Stop(Reason::NotFinite, Blame::Cost)));
}

#[test]
fn a_net_multiplier_is_taken_up_by_the_bound_that_it_presses_on() {
    let program = minimize(linear(&[3.0, -2.0])).within(&[[0.0, 1.0]; 2]).from(&[0.0, 1.5]);
    let model = Model::new(program);
    let mut solve = model.loaded();
    model.set(Multiplier, 0, -3.0);
    model.set(Multiplier, 1, 2.0);
    take_up(&mut solve, 1e-4);
    assert_eq!(model.variables(Point), [0.0, 1.0]);
    assert_close(&model.variables(LowerDual), &[3.0001, 1e-4]);
    assert_close(&model.variables(UpperDual), &[1e-4, 2.0001]);
}

#[test]
fn a_warm_start_that_is_unusable_or_fails_gives_way_to_a_cold_one() {
    let attempts = |usable, outcome| {
        let (model, mut begins) = (Model::new(minimize(linear(&[1.0]))), vec![]);
        let mut solve = model.unloaded();
        let v = solve.iterate.view();
        model.publish(v.cells(Point), v.cells(Multiplier));
        v.keep(Kept::Usable, usable);
        let _ = warm_then_cold(&mut solve, Begin::Warm, is_final, |_, begin| {
            begins.push(begin);
            outcome
        });
        begins
    };
    assert_eq!(attempts(0.0, Ok(())), [Begin::Cold]);
    assert_eq!(attempts(1.0, Ok(())), [Begin::Warm]);
    assert_eq!(attempts(1.0, Err(Stop::STALLED)), [Begin::Warm, Begin::Cold]);
}
