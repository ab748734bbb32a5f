//! The pieces of an item that can be dropped one by one.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{FnArg, Ident, ImplItem, ImplItemFn, Item, MacroDelimiter, Type};

/// A function of an inherent impl, or a definition in the braces of a macro's call.
pub(super) struct Member {
    pub name: String,
    pub tokens: TokenStream,
    /// Its bytes in its file, with the blank lines and comments before it.
    pub bytes: Range<usize>,
    pub method: Option<ImplItemFn>,
}

/// The types `T` of the arguments `&mut T` of `method`.
pub(super) fn borrowed_types(method: &ImplItemFn) -> impl Iterator<Item = &Ident> {
    method.sig.inputs.iter().filter_map(|input| {
        let FnArg::Typed(input) = input else { return None };
        let Type::Reference(reference) = &*input.ty else { return None };
        let Type::Path(target) = &*reference.elem else { return None };
        reference.mutability.and(target.path.get_ident())
    })
}

/// The members of `item`, and the item without them.
pub(super) fn split(item: &Item) -> (Vec<Member>, Item) {
    let (mut members, mut frame) = (Vec::new(), item.clone());
    match &mut frame {
        Item::Impl(block) if block.trait_.is_none() => {
            let mut end = block.brace_token.span.open().byte_range().end;
            block.items.retain(|inner| {
                let start = std::mem::replace(&mut end, inner.span().byte_range().end);
                let ImplItem::Fn(function) = inner else { return true };
                let (name, tokens) = (function.sig.ident.to_string(), inner.to_token_stream());
                members.push(Member {
                    name,
                    tokens,
                    bytes: start..end,
                    method: Some(function.clone()),
                });
                false
            });
        }
        Item::Macro(call) if call.ident.is_none() => {
            if let MacroDelimiter::Brace(braces) = &call.mac.delimiter {
                if let Some(found) =
                    definitions(&call.mac.tokens, braces.span.open().byte_range().end)
                {
                    (members, call.mac.tokens) = (found, TokenStream::new());
                }
            }
        }
        _ => {}
    }
    (members, frame)
}

/// `tokens`, which begin at the byte `start`, if they are a list of `name(…) …;` or `name(…) … {…}`.
fn definitions(tokens: &TokenStream, mut start: usize) -> Option<Vec<Member>> {
    let is_group = |token: &TokenTree, delimiter| match token {
        TokenTree::Group(group) => group.delimiter() == delimiter,
        _ => false,
    };
    let ends = |token: &TokenTree| match token {
        TokenTree::Punct(sign) => sign.as_char() == ';',
        _ => is_group(token, Delimiter::Brace),
    };
    let member = |tokens: &[TokenTree]| {
        let name = tokens.windows(2).find_map(|pair| match &pair[0] {
            TokenTree::Ident(name) if name != "pub" => {
                is_group(&pair[1], Delimiter::Parenthesis).then(|| name.to_string())
            }
            _ => None,
        })?;
        let end = tokens.last()?.span().byte_range().end;
        let bytes = std::mem::replace(&mut start, end)..end;
        Some(Member { name, tokens: tokens.iter().cloned().collect(), bytes, method: None })
    };
    Vec::from_iter(tokens.clone()).split_inclusive(ends).map(member).collect()
}
