//! A pass depends only on earlier ones, and a module that passes share depends on none.

use std::fs;
use std::path::{Path, PathBuf};

const PASSES: [&str; 7] = ["syntax", "elaborate", "front", "split", "kkt", "plan", "emit"];

fn may_use(user: &str, used: &str) -> bool {
    let rank = |module| PASSES.iter().position(|&pass| pass == module);
    match (user, rank(used)) {
        (_, None) | ("lib", _) => true,
        // It sees only a pattern.
        ("kkt", _) => used == user,
        (_, used_rank) => used_rank <= rank(user),
    }
}

/// The modules that follow `crate::` in `text`, within braces too.
fn mentions(text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap_or(text);
    let paths = code.split("crate::").skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split(';').next().unwrap_or(list).split(',').collect(),
        None => vec![rest],
    });
    paths.filter_map(|path| path.trim_start().split(|c| !is_word(c)).next()).collect()
}

/// The files below `path`, but for tests, which may run the whole compiler.
fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        _ if path.file_stem().is_some_and(|stem| stem == "tests") => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_pass_uses_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let mut faults = Vec::new();
    for file in sources(root.clone()) {
        let (name, text) = (file.strip_prefix(&root).unwrap(), fs::read_to_string(&file).unwrap());
        let user = name.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        let forbidden = mentions(&text).into_iter().filter(|used| !may_use(user, used));
        faults.extend(forbidden.map(|used| format!("{} uses {used}", name.display())));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_rule_sees_each_form_of_import() {
    let text = "use crate::plan::X;\nuse crate::{\n emit, split::Y};\nfn f() { crate::kkt::g() }";
    assert_eq!(mentions(text), ["plan", "emit", "split", "kkt"]);
    for (user, used) in [("kkt", "split"), ("split", "plan"), ("expr", "syntax")] {
        assert!(!may_use(user, used));
    }
}
