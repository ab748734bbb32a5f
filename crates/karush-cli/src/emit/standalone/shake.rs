//! Drops the items of the runtime that nothing mentions.
//!
//! It goes by names alone. Two items of one name stay or go together, which may keep too much but
//! never too little.

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::BTreeSet;
use syn::{Ident, Item, ItemMod, TraitItem, Type, UseTree, Visibility};

type Names = BTreeSet<String>;

/// Keeps those of `items`, and of their modules, that `user` mentions or that a kept one does.
pub(super) fn keep_used(items: &mut Vec<Item>, user: &TokenStream) {
    let mut all = Vec::new();
    flatten(items, &mut all);
    let mut usage =
        Usage { defined: all.iter().filter_map(|item| name(item)).collect(), ..Usage::default() };
    usage.add(user.clone());
    loop {
        let count = (all.len(), usage.used.len());
        all.retain(|item| !usage.visit(item));
        if (all.len(), usage.used.len()) == count {
            break;
        }
    }
    usage.prune(items);
}

fn flatten<'a>(items: &'a [Item], all: &mut Vec<&'a Item>) {
    for item in items {
        all.push(item);
        if let Item::Mod(ItemMod { content: Some((_, items)), .. }) = item {
            flatten(items, all);
        }
    }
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
    /// The names that stand where an item's can.
    used: Names,
    /// Those that follow a dot.
    members: Names,
}

impl Usage {
    fn add(&mut self, tokens: TokenStream) {
        let (mut dots, mut follows_fn) = (0, false);
        for token in tokens {
            match &token {
                TokenTree::Ident(_) if follows_fn => {}
                TokenTree::Ident(name) if dots == 1 => drop(self.members.insert(name.to_string())),
                TokenTree::Ident(name) => drop(self.used.insert(name.to_string())),
                TokenTree::Group(group) => self.add(group.stream()),
                _ => {}
            }
            dots = if matches!(&token, TokenTree::Punct(mark) if mark.as_char() == '.') {
                dots + 1
            } else {
                0
            };
            follows_fn = matches!(&token, TokenTree::Ident(name) if name == "fn");
        }
    }

    /// Notes what `item` mentions if it is needed, and then tells that it needs no second visit.
    fn visit(&mut self, item: &Item) -> bool {
        match item {
            Item::Mod(_) => {}
            Item::Use(import) => self.add_indirect(&import.tree),
            _ if self.needs(item) => self.add(item.to_token_stream()),
            _ => return false,
        }
        true
    }

    /// Notes what `tree` imports under another name, or through a glob.
    fn add_indirect(&mut self, tree: &UseTree) {
        match tree {
            UseTree::Path(path) if matches!(*path.tree, UseTree::Glob(_)) => {
                self.add(path.to_token_stream())
            }
            UseTree::Path(path) => self.add_indirect(&path.tree),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.add_indirect(tree)),
            UseTree::Rename(rename) => drop(self.used.insert(rename.ident.to_string())),
            UseTree::Name(_) | UseTree::Glob(_) => {}
        }
    }

    fn needs(&self, item: &Item) -> bool {
        let path_stays =
            |path: &syn::Path| path.segments.last().is_none_or(|last| self.stays(&last.ident));
        match item {
            Item::Impl(block) => {
                block.trait_.as_ref().is_none_or(|(_, path, _)| path_stays(path))
                    && !matches!(&*block.self_ty, Type::Path(own) if !path_stays(&own.path))
            }
            // A call of a method does not mention its trait.
            Item::Trait(item) if !self.stays(&item.ident) => item.items.iter().any(|member| {
                matches!(member, TraitItem::Fn(method) if self.members.contains(&method.sig.ident.to_string()))
            }),
            _ => name(item).is_none_or(|name| self.used.contains(&name)),
        }
    }

    fn stays(&self, name: &Ident) -> bool {
        let name = name.to_string();
        self.used.contains(&name) || !self.defined.contains(&name)
    }

    fn prune(&self, items: &mut Vec<Item>) {
        items.retain_mut(|item| match item {
            Item::Use(import) => self.prune_import(&mut import.tree, None),
            Item::Mod(ItemMod { ident, content: Some((_, items)), .. }) => {
                self.prune(items);
                self.stays(ident) || !items.iter().all(is_private_import)
            }
            _ => self.needs(item),
        });
    }

    /// Whether anything is left of `tree`, which follows `parent::`.
    fn prune_import(&self, tree: &mut UseTree, parent: Option<&Ident>) -> bool {
        match tree {
            UseTree::Path(path) => self.prune_import(&mut path.tree, Some(&path.ident)),
            UseTree::Name(leaf) if leaf.ident == "self" => {
                parent.is_none_or(|name| self.stays(name))
            }
            UseTree::Name(leaf) => self.stays(&leaf.ident),
            UseTree::Group(group) => {
                let mut trees: Vec<_> = std::mem::take(&mut group.items).into_iter().collect();
                trees.retain_mut(|tree| self.prune_import(tree, parent));
                group.items.extend(trees);
                !group.items.is_empty()
            }
            UseTree::Rename(_) | UseTree::Glob(_) => true,
        }
    }
}

fn is_private_import(item: &Item) -> bool {
    matches!(item, Item::Use(import) if matches!(import.vis, Visibility::Inherited))
}
