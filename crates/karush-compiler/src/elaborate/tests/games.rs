//! Games, and the derivatives of a solution.

use super::{Point, elaborated};
use crate::model::{Goal, Model, Owner, Sensitivity};

fn owners(model: &Model) -> [Vec<Owner>; 2] {
    let of_variables = model.variables.iter().map(|variable| variable.owner).collect();
    [of_variables, model.constraints.iter().map(|constraint| constraint.owner).collect()]
}

#[test]
fn players_count_in_source_order() {
    let (model, _) = elaborated(
        "var u; var d; var x;
         player(d) { maximize x * d; subject_to { d <= u; } }
         latent(x) { x == u + d; }
         player(u) { minimize x * u; subject_to { u >= 0; } }",
    );
    let [first, second, latent] = [Owner::Player(0), Owner::Player(1), Owner::Latent];
    assert_eq!(owners(&model), [[second, first, latent], [first, latent, second]]);
    let Goal::Nash(costs) = &model.goal else { panic!("{:?}", model.goal) };
    let point = Point { unknowns: vec![2.0, 3.0, 5.0], ..Point::default() };
    assert_eq!(point.values(&model, &[costs[0].value, costs[1].value]), [-15.0, 10.0]);
}

#[test]
fn each_side_of_a_minmax_owns_the_kinks_that_it_pushes() {
    let (model, warnings) = elaborated(
        "var x; var y; minmax abs(x) - abs(y - x) + abs(x + y); maximizer(y); minimizer(x);",
    );
    let [low, high] = [Owner::MINIMIZER, Owner::MAXIMIZER];
    assert_eq!(owners(&model), [vec![low, high, low, high], vec![low, high]]);
    assert_eq!(warnings, 1, "the maximiser pushes `abs(x + y)` the wrong way");
}

#[test]
fn a_sensitivity_follows_the_chain_rule() {
    let (model, _) = elaborated(
        "param p: [2]; var idle; var x; minimize (x - p[0])^2 + idle^2;
         output s = sensitivity([x^2 * p[1], p[0]], p);",
    );
    assert_eq!(model.sensitivities, [0, 1].map(|parameter| Sensitivity { unknown: 1, parameter }));
    let point =
        Point { parameters: vec![3.0, 5.0], unknowns: vec![0.0, 3.0], inputs: vec![1.0, 0.5] };
    assert_eq!(model.outputs[0].field.shape, [2, 2]);
    assert_eq!(point.values(&model, &model.outputs[0].values), [30.0, 15.0 + 9.0, 1.0, 0.0]);
}
