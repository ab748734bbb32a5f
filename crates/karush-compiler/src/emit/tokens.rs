//! Names, numbers and comments as Rust tokens.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, quote};

/// A model's name, raw if some edition of Rust reserves it.
pub fn identifier(name: &str) -> Ident {
    let plain = Ident::new(name, Span::call_site());
    let reserved = name == "gen" || syn::parse2::<Ident>(plain.to_token_stream()).is_err();
    if reserved { Ident::new_raw(name, Span::call_site()) } else { plain }
}

/// A `usize` without a suffix.
pub fn count(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

/// The shortest type of a table that holds `numbers`.
pub(super) fn integer(mut numbers: impl Iterator<Item = usize>) -> TokenStream {
    if numbers.all(|number| number <= u16::MAX.into()) { quote!(u16) } else { quote!(u32) }
}

/// `type = value` of a constant that holds `numbers` in few bytes.
pub(super) fn table(numbers: &[usize]) -> TokenStream {
    let integer = integer(numbers.iter().copied());
    let numbers = numbers.iter().copied().map(count);
    quote!(&[#integer] = &[#(#numbers),*])
}

/// An `isize` without a suffix.
pub fn offset(value: isize) -> TokenStream {
    let magnitude = count(value.unsigned_abs());
    if value < 0 { quote!(-#magnitude) } else { quote!(#magnitude) }
}

/// A constant of the type `Real`.
pub fn number(value: f64) -> TokenStream {
    let sign = value.is_sign_negative().then(|| quote!(-));
    // Unlike `Display`, this writes large and small numbers with an exponent.
    let literal = |suffix| format!("{:?}{suffix}", value.abs()).parse::<TokenStream>().ok();
    if value.is_nan() {
        quote!(Real::NAN)
    } else if value.is_infinite() {
        quote!(#sign Real::INFINITY)
    } else if value.abs() > f32::MAX.into() {
        let literal = literal("f64");
        quote!((#sign #literal as Real))
    } else {
        let literal = literal("");
        quote!(#sign #literal)
    }
}

/// A doc comment. Control characters, which could end it or hide text, become spaces.
pub fn documentation<S: AsRef<str>>(lines: &[S]) -> TokenStream {
    let hides_text = |c| matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let lines = lines.iter().flat_map(|line| line.as_ref().split('\n'));
    let lines = lines.map(|line| line.replace(|c: char| c.is_control() || hides_text(c), " "));
    quote!(#(#[doc = #lines])*)
}
