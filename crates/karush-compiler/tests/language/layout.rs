//! What a plan tells the runtime about the kind of its problem.

use crate::model;
use karush_compiler::plan::{Layout, Plan};

fn layout(goal: &str) -> Layout {
    let text = format!("param p; var x: [2]; var y; {goal}; subject_to {{ y == sin(x[0]); }}");
    Plan::new(&model(&text)).unwrap().layout
}

#[test]
fn squares_of_affine_terms_are_least_squares() {
    for goal in ["minimize 3 * sum_squares(p * x - 1) + y^2 - p", "maximize -(x[0] - y)^2"] {
        assert!(layout(goal).least_squares, "{goal}");
    }
}

#[test]
fn a_cost_that_may_fall_for_ever_or_be_concave_is_not() {
    for goal in [
        "minimize sum_squares(x) + y",
        "minimize sum_squares(x) - y^2",
        "minimize p * sum_squares(x)",
        "minimize x[0] * x[1]",
        "minimize (x[0] * x[1] - 1)^2",
        "maximize sum_squares(x)",
    ] {
        assert!(!layout(goal).least_squares, "{goal}");
    }
}

#[test]
fn they_are_strictly_convex_if_each_variable_has_a_square() {
    assert!(layout("minimize sum_squares(x) + x[0]^2 + (y - p)^2").strictly_convex);
    assert!(!layout("minimize sum_squares(x) + x[0]^2").strictly_convex);
    assert!(!layout("minimize sum_squares(x) + (p * y)^2").strictly_convex);
    assert!(!layout("minimize sum_squares(x - y)").strictly_convex);
}
