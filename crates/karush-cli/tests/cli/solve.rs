//! `karush solve` and `karush check`.

use crate::{CLIP, Folder, assert_close};
use serde_json::json;

const WELLS: &str = "param p = 0.5; var x = p; var y = -p; minimize (x^2 - 1)^2 + (y^2 - 1)^2;";

#[test]
fn json_has_the_promised_fields() {
    let result = Folder::with(CLIP).solve("--set target=[3,-2]");
    let keys: Vec<_> = result.as_object().unwrap().keys().map(String::as_str).collect();
    assert_eq!(
        keys.join(" "),
        "status iterations objective primal_residual dual_residual gap vars duals outputs"
    );
    assert_close(&result["objective"], &[4.0], 1e-6);
    assert_close(&result["vars"]["x"], &[1.0, -2.0], 1e-6);
    assert_close(&result["duals"]["limit"], &[4.0, 0.0], 1e-6);
    assert_close(&result["outputs"]["total"], &[-1.0], 1e-6);
}

#[test]
fn later_data_wins_over_earlier_data_and_defaults() {
    let folder = Folder::with(CLIP);
    folder.write("a.json", r#"{"target": [3, 4, 5], "cap": 0}"#);
    folder.write("b.json", r#"{"cap": 3.5}"#);
    let x = |arguments: &str| {
        folder.solve(&format!("-D N=3 --data a.json {arguments}"))["vars"]["x"].take()
    };
    assert_close(&x(""), &[0.0; 3], 1e-6);
    assert_close(&x("--data b.json"), &[3.0, 3.5, 3.5], 1e-6);
    assert_close(&x("--set cap=inf --data b.json"), &[3.0, 4.0, 5.0], 1e-6);
    assert_close(&x("--set cap=9 --set cap=4.5"), &[3.0, 4.0, 4.5], 1e-6);
    let log =
        |arguments| folder.run(&format!("solve model.kar -D N=3 --data a.json {arguments}")).log;
    assert!(log("--set cap=9 --set cap=4").contains("`--set cap` is given more than once"));
    assert_eq!(log("--data b.json --set cap=4"), "");
}

#[test]
fn a_failure_has_a_reason_a_message_and_status_1() {
    let folder = Folder::with(CLIP);
    let check = |arguments: &str, status: &str, fragment: &str| {
        let result = folder.solve(arguments);
        assert_eq!(result["status"], status);
        assert!(result["message"].as_str().unwrap().contains(fragment), "{result}");
    };
    check("--set target=[3,-2] --set cap=-6", "infeasible", "`limit[");
    check("--set target=[3,NaN]", "invalid_parameter", "`target[1]`");
    check("--set target=[3,-2] --max-iterations 1", "iteration_limit", "after 1 iteration");
    check("--set target=[3,-2] --option max_iterations=2", "iteration_limit", "after 2 iterations");
}

#[test]
fn the_tolerance_and_the_scalar_type_take_effect() {
    let folder = Folder::with(CLIP);
    let [loose, tight] =
        ["1e-2", "1e-11"].map(|x| folder.solve(&format!("--set target=[1,2] --tolerance {x}")));
    assert!(loose["iterations"].as_u64() < tight["iterations"].as_u64());

    let folder = Folder::with("param p = 1; output third = p / 3;");
    assert_eq!(folder.solve("--scalar f32")["outputs"]["third"], 0.33333334);
    assert_eq!(folder.solve("")["outputs"]["third"], 1.0 / 3.0);
}

#[test]
fn a_guess_may_be_partial_or_an_earlier_result() {
    let folder = Folder::with(WELLS);
    folder.write("guess.json", r#"{"x": -0.7}"#);
    folder.write("result.json", folder.solve("--set p=-0.9").to_string());
    for (guess, x, y) in [("guess.json", -1.0, -1.0), ("result.json", -1.0, 1.0)] {
        let vars = folder.solve(&format!("--set p=0.9 --guess {guess}"))["vars"].take();
        assert_close(&json!([vars["x"], vars["y"]]), &[x, y], 1e-6);
    }
}

#[test]
fn the_log_has_a_line_for_each_iterate_and_leaves_the_result_alone() {
    let folder = Folder::with(WELLS);
    let (logged, result) = (folder.run("solve model.kar --json --log"), folder.solve(""));
    assert_eq!(logged.out.trim_end(), result.to_string());
    let firsts: Vec<_> =
        logged.log.lines().map(|line| line.split_whitespace().next().unwrap()).collect();
    let numbers =
        (0..=result["iterations"].as_u64().unwrap()).map(|iteration| iteration.to_string());
    assert_eq!(firsts, ["iter".into()].into_iter().chain(numbers).collect::<Vec<String>>());
}

#[test]
fn text_shows_matrices_in_columns() {
    let folder =
        Folder::with("param p = 1; output m = p * [[1, -2.5], [1/3, 1e12]]; output far = p / 0;");
    let wanted = "outputs\n  m = [[          1,        -2.5],\n       [0.333333333,        1e12]]\n  far = inf\n";
    assert_eq!(folder.run("solve model.kar").out, wanted);
    assert_eq!(folder.solve("")["outputs"]["far"], "inf");
}

#[cfg(feature = "faer")]
#[test]
fn pivoting_finds_the_same_minimum() {
    // Hock and Schittkowski's problem 71, which is not convex.
    let folder = Folder::with(
        "var x: [4] = [1, 5, 5, 1];
         minimize x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2];
         subject_to { prod(x) >= 25; sum_squares(x) == 40; 1 <= x <= 5; }",
    );
    for (arguments, within) in [("", 1e-6), ("--pivoting", 1e-6), ("--pivoting --scalar f32", 1e-2)]
    {
        assert_close(&folder.solve(arguments)["objective"], &[17.0140173], within);
    }
    assert_close(&Folder::with(WELLS).solve("--pivoting --set p=0.01")["objective"], &[0.0], 1e-9);
}

#[test]
fn check_shows_excerpts_and_passes_with_warnings() {
    let folder = Folder::with("var x;\nminimize (x - y)^2;\n");
    folder.refuses("check model.kar", &["error", "model.kar:2:15", "minimize (x - y)^2;"]);
    folder.write("sub/model.kar", "include \"part.kar\"; minimize x^2;");
    folder.write("sub/part.kar", "var x; var idle;");
    let run = folder.run("check sub/model.kar");
    assert!(run.status == 0 && run.out.is_empty() && run.log.contains("idle"), "{run:?}");
}

#[test]
fn bad_usage_is_refused() {
    let folder = Folder::with(CLIP);
    folder.refuses("solve absent.kar", &["cannot read `absent.kar`"]);
    folder.refuses("solve model.kar --set target", &["NAME=VALUE"]);
    folder.refuses("solve model.kar --tolerance -1e-3", &["positive"]);
    folder.refuses("solve model.kar --tolerance nan", &["positive"]);
    folder.refuses("check model.kar -D M=3", &["`M`"]);
    folder.refuses("check model.kar --option tolerence=1", &["tolerance"]);
}
