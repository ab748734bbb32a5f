//! Each rule of the tensors' e-graph, against the formula as it was written.

use crate::{assert_close, evaluate, model};
use karush_compiler::tensor::Rule;

const N: usize = 20;

/// Asserts that `rule` makes `formula` cheaper, and that element `i` is still `written(i)`.
#[track_caller]
fn check(formula: &str, rule: Rule, written: impl Fn(&Data, usize) -> f64) {
    let model = model(&format!(
        "param a: [{N}, {N}]; param b: [{N}, {N}]; var x: [{N}]; var m: [{N}, {N}];
        minimize sum_squares(x) + sum_squares(m);
        output y = {formula};"
    ));
    let found = model.rewrites.iter().find(|rewrite| rewrite.rule == rule);
    let found = found.unwrap_or_else(|| panic!("{formula} got {:?}", model.rewrites));
    assert!(found.after < found.before);
    assert_eq!(model.line_of(found.place).as_deref(), Some("line 3"));
    let mut random = fastrand::Rng::with_seed(1);
    let mut draw = |count| Vec::from_iter((0..count).map(|_| random.f64() - 0.5));
    let mut data = Data { parameters: draw(2 * N * N), unknowns: draw(N + N * N) };
    // A heavy diagonal keeps `m` far from singular.
    (0..N).for_each(|i| data.unknowns[N + i * (N + 1)] += 9.0);
    let values = evaluate(&model, &model.outputs[0].values, &data.parameters, &data.unknowns);
    let expected: Vec<f64> = (0..values.len()).map(|i| written(&data, i)).collect();
    assert_close(&values, &expected, 1e-11, formula);
}

struct Data {
    parameters: Vec<f64>,
    unknowns: Vec<f64>,
}

impl Data {
    fn a(&self, i: usize, j: usize) -> f64 {
        self.parameters[i * N + j]
    }

    fn b(&self, i: usize, j: usize) -> f64 {
        self.parameters[(N + i) * N + j]
    }

    fn x(&self, i: usize) -> f64 {
        self.unknowns[i]
    }

    fn m(&self, i: usize, j: usize) -> f64 {
        self.unknowns[(1 + i) * N + j]
    }
}

fn sum(term: impl Fn(usize) -> f64) -> f64 {
    (0..N).map(term).sum()
}

#[test]
fn products_are_reordered() {
    check("m.T @ a @ x", Rule::Reorder, |d, i| sum(|j| sum(|k| d.m(k, i) * d.a(k, j)) * d.x(j)));
    check("outer(x, x) @ a[0]", Rule::Reorder, |d, i| sum(|j| d.x(i) * d.x(j) * d.a(0, j)));
    check("trace(outer(x, x) @ a)", Rule::Reorder, |d, _| {
        sum(|i| sum(|j| d.x(i) * d.x(j) * d.a(j, i)))
    });
    check("a @ diag(x) @ b[0]", Rule::Reorder, |d, i| sum(|j| d.a(i, j) * d.x(j) * d.b(0, j)));
}

#[test]
fn parameters_are_multiplied_first() {
    check("a @ (b @ m)", Rule::Hoist, |d, at| {
        sum(|j| d.a(at / N, j) * sum(|k| d.b(j, k) * d.m(k, at % N)))
    });
}

#[test]
fn sums_are_multiplied_term_by_term() {
    check("(m @ a + diag(x)) @ x", Rule::Distribute, |d, i| {
        sum(|j| sum(|k| d.m(i, k) * d.a(k, j)) * d.x(j)) + d.x(i) * d.x(i)
    });
}

/// `m⁻¹ (m s)` and `(s m) m⁻¹` are `s`.
#[test]
fn inverses_become_solves() {
    check(
        "inv(m) @ (0.5 * sin(x) + for i in 0..20 { m[i] @ x - 0.5 * sin(x[i]) })",
        Rule::Solve,
        Data::x,
    );
    check(
        "(0.5 * sin(x) + for i in 0..20 { x @ m[.., i] - 0.5 * sin(x[i]) }) @ inv(m)",
        Rule::Solve,
        Data::x,
    );
}

#[test]
fn maps_are_fused() {
    check("tanh(exp(a @ m) + b) .* b", Rule::Fuse, |d, at| {
        let (i, j) = (at / N, at % N);
        (sum(|k| d.a(i, k) * d.m(k, j)).exp() + d.b(i, j)).tanh() * d.b(i, j)
    });
}

#[test]
fn a_cheap_formula_is_left_alone() {
    let model = model("param a: [20, 20]; var x: [20]; minimize sum(exp(a @ x));");
    assert_eq!(model.rewrites, []);
}
