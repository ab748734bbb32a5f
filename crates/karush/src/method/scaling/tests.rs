use super::{Scaling, VARIATION, infer_sizes, nearest_power_of_256, presume_sizes};
use crate::method::fixture::*;
use crate::method::outcome::Stop;
use crate::method::vectors::Vector::*;
use crate::{Blame, Reason};

fn sizes(model: &Model) -> Vec<f64> {
    model.variables(Weight).into_iter().map(f64::recip).collect()
}

/// The scaling for the presumed sizes.
fn presumed(model: &Model) -> Scaling {
    let mut iterate = model.loaded().iterate;
    presume_sizes(model).unwrap();
    iterate.evaluate();
    iterate.differentiate();
    Scaling::measure(model).unwrap()
}

/// `x + 3y` with `2x + 5y ≥ 10`, with the variables, the cost and the row multiplied by these.
fn diet([x, y]: [f64; 2], cost: f64, row: f64) -> Model {
    let program = minimize(linear(&[cost / x, 3.0 * cost / y])).within(&[[0.0, INF]; 2]);
    Model::new(program.between(10.0 * row, linear(&[2.0 * row / x, 5.0 * row / y]), INF))
}

#[test]
fn a_size_is_presumed_from_the_declaration_the_start_or_the_room() {
    let program = minimize(linear(&[0.0; 4])).within(&[FREE, FREE, FREE, [0.0, 0.01]]);
    let mut model = Model::new(program.from(&[100.0, -50.0, 0.2, -3.0]));
    model.declared = vec![7.0];
    presumed(&model);
    assert_close(&sizes(&model), &[7.0, 50.0, 1.0, 0.01]);
    assert_eq!(model.variables(Point), [100.0, -50.0, 0.2, 0.0]);
}

#[test]
fn an_invalid_declared_size_is_blamed() {
    for invalid in [-1.0, INF, f64::NAN] {
        let mut model = Model::new(minimize(linear(&[0.0; 3])));
        model.declared = vec![2.0, invalid, 0.0];
        model.loaded();
        assert_eq!(presume_sizes(&model), Err(Stop(Reason::InvalidParameter, Blame::Scale(1))));
    }
}

#[test]
fn the_size_of_a_row_or_of_the_cost_is_its_largest_term() {
    // At the sizes (10, 1) the row's terms are 20 and 30, and the cost's 40 and 1.
    let program = minimize(linear(&[4.0, 1.0])).between(-INF, linear(&[2.0, -30.0]), 6.0);
    let model = Model::new(program.from(&[10.0, 0.5]));
    let variation = VARIATION * presumed(&model).cost();
    assert_close(&[model.get(Weight, model.row(0)).recip(), variation], &[30.0, 40.0]);
}

#[test]
fn inferred_sizes_follow_a_change_of_units() {
    for (units, cost, row) in [([1.0; 2], 1.0, 1.0), ([1e4, 1e-3], 1e6, 1e-5)] {
        let model = diet(units, cost, row);
        presumed(&model);
        infer_sizes(&model, 0.0);
        // Either x = 5 or y = 2 meets the row alone, and the dearer of those costs 6.
        assert_close(&sizes(&model), &[5.0 * units[0], 2.0 * units[1]]);
        let variation = VARIATION * Scaling::measure(&model).unwrap().cost();
        let row_size = model.get(Weight, model.row(0)).recip();
        assert_close(&[variation, row_size], &[6.0 * cost, 10.0 * row]);
    }
}

#[test]
fn units_far_from_the_data_are_out_of_balance() {
    for (units, wanted) in [([1.0, 1.0], true), ([1e4, 1.0], false), ([1e-4, 1e-4], false)] {
        let model = diet(units, 1.0, 1.0);
        assert_eq!(presumed(&model).is_balanced(&model), wanted, "{units:?}");
    }
}

#[test]
fn a_coarse_scale_is_the_nearest_power_of_256() {
    let found = [1.0, 15.9, 16.0, 70_000.0, 0.0625, 0.0624].map(nearest_power_of_256);
    assert_eq!(found, [1.0, 1.0, 256.0, 65_536.0, 1.0, 1.0 / 256.0]);
}
