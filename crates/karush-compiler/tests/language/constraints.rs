//! Rows, labels and switches.

use crate::{evaluate, model};
use karush_compiler::model::{Goal, Model, Range};

const INF: f64 = f64::INFINITY;

fn constrained(constraints: &str) -> Model {
    model(&format!("param p; var x: [3, 2]; subject_to {{ {constraints} }}"))
}

/// Each row as its element, low end, body and high end, with `p` at 10 and `x` counting from 1.
/// Rows that are switched off are left out.
#[track_caller]
fn check_rows(constraints: &str, expected: &[(usize, [f64; 3])]) {
    let model = constrained(constraints);
    let value = |expr| evaluate(&model, &[expr], &[10.0], &[1., 2., 3., 4., 5., 6.])[0];
    let rows = model.constraints.iter().flat_map(|constraint| &constraint.rows);
    let found = rows.filter(|row| value(row.active) != 0.0).map(|row| match row.range {
        Range::Zero => (row.element, [0.0, value(row.body), 0.0]),
        Range::Between(low, high) => (row.element, [low, row.body, high].map(value)),
    });
    assert_eq!(found.collect::<Vec<_>>(), expected, "{constraints}");
}

#[track_caller]
fn check_shape(constraints: &str, shape: &[usize], has_multipliers: bool) {
    let constraint = &constrained(constraints).constraints[0];
    assert_eq!((&*constraint.field.shape, constraint.has_multipliers), (shape, has_multipliers));
}

#[test]
fn rows_have_the_signs_of_their_multipliers() {
    check_rows("x[0] == p", &[(0, [0., -9., 0.]), (1, [0., -8., 0.])]);
    check_rows("x[0, 0] <= p", &[(0, [-INF, -9., 0.])]);
    check_rows("x[0, 0] >= p", &[(0, [-INF, 9., 0.])]);
    check_rows("p >= x[0, 1] >= -1", &[(0, [-1., 2., 10.])]);
    check_rows("x[0, 0] <= x[1, 0] <= p", &[(0, [0., 2., INF]), (0, [-INF, -7., 0.])]);
}

#[test]
fn infinite_constants_leave_no_row() {
    check_rows("x[0] <= [INF, 5]", &[(1, [-INF, -3., 0.])]);
    check_rows("-INF <= x[0] <= [INF, 5]", &[(1, [-INF, 2., 5.])]);
}

#[test]
fn parameters_switch_rows() {
    let chain = |limits: [u8; 2]| {
        let [a, b] = limits.map(|limit| format!("p > {limit}"));
        format!("if {a} {{ x[0, 0] == 0 }} else if {b} {{ x[0, 1] == 0 }} else {{ x[1, 0] == 0 }}")
    };
    check_rows(&chain([5, 5]), &[(0, [0., 1., 0.])]);
    check_rows(&chain([20, 5]), &[(0, [0., 2., 0.])]);
    check_rows(&chain([20, 20]), &[(0, [0., 3., 0.])]);
    check_rows("if p > 20 { if p > 5 { x == 0 } }", &[]);
}

#[test]
fn labels_take_an_axis_for_each_loop() {
    check_shape("a: 0 <= x <= 1", &[3, 2], true);
    check_shape("a: for k in 1..3 { let d = x[k] - x[k - 1]; d <= 1 }", &[2, 2], true);
    check_shape("for j in 0..2 { a: for k in 0..3 { x[k, j] <= 1 } }", &[2, 3], true);
    check_shape("a: for k in 0..3 { if k == 0 { x[k] == 0 } else { x[k] <= 1 } }", &[3, 2], true);
    check_shape("a: if p > 0 { x[0] == 0 }", &[2], true);
    check_shape("a: for k in 0..0 { x[k] == 0 }", &[0], true);
}

#[test]
fn labels_without_a_shape_only_name() {
    check_shape("a: { x[0] == 0; x[1] == 0 }", &[4], false);
    check_shape("a: x[0] == 0; a: x[1] == 0", &[4], false);
    check_shape("a: for k in 0..3 { x[k] >= 0; x[k, 0] <= 1 }", &[3, 3], false);
    check_shape("a: for k in 0..3 { x[..k] >= 0 }", &[6], false);
    check_shape("a: for k in 0..3 { if k < 2 { x[k] >= 0 } }", &[4], false);
    check_shape("a: 0 <= x[0] <= x[1] <= 1", &[2], false);
}

#[test]
fn a_constraint_without_a_label_is_named_by_its_line() {
    let model = constrained("\nx >= 0;\n\nfor k in 0..3 { x[k] <= k }");
    let names: Vec<_> = model.constraints.iter().map(|each| &*each.field.name).collect();
    assert_eq!(names, ["line 2", "line 4"]);
    assert_eq!(model.constraints[1].field.shape, [3, 2]);
}

#[test]
fn constants_choose_the_cost() {
    let model = model("const UP = true; var x; if UP { maximize 3 * x; } else { minimize x; }");
    let Goal::Minimize(cost) = model.goal else { panic!("{:?}", model.goal) };
    assert_eq!((cost.maximized, evaluate(&model, &[cost.value], &[], &[2.0])[0]), (true, -6.0));
}
