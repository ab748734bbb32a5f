//! Drops the items of the runtime that nothing mentions.
//!
//! It goes by names, and by which top-level module a mention stands in. Two items of one name may
//! stay together, so it can keep too much but never too little.

use super::{Module, Part};
use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use syn::{
    Ident, ImplItem, Item, ItemImpl, Path, Signature, TraitItem, Type, TypeParamBound, UseTree,
    Visibility, parse_quote,
};

type Names = BTreeSet<String>;

/// Keeps the items below `root` that `user` mentions, or that a kept one does.
pub(super) fn keep_used(root: &mut Module, user: TokenStream) {
    let mut pending = Vec::new();
    flatten(root, "", &mut pending);
    let defined = pending.iter().filter_map(|(_, item)| name(item)).collect();
    let aliases = pending.iter().filter(|(_, item)| matches!(item, Item::Type(_)));
    let aliases = aliases.filter_map(|(_, item)| name(item)).collect();
    let methods = pending.iter().flat_map(|(_, item)| methods(item, &aliases)).collect();
    let mut usage = Usage { defined, methods, ..Usage::default() };
    usage.add("", user, false);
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

/// The methods that can be called without a mention of their owner: a trait, or an alias of a type.
fn methods(item: &Item, aliases: &Names) -> Vec<(String, String)> {
    let (owner, signatures): (String, Vec<&Signature>) = match item {
        Item::Trait(owner) => {
            let signatures = owner.items.iter().filter_map(|member| match member {
                TraitItem::Fn(function) => Some(&function.sig),
                _ => None,
            });
            (owner.ident.to_string(), signatures.collect())
        }
        Item::Impl(block) if aliases.contains(&own_type(block)) => {
            let signatures = block.items.iter().filter_map(|member| match member {
                ImplItem::Fn(function) => Some(&function.sig),
                _ => None,
            });
            (own_type(block), signatures.collect())
        }
        _ => return Vec::new(),
    };
    let methods = signatures.into_iter().filter(|signature| signature.receiver().is_some());
    methods.map(|signature| (signature.ident.to_string(), owner.clone())).collect()
}

fn own_type(block: &ItemImpl) -> String {
    if let Type::Path(own) = &*block.self_ty { last(&own.path) } else { String::new() }
}

fn last(path: &Path) -> String {
    path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default()
}

#[derive(Default)]
struct Usage {
    defined: Names,
    /// The names in each top-level module that stand where an item's can.
    local: BTreeMap<String, Names>,
    /// Those that a path or an import may carry from one such module to another.
    global: Names,
    /// What [`methods`] finds: each method and its owner.
    methods: Vec<(String, String)>,
}

impl Usage {
    fn add(&mut self, scope: &str, tokens: TokenStream, is_import: bool) {
        let mut before = String::new();
        for token in tokens {
            let in_path = is_import || before.ends_with("::");
            let local = self.local.entry(scope.into()).or_default();
            match &token {
                TokenTree::Ident(_) if before == "fn" => {}
                // A call of a method does not mention its owner, but needs it in scope.
                TokenTree::Ident(name) if before.ends_with('.') && !before.ends_with("..") => {
                    let traits = self.methods.iter().filter(|(method, _)| name == method);
                    local.extend(traits.map(|(_, owner)| owner.clone()));
                }
                TokenTree::Ident(name) if in_path => self.global.extend([name.to_string()]),
                TokenTree::Ident(name) => local.extend([name.to_string()]),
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
        match item {
            Item::Impl(block) => self.needs_impl(scope, block),
            _ => name(item).is_none_or(|name| self.stays(scope, &name)),
        }
    }

    /// An impl goes with its type if the runtime defines that, and otherwise with its traits.
    fn needs_impl(&self, scope: &str, block: &ItemImpl) -> bool {
        let own = own_type(block);
        if self.defined.contains(&own) {
            return self.stays(scope, &own);
        }
        let blanket = block.generics.type_params().filter(|parameter| parameter.ident == own);
        let bounds =
            blanket.flat_map(|parameter| &parameter.bounds).filter_map(|bound| match bound {
                TypeParamBound::Trait(bound) => Some(&bound.path),
                _ => None,
            });
        bounds
            .chain(block.trait_.iter().map(|(_, path, _)| path))
            .all(|path| self.stays(scope, &last(path)))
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
