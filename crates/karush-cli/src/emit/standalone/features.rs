//! The runtime's Cargo features, which a copy does not have.

use proc_macro2::TokenStream;
use quote::quote;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Attribute, Block, Expr, File, ImplItem, Item, ItemImpl, Meta, Stmt, Token};

/// When a copy of the runtime uses the standard library.
#[derive(Clone, Copy, Debug)]
pub enum Std {
    Never,
    Always,
    /// With the feature `std` of the crate that holds it.
    Optional,
}

/// What stands in a copy for `feature = #literal`.
pub(super) fn condition(literal: &str, std: Std) -> TokenStream {
    match (literal, std) {
        ("\"std\"" | "\"alloc\"", Std::Always) => quote!(all()),
        ("\"std\"" | "\"alloc\"", Std::Optional) => quote!(feature = "std"),
        (_, _) => quote!(any()),
    }
}

/// Drops the code whose `cfg` cannot hold, tests included, and each `cfg` that must hold.
pub(super) fn settle(file: &mut File) {
    Settle.visit_file_mut(file);
}

struct Settle;

impl VisitMut for Settle {
    fn visit_file_mut(&mut self, file: &mut File) {
        file.items.retain_mut(|item| attributes(item).is_none_or(survives));
        visit_mut::visit_file_mut(self, file);
    }

    fn visit_item_impl_mut(&mut self, block: &mut ItemImpl) {
        block.items.retain_mut(|item| match item {
            ImplItem::Fn(function) => survives(&mut function.attrs),
            _ => true,
        });
        visit_mut::visit_item_impl_mut(self, block);
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        block.stmts.retain_mut(|statement| match statement {
            Stmt::Local(local) => survives(&mut local.attrs),
            Stmt::Expr(Expr::If(branch), _) => survives(&mut branch.attrs),
            Stmt::Expr(Expr::Return(exit), _) => survives(&mut exit.attrs),
            _ => true,
        });
        visit_mut::visit_block_mut(self, block);
    }
}

fn attributes(item: &mut Item) -> Option<&mut Vec<Attribute>> {
    match item {
        Item::Const(item) => Some(&mut item.attrs),
        Item::Fn(item) => Some(&mut item.attrs),
        Item::Impl(item) => Some(&mut item.attrs),
        Item::Macro(item) => Some(&mut item.attrs),
        Item::Mod(item) => Some(&mut item.attrs),
        Item::Use(item) => Some(&mut item.attrs),
        _ => None,
    }
}

fn survives(attributes: &mut Vec<Attribute>) -> bool {
    let value = |attribute: &Attribute| {
        attribute.path().is_ident("cfg").then(|| holds(&attribute.parse_args().ok()?)).flatten()
    };
    attributes.retain(|attribute| value(attribute) != Some(true));
    attributes.iter().all(|attribute| value(attribute).is_none())
}

/// The value of a condition, unless it is up to the user's build.
fn holds(condition: &Meta) -> Option<bool> {
    let Meta::List(list) = condition else {
        return condition.path().is_ident("test").then_some(false);
    };
    let operands = list.parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated).ok()?;
    let values: Vec<Option<bool>> = operands.iter().map(holds).collect();
    if list.path.is_ident("not") {
        return values.first()?.map(|value| !value);
    }
    let decisive = list.path.is_ident("any");
    if values.contains(&Some(decisive)) {
        Some(decisive)
    } else {
        (!values.contains(&None)).then_some(!decisive)
    }
}
