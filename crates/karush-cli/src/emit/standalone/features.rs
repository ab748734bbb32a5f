//! The runtime's Cargo features, which a copy does not have.

use quote::ToTokens;
use std::ops::Range;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::visit::{self, Visit};
use syn::{Attribute, ImplItem, Item, Meta, Stmt, Token};

/// When a copy of the runtime uses the standard library.
#[derive(Clone, Copy, Debug)]
pub enum Std {
    Never,
    Always,
    /// With the feature `std` of the crate that holds it.
    Optional,
}

/// `text` without the code whose `cfg` cannot hold, tests included, and without each `cfg` that
/// must hold. Inside a macro, `all()` and `any()` are left to stand for true and false.
pub(super) fn settle(text: &str, std: Std) -> String {
    let has_std = match std {
        Std::Never => "any()",
        Std::Always => "all()",
        Std::Optional => "feature = \"std\"",
    };
    let features =
        [("std", has_std), ("alloc", has_std), ("macros", "any()"), ("_source", "any()")];
    let text = features.iter().fold(text.to_owned(), |text, (feature, condition)| {
        text.replace(&format!("feature = \"{feature}\""), condition)
    });
    let mut text = text.replace("not(any())", "all()").replace("not(all())", "any()");
    let mut cuts = Cuts(Vec::new());
    cuts.visit_file(&super::parse(&text));
    for cut in cuts.0.into_iter().rev() {
        let end = text.len() - text[cut.end..].trim_start().len();
        text.replace_range(cut.start..end, "");
    }
    text
}

/// The bytes to remove, in order.
struct Cuts(Vec<Range<usize>>);

impl Cuts {
    /// Cuts `node` or its settled conditions, and tells whether it stays.
    fn keeps(&mut self, node: &impl ToTokens) -> bool {
        let leading = |input: ParseStream<'_>| {
            Ok((input.call(Attribute::parse_outer)?, input.parse::<proc_macro2::TokenStream>()?).0)
        };
        let attributes = leading.parse2(node.to_token_stream()).unwrap_or_default();
        let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let settled: Vec<_> = conditions
            .filter_map(|attribute| Some((attribute.span(), holds(&attribute.parse_args().ok()?)?)))
            .collect();
        let stays = settled.iter().all(|&(_, holds)| holds);
        if stays {
            self.0.extend(settled.iter().map(|(span, _)| span.byte_range()));
        } else {
            self.0.push(node.span().byte_range());
        }
        stays
    }
}

impl Visit<'_> for Cuts {
    fn visit_item(&mut self, item: &Item) {
        if self.keeps(item) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item(&mut self, item: &ImplItem) {
        if self.keeps(item) {
            visit::visit_impl_item(self, item);
        }
    }

    fn visit_stmt(&mut self, statement: &Stmt) {
        if matches!(statement, Stmt::Item(_)) || self.keeps(statement) {
            visit::visit_stmt(self, statement);
        }
    }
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
