//! Large models are read without recursion, and absurd ones are refused.

use crate::{evaluate, messages, model};

#[track_caller]
fn check_refused(text: &str, because: &str) {
    let messages = messages(text);
    assert!(messages.len() == 1 && messages[0].contains(because), "{messages:?}");
}

#[test]
fn a_sum_of_100_000_terms_is_ordinary() {
    let model = model(&format!("param x; output y = x{};", " + x".repeat(99_999)));
    assert_eq!(evaluate(&model, &model.outputs[0].values, &[1.0], &[]), [1e5]);
}

#[test]
fn nesting_up_to_the_limit_fits_the_stack() {
    let nested = |open: &str, close: &str, depth| {
        model(&format!("param x; output y = {}x{};", open.repeat(depth), close.repeat(depth)));
    };
    nested("sin(1 + 2 * ", ")", 125);
    nested("if x > 0 { 1 } else { ", "}", 120);
    nested("sum(for k in 0..1 { ", "})", 40);
}

#[test]
fn deep_nesting_is_refused() {
    let many = |piece: &str| piece.repeat(100_000);
    for value in [
        many("(") + "1" + &many(")"),
        many("-") + "1",
        many("2^") + "1",
        "PI".to_owned() + &many(".T"),
    ] {
        check_refused(&format!("output y = {value};"), "nested more than");
    }
    let calls: String =
        (0..1000).map(|k| format!("fn f{}(x) {{ rk4(f{k}, 1, x) }}", k + 1)).collect();
    check_refused(&format!("fn f0(x) {{ x }} {calls} output y = f1000(1);"), "nested more than");
}

#[test]
fn large_tensors_are_refused() {
    for declaration in [
        "var x: [1e9];",
        "var x: [1e9, 1e9, 1e9];",
        "var x: [0, 1e9];",
        "var x: [1e300];",
        "const A = eye(1e5);",
        "const A = [[0; 2000]; 2000];",
        "const A = outer(ones([2000]), ones([2000]));",
        "const A = ones([2000, 1]) @ ones([1, 2000]);",
        "const A = ones([1, 2000])[zeros([2000])];",
        "param p: [2000]; output j = jacobian(p, p);",
    ] {
        check_refused(declaration, "too large");
    }
}

#[test]
fn endless_work_is_refused() {
    check_refused("for k in 0..1e12 { }", "too long");
    check_refused("for i in 0..1e6 { for j in 0..1e6 { } }", "too long");
    check_refused("const A = ones([600, 600]); const B = A @ A;", "too large");
    let doubling: String =
        (0..40).map(|k| format!("fn f{}(x) {{ f{k}(x) + f{k}(x) }}", k + 1)).collect();
    let text = format!("fn f0(x) {{ len(zeros([1e6])) }} {doubling} output y = f40(1);");
    check_refused(&text, "too large");
}

#[test]
fn endless_text_is_refused() {
    check_refused(&" ".repeat(17_000_000), "bytes of text");
    check_refused(&";".repeat(2_100_000), "tokens");
}

#[test]
fn the_number_of_errors_is_bounded() {
    assert_eq!(messages(&"let a = b;\n".repeat(10_000)).len(), 50);
}
