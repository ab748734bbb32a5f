//! Drops the items of the runtime that nothing mentions.
//!
//! It goes by names, and by which top-level module a mention stands in. Two items of one name may
//! stay together, so it can keep too much but never too little.

use super::{Module, Part};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use syn::{Ident, Item, TraitItem, Type, UseTree, Visibility, parse_quote};

type Names = BTreeSet<String>;

/// Keeps the items below `root` that `user` mentions, or that a kept one does.
pub(super) fn keep_used(root: &mut Module, user: TokenStream) {
    let mut pending = Vec::new();
    flatten(root, "", &mut pending);
    let defined = pending.iter().filter_map(|(_, item)| name(item)).collect();
    let mut usage = Usage { defined, ..Usage::default() };
    usage.add("", user, true);
    loop {
        let before = (pending.len(), usage.global.len());
        pending.retain(|(scope, item)| !usage.visit(scope, item));
        if (pending.len(), usage.global.len()) == before {
            break;
        }
    }
    usage.prune(root, "");
}

/// Lists each item with the top-level module that it stands in.
fn flatten<'a>(module: &'a Module, scope: &str, all: &mut Vec<(String, &'a Item)>) {
    for Part { item, module, .. } in &module.parts {
        all.push((scope.into(), item));
        module.iter().for_each(|module| flatten(module, &inside(scope, item), all));
    }
}

/// The scope of what is in `module`, which itself stands in `scope`.
fn inside(scope: &str, module: &Item) -> String {
    name(module).filter(|_| scope.is_empty()).unwrap_or_else(|| scope.into())
}

fn name(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(item) if item.ident != "_" => &item.ident,
        Item::Enum(item) => &item.ident,
        Item::Fn(item) => &item.sig.ident,
        Item::Macro(item) => item.ident.as_ref()?,
        Item::Mod(item) => &item.ident,
        Item::Static(item) => &item.ident,
        Item::Struct(item) => &item.ident,
        Item::Trait(item) => &item.ident,
        Item::Type(item) => &item.ident,
        _ => return None,
    };
    Some(name.to_string())
}

#[derive(Default)]
struct Usage {
    defined: Names,
    /// The names in each top-level module that stand where an item's can.
    local: BTreeMap<String, Names>,
    /// Those that a path or an import may carry from one such module to another.
    global: Names,
    /// The names that follow a dot.
    members: Names,
}

impl Usage {
    fn add(&mut self, scope: &str, tokens: TokenStream, all_global: bool) {
        let mut before = String::new();
        for token in tokens {
            let in_path = all_global || before.ends_with("::");
            match &token {
                TokenTree::Ident(_) if before == "fn" => {}
                TokenTree::Ident(name) if before.ends_with('.') && !before.ends_with("..") => {
                    drop(self.members.insert(name.to_string()))
                }
                TokenTree::Ident(name) if in_path => drop(self.global.insert(name.to_string())),
                TokenTree::Ident(name) => {
                    drop(self.local.entry(scope.into()).or_default().insert(name.to_string()))
                }
                TokenTree::Group(group) => self.add(scope, group.stream(), in_path),
                _ => {}
            }
            match token {
                TokenTree::Punct(mark) if before != "fn" => before.push(mark.as_char()),
                TokenTree::Ident(name) if name == "fn" => before = "fn".into(),
                _ => before.clear(),
            }
        }
    }

    /// Notes what `item` mentions if it is needed, and then tells that it needs no second visit.
    fn visit(&mut self, scope: &str, item: &Item) -> bool {
        if let Item::Use(import) = item {
            self.follow(scope, &import.tree, None);
            return false;
        }
        let needed = self.needs(scope, item);
        if needed {
            self.add(scope, item.to_token_stream(), false);
            self.global.extend(name(item).filter(|_| matches!(item, Item::Trait(_))));
        }
        needed
    }

    /// Makes global what `tree`, which follows `parent::`, imports for use in `scope`.
    fn follow(&mut self, scope: &str, tree: &UseTree, parent: Option<&Ident>) {
        match tree {
            UseTree::Path(path) => self.follow(scope, &path.tree, Some(&path.ident)),
            UseTree::Group(group) => {
                group.items.iter().for_each(|tree| self.follow(scope, tree, parent))
            }
            leaf => {
                let name = imported(leaf, parent).filter(|name| self.leaf_stays(scope, leaf, name));
                self.global.extend(name.map(Ident::to_string));
            }
        }
    }

    fn needs(&self, scope: &str, item: &Item) -> bool {
        let stays = |name: &Ident| self.stays(scope, &name.to_string());
        let path_stays =
            |path: &syn::Path| path.segments.last().is_none_or(|last| stays(&last.ident));
        match item {
            Item::Impl(block) => {
                block.trait_.as_ref().is_none_or(|(_, path, _)| path_stays(path))
                    && !matches!(&*block.self_ty, Type::Path(own) if !path_stays(&own.path))
            }
            // A call of a method does not mention its trait.
            Item::Trait(item) if !stays(&item.ident) => item.items.iter().any(|member| {
                let TraitItem::Fn(function) = member else { return false };
                function.sig.receiver().is_some()
                    && self.members.contains(&function.sig.ident.to_string())
            }),
            _ => name(item).is_none_or(|name| self.stays(scope, &name)),
        }
    }

    fn stays(&self, scope: &str, name: &str) -> bool {
        self.global.contains(name)
            || self.local.get(scope).is_some_and(|names| names.contains(name))
            || !self.defined.contains(name)
    }

    /// A glob or a new name hides what is used through it.
    fn leaf_stays(&self, scope: &str, leaf: &UseTree, name: &Ident) -> bool {
        !matches!(leaf, UseTree::Name(_)) || self.stays(scope, &name.to_string())
    }

    fn prune(&self, module: &mut Module, scope: &str) {
        module.parts.retain_mut(|Part { item, text, module }| match (item, module) {
            (Item::Use(import), _) => {
                let stays = self.prune_import(scope, &mut import.tree, None);
                *text = format!("\n{}", prettyplease::unparse(&parse_quote!(#import)).trim_end());
                stays
            }
            (item, Some(module)) => {
                self.prune(module, &inside(scope, item));
                self.needs(scope, item) || !module.parts.iter().all(is_private_import)
            }
            (item, None) => self.needs(scope, item),
        });
    }

    /// Whether anything is left of `tree`, which follows `parent::`.
    fn prune_import(&self, scope: &str, tree: &mut UseTree, parent: Option<&Ident>) -> bool {
        match tree {
            UseTree::Path(path) => self.prune_import(scope, &mut path.tree, Some(&path.ident)),
            UseTree::Group(group) => {
                let mut trees: Vec<_> = std::mem::take(&mut group.items).into_iter().collect();
                trees.retain_mut(|tree| self.prune_import(scope, tree, parent));
                group.items.extend(trees);
                !group.items.is_empty()
            }
            leaf => imported(leaf, parent).is_none_or(|name| self.leaf_stays(scope, leaf, name)),
        }
    }
}

/// The item that `leaf` of an import, which follows `parent::`, needs.
fn imported<'a>(leaf: &'a UseTree, parent: Option<&'a Ident>) -> Option<&'a Ident> {
    match leaf {
        UseTree::Name(leaf) if leaf.ident != "self" => Some(&leaf.ident),
        UseTree::Rename(leaf) if leaf.ident != "self" => Some(&leaf.ident),
        _ => parent,
    }
}

fn is_private_import(part: &Part) -> bool {
    matches!(&part.item, Item::Use(import) if matches!(import.vis, Visibility::Inherited))
}
