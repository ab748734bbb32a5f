//! Random tensor programs against their lowering to scalars, and against finite differences.

mod probe;
mod writer;

use karush::generated::{self, zeroed_box};
use karush::machine::Portable;
use karush_cli::interpreter::Interpreter;
use karush_compiler::model::Model;
use karush_compiler::plan::tensor::Task;
use karush_compiler::plan::{Plan, Step};
use karush_compiler::{Request, parse_text};
use probe::Probe;
use std::collections::BTreeSet;

include!(concat!(env!("OUT_DIR"), "/programs.rs"));

/// The most nodes of an oracle whose own derivatives are quick to find.
const SMALL: usize = 6000;

fn model(text: &str, is_oracle: bool) -> Model {
    let parsed = parse_text("model.kar", text, &Request { is_oracle, ..Request::default() });
    parsed.unwrap_or_else(|errors| panic!("{errors}")).model
}

fn interpreted(plan: &Plan, text: &str) -> Probe {
    let problem = Interpreter::new(Portable::default(), plan, 0);
    Probe::take(&problem, problem.memory(), plan, text)
}

/// Tells whether the derivatives were compared too.
fn compare(probe: &Probe, text: &str) -> bool {
    let oracle = model(text, true);
    probe.assert_values(&oracle, text);
    let is_small = oracle.graph.size() <= SMALL;
    if is_small {
        let plan = Plan::new(&oracle).unwrap();
        probe.assert_derivatives(&interpreted(&plan, text), text);
    }
    is_small
}

fn check_generated<M: generated::Model<Real = f64>>(seed: u64) {
    let text = writer::model(seed);
    let plan = Plan::new(&model(&text, false)).unwrap();
    let (mut memory, mut workspace) = (zeroed_box(), zeroed_box());
    let (problem, cells) = M::bind(Portable::default(), &mut memory, &mut workspace);
    assert!(compare(&Probe::take(&problem, cells, &plan, &text), &text) && plan.tasks.len() > 5);
}

#[test]
fn in_the_interpreter() {
    let (mut seen, mut compared) = (BTreeSet::new(), 0);
    for seed in 40..59 {
        let text = writer::model(seed);
        let plan = Plan::new(&model(&text, false)).unwrap();
        compared += usize::from(compare(&interpreted(&plan, &text), &text));
        seen.extend(plan.tasks.iter().map(|task| match task {
            Task::Multiply(..) | Task::Dots(_) => "product",
            Task::Gather(_) | Task::Scatter(_) | Task::Map(_) => "map",
            Task::Factor(..) | Task::Solve(..) => "solve",
            Task::Determinant(..) => "determinant",
        }));
    }
    assert_eq!(Vec::from_iter(seen), ["determinant", "map", "product", "solve"]);
    assert!(compared >= 10);
}

#[test]
fn recurrences_that_look_back() {
    for turn in [
        "z[k] = next(z[k - 1], k);",
        "z[k] = next(z[k - 1] - z[k - 2], k);",
        "z[k] = next(z[k - 7], k);",
        "z[k] = next(w @ z[k - 5..k], k);",
        "z[k, 0] = next(z[k - 3], k)[1]; z[k, 1] = z[k, 0] * z[k - 2, 1];",
        "z[k] += next(z[k - 2], k); z[k + 1] = 0.5 * z[k - 4];",
        "z[k] = next(last, k); last = mean(z[k - 2..=k], axis = 0);",
        "z[89 - k] = next(z[90 - k] * z[92 - k], k);",
        "z[k] = next(if k > 8 { z[k - 1] * u[k - 9] } else { last }, k);",
        "last = next(last, k); if k % 4 == 1 { last = last * u[(k - 9) / 4]; }",
    ] {
        let text = format!(
            "var x: [3, 2]; var w: [5]; param start: [90, 2]; param u: [90];
            fn next(z, k) {{ sin(z * x[1] + u[k]) * cos(x[2] - z[0]) + tanh(z[1] * w[0]) }}
            let mut z = start .* x[0]; let mut last = x[0];
            for k in 8..88 {{ {turn} }}
            minimize sum_squares(z) + sum(last); output y = z[80..];"
        );
        let plan = Plan::new(&model(&text, false)).unwrap();
        assert!(compare(&interpreted(&plan, &text), &text) && !plan.tasks.is_empty(), "{turn}");
    }
}

#[test]
fn quadratic_forms_in_one_tensor() {
    let text = "param p: [17, 17, 17]; param w: [17]; var x: [17];
        let forms = einsum(\"kij,i,j->k\", p, x, x);
        minimize w @ forms + forms[1]; subject_to { forms == 1; } output y = forms;";
    let plan = Plan::new(&model(text, false)).unwrap();
    assert!(compare(&interpreted(&plan, text), text));
    assert!(!plan.tasks.is_empty());
}

/// Each probe evaluates another point before it reads the derivatives.
#[test]
fn work_that_is_shared_or_put_off() {
    let (mut shared, mut put_off) = (0, 0);
    for problem in [
        "minimize sum(softplus(a @ x));",
        "minimize sum(exp(a @ x));",
        "minimize sqrt(sum_squares(sin(a @ x) - 1));",
        "minimize sum(tanh(a @ x)) * sum(exp(a @ x));",
        "minimize sum(x); subject_to { sin(a @ x) @ a == x; }",
        "minimize sum_squares(solve(a[..20] + outer(x, x) + 4 * eye(20), a[20]));",
        "minimize logdet(a.T @ a + outer(x, sin(x)));",
    ] {
        let text = format!("param a: [150, 20]; var x: [20]; {problem} output y = x[0];");
        let plan = Plan::new(&model(&text, false)).unwrap();
        interpreted(&plan, &text).assert_values(&model(&text, true), &text);
        shared +=
            usize::from(plan.procedures.evaluate.iter().any(|s| matches!(s, Step::Renew(..))));
        put_off += usize::from(!plan.procedures.finish_hessian.is_empty());
    }
    assert!(shared >= 3 && put_off >= 2, "{shared} and {put_off}");
}

#[test]
fn gauss_newton_hessians() {
    let declarations = "options { hessian = gauss_newton; } var x: [8, 2];
        param a: [40, 2]; param b: [40, 40]; param w: [40]; fn f(x) { tanh(b @ tanh(a @ x)) }
        let mut z = x[0]; let mut misfit = 0;
        for k in 0..40 { z = sin(z + x[1] * w[k]) * cos(z[0] - x[2]); misfit += w[k]^2 * (z[0] - a[k, 1])^2; }
        output y = misfit;";
    for problem in [
        "minimize misfit; subject_to { z == x[3]; }",
        "minimize sum(for k in 0..8 { sum_squares(f(x[k]) - w) });",
        "minimize quad_form(f(x[0]), b) + sum(x);",
        "minimize sum_squares(x); subject_to { for k in 0..7 { x[k + 1] == f(x[k]) @ a; } }",
    ] {
        let text = format!("{declarations} {problem}");
        let [plan, oracle] =
            [false, true].map(|is_oracle| Plan::new(&model(&text, is_oracle)).unwrap());
        assert!(plan.layout.gauss_newton && !plan.tasks.is_empty());
        interpreted(&plan, &text).assert_derivatives(&interpreted(&oracle, &text), &text);
    }
}
