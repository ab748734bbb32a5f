//! A rewrite is right if some choice of the hidden unknowns gives the term's own value, and no
//! feasible choice gives a better one.

use super::{Point, elaborated};
use crate::model::{Goal, Model, Range};
use fastrand::Rng;

/// `keep_feasible` starts the hidden unknowns all but on their terms.
const PRELUDE: &str = "options { keep_feasible = true } param start: [3]; param w; var x = start;";

fn at_start(model: &Model, random: &mut Rng) -> Point {
    let mut parameters: Vec<f64> = (0..3).map(|_| 4.0 * random.f64() - 2.0).collect();
    parameters.push(random.f64() + 0.1);
    let point = Point { parameters, ..Point::default() };
    Point { unknowns: point.values(model, &model.starts), ..point }
}

fn with_hidden_moved(point: &Point, random: &mut Rng) -> Point {
    let mut unknowns = point.unknowns.clone();
    unknowns[3..]
        .iter_mut()
        .for_each(|hidden| *hidden += f64::from(random.i8(-1..=1)) * random.f64());
    Point { parameters: point.parameters.clone(), unknowns, inputs: Vec::new() }
}

fn is_feasible(model: &Model, point: &Point) -> bool {
    model.rows().all(|row| {
        let Range::Between(low, high) = row.range else { panic!("an equality") };
        point.value(model, row.active) == 0.0
            || point.values(model, &[low, row.body, high]).is_sorted()
    })
}

#[track_caller]
fn check_cost(cost: &str, hidden: usize) {
    let (model, warnings) =
        elaborated(&format!("{PRELUDE} output exact = {cost}; minimize exact;"));
    assert_eq!((model.starts.len() - 3, warnings), (hidden, 0), "{cost}");
    let Goal::Minimize(rewritten) = model.goal else { panic!("{:?}", model.goal) };
    let excess = |at: &Point| {
        at.value(&model, rewritten.value) - at.value(&model, model.outputs[0].values[0])
    };
    let mut random = Rng::with_seed(1);
    for _ in 0..200 {
        let start = at_start(&model, &mut random);
        assert!(is_feasible(&model, &start) && excess(&start).abs() < 1e-3, "{cost}");
        let moved = with_hidden_moved(&start, &mut random);
        assert!(!is_feasible(&model, &moved) || excess(&moved) > -1e-12, "{cost}");
    }
}

#[track_caller]
fn check_constraint(constraint: &str, hidden: usize, warnings: usize) {
    let text = format!("{PRELUDE} subject_to {{ {constraint} }} output holds = {constraint};");
    let (model, warned) = elaborated(&text);
    assert_eq!((model.starts.len() - 3, warned), (hidden, warnings), "{constraint}");
    let (mut random, mut seen) = (Rng::with_seed(1), [false; 2]);
    for _ in 0..200 {
        let start = at_start(&model, &mut random);
        let holds = start.value(&model, model.outputs[0].values[0]) != 0.0;
        assert_eq!(is_feasible(&model, &start), holds, "{constraint}");
        assert!(
            holds || !is_feasible(&model, &with_hidden_moved(&start, &mut random)),
            "{constraint}"
        );
        seen[usize::from(holds)] = true;
    }
    assert_eq!(seen, [true; 2], "{constraint}");
}

#[test]
fn costs() {
    check_cost("w * norm1(x) + x[0]", 3);
    check_cost("norm_inf(x - 1) / w", 1);
    check_cost("max(x) - min(x)", 2);
    check_cost("-(-2 * w * abs(x[0]))", 1);
    check_cost("[1, -w] @ [abs(x[0]), min(x[1], 0)]", 2);
    check_cost("sum(huber(x, w))", 6);
    check_cost("huber(max(x[0], 0), 1)", 3);
    check_cost("exp(max(x[0], norm1(x[1..])))", 3);
    check_cost("-exp(min(x))", 1);
    check_cost("sum_squares(max(abs(x) - 1, 0)) + max(x[0], 0)^3", 4);
    check_cost("max(abs(x[0]) + w, 2 * abs(x[1]), abs(x[2]) - x[0])", 3);
    check_cost("norm1(max(x, 0))", 3);
    check_cost("norm2(x) + norm2(max(x[..2], 0))", 4);
    check_cost("norm2(x)^2 + abs(x[0])^2", 0);
    check_cost("sum(huber(x, INF))", 0);
}

#[test]
fn constraints() {
    check_constraint("abs(x[0]) <= x[1]", 0, 0);
    check_constraint("0 <= norm_inf(x) <= 1 + w", 0, 0);
    check_constraint("min(x) >= -1", 0, 0);
    check_constraint("-1 <= min(x[0], x[1]) <= INF", 0, 0);
    check_constraint("norm1(x[..2]) <= min(x[2], 1) + 1", 3, 0);
    check_constraint("norm2(x[..2]) <= 2 - abs(x[2])", 1, 0);
    check_constraint("w * norm2(x) <= 1", 1, 0);
    check_constraint("1 <= norm1(x) <= 3", 3, 1);
    check_constraint("abs(abs(x[0]) - 1) <= 0.5", 1, 1);
}

#[test]
fn kinks_that_are_not_pushed_the_right_way_stay() {
    for cost in [
        "-w * abs(x[0])",
        "min(x)",
        "x[0] * abs(x[1])",
        "max(x)^2",
        "-max(x[0], 0)^2",
        "abs(max(x))^0.5",
        "if w > 0.6 { abs(x[0]) } else { 1 }",
        "if x[1] > 0 { abs(x[0]) } else { 1 }",
    ] {
        let (model, warnings) = elaborated(&format!("{PRELUDE} minimize {cost};"));
        assert_eq!((model.starts.len(), model.weights.len()), (3, 0), "{cost}");
        assert!(warnings > 0, "{cost}");
    }
}

#[test]
fn only_a_norm_that_is_pushed_down_is_a_cone() {
    let text =
        "var x: [2]; var r; subject_to { norm2(x) <= r; 1 <= norm2(x) <= 2; norm2(x) >= r; }";
    let (model, _) = elaborated(text);
    let rows = model.rows();
    let cones: Vec<bool> = rows.map(|row| row.cone(&model.graph).is_some()).collect();
    assert_eq!(cones, [true, false, true, false]);
}

#[test]
fn weights_are_checked_while_they_matter() {
    let (model, _) = elaborated(
        "param on; param a; param b; var x: [2];
         maximize -2 * a * norm1(x) + b * x[0] - exp(b) * max(x);
         subject_to { if on > 0 { b * norm1(x) <= 1; } }",
    );
    assert_eq!(model.weights.iter().map(|weight| weight.parameter).collect::<Vec<_>>(), [1, 2]);
    let weights: Vec<_> = model.weights.iter().map(|weight| weight.value).collect();
    let at =
        |on| Point { parameters: vec![on, 3.0, -1.0], ..Point::default() }.values(&model, &weights);
    assert_eq!([at(1.0), at(0.0)], [[6.0, -1.0], [6.0, 0.0]]);
}

/// The parameter that a solve would blame when `a`, `b` and `c` have these values.
fn blamed(cost: &str, parameters: [f64; 3]) -> Option<usize> {
    let (model, _) =
        elaborated(&format!("param a; param b; param c; var x; var y; minimize {cost};"));
    let point = Point { parameters: parameters.into(), ..Point::default() };
    let failed = model.weights.iter().find(|weight| point.value(&model, weight.value) < 0.0);
    failed.map(|weight| weight.parameter)
}

#[test]
fn only_the_product_of_nested_weights_counts_and_a_negative_factor_is_blamed() {
    for cost in ["a * (b * abs(x))", "a * b * abs(x)", "b * exp(y + abs(x) / a)"] {
        let signs = [[1.0, 1.0], [-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0]];
        let found = signs.map(|[a, b]| blamed(cost, [a, b, 0.0]));
        assert_eq!(found, [None, None, Some(0), Some(1)], "{cost}");
    }
    assert_eq!(blamed("a * max(b * abs(x), y)", [-1.0, -1.0, 0.0]), Some(0));
    assert_eq!(blamed("a * (b * abs(x) + c * abs(y))", [-1.0, -1.0, 1.0]), Some(0));
    assert_eq!(blamed("a * abs(x) + b * (c * abs(x))", [1.0, -1.0, -1.0]), None);
}

#[test]
fn hidden_unknowns_are_in_stage_order() {
    let (model, _) = elaborated(
        "options { horizon = 4; keep_feasible = true }
         var u = for k in 0..4 { [k + 1, 10 * (k + 1)] };
         minimize sum(for j in 0..2 { norm1(u[.., j]) });",
    );
    let (variable, constraint) = (&model.variables[1], &model.constraints[0]);
    assert_eq!([&variable.field.shape, &constraint.field.shape], [&[4, 2], &[4, 4]]);
    let starts = Point::default().values(&model, &model.starts);
    let hidden: Vec<f64> = variable.unknowns.iter().map(|&k| starts[k as usize].round()).collect();
    assert_eq!(hidden, starts[..8]);
}
