//! A copy of the part of the runtime that one module needs.

mod features;
mod shake;

pub use features::Std;
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Item, ItemMod, parse_quote};

/// The name and the text of each file of the runtime.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/runtime.rs"));

/// The items of a module `runtime` that serves the code in `user`.
pub fn runtime(user: &TokenStream, std: Std) -> Vec<Item> {
    let mut items = read("lib.rs", "", std).items;
    shake::keep_used(&mut items, user);
    items
}

/// The file `name`, with those of its modules, which lie in `folder`, inline.
fn read(name: &str, folder: &str, std: Std) -> syn::File {
    let (_, text) = FILES.iter().find(|file| file.0 == name).expect("each module has a file");
    let tokens = text.parse().map(|tokens| repoint(tokens, std)).expect("the runtime is Rust");
    let mut file: syn::File = syn::parse2(tokens).expect("the runtime is Rust");
    features::settle(&mut file);
    file.items.retain(|item| !matches!(item, Item::ExternCrate(_)));
    for item in &mut file.items {
        match item {
            Item::Mod(module) => inline(module, folder, std),
            // An exported macro would land in the root of the user's crate, once for each solver.
            Item::Macro(item) => {
                item.attrs.retain(|attribute| !attribute.path().is_ident("macro_export"))
            }
            Item::Use(item) if item.tree.to_token_stream().to_string().starts_with("__") => {
                item.vis = parse_quote!(pub(crate));
            }
            _ => {}
        }
    }
    file.items.insert(
        0,
        parse_quote!(
            use super::runtime;
        ),
    );
    file
}

fn inline(module: &mut ItemMod, folder: &str, std: Std) {
    if let Some((_, items)) = &mut module.content {
        return items.insert(
            0,
            parse_quote!(
                use super::runtime;
            ),
        );
    }
    let path = format!("{folder}{}", module.ident);
    let plain = format!("{path}.rs");
    let name =
        if FILES.iter().any(|file| file.0 == plain) { plain } else { format!("{path}/mod.rs") };
    let file = read(&name, &format!("{path}/"), std);
    module.attrs.extend(file.attrs);
    (module.content, module.semi) = (Some((Default::default(), file.items)), None);
}

/// Points paths and conditions at what a copy has, inside macros too: each module imports
/// `runtime` in place of `crate`, and `std` stands in for `alloc`.
fn repoint(tokens: TokenStream, std: Std) -> TokenStream {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let (mut rest, mut output) = (tokens.as_slice(), TokenStream::new());
    let is = |token: &TokenTree, text: &str| match token {
        TokenTree::Group(_) => false,
        _ => token.to_string() == text,
    };
    loop {
        let (used, replacement) = match rest {
            [] => return output,
            [dollar, name, ..] if is(dollar, "$") && is(name, "crate") => (2, quote!(runtime)),
            [name, colon, ..] if is(name, "crate") && is(colon, ":") => (1, quote!(runtime)),
            [name, colon, ..] if is(name, "alloc") && is(colon, ":") => {
                (1, Ident::new("std", name.span()).into_token_stream())
            }
            [name, equals, TokenTree::Literal(feature), ..]
                if is(name, "feature") && is(equals, "=") =>
            {
                (3, features::condition(&feature.to_string(), std))
            }
            [TokenTree::Group(group), ..] => {
                (1, Group::new(group.delimiter(), repoint(group.stream(), std)).into_token_stream())
            }
            [token, ..] => (1, token.to_token_stream()),
        };
        output.extend(replacement);
        rest = &rest[used..];
    }
}
