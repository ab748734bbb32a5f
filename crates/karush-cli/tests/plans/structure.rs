//! What the planner makes of well-known structures.

use karush_compiler::kkt::Kind;
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;
use karush_compiler::too_large::{Excess, TooLarge};

fn plan(text: &str) -> Result<Plan, TooLarge> {
    Plan::new(&text.parse::<Model>().unwrap())
}

/// `(kind, pivots, true width of the border)` of each front of the usual factorisation.
fn fronts(text: &str) -> Vec<(Kind, usize, usize)> {
    let plan = plan(text).unwrap();
    let fronts = plan.usual_factorization().elimination.fronts.iter();
    fronts.map(|f| (f.kind, f.pivots.len(), f.border.iter().flatten().count())).collect()
}

/// Each stage forms `[B A]ᵀ P [B A]` and then eliminates the inputs, and nothing else is done.
#[test]
fn a_chain_of_stages_is_the_riccati_recursion() {
    let found = fronts(
        "param a: [12, 12]; param b: [12, 3]; param x0: [12]; var x: [11, 12]; var u: [10, 3];
         minimize sum_squares(x) + sum_squares(u);
         subject_to { x[0] == x0; for k in 0..10 { x[k + 1] == a @ x[k] + b @ u[k]; } }",
    );
    assert_eq!(found[..18], [(Kind::Pairs, 12, 15), (Kind::Dense, 3, 12)].repeat(9));
    assert_eq!(found.len(), 21);
}

/// It forms `A H⁻¹ Aᵀ` in p²n/2 products and factors that in p³/6.
#[test]
fn a_diagonal_hessian_is_block_elimination() {
    let found = fronts(
        "param a: [20, 90]; var x: [90] = 1; minimize -sum(ln(x)); subject_to { a @ x == 1; }",
    );
    assert_eq!(found, [(Kind::Diagonal, 90, 20), (Kind::Dense, 20, 0)]);
}

#[test]
fn code_does_not_grow_with_the_horizon() {
    let models = [
        "var x: [N]; minimize sum((x[1..] - x[..N - 1]^2)^2) + sum_squares(1 - x);",
        "var x: [N + 1, 3]; var u: [N]; var t; minimize t + sum_squares(u);
         fn f(x, u) { [x[1], sin(x[2]) / t, u] }
         subject_to { x[0] == 0; for k in 0..N { x[k + 1] == rk4(f, t / N, x[k], u[k]); } }",
        "var x: [N + 1, 2]; var u: [N + 1]; minimize sum_squares(u); fn f(x, u) { [x[1], sin(x[0]) + u] }
         subject_to { for k in 0..N {
             let ends = [f(x[k], u[k]), f(x[k + 1], u[k + 1])];
             let middle = f((x[k] + x[k + 1]) / 2 + (ends[0] - ends[1]) / 80, (u[k] + u[k + 1]) / 2);
             x[k + 1] - x[k] == (ends[0] + 4 * middle + ends[1]) / 60;
         } }",
        "param a: [N, 30]; param y: [N]; var w: [30]; minimize sum(softplus(-y * (a @ w))) + norm1(w);",
        "param p: [N, N]; param q: [N]; var x: [N]; minimize quad_form(x, p) + q @ x; subject_to { sum(x) == 1; x >= 0; }",
    ];
    for model in models {
        let [short, long] = [48, 192].map(|size| {
            let plan = plan(&format!("const N = {size}; {model}")).unwrap();
            karush_compiler::emit::procedures(&plan).to_string().len()
        });
        assert!(2 * long <= 3 * short, "{short} bytes became {long} for {model}");
    }
}

#[test]
fn dense_giants_are_refused() {
    assert_eq!(plan("var x: [5000]; minimize sum(x)^2;").unwrap_err().excess, Excess::Cost);
}

#[test]
fn a_sum_that_many_terms_share_is_refused_before_it_is_copied() {
    for (problem, excess) in [
        ("minimize sum_squares(x);\nsubject_to { y == sum(x); }", Excess::Derivatives),
        ("\nminimize sum_squares(y - sum(x));", Excess::Cost),
        ("options { keep_feasible = true; }\nminimize sum(cosh(y * sum(x)));", Excess::Derivatives),
    ] {
        let error = plan(&format!("var x: [9000]; var y: [9000]; {problem}")).unwrap_err();
        assert_eq!((error.excess, error.line.as_deref()), (excess, Some("line 2")), "{problem}");
    }
}

#[test]
fn a_factor_that_is_too_large_blames_its_variable() {
    let text = "var t;
        var v: [24000];
        minimize t^2 + sum(for k in 0..5 { sum_squares(v[8^k..] - v[..24000 - 8^k]) });";
    let error = plan(text).unwrap_err();
    assert_eq!((error.excess, error.line.as_deref()), (Excess::Fill, Some("line 2")));
}

#[test]
fn a_nonlinear_factor_that_is_too_large_blames_its_variable() {
    let text = "var t;
        var v: [24000];
        minimize t^2 + sum(for k in 0..5 { sum(exp(v[8^k..] - v[..24000 - 8^k])) });";
    let error = plan(text).unwrap_err();
    assert_eq!((error.excess, error.line.as_deref()), (Excess::Fill, Some("line 2")));
}

#[test]
fn too_many_nonzeros_blame_the_constraint_that_has_most() {
    let text = "var x: [2900]; var y: [2900]; minimize sum(y); subject_to {
        x[1..] >= x[..2899];
        y == sum(x);
        y[1..] == -y[..2899]; }";
    let error = plan(text).unwrap_err();
    assert_eq!((error.excess, error.line.as_deref()), (Excess::Derivatives, Some("line 3")));
}
