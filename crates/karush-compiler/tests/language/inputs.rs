//! Files, macro tokens, includes and overrides.

use crate::{evaluate, model};
use karush_compiler::model::Model;
use karush_compiler::{Diagnostics, Override, Request, parse_text, parse_tokens};
use quote::quote;

fn read(path: &str) -> Result<String, String> {
    Ok(match path {
        "models/parts/plant.kar" => "include \"sizes.kar\";\nvar x: [N];\nsubject_to { x >= 0; }",
        "models/parts/sizes.kar" => "const N = 2;",
        "models/loop.kar" => "include \"./loop.kar\";",
        "models/climb.kar" => "include \"../models/climb.kar\";",
        "models/wrong.kar" => "\n\nlet a = [1, 2][2];",
        _ if path.ends_with("/climb.kar") => return read("models/climb.kar"),
        _ => return Err("no such file".into()),
    }
    .into())
}

fn overrides(pairs: &[(&str, &str)]) -> Vec<Override> {
    let one = |&(name, value): &(&str, &str)| Override {
        name: name.into(),
        value: value.into(),
        span: None,
    };
    pairs.iter().map(one).collect()
}

fn parse(
    text: &str,
    constants: &[(&str, &str)],
    options: &[(&str, &str)],
) -> Result<Model, Diagnostics> {
    let (constants, options) = (overrides(constants), overrides(options));
    let request = Request { constants, options, read: Some(&read), ..Request::default() };
    parse_text("models/main.kar", text, &request).map(|parsed| parsed.model)
}

#[test]
fn includes_are_relative_to_the_including_file() {
    let model = parse("include \"parts/plant.kar\"; minimize sum(x);", &[("N", "5")], &[]).unwrap();
    assert_eq!(model.variables[0].field.shape, [5]);
    assert_eq!(model.constraints[0].field.name, "line 3 of plant.kar");
}

#[test]
fn overrides_replace_values_before_they_are_used() {
    let text = "const A = 2; const B = 1 / 0 * 0; const W = [1, 1]; const C = A + B;
                options { horizon = 3; tolerance = 1; } output y = C * W;";
    let constants = [("B", "-A^2"), ("W", "[1, 2, 3]")];
    let model = parse(text, &constants, &[("horizon", "none"), ("tolerance", "1e-3")]).unwrap();
    assert_eq!(evaluate(&model, &model.outputs[0].values, &[], &[]), [-2.0, -4.0, -6.0]);
    assert_eq!((model.options.horizon, model.options.tolerance), (None, Some(1e-3)));
}

#[test]
fn errors_outside_the_main_file() {
    let text = "const STEPS = 2; param p; var x: [STEPS]; minimize sum(x);";
    let failures = [
        parse("include \"missing.kar\"; minimize x;", &[], &[]),
        parse("include \"loop.kar\";", &[], &[]),
        parse("include \"climb.kar\";", &[], &[]),
        parse("include \"wrong.kar\";", &[], &[]),
        parse(text, &[("STEP", "3"), ("p", "1"), ("OTHER", "1")], &[]),
        parse(text, &[("STEPS", "3 4")], &[]),
        parse(text, &[("STEPS", "")], &[]),
        parse(text, &[("STEPS", "2.5")], &[]),
        parse(text, &[], &[("metod", "newton"), ("hessian", "gauss")]),
    ];
    insta::assert_snapshot!(failures.map(|failure| failure.unwrap_err().to_string()).join("\n\n"));
}

#[test]
fn files_may_have_a_byte_order_mark_and_any_line_ends() {
    let plain = "/// Größe.\nparam größe; /* a /* b */ ' */\nvar x; // it's \"x\nsubject_to {\nx >= größe }\n";
    let expected = model(plain);
    assert_eq!(expected.constraints[0].field.name, "line 5");
    for ending in ["\r\n", "\r"] {
        let found = model(&format!("\u{feff}{}", plain.replace('\n', ending)));
        assert_eq!(found.parameters[0].field, expected.parameters[0].field);
        assert_eq!(found.constraints[0].field, expected.constraints[0].field);
    }
}

#[test]
fn a_macro_gives_the_model_that_a_file_gives() {
    // As `macro_rules!` passes an expression on.
    let sum = proc_macro2::Group::new(proc_macro2::Delimiter::None, quote!(1 + 2));
    let tokens = quote! {
        #![doc = " About the model."]
        #[doc = " Gain."] param r#type;
        output y = for k in 0..=1 { -r#type^2 * #sum + k };
    };
    let model = parse_tokens(tokens, &Request::default()).unwrap().model;
    assert_eq!(model.parameters[0].field.docs, [" Gain."]);
    assert_eq!(evaluate(&model, &model.outputs[0].values, &[2.0], &[]), [-12.0, -11.0]);
}

#[test]
fn errors_in_a_macro_point_at_its_tokens() {
    let tokens = "var x: [2];\nminimize x + 1;".parse().unwrap();
    let errors = parse_tokens(tokens, &Request::default()).unwrap_err();
    let compile_error: Vec<_> =
        errors.to_compile_errors(proc_macro2::Span::call_site()).into_iter().collect();
    let (first, last) =
        (compile_error[0].span().start(), compile_error.last().unwrap().span().end());
    assert_eq!([(first.line, first.column), (last.line, last.column)], [(2, 9), (2, 14)]);
}
