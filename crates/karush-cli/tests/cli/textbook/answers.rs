//! Each method against closed forms, and against the default method on random problems.

use super::*;
use fastrand::Rng;

const FOR_EQUALITIES: [&str; 6] = [NEWTON, FEASIBLE, REDUCED, DUAL, GRADIENT, STRICT];
const FOR_BOUNDS: [&str; 2] = [GRADIENT, STRICT];

/// Checks the variables and then the multipliers that each of `methods` finds, in `f64` and `f32`.
fn check(methods: &[&str], text: &str, wanted: &[f64]) {
    for (method, single) in methods.iter().flat_map(|method| [(method, false), (method, true)]) {
        let mut task = task(method, text);
        task.model.options.single_precision = single;
        task.settings.tolerance = if single { 1e-4 } else { 1e-8 };
        let Outcome { solution, failure } = Trace::of(&task).outcome;
        let context = format!("{method}, f32 {single}: {text}");
        assert_eq!(failure, None, "{context}");
        let found = [solution.vars, solution.duals].concat();
        assert_close(&found, wanted, if single { 3e-3 } else { 1e-6 }, &context);
    }
}

#[test]
fn equalities() {
    let check = |text, wanted: &[f64]| check(&FOR_EQUALITIES, text, wanted);
    check(
        "var x: [2]; minimize sum_squares(x); subject_to { a: [1, 2] @ x == 5; }",
        &[1., 2., -2.],
    );
    check(
        "var x: [3] = 1; maximize sum(ln(x)); subject_to { a: [1, 2, 4] @ x == 6; }",
        &[2.0, 1.0, 0.5, 0.5],
    );
    check(
        "var x: [2] = 0.5; minimize sum(xlogx(x)) + ln(3) * x[0]; subject_to { a: sum(x) == 1; }",
        &[0.25, 0.75, -1.0 - 0.75f64.ln()],
    );
    // Pure Newton steps diverge from here.
    check("var x = 3; minimize sqrt(1 + x^2);", &[0.0]);
    // Convex only along the equality.
    check(
        "var x: [2]; minimize 3 * x[0]^2 - x[1]^2; subject_to { a: x[0] - x[1] == 1; }",
        &[-0.5, -1.5, 3.0],
    );
    check("var x: [2]; minimize sum(x^4); subject_to { a: x == [1, 2]; }", &[1., 2., -4., -32.]);
    check(
        "var x: [3]; minimize 1e-6 * sum(cosh(x - [1, 2, 3]));
         subject_to { sum(x) == 0; 2 * sum(x) == 0; }",
        &[-1.0, 0.0, 1.0],
    );
    check("var x: [2] = [-1.2, 1]; minimize 100 * (x[1] - x[0]^2)^2 + (1 - x[0])^2;", &[1.0, 1.0]);
}

#[test]
fn curved_equalities() {
    let text = "var x: [2] = [1, 0.5]; minimize sum(x); subject_to { a: sum_squares(x) == 2; }";
    check(&[NEWTON], text, &[-1.0, -1.0, 0.5]);
}

#[test]
fn boxes_and_simplices() {
    let check = |cost: &str, constraints: &str, wanted: &[f64]| {
        let text = format!("var x: [3] = 0.1; minimize {cost}; subject_to {{ {constraints} }}");
        check(&FOR_BOUNDS, &text, wanted);
    };
    check("sum_squares(x - [2, 0.5, -3])", "b: -1 <= x <= 1;", &[1., 0.5, -1., 2., 0., -4.]);
    check("[3, 1, 2] @ x", "b: x >= 0; s: sum(x) == 1;", &[0., 1., 0., 2., 0., 1., -1.]);
    check("sum_squares(x - [0.9, 0.6, -1])", "x >= 0; s: sum(x) <= 1;", &[0.65, 0.35, 0., 0.5]);
    check("sum_squares(x - [0.2, 0.6, -1])", "x >= 0; s: sum(x) <= 1;", &[0.2, 0.6, 0., 0.]);
    check("-sum(ln(x))", "x >= 0; s: [1, 2, 4] @ x == 3;", &[1.0, 0.5, 0.25, 1.0]);
    check(
        "sum_squares(x)",
        "x[2] <= 1; s: -1 <= x[0] - 2 * x[1] <= -0.05;",
        &[-0.01, 0.02, 0., 0.02],
    );
}

#[test]
fn several_simplices() {
    let text = "var x: [2, 3] = 0.1; minimize sum_squares(x - [[0.2, 0.6, -1], [2, 2, 0]]);
                subject_to { x >= 0; s: sum(x, axis = 1) == 1; }";
    check(&FOR_BOUNDS, text, &[0.3, 0.7, 0.0, 0.5, 0.5, 0.0, -0.2, 3.0]);
}

#[test]
fn bounds_that_parameters_close_or_switch_off() {
    let text = "param low = 1; param high = 1; param cap = INF; var x: [2] = 0.5;
                minimize sum_squares(x - 3);
                subject_to { b: low <= x[0] <= high; x[1] <= cap; if low > 2 { sum(x) <= 1; } }";
    check(&FOR_BOUNDS, text, &[1.0, 3.0, 4.0]);
}

/// The paper's own steps jam against the circle, or overshoot, on these.
#[test]
fn curved_inequalities_and_flat_costs() {
    let disc =
        "var x: [2] = [0.7, -0.7]; minimize [80, 60] @ x; subject_to { d: sum_squares(x) <= 1; }";
    check(&[STRICT], disc, &[-0.8, -0.6, 50.0]);
    check(&[STRICT], "var x = 3; minimize sqrt(1 + x^2); subject_to { x >= -1000; }", &[0.0]);
}

#[test]
fn hidden_unknowns_follow_a_guess() {
    let text =
        "var x: [2]; minimize sum_squares(x - [3, 0.2]) + norm1(x); subject_to { norm1(x) <= 2; }";
    let task = Task { guess: Some(vec![-1.0, 0.9]), ..task(STRICT, text) };
    let Outcome { solution, failure } = Trace::of(&task).outcome;
    assert_eq!(failure, None);
    assert_close(&solution.vars, &[2.0, 0.0], 1e-6, text);
}

#[test]
fn sums_of_squares() {
    let methods = [GAUSS_NEWTON, "hessian = gauss_newton; method = newton"];
    check(
        &methods,
        "var x: [2] = [-1.2, 1]; minimize 100 * (x[1] - x[0]^2)^2 + (1 - x[0])^2;",
        &[1., 1.],
    );
    check(
        &methods,
        "param w: [2, 2] = [[2, 1], [1, 3]]; var x: [2] = 1;
         minimize quad_form([exp(x[0]) - 2, x[0] * x[1] - 1], w);",
        &[2f64.ln(), 1.0 / 2f64.ln()],
    );
    // The residuals stay so large that Gauss-Newton steps are repelled from the minimum.
    check(&methods, "var x = 1; minimize (x + 1)^2 + (x - 1 - 2 * x^2)^2;", &[0.0]);
    let circle = "var x: [2] = [1, 0]; minimize sum_squares(x - [0.9, 1.2]);
                  subject_to { c: sum_squares(x) == 1; }";
    check(&methods, circle, &[0.6, 0.8, 0.5]);
}

/// Each starts at a stationary point, or is drawn to one, that is no minimum.
#[test]
fn saddles_are_left() {
    let check = |methods: &[&str], text: &str, least: f64| {
        for method in methods {
            let found = Trace::solved(method, text).outcome.solution.report.objective;
            assert_close(&[found], &[least], 1e-6, &format!("{method}: {text}"));
        }
    };
    let wells = "var x: [2]; minimize sum((x^2 - 1)^2); subject_to { sum(x) == 0; }";
    check(&FOR_EQUALITIES, wells, 0.0);
    check(&FOR_EQUALITIES, "var x: [2] = [1, 0]; minimize x[0]^2 + cos(x[1]);", -1.0);
    check(&[GAUSS_NEWTON, "hessian = gauss_newton; method = reduced_newton"], wells, 0.0);
    check(&FOR_BOUNDS, "var x: [2]; minimize x[0]^2 - x[1]^2; subject_to { -2 <= x <= 2; }", -4.0);
    let corner = "var x: [4] = 0.25; minimize -sum_squares(x); subject_to { x >= 0; sum(x) == 1; }";
    check(&FOR_BOUNDS, corner, -1.0);
    let disc = "var x: [2]; minimize x[1] - 2 * x[0]^2; subject_to { sum_squares(x) <= 1; }";
    check(&[STRICT], disc, -2.125);
}

#[test]
fn failures_name_their_cause() {
    let clash = "var x: [2]; minimize sum_squares(x); subject_to { a: sum(x) == [1, 2]; }";
    check_failure(&[NEWTON, FEASIBLE, REDUCED, DUAL, GRADIENT], clash, Reason::Infeasible, "`a[");
    let crowded = "var x: [3]; minimize sum_squares(x); subject_to { x <= 1; s: sum(x) == 5; }";
    check_failure(&[GRADIENT], crowded, Reason::Infeasible, "`s` is violated by 2.0e0");
    let ridge = "var x: [2]; minimize x[0]^2 - 2 * x[1]^2; subject_to { x[0] - x[1] == 1; }";
    check_failure(&FOR_EQUALITIES, ridge, Reason::Unbounded, "`x[1]`");
    let ray = "var x: [2] = 1; minimize x[0] - x[1]; subject_to { x >= 0; }";
    check_failure(&FOR_BOUNDS, ray, Reason::Unbounded, "`x[1]`");
    let outside = "var x = -5; minimize x - ln(x);";
    check_failure(&FOR_EQUALITIES, outside, Reason::NotFinite, "the cost");
}

#[test]
fn an_infeasible_start_names_its_constraint() {
    let check = |methods: &[&str], start: &str, constraint: &str, culprit: &str| {
        let text =
            format!("var x: [2] = {start}; minimize -sum(ln(x)); subject_to {{ {constraint} }}");
        check_failure(
            methods,
            &text,
            Reason::Infeasible,
            &format!("start: constraint `{culprit}`"),
        );
    };
    check(&[STRICT], "[1, 3]", "x >= 0; disc: sum_squares(x) <= 4;", "disc");
    check(&[STRICT], "[1, 3]", "cap: x <= 3;", "cap[1]");
    // The nearest point on this line is outside the domain of the cost.
    check(&[FEASIBLE, REDUCED, GRADIENT], "1", "line: [1, 100] @ x == 0.5;", "line");
}

/// Seeded convex problems, some with a dependent row, whose answer the default method gives.
#[test]
fn random_problems() {
    let random = &mut Rng::with_seed(10);
    for round in 0..6 {
        let (n, p) = (random.usize(4..12), random.usize(1..4));
        let mut list = |count, low: f64| (0..count).map(|_| low + random.f64()).collect::<Vec<_>>();
        let a: Vec<_> = (0..p).map(|_| list(n, -0.5)).collect();
        let (start, pull, weights) = (list(n, 0.2), list(n, -0.5), list(n, 0.5));
        let head = format!(
            "param a = {a:?}; param start = {start:?}; param pull = {pull:?}; var x = start;
             minimize sum({weights:?} * cosh(x - 3 * pull)) + log_sum_exp(a @ x) - 0.1 * sum(ln(x));"
        );
        let again = ["", "sum(a @ x) == sum(a @ start);"][round % 2];
        let affine = format!("a @ x == a @ start; {again}");
        let simplex = format!("0.15 <= x <= 1.25; {weights:?} @ x == {weights:?} @ start;");
        for (methods, constraints) in [(&FOR_EQUALITIES[..], affine), (&FOR_BOUNDS, simplex)] {
            let text = format!("{head} subject_to {{ {constraints} }}");
            let wanted = Trace::solved("", &text).outcome.solution.vars;
            for method in methods {
                let found = Trace::solved(method, &text).outcome.solution.vars;
                assert_close(&found, &wanted, 1e-5, &format!("{method}: {text}"));
            }
        }
    }
}
