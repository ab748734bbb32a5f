//! Every model in the README and in `docs/` compiles: `kar` blocks, and the bodies of `solver!`.

use karush_compiler::plan::Plan;
use karush_compiler::{Diagnostics, Parsed, Request, parse_text, parse_tokens};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use std::{fs, path::Path};

/// The fenced blocks of one language, in all pages.
fn blocks(language: &str) -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let pages = [root.join("docs"), root].map(|folder| fs::read_dir(folder).unwrap());
    let mut pages: Vec<_> =
        pages.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.sort();
    let mut blocks = Vec::new();
    for page in pages {
        let text = fs::read_to_string(page).unwrap();
        let fenced =
            text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
        blocks.extend(
            fenced.filter(|(info, _)| info.starts_with(language)).map(|(_, body)| body.into()),
        );
    }
    blocks
}

pub fn models() -> Vec<String> {
    blocks("kar")
}

/// The models that stand inline in `tokens`, leaving out placeholders that are only a comment.
fn inline_models(tokens: TokenStream, is_macro_body: bool) -> Vec<TokenStream> {
    let (mut models, mut before) = (Vec::new(), String::new());
    for tree in tokens {
        match tree {
            TokenTree::Group(group) if is_macro_body && group.delimiter() == Delimiter::Brace => {
                models.extend(Some(group.stream()).filter(|body| !body.is_empty()));
            }
            TokenTree::Group(group) => {
                models.extend(inline_models(group.stream(), before.ends_with("solver!")));
                before.clear();
            }
            other => before += &other.to_string(),
        }
    }
    models
}

fn check(outcome: Result<Parsed, Diagnostics>) {
    let parsed = outcome.unwrap_or_else(|errors| panic!("{errors}"));
    assert!(parsed.warnings.is_empty(), "{}", parsed.warnings);
    Plan::new(&parsed.model).unwrap();
}

#[test]
fn snippets_compile() {
    let (models, request) = (models(), Request::default());
    assert!(models.len() >= 8);
    models.iter().for_each(|text| check(parse_text("snippet.kar", text, &request)));
    let programs = blocks("rust").into_iter().map(|text| text.parse().expect(&text));
    for body in programs.flat_map(|program| inline_models(program, false)) {
        check(parse_tokens(body, &request));
    }
}
