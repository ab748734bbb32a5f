//! Drops the items of the runtime that a module cannot reach.
//!
//! It resolves names but knows no types. So a call keeps every method of that name, and a local
//! name keeps an item that is called the same: it errs towards keeping too much.

use super::members::{self, Member};
use super::paths::{self, GLOB};
use super::scopes::{Binding, RUNTIME, Scopes, name};
use super::{Module, Part};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use std::collections::{BTreeMap, BTreeSet};
use syn::{Item, ItemImpl, ItemMacro, ItemMod, Visibility, parse_quote};

/// Keeps the items below `root` that `user` mentions, or that a kept one does.
pub(super) fn keep_used(root: &mut Module, user: &syn::File) {
    let scopes = Scopes::new(root, user);
    let (kept, seen, selected) = Default::default();
    let mut usage = Usage { scopes: &scopes, kept, seen, selected };
    usage.mention(scopes.0.len() - 1, user.to_token_stream());
    while usage.keep_more() {}
    let kept = usage.kept;
    kept.prune(root, &mut 0);
}

#[derive(Default)]
struct Kept {
    /// The scope of each item and its position there, with the members that nothing needs.
    items: BTreeMap<(usize, usize), Vec<Member>>,
    names: BTreeSet<Binding>,
}

struct Usage<'s, 'a> {
    scopes: &'s Scopes<'a>,
    kept: Kept,
    /// The paths that have been followed from each scope.
    seen: BTreeSet<(usize, paths::Path)>,
    /// The names that may be those of methods, each with its scope and with those around that.
    selected: BTreeMap<String, BTreeSet<usize>>,
}

impl<'a> Usage<'_, 'a> {
    /// Keeps what has become needed, and tells whether there was anything.
    fn keep_more(&mut self) -> bool {
        let mut has_grown = false;
        for (scope, own) in self.scopes.0[..self.scopes.0.len() - 1].iter().enumerate() {
            for (position, &item) in own.items.iter().enumerate() {
                let members = match self.kept.items.remove(&(scope, position)) {
                    Some(members) => members,
                    None if self.needs(scope, item) => {
                        has_grown = true;
                        self.keep(scope, item)
                    }
                    None => continue,
                };
                let (needed, idle): (Vec<_>, _) =
                    members.into_iter().partition(|member| self.needs_member(scope, item, member));
                has_grown |= !needed.is_empty();
                needed.into_iter().for_each(|member| self.mention(scope, member.tokens));
                self.kept.items.insert((scope, position), idle);
            }
        }
        has_grown
    }

    /// Keeps `item` apart from its members, which it returns.
    fn keep(&mut self, scope: usize, item: &Item) -> Vec<Member> {
        let (members, frame) = members::split(item);
        self.mention(scope, frame.to_token_stream());
        if !matches!(item, Item::Mod(module) if module.semi.is_some()) {
            self.keep_unnamed_imports(scope);
        }
        members
    }

    fn mention(&mut self, scope: usize, tokens: TokenStream) {
        for name in paths::selected(tokens.clone()) {
            self.selected.entry(name).or_default().extend(self.scopes.around(scope));
        }
        for path in paths::mentioned(tokens) {
            if !self.seen.insert((scope, path.clone())) {
                continue;
            }
            self.kept.names.extend(self.scopes.trail(scope, &path));
            // The names in a macro are looked up where it is called.
            for (home, definition) in self.macros(scope, &path) {
                self.kept
                    .names
                    .extend(definition.ident.iter().map(|name| (home, name.to_string())));
                self.mention(scope, definition.mac.tokens.clone());
            }
        }
    }

    /// The macros that `path` may name: imported ones, and those of the modules around `scope`.
    fn macros(&self, scope: usize, path: &[String]) -> Vec<(usize, &'a ItemMacro)> {
        let found =
            self.scopes.around(scope).flat_map(|scope| self.scopes.definitions(scope, path));
        let definition = |(home, item): (usize, &'a Item)| match item {
            Item::Macro(definition) => Some((home, definition)),
            _ => None,
        };
        found.filter_map(definition).collect()
    }

    /// Keeps the imports that code may need without naming them: globs, and whatever may be a trait.
    fn keep_unnamed_imports(&mut self, scope: usize) {
        if !self.seen.insert((scope, vec![GLOB.into()])) {
            return;
        }
        for (name, targets) in &self.scopes.0[scope].imports {
            let may_be_trait = |path: &paths::Path| {
                let last = self.scopes.definitions(scope, path).pop();
                let is_foreign = ["core", "std"].contains(&path[0].as_str());
                is_foreign || matches!(last, Some((_, Item::Trait(_))))
            };
            if name == GLOB || targets.iter().any(may_be_trait) {
                self.kept.names.extend(self.scopes.trail(scope, std::slice::from_ref(name)));
            }
        }
    }

    fn needs(&self, scope: usize, item: &Item) -> bool {
        match (item, name(item)) {
            (_, Some(name)) => self.kept.names.contains(&(scope, name)),
            (Item::Use(_), _) => false,
            (Item::Impl(block), _) => {
                self.needs_impl(scope, block) && {
                    let (members, _) = members::split(item);
                    block.trait_.is_some()
                        || members.len() < block.items.len()
                        || members.iter().any(|member| self.needs_member(scope, item, member))
                }
            }
            (Item::Macro(call), _) => self.needs_expansion(scope, call),
            _ => true,
        }
    }

    /// A type that the root exports is the user's to call, and keeps its public methods. Any other
    /// method needs a caller that can see it, and that has made what it borrows.
    fn needs_member(&self, scope: usize, item: &Item, member: &Member) -> bool {
        let (Item::Impl(block), Some(method)) = (item, &member.method) else {
            return self.kept.names.contains(&(scope, member.name.clone()));
        };
        let is_public = !matches!(method.vis, Visibility::Inherited);
        let is_exported = |(_, name): &Binding| self.scopes.0[0].imports.contains_key(name);
        if is_public && self.types(scope, block.self_ty.to_token_stream()).iter().any(is_exported) {
            return true;
        }
        let mut borrowed =
            members::borrowed_types(method).flat_map(|name| self.types(scope, quote!(#name)));
        self.selected.get(&member.name).is_some_and(|callers| is_public || callers.contains(&scope))
            && borrowed.all(|name| self.kept.names.contains(&name))
    }

    /// An impl goes with its type if the runtime defines that, and otherwise with its traits.
    fn needs_impl(&self, scope: usize, block: &ItemImpl) -> bool {
        let mut owners = self.types(scope, block.self_ty.to_token_stream());
        if owners.is_empty() {
            let (bounds, implemented) = (&block.generics, block.trait_.as_ref().map(|t| &t.1));
            owners = self.types(scope, quote!(#bounds #implemented));
        }
        owners.iter().all(|owner| self.kept.names.contains(owner))
    }

    /// The runtime's types and traits in `tokens`, with each alias replaced by what it stands for.
    fn types(&self, scope: usize, tokens: TokenStream) -> Vec<Binding> {
        let paths = paths::mentioned(tokens);
        let items = paths.iter().flat_map(|path| self.scopes.definitions(scope, path));
        let expanded = |(home, item): (usize, &Item)| match item {
            Item::Type(alias) => self.types(home, alias.ty.to_token_stream()),
            Item::Struct(_) | Item::Enum(_) | Item::Trait(_) => {
                Vec::from_iter(name(item).map(|name| (home, name)))
            }
            _ => Vec::new(),
        };
        items.flat_map(expanded).collect()
    }

    /// A macro that writes an impl always stays. Any other defines some of the names in its call.
    fn needs_expansion(&self, scope: usize, call: &ItemMacro) -> bool {
        let words = |tokens: &TokenStream| paths::mentioned(tokens.clone()).concat();
        let path: Vec<_> = call.mac.path.segments.iter().map(|s| s.ident.to_string()).collect();
        let (macros, text) = (self.macros(scope, &path), call.mac.tokens.to_string());
        let mut names = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        macros.is_empty()
            || macros.iter().any(|(_, own)| words(&own.mac.tokens).contains(&"impl".into()))
            || names.any(|name| self.kept.names.contains(&(scope, name.into())))
    }
}

impl Kept {
    /// `next` counts the scopes, in their order.
    fn prune(&self, module: &mut Module, next: &mut usize) {
        let (scope, mut positions) = (*next, 0..);
        *next += 1;
        module.parts.retain_mut(|Part { item, text, start, module }| {
            let idle = positions.next().and_then(|at| self.items.get(&(scope, at)));
            if let Some(inner) = module {
                self.prune(inner, next);
                return idle.is_some() || !inner.parts.is_empty();
            }
            for Member { bytes, .. } in idle.into_iter().flatten().rev() {
                text.replace_range(bytes.start - *start..bytes.end - *start, "");
            }
            if let Item::Use(import) = item {
                let mut is_used = |name: &str, _| self.names.contains(&(scope, name.into()));
                let stays = paths::retain(&mut import.tree, &[], &mut is_used);
                *text = format!("\n{}", prettyplease::unparse(&parse_quote!(#import)).trim_end());
                return stays;
            }
            idle.is_some()
        });
        drop_hollow_modules(module);
        if (scope..*next).any(|within| self.names.contains(&(within, RUNTIME.into()))) {
            module.prologue += "\n\nuse super::runtime;";
        }
    }
}

/// Drops each private module that is empty, with the glob that kept it.
fn drop_hollow_modules(module: &mut Module) {
    let hollow_name = |part: &Part| match (&part.item, &part.module) {
        (Item::Mod(ItemMod { vis: Visibility::Inherited, ident, .. }), Some(inner)) => {
            inner.parts.is_empty().then(|| ident.to_string())
        }
        _ => None,
    };
    for name in Vec::from_iter(module.parts.iter().filter_map(hollow_name)) {
        let glob = [(GLOB.to_owned(), vec![name.clone()])];
        let is_glob = |part: &Part| paths::imported(&part.item) == glob;
        if module.parts.iter().any(is_glob) {
            module.parts.retain(|part| !is_glob(part) && hollow_name(part).as_ref() != Some(&name));
        }
    }
}
