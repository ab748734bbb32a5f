//! Follows a path through the runtime's modules and imports.

use super::Module;
use super::paths::{self, GLOB, Path};
use std::collections::BTreeMap;
use std::iter::successors;
use syn::Item;

/// What every module calls the root.
pub(super) const RUNTIME: &str = "runtime";

/// A scope, and a name in it.
pub(super) type Binding = (usize, String);

/// The root of the runtime first, then each module before those in it, and last the user's code.
pub(super) struct Scopes<'a>(pub Vec<Scope<'a>>);

#[derive(Default)]
pub(super) struct Scope<'a> {
    pub parent: Option<usize>,
    pub items: Vec<&'a Item>,
    pub imports: BTreeMap<String, Vec<Path>>,
    modules: BTreeMap<String, usize>,
}

impl<'a> Scopes<'a> {
    pub fn new(root: &'a Module, user: &'a syn::File) -> Self {
        let mut scopes = Self(Vec::new());
        scopes.add(root, None);
        scopes.0.push(Scope::new(user.items.iter(), None));
        scopes
    }

    fn add(&mut self, module: &'a Module, parent: Option<usize>) -> usize {
        let scope = self.0.len();
        self.0.push(Scope::new(module.parts.iter().map(|part| &part.item), parent));
        for part in &module.parts {
            if let (Some(inner), Some(name)) = (&part.module, name(&part.item)) {
                let inner = self.add(inner, Some(scope));
                self.0[scope].modules.insert(name, inner);
            }
        }
        scope
    }

    /// `scope`, and those that it lies in.
    pub fn around(&self, scope: usize) -> impl Iterator<Item = usize> {
        successors(Some(scope), |&scope| self.0[scope].parent)
    }

    /// Each binding that `path` may pass through, when it stands in `scope`.
    pub fn trail(&self, scope: usize, path: &[String]) -> Vec<Binding> {
        let mut search = Search { scopes: self, trail: Vec::new(), open: Vec::new() };
        search.follow(scope, path);
        search.trail
    }

    /// The items that `path` may name, each with its scope.
    pub fn definitions(&self, scope: usize, path: &[String]) -> Vec<(usize, &'a Item)> {
        let named = |(scope, wanted): Binding| {
            let items = self.0[scope].items.iter();
            let items = items.filter(move |item| name(item).as_ref() == Some(&wanted));
            items.map(move |&item| (scope, item))
        };
        self.trail(scope, path).into_iter().flat_map(named).collect()
    }
}

impl<'a> Scope<'a> {
    fn new(items: impl Iterator<Item = &'a Item>, parent: Option<usize>) -> Self {
        let mut scope = Self { parent, items: items.collect(), ..Self::default() };
        for (name, path) in scope.items.iter().flat_map(|item| paths::imported(item)) {
            scope.imports.entry(name).or_default().push(path);
        }
        scope
    }
}

struct Search<'s, 'a> {
    scopes: &'s Scopes<'a>,
    trail: Vec<Binding>,
    /// The names being looked up. An import may lead back to one, as `use parse::parse` does.
    open: Vec<Binding>,
}

impl Search<'_, '_> {
    /// The modules that `path` may name.
    fn follow(&mut self, scope: usize, path: &[String]) -> Vec<usize> {
        path.iter().fold(vec![scope], |scopes, name| {
            scopes.into_iter().flat_map(|scope| self.look_up(scope, name)).collect()
        })
    }

    fn look_up(&mut self, scope: usize, name: &str) -> Vec<usize> {
        let (own, binding) = (&self.scopes.0[scope], (scope, name.to_owned()));
        let mut modules = match name {
            RUNTIME => {
                self.trail.push(binding);
                return vec![0];
            }
            "self" => return vec![scope],
            // The user's modules count as one.
            "super" => return vec![own.parent.unwrap_or(scope)],
            _ => Vec::from_iter(own.modules.get(name).copied()),
        };
        if self.open.contains(&binding) {
            return modules;
        }
        self.trail.push(binding.clone());
        self.open.push(binding);
        for path in own.imports.get(name).into_iter().flatten() {
            modules.extend(self.follow(scope, path));
        }
        if name != GLOB && !own.modules.contains_key(name) && !own.imports.contains_key(name) {
            for module in self.look_up(scope, GLOB) {
                modules.extend(self.look_up(module, name));
            }
        }
        self.open.pop();
        modules
    }
}

/// The name that `item` defines.
pub(super) fn name(item: &Item) -> Option<String> {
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
