//! Operators, subscripts, statements and functions.

use crate::{assert_close, evaluate, model};
use karush_compiler::expr::Node;

const PRELUDE: &str = "param p; const M = [[1, 2, 3], [4, 5, 6]]; const V = [10, 20, 30];";

/// `body` is a block's contents, with `p` at 2.
#[track_caller]
fn check(body: &str, shape: &[usize], values: &[f64]) {
    let model = model(&format!("{PRELUDE} output y = {{ {body} }};"));
    assert_eq!(model.outputs[0].field.shape, shape, "{body}");
    assert_close(&evaluate(&model, &model.outputs[0].values, &[2.0], &[]), values, 1e-14, body);
}

#[track_caller]
fn scalar(body: &str, value: f64) {
    check(body, &[], &[value]);
}

#[test]
fn precedence() {
    scalar("-p^2", -4.0);
    scalar("p^3^2", 512.0);
    scalar("p^-1 * 6", 3.0);
    scalar("0^0 + 1/2", 1.5);
    scalar("9 - p - 3 + 12 / p / 3", 6.0);
    scalar("-7 % 3 + (-p) % 5", 5.0);
    scalar("1_000 + 1e-1 + 2. + 0x10", 1018.1);
    scalar("if !(p > 2) && p != 1 || false { 1 } else { 0 }", 1.0);
    scalar("if 0 < p < 1 { 1 } else if p<-1 { 2 } else { 3 }", 3.0);
    check("M[0]^2.*M", &[2, 3], &[1.0, 8.0, 27.0, 4.0, 20.0, 54.0]);
}

#[test]
fn subscripts() {
    scalar("M[1, 2] + M[0][1]", 8.0);
    scalar("V[0.3 / 0.1 - 1]", 30.0);
    check("M[.., 1]", &[2], &[2.0, 5.0]);
    check("M[1.., ..=1]", &[1, 2], &[4.0, 5.0]);
    check("M[[1, 0], [2, 0]]", &[2, 2], &[6.0, 4.0, 3.0, 1.0]);
    check("M.T[2]", &[2], &[3.0, 6.0]);
    check("M[2..]", &[0, 3], &[]);
    check("[M, 2 * M].T[2]", &[2, 2], &[3.0, 6.0, 6.0, 12.0]);
}

#[test]
fn broadcasting_and_products() {
    check("V - M", &[2, 3], &[9.0, 18.0, 27.0, 6.0, 15.0, 24.0]);
    check("M @ V", &[2], &[140.0, 320.0]);
    check("[1, p] @ M", &[3], &[9.0, 12.0, 15.0]);
    check("M @ M.T", &[2, 2], &[14.0, 32.0, 32.0, 77.0]);
    check("zeros([2, 0]) @ zeros([0])", &[2], &[0.0, 0.0]);
    check("[[p, 1]; 2]", &[2, 2], &[2.0, 1.0, 2.0, 1.0]);
    scalar("V @ V", 1400.0);
}

#[test]
fn loops_and_assignments() {
    check("for i in 0..2 { for j in -1..=0 { i + j } }", &[2, 2], &[-1.0, 0.0, 0.0, 1.0]);
    scalar("sum(for k in 3..1 { V[k] })", 0.0);
    scalar("let mut s = 0; for k in 0..3 { s += p * V[k]; s -= 1 } s", 117.0);
    check(
        "let mut a = M; a[0][1..] = p; a[1, 0] -= 4; a - M",
        &[2, 3],
        &[0., 0., -1., -4., 0., 0.],
    );
    check("let mut a = [p]; a = concat(a, a + 1); a", &[2], &[2.0, 3.0]);
    scalar("let a = 1; let b = { let a = a + 1; a }; a + b", 3.0);
    scalar("sum(for k in 0..3 { if k > 0 && V[k - 1] > 10 { V[k - 2] } else { 0 } })", 10.0);
}

#[test]
fn assignments_under_a_run_time_if_are_merged() {
    let body = |limit| {
        format!("let mut a = V; if p > {limit} {{ a[0] = 1; }} else if p > 1 {{ a += p; }} a")
    };
    check(&body(0), &[3], &[1.0, 20.0, 30.0]);
    check(&body(5), &[3], &[12.0, 22.0, 32.0]);
}

#[test]
fn functions() {
    scalar("fn twice(f, x) { f(f(x)) } twice(sqrt, 8 * p)", 2.0);
    scalar("fn first(v: [3]) -> [] { v[0] } first(V)", 10.0);
    scalar("let a = 1; fn f(x) { x + a } let a = 5; f(a)", 6.0);
    scalar("fn sum(x) { 7 } sum(V)", 7.0);
    // `apply` is entered again while its `x` is still needed.
    scalar("fn apply(f, x) { f(x + 1) + x } fn g(y) { apply(abs, 10 * y) } apply(g, p)", 63.0);
}

#[test]
fn derivatives_by_an_argument_are_partial() {
    scalar("fn d(a, b) { gradient(a * b^2, a) } d(p, p)", 4.0);
    scalar("fn d(a) { gradient(a^2 * p, a) + gradient(a, p) } d(3 * p)", 27.0);
    check("fn d(v, k) { gradient(v[k]^2, v[1..]) } d(V, 2)", &[2], &[0.0, 60.0]);
    scalar("fn d(x) { gradient(x^4, x) } fn dd(x) { gradient(d(x), x) } dd(p + 1)", 108.0);
}

#[test]
fn words_of_the_language_can_be_names() {
    let model = model(
        "param type; param r#for; param param; var player; var in; let mut output = 1; output += 1;
         minimize (player - type * r#for)^2 + in^2; subject_to { player >= param; }
         output det = det([[in]]); output twice = det + det([[in]]);",
    );
    let names: Vec<_> = model.parameters.iter().map(|each| &*each.field.name).collect();
    assert_eq!(names, ["type", "for", "param"]);
    assert_eq!(evaluate(&model, &model.outputs[1].values, &[], &[0.0, 3.0]), [6.0]);
}

#[test]
fn a_gram_matrix_is_one_node_an_element() {
    let model = model("param a: [300, 20]; output g = a.T @ a;");
    assert!(
        model.outputs[0].values.iter().all(|&g| matches!(model.graph.node(g), Node::Element(..)))
    );
    assert!(model.graph.size() < 20 * 20 + 20);
}

#[test]
fn declarations() {
    let model = model(
        "const N = 2; const GAIN = 3; const K: usize = 4; const AT = 1; const HALF = 0.5;
         /// The target.
         /// In metres.
         param goal: [N, N] = [1, GAIN]; param free: [2 * HALF]; param pair = [1, 2];
         var x: [3, N] = goal[AT]; var y = pair; minimize sum_squares(x) + sum_squares(y);
         options { horizon = 3; tolerance = 1e-6; max_iterations = 10 * K; optimize_for = size }",
    );
    let sizes: Vec<bool> = model.constants.iter().map(|each| each.is_size).collect();
    assert_eq!(sizes, [true, false, true, true, false]);
    assert_eq!(model.parameters[0].field.docs, [" The target.", " In metres."]);
    let defaults: Vec<_> = model.parameters.iter().map(|each| each.default.as_deref()).collect();
    assert_eq!(defaults, [Some(&[1.0, 3.0, 1.0, 3.0][..]), None, Some(&[1.0, 2.0])]);
    let starts = evaluate(&model, &model.starts, &[1., 2., 3., 4., 5., 6., 7.], &[]);
    assert_eq!(starts, [3., 4., 3., 4., 3., 4., 6., 7.]);
    let options = &model.options;
    assert_eq!((options.horizon, options.tolerance), (Some(3), Some(1e-6)));
    assert_eq!((options.max_iterations, options.optimize_for_size), (Some(40), true));
}
