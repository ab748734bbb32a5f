//! The input of `solver!`, apart from the models in it.

use karush_compiler::Override;
use proc_macro2::{TokenStream, TokenTree};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, Ident, LitStr, Result, Token, Visibility, braced, token};

pub struct Invocation {
    /// The `karush` crate, whatever the caller names it.
    pub runtime: TokenTree,
    pub definitions: Vec<Definition>,
}

/// `pub mod name<f32, N = 40> { … }` or `… = "path";`.
pub struct Definition {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub name: Ident,
    pub single_precision: bool,
    pub constants: Vec<Override>,
    pub body: Body,
}

pub enum Body {
    Inline(TokenStream),
    File(LitStr),
}

const FORMS: &str = "expected `mod name { model }` or `mod name = \"model.kar\"`";

impl Parse for Invocation {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let (runtime, mut definitions) = (input.parse()?, vec![input.parse()?]);
        while !input.is_empty() {
            definitions.push(input.parse()?);
        }
        Ok(Self { runtime, definitions })
    }
}

impl Parse for Definition {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let (attributes, visibility) = (input.call(Attribute::parse_outer)?, input.parse()?);
        input.parse::<Token![mod]>().map_err(|error| Error::new(error.span(), FORMS))?;
        let name = input.parse()?;
        let (single_precision, constants) = arguments(input)?;
        let body = input.parse()?;
        input.parse::<Option<Token![;]>>()?;
        Ok(Self { attributes, visibility, name, single_precision, constants, body })
    }
}

impl Parse for Body {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if input.peek(token::Brace) {
            let model;
            braced!(model in input);
            return model.parse().map(Self::Inline);
        }
        input.parse::<Token![=]>().map_err(|error| Error::new(error.span(), FORMS))?;
        input.parse().map(Self::File)
    }
}

/// The optional `<f32, N = 40>`: whether the scalar type is `f32`, and the overrides.
fn arguments(input: ParseStream<'_>) -> Result<(bool, Vec<Override>)> {
    let (mut scalar, mut constants) = (None, Vec::new());
    if input.parse::<Option<Token![<]>>()?.is_none() {
        return Ok((false, constants));
    }
    while input.parse::<Option<Token![>]>>()?.is_none() {
        let name = input.call(Ident::parse_any)?;
        if input.parse::<Option<Token![=]>>()?.is_some() {
            constants.push(constant(&name, input)?);
        } else if name != "f32" && name != "f64" {
            return Err(Error::new(name.span(), "expected `f32`, `f64` or `NAME = value`"));
        } else if scalar.replace(name == "f32").is_some() {
            return Err(Error::new(name.span(), "the scalar type is given twice"));
        }
        if !input.peek(Token![>]) {
            input.parse::<Token![,]>()?;
        }
    }
    Ok((scalar == Some(true), constants))
}

fn constant(name: &Ident, input: ParseStream<'_>) -> Result<Override> {
    let mut value = TokenStream::new();
    while !input.peek(Token![,]) && !input.peek(Token![>]) {
        value.extend([input.parse::<TokenTree>().map_err(|_| input.error("expected `>`"))?]);
    }
    if value.is_empty() {
        return Err(Error::new(name.span(), format!("expected a value after `{name} =`")));
    }
    Ok(Override {
        name: name.unraw().to_string(),
        value: value.to_string(),
        span: Some(name.span()),
    })
}
