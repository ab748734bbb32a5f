//! `sensitivity` against central differences of solutions, on a nonlinear control problem whose
//! parameters stand in the cost, in equalities, in a bound and in cones.

use crate::assert_close;
use crate::cones::probe::{Params, Solver};

/// The derivative of the controls by the parameter that `pick` finds.
fn differences(params: &Params, pick: impl Fn(&mut Params) -> &mut f64) -> Vec<f64> {
    const STEP: f64 = 1e-4;
    let [ahead, behind] = [STEP, -STEP].map(|step| {
        let mut moved = params.clone();
        *pick(&mut moved) += step;
        Solver::boxed().solve(&moved).unwrap().vars.u.concat()
    });
    ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / (2.0 * STEP)).collect()
}

fn check(params: &Params) {
    let outputs = Solver::boxed().solve(params).unwrap().outputs.clone();
    for k in 0..4 {
        let found: Vec<f64> = outputs.by_start.as_flattened().iter().map(|row| row[k]).collect();
        assert!(found.iter().any(|slope| slope.abs() > 0.1), "{found:?}");
        assert_close(&found, &differences(params, |params| &mut params.start[k]), 5e-3);
    }
    let others: [fn(&mut Params) -> &mut f64; 4] =
        [|p| &mut p.push, |p| &mut p.drag, |p| &mut p.fuel, |p| &mut p.floor];
    for (k, pick) in others.into_iter().enumerate() {
        let found: Vec<f64> = outputs.by_others.iter().flat_map(|stage| stage[k]).collect();
        assert_close(&found, &differences(params, pick), 5e-3);
    }
}

#[test]
fn with_active_bounds_and_cones() {
    check(&Params::default());
}

#[test]
fn with_cones_at_their_apex_or_switched_off() {
    check(&Params { fuel: 4.0, steered: 0.0, floor: -10.0, ..Params::default() });
}
