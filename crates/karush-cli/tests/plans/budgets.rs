//! Emitted code follows a model's text, and not its sizes.

use karush_compiler::emit::procedures;
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;

/// Asserts that the procedures of `model` take at most so many KB of tokens, for a small and a large `N`.
#[track_caller]
fn check(sizes: [usize; 2], most: usize, model: &str) {
    for size in sizes {
        let model: Model = format!("const N = {size}; {model}").parse().unwrap();
        let bytes = procedures(&Plan::new(&model).unwrap()).to_string().len();
        assert!(bytes <= most * 1024, "{bytes} bytes for N = {size}");
    }
}

const FIT: &str = "param u: [N]; param y: [N]; var p: [3] = 1;
    fn ode(x, u, p) { [x[1], p[0] * u - p[1] * sin(x[0]) - p[2] * x[1]] }
    let mut x = [0, 0]; let mut misfit = 0;
    for k in 0..N { x = rk4(ode, 0.1, x, u[k], p); misfit += (x[0] - y[k])^2; }
    minimize misfit;";

#[test]
fn recurrences() {
    check([100, 100_000], 100, FIT);
    check([100, 2000], 120, &format!("options {{ hessian = gauss_newton; }} {FIT}"));
    let skipping = FIT.replace("u[k], p);", "if k > 0 { u[k - 1] } else { 0 }, p);");
    check([100, 2000], 120, &skipping);
    check([100, 2000], 250, &format!("{FIT} output influence = sensitivity(p, y[0]);"));
}

#[test]
fn records() {
    let shooting = "param x0: [2]; var u: [N]; fn ode(x, u) { [x[1], u - sin(x[0])] }
        let mut path = zeros([N + 1, 2]); path[0] = x0;
        for k in 0..N { path[k + 1] = rk4(ode, 0.1, path[k], u[k]); }
        minimize sum_squares(path); subject_to { -2 <= path[1.., 1] <= 2; }";
    check([40, 150], 100, shooting);
    for step in ["a[0] * z[k - 1] + a[1] * z[k - 2]", "a @ z[k - 6..k]", "a[0] * z[k - 12]"] {
        let model = format!(
            "param u: [N]; param y: [N]; var a: [6]; let mut z = zeros([N]);
            for k in 12..N {{ z[k] = {step} + u[k]; }} minimize sum_squares(z - y);"
        );
        check([600, 5000], 60, &model);
    }
}

#[test]
fn calls() {
    let model = "param w: [12, 4]; var x: [11, 4];
        fn ode(x) { sum(for i in 0..12 { w[i] * sin(x[0] * w[i, 0] + x[1]) * cos(x[2] * w[i, 1] + x[3]) }, axis = 0) }
        fn step(x) { let mut z = x; for i in 0..N { z = rk4(ode, 0.1, z); } z }
        minimize sum_squares(x); subject_to { for k in 0..10 { x[k + 1] == step(x[k]); } }";
    check([1, 2], 300, model);
    check([40, 4000], 320, model);
}

#[test]
fn products() {
    let network = "param a: [N, 4]; param b: [N, N]; param c: [4, N]; var x: [11, 4]; minimize sum_squares(x);
        subject_to { for k in 0..10 { x[k + 1] == c @ tanh(b @ tanh(a @ x[k])); } }";
    check([32, 1000], 70, network);
    let fit = "param a: [N, 10]; param y: [N]; var w: [10];";
    check([100, 9_000_000], 30, &format!("{fit} minimize sum(softplus(y * (a @ w)));"));
    let cubic = "param t: [N, N, N]; var x: [N]; minimize einsum(\"ijk,i,j,k->\", t, x, x, x);";
    check([20, 100], 40, cubic);
    check([100, 100_000], 30, &format!("{fit} minimize sqrt(sum_squares(a @ w - y));"));
}

#[test]
fn solves() {
    let model = "param a: [N, N]; param b: [N]; var x: [3];
        let m = x[0] * a + x[1] * a.T + exp(x[2]) * eye(N);
        minimize sum_squares(solve(m, b)) - logdet(m) + det(m) + trace(inv(m));";
    check([10, 150], 120, model);
}

#[test]
fn derivatives_in_the_language() {
    let model = "param a: [N, 12]; param u: [12]; let cost = sum(cosh(a @ u));
        output step = -solve(hessian(cost, u), gradient(cost, u));";
    check([100, 100_000], 20, model);
}

#[test]
fn kinks_cones_and_games() {
    let network =
        "param a: [N, 4]; param b: [N, N]; fn f(x) { tanh(b @ tanh(a @ x)) @ a } var x: [4];";
    check(
        [40, 400],
        80,
        &format!("{network} minimize norm1(f(x)); subject_to {{ norm2(f(x) - x) <= 1; }}"),
    );
    let game = "var y: [4]; minmax x @ x + sum(f(x + y)) - y @ y; minimizer(x); maximizer(y);";
    check([40, 400], 80, &format!("{network} {game}"));
    let players = "var y: [4]; player(x) { minimize sum_squares(f(x + y)); } player(y) { minimize y @ f(x - y); }";
    check([40, 400], 120, &format!("{network} {players}"));
}
