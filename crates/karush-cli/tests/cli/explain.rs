//! `karush explain`, against counts derived by hand.

use crate::{CLIP, Folder};
use serde_json::{Value, json};

/// A cycle of `2 N` indices: an unknown, a row, the next unknown, and so on.
const RING: &str = "
const N = 10;
var x: [N];
minimize sum_squares(x);
subject_to {
    link: for k in 0..N - 1 { x[k] + x[k + 1] >= 1; }
    close: x[0] + x[N - 1] >= 1;
    pendant: 2 * x[3] * x[3] <= 9;
    floor: x >= -5;
}";

const COURNOT: &str = "
var a; var b;
player(a) { maximize a * (10 - a - b); subject_to { a >= 0; } }
player(b) { maximize b * (10 - a - b); subject_to { b >= 0; } }";

fn explain(folder: &Folder, arguments: &str) -> Value {
    let run = folder.run(format!("explain model.kar --json {arguments}").trim_end());
    assert_eq!(run.status, 0, "{run:?}");
    serde_json::from_str(&run.out).unwrap()
}

/// Asserts that the explanation of `model` holds all that `wanted` does.
#[track_caller]
fn check(model: &str, arguments: &str, wanted: Value) {
    let found = explain(&Folder::with(model), arguments);
    for (section, facts) in wanted.as_object().unwrap() {
        let Some(facts) = facts.as_object() else {
            assert_eq!(&found[section], facts, "{section} in {found}");
            continue;
        };
        for (key, value) in facts {
            assert_eq!(&found[section][key], value, "{section}.{key} in {found}");
        }
    }
}

fn page(model: &str, arguments: &str) -> String {
    let folder = Folder::with(model);
    explain(&folder, &format!("--html out/page.html {arguments}"));
    folder.read("out/page.html")
}

#[test]
fn a_ring_fills_as_a_polygon_is_triangulated() {
    // 20 sides take 17 diagonals. Of the columns, 18 have two entries and two have one.
    let wanted = json!({
        "sizes": { "unknowns": 10, "inequalities": 11, "equalities": 0 },
        "matrix": { "order": 21, "hessian": 0, "jacobian": 21, "factor": 38, "fill": 17 },
        "elimination": { "scalar_pivots": 21, "fronts": 0 },
        "operations": { "factorization": 18 * 3 + 2, "triangular_solves": 2 * 38 + 21 },
        "rewrites": { "bounds": 10, "substitutions": 0, "lifted_operands": 0, "hidden_unknowns": 0 },
        // Either cut leaves a tree, which has no fill. The pendant row is innocent.
        "fill": { "constraints": [{ "name": "link", "fill": 17 }, { "name": "close", "fill": 17 }] },
    });
    check(RING, "", wanted);
    check(RING, "-D N=50", json!({ "matrix": { "order": 101, "fill": 97 } }));
}

#[test]
fn a_dense_matrix_is_one_front() {
    let model = "param A: [20, 20]; var x: [20]; minimize quad_form(x, A);";
    let wanted = json!({
        "kind": "linear or quadratic program",
        "sizes": { "parameters": 400 },
        "matrix": { "order": 20, "hessian": 190, "fill": 0 },
        "elimination": { "shapes": [{ "kind": "dense", "pivots": 20, "border": 0, "count": 1 }] },
        // The sum of k (k + 1) / 2 for k under 20.
        "operations": { "factorization": 19 * 20 * 21 / 6 },
        "fill": { "constraints": [], "note": "There is no fill." },
        "dependence": { "note": "Not tested: give the parameters with `--data` or `--set`." },
    });
    check(model, "", wanted);
}

#[test]
fn rewrites_are_counted() {
    let kinks = "var x: [3];\nminimize sum_squares(x - 1) + norm1(x);";
    let terms = json!([{ "place": "line 2", "unknowns": 3 }]);
    let wanted = json!({
        "sizes": { "unknowns": 6, "inequalities": 6 },
        "rewrites": { "hidden_unknowns": 3, "non_smooth_terms": terms },
    });
    check(kinks, "", wanted);
    let names = &explain(&Folder::with(kinks), "")["sizes"]["blocks"];
    let names: Vec<_> = names.as_array().unwrap().iter().map(|block| &block["name"]).collect();
    assert_eq!(names, ["x", "(hidden, line 2)", "(hidden rows, line 2)"]);
    let wide = "param A: [2, 30]; var x: [30]; minimize sum(exp(A @ x)) + sum_squares(x);";
    let wanted = json!({
        "sizes": { "unknowns": 32, "equalities": 2 },
        "matrix": { "jacobian": 2 * 31 },
        "rewrites": { "lifted_operands": 2 },
    });
    check(wide, "", wanted);
    // A reciprocal, a product and a multiply-add become a sum and a quotient.
    let quotients = "param a: [8]; param b: [8]; param c: [8]; output y = sin(a / c + b / c);";
    let wanted =
        json!({ "operations": { "per_call": 8 * 3 }, "rewrites": { "operations_saved": 1 } });
    check(quotients, "", wanted);
    let stages = "
        param A: [8, 8]; param B: [8, 2]; param x0: [8];
        var x: [6, 8]; var u: [5, 2];
        minimize sum_squares(x) + sum_squares(u);
        subject_to { x[0] == x0; step: for k in 0..5 { x[k + 1] == A @ x[k] + B @ u[k]; } }";
    let wanted =
        json!({ "matrix": { "jacobian": 8 + 40 * 11 }, "rewrites": { "substitutions": 48 } });
    check(stages, "", wanted);
    assert_eq!(explain(&Folder::with(stages), "")["fill"]["constraints"][0]["name"], "step");
}

#[test]
fn a_respelt_formula_is_named_by_its_line() {
    let folder = Folder::with("param a: [30, 30]; param b: [30];\n\noutput y = inv(a) @ b;");
    let [found] = &explain(&folder, "")["rewrites"]["respelt"].as_array().unwrap().clone()[..]
    else {
        panic!("one formula changes")
    };
    assert_eq!(
        (&found["place"], &found["change"]),
        (&json!("line 3"), &json!("`inv` replaced by `solve`"))
    );
    assert!(found["after"].as_u64() < found["before"].as_u64());
    let text = folder.run("explain model.kar").out;
    assert!(text.lines().any(|line| line.contains("line 3") && line.contains("`solve`")), "{text}");
}

#[test]
fn memory_follows_the_scalar_type() {
    let folder = Folder::with(CLIP);
    let [double, single] =
        ["", "--scalar f32"].map(|scalar| explain(&folder, scalar)["ram"].clone());
    // Two variables, four multipliers and one output.
    assert_eq!((&double["solution"], &single["solution"]), (&json!(56), &json!(28)));
    let bytes = |part: &str| double[part].as_u64().unwrap();
    assert_eq!(bytes("total"), bytes("model") + bytes("method") + 56);
    assert_eq!(single["total"], bytes("total") / 2);
    let cells = format!("const MEMORY: usize = {};", bytes("model") / 8);
    assert!(folder.run("emit model.kar").out.contains(&cells), "no {cells}");
}

#[test]
fn a_function_has_no_matrix() {
    let model = "param A: [4, 4]; param v: [4]; output w = A @ v;";
    let wanted = json!({
        "kind": "function",
        "sizes": { "parameters": 20, "outputs": 4 },
        "operations": { "per_call": 16 },
        "ram": { "method": 0 },
        "matrix": null,
    });
    check(model, "", wanted);
    let page = page(model, "");
    assert!(page.contains("no unknowns and so no matrix") && !page.contains("<svg"), "{page}");
}

#[test]
fn games_are_explained() {
    let wanted = json!({
        "kind": "Nash game",
        "matrix": { "order": 2, "nonzeros": 1, "fill": 0 },
        "elimination": { "shapes": [{ "kind": "LU", "pivots": 2, "border": 0, "count": 1 }] },
        "rewrites": { "bounds": 2 },
        "fill": { "note": "They are not traced in a game of players." },
    });
    check(COURNOT, "", wanted);
    assert_eq!(page(COURNOT, "").matches("<svg").count(), 3);
    // The latent unknown stands once, and its equation once for each player.
    let latent = "
        var u; var d; var x;
        player(u) { minimize (x - 1)^2 + u^2; }
        player(d) { minimize (x + 2)^2 + 3 * d^2; }
        latent(x) { x == u + d; }";
    check(
        latent,
        "",
        json!({ "sizes": { "unknowns": 3, "equalities": 2 }, "matrix": { "order": 5 } }),
    );
    #[cfg(feature = "faer")]
    check(latent, "", json!({ "dependence": { "equalities": 1, "redundant": 0 } }));
    let saddle = "var x; var y; minmax x^2 + x * y - y^2; minimizer(x); maximizer(y);";
    check(saddle, "", json!({ "kind": "minmax game", "matrix": { "order": 2, "hessian": 1 } }));
}

#[test]
fn a_cone_has_a_row_for_each_entry_and_one_unknown() {
    let ball = "var x: [3]; minimize sum(x); subject_to { ball: norm2(x) <= 1; }";
    let blocks = json!([
        { "name": "x", "kind": "variable", "size": 3 },
        { "name": "(cones)", "kind": "added by the compiler", "size": 1 },
        { "name": "ball", "kind": "constraint", "size": 4 },
    ]);
    let wanted = json!({
        "kind": "program with cones",
        "sizes": { "blocks": blocks },
        "rewrites": { "lifted_operands": 0 },
    });
    check(ball, "", wanted);
}

#[test]
fn the_text_names_the_cause_of_fill() {
    let run = Folder::with(RING).run("explain model.kar --option method=interior_point");
    let lines: Vec<Vec<&str>> = run.out.lines().map(|l| l.split_whitespace().collect()).collect();
    assert!(run.out.starts_with("model.kar: a nonlinear program in f64"), "{run:?}");
    assert!(lines.iter().any(|line| line.starts_with(&["close", "17", "less"])), "{run:?}");
}

#[cfg(feature = "faer")]
#[test]
fn dependent_equalities_are_named() {
    let model = "
        param c;
        var x: [5];
        minimize sum_squares(x);
        subject_to {
            free: x[0] + x[4] == 1;
            pair: for k in 0..2 { x[k] + x[k + 1] == 1; }
            ends: 1e6 * (x[0] + c * x[2]) == 0;
            scaled: (c - 2) * x[3] == 0;
        }";
    let sets = |sets: Value| json!({ "dependence": { "equalities": 5, "sets": sets } });
    check(model, "--set c=1", sets(json!([])));
    check(model, "--set c=-1", sets(json!([["pair[0]", "pair[1]", "ends"]])));
    check(model, "--set c=2", sets(json!([["scaled"]])));
    // The flows into the nodes of a cycle add up to zero.
    let cycle = "
        var flow: [40];
        minimize sum_squares(flow);
        subject_to { node: for k in 0..39 { flow[k] == flow[k + 1]; } last: flow[39] == flow[0]; }";
    let all = (0..39).map(|k| format!("node[{k}]")).chain(["last".into()]);
    check(cycle, "", json!({ "dependence": { "redundant": 1, "sets": [Value::from_iter(all)] } }));
    let more_than_unknowns =
        "var x; minimize x^2; subject_to { a: x == 1; b: 2 * x == 2; c: x == 3; }";
    check(more_than_unknowns, "", json!({ "dependence": { "redundant": 2 } }));
    let unlabelled =
        "var x; var y; minimize x^2 + y^2; subject_to { x + y == 1; y == 2; y^3 + y == 10; }";
    check(unlabelled, "", json!({ "dependence": { "sets": [["line 1 #2", "line 1 #3"]] } }));
    let pole = "var x; minimize x^2; subject_to { root: sqrt(x) == 1; }";
    let note = "Not tested: the gradient of `root` is not finite at the start values.";
    check(pole, "", json!({ "dependence": { "note": note } }));
}

#[test]
fn the_page_draws_each_entry() {
    let page =
        page("var x: [3]; minimize sum_squares(x); subject_to { tie: x[0] + x[2] == 1; }", "");
    let before = "M0 0.5h1m2 0h1M1 1.5h1M2 2.5h2M0 3.5h1m1 0h2";
    for fragment in [before, ">x[2]</text>", ">tie</text>"] {
        assert!(page.contains(fragment), "no {fragment} in {page}");
    }
    assert!(!page.contains("<path class=\"fill"));
    assert!(self::page(RING, "").contains("<path class=\"fill"));
}

#[test]
fn the_page_is_self_contained_and_keeps_text_as_text() {
    let folder = Folder::with("");
    folder.write("<b>.kar", "/// </td><script>alert(1)</script> & {{ 7 }}\nvar x; minimize x^2;");
    assert_eq!(folder.run("explain <b>.kar --html page.html").status, 0);
    let page = folder.read("page.html");
    assert!(page.contains("&lt;script&gt;alert(1)") && page.contains("&amp; {{ 7 }}"), "{page}");
    for fragment in ["<script", "<b>", "src=", "href=", "url(", "://"] {
        assert!(!page.contains(fragment), "{fragment} in {page}");
    }
}

#[test]
fn the_page_of_a_large_matrix_is_small() {
    let page = page(RING, "-D N=5000");
    assert!(page.contains("10,001") && page.len() < 60_000, "{} bytes", page.len());
    assert_eq!(page.matches("<svg").count(), 4);
}

#[test]
fn crowded_labels_are_left_out() {
    let rows: String = (0..100).map(|k| format!("c{k}: x[{k}] + x[{}] >= 1;", k + 1)).collect();
    let model = format!("var x: [260]; minimize sum_squares(x); subject_to {{ {rows} }}");
    let page = page(&model, "");
    // Of 360 rows, a label covers 10.
    let first = page.split("</svg>").next().unwrap();
    assert!(first.contains(">c90</text>") && first.matches("<text").count() == 11, "{first}");
}

#[test]
fn bad_usage_damages_nothing() {
    let folder = Folder::with(CLIP);
    folder.refuses("explain model.kar --html ./model.kar", &["would replace the input"]);
    assert_eq!(folder.read("model.kar"), CLIP);
    folder.write("page.html", "old");
    folder.refuses("explain model.kar --html page.html --set cap=2", &["`target` has no value"]);
    assert_eq!(folder.read("page.html"), "old");
    folder.refuses("explain model.kar --html model.kar/page.html", &["cannot write"]);
}
