//! What becomes of each part of a model, against counts that follow from its text.

use super::{Body, Split, Target};
use crate::expr::Node;
use crate::model::Model;

fn split(text: &str) -> Split {
    Split::new(&text.parse::<Model>().unwrap()).unwrap()
}

/// `(elements, unknowns of each, whether it computes with tensors)` of each shape.
fn shapes(text: &str) -> Vec<(usize, usize, bool)> {
    let shape = |e: &super::Elements| {
        (e.targets.len(), e.unknowns.len(), matches!(e.body, Body::Tensors(_)))
    };
    split(text).elements.iter().map(shape).collect()
}

#[test]
fn rows_are_sorted_by_kind() {
    let split = split(
        "param p; var x: [3]; minimize sum(x);
         subject_to { x[0] + x[1] == 1; 2 * x[2] <= 4; p * x[0] <= 1; x[1] <= INF; }",
    );
    let layout = split.layout;
    assert_eq!((layout.inequalities, layout.equalities, layout.quadratic), (1, 1, true));
    let [bound] = &split.bounds[..] else { panic!("one bound is finite") };
    assert_eq!((bound.unknown, split.graph.value(bound.upper)), (2, Some(2.0)));
    assert_eq!(split.rows.iter().map(|row| row.is_equality).collect::<Vec<_>>(), [false, true]);
}

/// The Hessian of `|a x − b|²` is `2 aᵀa`, and its slope at 0 is `−2 aᵀb`.
#[test]
fn a_quadratic_cost_is_expanded_as_scalars_and_as_tensors() {
    for (rows, columns) in [(3, 2), (60, 7)] {
        let split = split(&format!(
            "param a: [{rows}, {columns}]; param b: [{rows}]; var x: [{columns}]; minimize sum_squares(a @ x - b);"
        ));
        assert!(split.elements.is_empty() && split.layout.least_squares);
        let datum = |k: usize| (k as f64).sin();
        let leaf = |node| if let Node::Param(k) = node { datum(k as usize) } else { f64::NAN };
        let product =
            |factors: &[_; 2]| split.graph.evaluate(factors, leaf).iter().product::<f64>();
        let over_rows = |term: &dyn Fn(usize) -> f64| 2.0 * (0..rows).map(term).sum::<f64>();
        let a = |k: usize, i: usize| datum(k * columns + i);
        for i in 0..columns {
            let slope: f64 =
                split.cost.slopes.iter().filter(|t| t.0 == i).map(|t| product(&t.1)).sum();
            assert!((slope + over_rows(&|k| a(k, i) * datum(rows * columns + k))).abs() < 1e-12);
            for j in 0..columns {
                let terms = split.cost.curvatures.iter().filter(|t| (t.0, t.1) == (i, j));
                let entry: f64 = terms.map(|t| product(&t.2)).sum();
                assert!((entry - over_rows(&|k| a(k, i) * a(k, j))).abs() < 1e-12);
            }
        }
    }
}

#[test]
fn stages_share_one_body() {
    let stages = |step: &str| {
        shapes(&format!(
            "param w: [64, 2]; param v: [64, 64]; var x: [31, 2]; minimize sum_squares(x);
             subject_to {{ for k in 0..30 {{ x[k + 1] == {step}; }} }}"
        ))
    };
    assert_eq!(stages("sin(x[k, 0] * x[k, 1])"), [(30, 2, false)]);
    assert_eq!(stages("tanh(v @ tanh(w @ x[k])) @ w"), [(30, 2, true)]);
}

#[test]
fn a_recurrence_is_one_element() {
    let text = "param y: [500]; var p: [2]; let mut x = 1; let mut misfit = 0;
        for k in 0..500 { x = p[0] * sin(x) + p[1]; misfit += (x - y[k])^2; } minimize misfit;";
    assert_eq!(shapes(text), [(1, 2, true)]);
    assert_eq!(shapes(&format!("options {{ hessian = gauss_newton; }} {text}")), [(1, 2, true)]);
}

#[test]
fn a_few_wide_operands_get_unknowns() {
    let split = split("param a: [2, 40]; var x: [40]; minimize sum(exp(a @ x));");
    assert_eq!((split.lifted.len(), split.layout.variables, split.layout.equalities), (2, 42, 2));
}

#[test]
fn the_points_of_a_stage_are_sorted_apart() {
    let split = split(
        "var x: [8, 5]; var y: [8, 2]; minimize sum_squares(x);
         subject_to { for k in 0..8 { for j in 0..2 { y[k, j] == sin(x[k, 2 * j]); } } }",
    );
    let first = split.layout.first_equality();
    let rows = (0..16).step_by(2).chain((1..16).step_by(2)).map(|k| vec![Target::Row(first + k)]);
    assert_eq!(split.elements[0].targets, rows.collect::<Vec<_>>());
}
