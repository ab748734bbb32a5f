//! The paths that code mentions, and those that it imports.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::visit::Visit;
use syn::{Item, ItemUse, UseTree};

/// The names between the `::`s.
pub(super) type Path = Vec<String>;

/// What a glob imports its modules as.
pub(super) const GLOB: &str = "*";

/// Every path in `tokens`. It goes by tokens, to see into macros, so local names are among them.
pub(super) fn mentioned(tokens: TokenStream) -> Vec<Path> {
    let mut paths = Vec::new();
    gather(tokens, &[], &mut paths);
    paths
}

/// `prefix` stands before the braces of an import.
fn gather(tokens: TokenStream, prefix: &[String], paths: &mut Vec<Path>) {
    // The last path, and the signs since.
    let (mut path, mut signs) = (Path::new(), String::new());
    for token in tokens {
        match token {
            TokenTree::Punct(sign) => {
                signs.push(sign.as_char());
                continue;
            }
            TokenTree::Ident(name) if signs == "::" => {
                path.push(name.to_string());
                paths.push(path.clone());
            }
            TokenTree::Ident(name) => {
                let is_member = signs.ends_with('.') && !signs.ends_with("..");
                let is_definition = signs.is_empty() && path == ["fn"];
                path = [prefix, &[name.to_string()]].concat();
                paths.extend((!is_member && !is_definition).then(|| path.clone()));
            }
            TokenTree::Group(group) => {
                let before = std::mem::take(&mut path);
                let goes_on = signs == "::" && group.delimiter() == Delimiter::Brace;
                gather(group.stream(), if goes_on { &before } else { &[] }, paths);
            }
            TokenTree::Literal(_) => path.clear(),
        }
        signs.clear();
    }
}

/// The names in `tokens` that may be those of methods: `.name(`, `.name::<` and `::name`.
pub(super) fn selected(tokens: TokenStream) -> Vec<String> {
    let tokens = Vec::from_iter(tokens);
    let sign = |at: usize| match tokens.get(at) {
        Some(TokenTree::Punct(sign)) => Some(sign.as_char()),
        _ => None,
    };
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let is_called = matches!(tokens.get(at + 1), Some(TokenTree::Group(_)));
        match (token, at.checked_sub(1).and_then(sign)) {
            (TokenTree::Group(group), _) => names.extend(selected(group.stream())),
            (TokenTree::Ident(name), Some('.')) if is_called || sign(at + 1) == Some(':') => {
                names.push(name.to_string());
            }
            (TokenTree::Ident(name), Some(':'))
                if at.checked_sub(2).and_then(sign) == Some(':') =>
            {
                names.push(name.to_string());
            }
            _ => {}
        }
    }
    names
}

/// The name and the path of each import in `item`, at any depth.
pub(super) fn imported(item: &Item) -> Vec<(String, Path)> {
    struct Imports(Vec<(String, Path)>);
    impl Visit<'_> for Imports {
        fn visit_item_use(&mut self, import: &ItemUse) {
            retain(&mut import.tree.clone(), &[], &mut |name, path| {
                self.0.push((name.into(), path));
                true
            });
        }
    }
    let mut imports = Imports(Vec::new());
    imports.visit_item(item);
    imports.0
}

/// Leaves in `tree`, which follows `prefix`, the names that `keeps` accepts with their paths.
/// It tells whether any is left.
pub(super) fn retain(
    tree: &mut UseTree,
    prefix: &[String],
    keeps: &mut dyn FnMut(&str, Path) -> bool,
) -> bool {
    let to = |name: &syn::Ident| match name == "self" {
        true if !prefix.is_empty() => prefix.to_vec(),
        _ => [prefix, &[name.to_string()]].concat(),
    };
    match tree {
        UseTree::Path(path) => retain(&mut path.tree, &to(&path.ident), keeps),
        UseTree::Name(leaf) => {
            let path = to(&leaf.ident);
            keeps(&path.last().cloned().unwrap_or_default(), path)
        }
        UseTree::Rename(leaf) => keeps(&leaf.rename.to_string(), to(&leaf.ident)),
        UseTree::Glob(_) => keeps(GLOB, prefix.to_vec()),
        UseTree::Group(group) => {
            let mut trees: Vec<_> = std::mem::take(&mut group.items).into_iter().collect();
            trees.retain_mut(|tree| retain(tree, prefix, keeps));
            group.items.extend(trees);
            !group.items.is_empty()
        }
    }
}
