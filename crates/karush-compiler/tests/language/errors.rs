//! What users read. Each file in `errors/` holds models with a blank line between them.

use karush_compiler::{Request, parse_text};

fn check(name: &str) {
    let path = format!("{}/tests/language/errors/{name}.txt", env!("CARGO_MANIFEST_DIR"));
    let outcome = |text: &str| {
        let outcome = parse_text("model.kar", text, &Request::default());
        let diagnostics = outcome.map_or_else(|errors| errors, |parsed| parsed.warnings);
        assert!(!diagnostics.is_empty(), "nothing is wrong with\n{text}");
        diagnostics.to_string()
    };
    let cases = std::fs::read_to_string(path).unwrap().replace('\r', "");
    let outcomes: Vec<String> = cases.trim_end().split("\n\n").map(outcome).collect();
    insta::assert_snapshot!(name, outcomes.join("\n\n--------\n\n"));
}

#[test]
fn habits_from_other_languages() {
    check("habits");
}

#[test]
fn syntax() {
    check("syntax");
}

#[test]
fn names() {
    check("names");
}

#[test]
fn shapes() {
    check("shapes");
}

#[test]
fn built_in_functions() {
    check("builtins");
}

#[test]
fn problems_and_options() {
    check("problems");
}

#[test]
fn methods_that_do_not_fit() {
    check("methods");
}

#[test]
fn games() {
    check("games");
}

#[test]
fn warnings() {
    check("warnings");
}
