use super::Signs;
use super::direction::{aim, predict};
use crate::method::fixture::*;
use crate::method::parts::Solve;
use crate::method::vectors::Vector::*;

/// A cost of one variable `x ≥ 0`, at 1 with this multiplier.
fn above_zero(program: Program, multiplier: f64) -> Model {
    let model = Model::new(program.within(&[[0.0, INF]]).from(&[1.0]));
    model.set(LowerDual, 0, multiplier);
    model
}

#[test]
fn the_newton_step_of_an_equality_qp_reaches_its_solution() {
    // 2x + λ = 0, 4y + λ = 0 and x + y = 3 give (2, 1) and λ = −4.
    let program = minimize(weighted_squares(&[1.0, 2.0])).equal(linear(&[1.0, 1.0]), 3.0);
    let model = Model::new(program.from(&[5.0, -1.0]));
    let Solve { iterate, mut kkt, .. } = model.measured();
    assert_eq!(kkt.factor_unshifted(&iterate), Signs::Minimum);
    aim(&iterate, &mut kkt, 0.0, 0.0);
    assert_close(&model.variables(Step), &[-3.0, 2.0]);
    assert_close(&[model.get(Step, model.row(0))], &[-4.0]);
}

#[test]
fn a_concave_hessian_gets_a_shift_that_turns_the_step_downhill() {
    // The slope and the curvature are both −3.
    let model = Model::new(minimize(weighted_squares(&[-1.5])).from(&[1.0]));
    let Solve { iterate, mut kkt, .. } = model.measured();
    assert_eq!(kkt.factor_shifted(&iterate, 2.9), Signs::Saddle);
    assert_eq!(kkt.factor_shifted(&iterate, 3.0), Signs::Degenerate);
    assert!(kkt.factor(&iterate));
    assert!(kkt.shift() > 3.0 && kkt.shift() <= 300.0, "{}", kkt.shift());
    aim(&iterate, &mut kkt, 0.0, 0.0);
    assert_close(&model.variables(Step), &[3.0 / (kkt.shift() - 3.0)]);
}

#[test]
fn only_curvature_along_the_constraints_calls_for_a_shift() {
    for (row, is_shifted) in [([0.0, 1.0], false), ([1.0, 0.0], true)] {
        let model = Model::new(minimize(weighted_squares(&[1.0, -1.0])).equal(linear(&row), 0.0));
        let Solve { iterate, mut kkt, .. } = model.measured();
        assert!(kkt.factor(&iterate));
        assert_eq!(kkt.shift() > 0.0, is_shifted);
    }
}

#[test]
fn a_zero_pivot_gets_a_floor_and_no_shift() {
    let model = Model::new(minimize(weighted_squares(&[1.0, 0.0])));
    let Solve { iterate, mut kkt, .. } = model.measured();
    assert_eq!(kkt.factor_unshifted(&iterate), Signs::Degenerate);
    assert!(kkt.factor(&iterate) && kkt.is_regularized() && kkt.refines());
    assert_eq!(kkt.shift(), 0.0);
}

#[test]
fn a_step_stops_short_of_the_boundary_by_its_margin() {
    // With z = ¼ and the slope c, Δx = −4c and Δz = c − ¼.
    for (slope, wanted) in [(1.0, [0.9 / 4.0, 1.0]), (-1.0, [1.0, 0.9 / 5.0])] {
        let model = above_zero(minimize(linear(&[slope])), 0.25);
        let Solve { iterate, mut kkt, .. } = model.measured();
        assert!(kkt.factor(&iterate));
        let (primal, dual) = aim(&iterate, &mut kkt, 0.0, 0.0).lengths(0.1);
        assert_close(&[primal, dual], &wanted);
    }
}

#[test]
fn the_corrector_cancels_the_product_that_the_predictor_leaves() {
    // For ½x² at x = z = 1, Δx = Δz and Δx + Δz = t − 1, where t is the product aimed at.
    let model = above_zero(minimize(weighted_squares(&[0.5])), 1.0);
    let Solve { iterate, mut kkt, .. } = model.measured();
    assert!(kkt.factor(&iterate));
    let prediction = predict(&iterate, &mut kkt);
    assert_close(&[model.get(Step, 0), prediction.remaining], &[-0.5, 0.25]);
    // Now t = 0.1 − ¼.
    aim(&iterate, &mut kkt, 0.1, 1.0);
    assert_close(&[model.get(Step, 0), model.get(LowerStep, 0)], &[-0.575, -0.575]);
}
