//! Each built-in function: its value against a closed form, its first derivatives against
//! differences of that form, and its second against differences of the first.

use crate::{assert_close, evaluate, model};

type Point = [f64; 3];
type Scalar = fn(Point) -> f64;
type Vector = fn(Point) -> Vec<f64>;

/// In the second, the first pivot of `m` is tiny and the largest element is another.
const POINTS: [Point; 2] = [[0.7, 0.3, 0.55], [0.001, 0.8, 0.35]];

/// `m` has a zero on its diagonal, `s` is positive definite, and `big` needs elimination.
const PRELUDE: &str = "
    param x: [3];
    let a = x[0]; let b = x[1]; let c = x[2];
    let m = [[a, 1 + b], [c, 0]];
    let s = [[2 + a, b], [b, 1 + c]];
    let big = [[0, a + 1, 0, 0, 1], [b, 0, 0, 0, 2], [1, 0, c, 1, 0], [0, 0, 1, 0, 0], [0, 1, 0, 0, 3]];
    fn decay(y, rate) { -rate * y }
    fn slope(y) { gradient(y^3, y) }
";

const SCALARS: &[(&str, Scalar)] = &[
    ("sqrt(b)", |[_, b, _]| b.sqrt()),
    ("exp(b)", |[_, b, _]| b.exp()),
    ("ln(b)", |[_, b, _]| b.ln()),
    ("log(b)", |[_, b, _]| b.ln()),
    ("log2(b)", |[_, b, _]| b.log2()),
    ("log10(b)", |[_, b, _]| b.log10()),
    ("ln_1p(b)", |[_, b, _]| b.ln_1p()),
    ("sin(b)", |[_, b, _]| b.sin()),
    ("cos(b)", |[_, b, _]| b.cos()),
    ("tan(b)", |[_, b, _]| b.tan()),
    ("asin(b)", |[_, b, _]| b.asin()),
    ("acos(b)", |[_, b, _]| b.acos()),
    ("atan(b)", |[_, b, _]| b.atan()),
    ("atan2(a, -b)", |[a, b, _]| a.atan2(-b)),
    ("sinh(b)", |[_, b, _]| b.sinh()),
    ("cosh(b)", |[_, b, _]| b.cosh()),
    ("tanh(b)", |[_, b, _]| b.tanh()),
    ("erf(b)", |[_, b, _]| erf_series(b)),
    ("abs(a - b) * c", |[a, b, c]| (a - b).abs() * c),
    ("sign(a - b) * c", |[a, b, c]| (a - b).signum() * c),
    ("floor(7 * b) * c", |[_, b, c]| (7.0 * b).floor() * c),
    ("ceil(7 * b) * c", |[_, b, c]| (7.0 * b).ceil() * c),
    ("round(7 * b) * c", |[_, b, c]| (7.0 * b).round() * c),
    ("xlogx(b)", |[_, b, _]| b * b.ln()),
    ("sigmoid(a - b)", |[a, b, _]| 1.0 / (1.0 + (b - a).exp())),
    ("softplus(a - b)", |[a, b, _]| (1.0 + (a - b).exp()).ln()),
    ("min(a^2, b, c)", |[a, b, c]| (a * a).min(b).min(c)),
    ("max(a^2, b)", |[a, b, _]| (a * a).max(b)),
    ("min(x^2)", |[a, b, c]| a.min(b).min(c).powi(2)),
    ("max(x^2)", |[a, b, c]| a.max(b).max(c).powi(2)),
    ("clamp(b^2, a^4 / 2, c)", |[a, b, c]| (b * b).clamp(a.powi(4) / 2.0, c)),
    ("huber(-b, c)", |[_, b, c]| if b <= c { b * b / 2.0 } else { c * b - c * c / 2.0 }),
    ("b^c + (-b)^3 + 2^a", |[a, b, c]| b.powf(c) - b.powi(3) + a.exp2()),
    ("(a - 1) % c", |[a, _, c]| (a - 1.0).rem_euclid(c)),
    ("if a < b { ln(b - a) } else { sqrt(a - b) }", |[a, b, _]| {
        if a < b { (b - a).ln() } else { (a - b).sqrt() }
    }),
    ("sum(m)", |[a, b, c]| a + b + c + 1.0),
    ("prod(x)", |[a, b, c]| a * b * c),
    ("mean(x^2)", |[a, b, c]| (a * a + b * b + c * c) / 3.0),
    ("sum_squares(x)", |[a, b, c]| a * a + b * b + c * c),
    ("norm1(x - 0.5)", |x| x.iter().map(|x| (x - 0.5).abs()).sum()),
    ("norm2(x)", |[a, b, c]| a.hypot(b).hypot(c)),
    ("norm_inf(x^2 - 0.3)", |x| x.iter().map(|x| (x * x - 0.3).abs()).fold(0.0, f64::max)),
    ("log_sum_exp(x + 1000) - 1000", |[a, b, c]| (a.exp() + b.exp() + c.exp()).ln()),
    ("dot(m, s)", |[a, b, c]| a * (2.0 + a) + (1.0 + b) * b + c * b),
    ("quad_form(x[..2], m)", |[a, b, c]| a * a * a + (1.0 + b + c) * a * b),
    ("trace(m @ m)", |[a, b, c]| a * a + 2.0 * (1.0 + b) * c),
    ("len(big) * a", |[a, _, _]| 5.0 * a),
    ("det(m)", |[_, b, c]| -(1.0 + b) * c),
    ("det(big)", |[a, b, _]| b * (3.0 * a + 2.0)),
    ("det(big[..4, ..4])", |[a, b, _]| b * (a + 1.0)),
    ("logdet(s)", |[a, b, c]| ((2.0 + a) * (1.0 + c) - b * b).ln()),
    ("solve(big, big @ [a, 1, b * c, 2, c])[2]", |[_, b, c]| b * c),
    ("einsum(\"ii->\", s)", |[a, _, c]| 3.0 + a + c),
    ("einsum(\"i,ij,j->\", x[..2], m, x[1..])", |[a, b, c]| {
        a * a * b + a * (1.0 + b) * c + b * c * b
    }),
    ("rk4(decay, a, b, c)", |[a, b, c]| {
        let h = -a * c;
        b * (1.0 + h + h * h / 2.0 + h.powi(3) / 6.0 + h.powi(4) / 24.0)
    }),
    ("slope(a * b) + slope(2)", |[a, b, _]| 3.0 * (a * b).powi(2) + 12.0),
];

const VECTORS: &[(&str, Vector)] = &[
    ("sum(m .* m, axis = 0)", |[a, b, c]| vec![a * a + c * c, (1.0 + b).powi(2)]),
    ("max(m, axis = 1)", |[_, b, c]| vec![1.0 + b, c]),
    ("norm2(m, axis = 0)", |[a, b, c]| vec![a.hypot(c), 1.0 + b]),
    ("transpose(m)", |[a, b, c]| vec![a, c, 1.0 + b, 0.0]),
    ("reshape(m, [4, 1])[1..3]", |[_, b, c]| vec![1.0 + b, c]),
    ("concat(x[1..], a, [7])", |[a, b, c]| vec![b, c, a, 7.0]),
    ("concat(m, [[b], [a]], axis = 1)", |[a, b, c]| vec![a, 1.0 + b, b, c, 0.0, a]),
    ("diag(x[..2])", |[a, b, _]| vec![a, 0.0, 0.0, b]),
    ("diag(s)", |[a, _, c]| vec![2.0 + a, 1.0 + c]),
    ("a * eye(2) + b * ones([2, 2]) + zeros([2])", |[a, b, _]| vec![a + b, b, b, a + b]),
    ("outer(x[..2], x[1..])", |[a, b, c]| vec![a * b, a * c, b * b, b * c]),
    ("cross(x, [1, a, 3])", |[a, b, c]| vec![3.0 * b - c * a, c - 3.0 * a, a * a - b]),
    ("sparse([2, 2], [0, 1, 0], [1, 1, 1], x)", |[a, b, c]| vec![0.0, a + c, 0.0, b]),
    ("einsum(\"ij,kj->ki\", m, [x[1..]])", |[a, b, c]| vec![a * b + (1.0 + b) * c, c * b]),
    ("solve(m, [1, b])", |[a, b, c]| vec![b / c, (1.0 - a * b / c) / (1.0 + b)]),
    ("inv(m)", |[a, b, c]| vec![0.0, 1.0 / c, 1.0 / (1.0 + b), -a / c / (1.0 + b)]),
    ("gradient(a * b^2 * c, x[1..])", |[a, b, c]| vec![2.0 * a * b * c, a * b * b]),
    ("jacobian([a * b, sin(b)], x[..2])", |[a, b, _]| vec![b, a, 0.0, b.cos()]),
    ("hessian(a^2 * b^3, x[..2])", |[a, b, _]| {
        vec![2.0 * b.powi(3), 6.0 * a * b * b, 6.0 * a * b * b, 6.0 * a * a * b]
    }),
    ("interp([0, 1, 3], [a, b, 1], [-c, c^2, 2 + c, 3 + c])", |[a, b, c]| {
        vec![a, a + (b - a) * c * c, b + (1.0 - b) * (1.0 + c) / 2.0, 1.0]
    }),
];

fn erf_series(x: f64) -> f64 {
    let (mut power, mut total) = (x, 0.0);
    for n in (0..30).map(f64::from) {
        total += power / (2.0 * n + 1.0);
        power *= -x * x / (n + 1.0);
    }
    total * std::f64::consts::FRAC_2_SQRT_PI
}

/// The Jacobian of `function` by central differences, row by row.
fn differences(function: impl Fn(Point) -> Vec<f64>, at: Point) -> Vec<f64> {
    let step = 1e-6;
    let moved =
        |axis, by| function(std::array::from_fn(|k| at[k] + if k == axis { by } else { 0.0 }));
    let sides = [0, 1, 2].map(|axis| (moved(axis, step), moved(axis, -step)));
    let row = |row: usize| sides.each_ref().map(|(up, down)| (up[row] - down[row]) / (2.0 * step));
    (0..sides[0].0.len()).flat_map(row).collect()
}

fn check(expression: &str, closed_form: impl Fn(Point) -> Vec<f64>) {
    let model = model(&format!(
        "{PRELUDE} output y = {expression}; output dy = jacobian(y, x); output ddy = jacobian(dy, x);"
    ));
    let output = |order: usize, x: Point| evaluate(&model, &model.outputs[order].values, &x, &[]);
    for x in POINTS {
        assert_close(&output(0, x), &closed_form(x), 1e-12, expression);
        assert_close(&output(1, x), &differences(&closed_form, x), 1e-6, expression);
        assert_close(&output(2, x), &differences(|x| output(1, x), x), 1e-6, expression);
    }
}

#[test]
fn values_and_derivatives_match_closed_forms() {
    SCALARS.iter().for_each(|(expression, form)| check(expression, |x| vec![form(x)]));
    VECTORS.iter().for_each(|(expression, form)| check(expression, form));
}

/// The names in the compiler's table.
pub fn names() -> Vec<&'static str> {
    let table = include_str!("../../src/elaborate/builtins/mod.rs");
    table.split("Builtin(\"").skip(1).filter_map(|entry| entry.split('(').next()).collect()
}

#[test]
fn every_built_in_is_tested_and_documented() {
    let names = names();
    let tested = SCALARS.iter().map(|case| case.0).chain(VECTORS.iter().map(|case| case.0));
    let words = |text: &'static str| text.split(|c: char| !c.is_alphanumeric() && c != '_');
    let tested: Vec<&str> = tested.flat_map(words).collect();
    let documented: Vec<&str> = words(include_str!("../../../../docs/language.md")).collect();
    assert!(names.len() > 60);
    for name in names {
        // It needs a problem, and has its test beside the elaborator.
        assert!(tested.contains(&name) || name == "sensitivity", "`{name}` has no test");
        assert!(documented.contains(&name), "`{name}` is not documented");
    }
}

#[test]
fn solve_pivots_wherever_the_zeros_fall() {
    let mut random = fastrand::Rng::with_seed(1);
    for order in 1..=6 {
        let model = model(&format!(
            "param a: [{order}, {order}]; output one = a @ inv(a); output same = det(a) * det(inv(a));"
        ));
        for _ in 0..20 {
            let mut columns: Vec<usize> = (0..order).collect();
            random.shuffle(&mut columns);
            let entry = |index: usize| match columns[index / order] == index % order {
                true => 7.0,
                false => f64::from(random.i8(-1..=1)),
            };
            let a: Vec<f64> = (0..order * order).map(entry).collect();
            let identity: Vec<f64> =
                (0..a.len()).map(|index| f64::from(index % (order + 1) == 0)).collect();
            assert_close(
                &evaluate(&model, &model.outputs[0].values, &a, &[]),
                &identity,
                1e-12,
                "a @ inv(a)",
            );
            assert_close(
                &evaluate(&model, &model.outputs[1].values, &a, &[]),
                &[1.0],
                1e-12,
                "det",
            );
        }
    }
}

#[test]
fn matrix_functions_at_the_edges_of_their_domains() {
    let model = model(
        "param a: [5, 5]; output d = det(a); output l = logdet(a[..2, ..2]);
         output cofactor = gradient(det(a[..2, ..2]), a[0, 0]);",
    );
    let output = |k: usize, a: &[f64]| evaluate(&model, &model.outputs[k].values, a, &[])[0];
    assert_eq!((output(0, &[1.0; 25]), output(2, &[1.0; 25])), (0.0, 1.0));
    let negative_identity: Vec<f64> = (0..25).map(|index| -f64::from(index % 6 == 0)).collect();
    assert_eq!(output(0, &negative_identity), -1.0);
    assert!(output(1, &negative_identity).is_nan(), "a positive determinant is not enough");
}

#[test]
fn log_sum_exp_has_its_limits_at_infinity() {
    const INF: f64 = f64::INFINITY;
    let model = model("param x: [2]; output y = log_sum_exp(x);");
    let at = |x: [f64; 2]| evaluate(&model, &model.outputs[0].values, &x, &[])[0];
    assert_eq!([[-INF, -INF], [-INF, 2.0], [INF, 2.0]].map(at), [-INF, 2.0, INF]);
}

#[test]
fn the_gradient_by_a_symmetric_matrix_is_symmetric() {
    let model =
        model("var s: [2, 2] symmetric; minimize -logdet(s); output g = gradient(logdet(s), s);");
    assert_eq!(model.variables[0].unknowns, [0, 1, 1, 2]);
    let found = evaluate(&model, &model.outputs[0].values, &[], &[2.0, 1.0, 1.0]);
    assert_close(&found, &[1.0, -1.0, -1.0, 2.0], 1e-14, "the inverse");
}

#[test]
fn large_jacobians_are_put_together_from_batches() {
    let model = model(
        "param x: [600]; let y = sin(x)^2 + x; output wide = jacobian(y, x); output tall = jacobian(y, x[1..]);",
    );
    let x: Vec<f64> = (0..600).map(f64::from).collect();
    for (skipped, output) in model.outputs.iter().enumerate() {
        let entry = |i: usize, j| if i == j { (2.0 * x[i]).sin() + 1.0 } else { 0.0 };
        let rows = (0..600).flat_map(|i| (skipped..600).map(move |j| entry(i, j)));
        assert_close(
            &evaluate(&model, &output.values, &x, &[]),
            &rows.collect::<Vec<_>>(),
            1e-12,
            "",
        );
    }
}
