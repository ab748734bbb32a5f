//! One operation of a kernel as a Rust expression.

use crate::expr::{Binary, Unary};
use crate::kernel::Operation;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

pub(super) type Load<'a> = &'a mut dyn FnMut(usize) -> TokenStream;

/// The expression for `operation`. `seed` is any number of its type, and `load` gives an input.
pub(super) fn value(
    operation: Operation<TokenStream>,
    seed: &TokenStream,
    load: Load,
) -> TokenStream {
    match operation {
        Operation::Load(input) => load(input),
        Operation::Constant(value) => {
            let value = number(value);
            quote!(#seed.constant(#value))
        }
        Operation::Unary(Unary::Frozen, a) => quote!(#a),
        Operation::Unary(Unary::Neg, a) => quote!(-#a),
        Operation::Unary(Unary::Sqrt, a) => quote!(#a.root()),
        Operation::Unary(Unary::Abs, a) => quote!(#a.magnitude()),
        Operation::Unary(function, a) => call(function, &[a]),
        Operation::Binary(Binary::Add, a, b) => quote!(#a + #b),
        Operation::Binary(Binary::Sub, a, b) => quote!(#a - #b),
        Operation::Binary(Binary::Mul, a, b) => quote!(#a * #b),
        Operation::Binary(Binary::Div, a, b) => quote!(#a / #b),
        Operation::Binary(function, a, b) => call(function, &[a, b]),
        Operation::ProductPlus(a, b, c) => quote!(#a.times_plus(#b, #c)),
        Operation::ProductMinus(a, b, c) => quote!(#a.times_plus(#b, -#c)),
        Operation::MinusProduct(a, b, c) => quote!(#a.minus_product(#b, #c)),
        Operation::Select(a, b, c) => quote!(runtime::elementary::select(#a, #b, #c)),
    }
}

/// A call of the runtime's function whose name is that of the variant, in snake case.
fn call(function: impl std::fmt::Debug, arguments: &[TokenStream]) -> TokenStream {
    let mut name = String::new();
    for letter in format!("{function:?}").replace("1p", "_1p").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    let name = format_ident!("{name}");
    quote!(runtime::elementary::#name(#(#arguments),*))
}

/// `value` as an `f64`, whatever the model's scalar type is.
pub(super) fn number(value: f64) -> TokenStream {
    let sign = (value < 0.0).then(|| quote!(-));
    let size = match value.abs() {
        f64::INFINITY => quote!(f64::INFINITY),
        size if size.is_nan() => quote!(f64::NAN),
        size => format!("{size:?}").parse().expect("a finite float prints as a literal"),
    };
    quote!(#sign #size)
}
