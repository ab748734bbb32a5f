//! What a plan tells the runtime about the kind of its problem.

use crate::model;
use karush_compiler::plan::Plan;

fn is_least_squares(goal: &str) -> bool {
    let text = format!("param p; var x: [2]; var y; {goal}; subject_to {{ y == sin(x[0]); }}");
    Plan::new(&model(&text)).unwrap().layout.least_squares
}

#[test]
fn squares_of_affine_terms_are_least_squares() {
    for goal in ["minimize 3 * sum_squares(p * x - 1) + y^2 - p", "maximize -(x[0] - y)^2"] {
        assert!(is_least_squares(goal), "{goal}");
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
        assert!(!is_least_squares(goal), "{goal}");
    }
}
