//! The `solver!` macro. Use it through the `karush` crate.

mod invocation;

use invocation::{Body, Definition, Invocation};
use karush_compiler::plan::Plan;
use karush_compiler::{Request, emit, parse_text, parse_tokens, text};
use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use std::cell::RefCell;
use std::path::PathBuf;
use std::{env, fs};

/// What `karush::solver!` calls, with `$crate` before its input.
#[doc(hidden)]
#[proc_macro]
pub fn expand(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let Invocation { runtime, definitions } = syn::parse_macro_input!(input);
    definitions
        .into_iter()
        .map(|definition| module(&runtime, definition))
        .collect::<TokenStream>()
        .into()
}

fn module(runtime: &TokenTree, definition: Definition) -> TokenStream {
    let Definition { attributes, visibility, name, single_precision, constants, body } = definition;
    let files = Files::default();
    let read = |path: &str| files.read(path);
    let request = Request { constants, single_precision, read: Some(&read), ..Request::default() };
    let (parsed, span) = match body {
        Body::Inline(tokens) => (parse_tokens(tokens, &request), name.span()),
        Body::File(path) => match read(&path.value()) {
            Ok(text) => (parse_text(&path.value(), &text, &request), path.span()),
            Err(why) => {
                let message =
                    format!("cannot read `{}`, relative to Cargo.toml: {why}", path.value());
                return syn::Error::new(path.span(), message).into_compile_error();
            }
        },
    };
    let model = match parsed {
        Ok(parsed) => parsed.model,
        Err(errors) => return errors.to_compile_errors(span),
    };
    let items = match Plan::new(&model) {
        Ok(plan) => emit::module(&model, &plan, &quote!(pub use #runtime::*;)),
        Err(error) => return syn::Error::new(span, error).into_compile_error(),
    };
    let paths = files.0.into_inner();
    // Including a file makes Cargo rebuild the crate when it changes.
    quote! {
        #(#attributes)*
        #visibility mod #name {
            #items
            #(const _: &[u8] = ::core::include_bytes!(#paths);)*
        }
    }
}

/// The absolute paths of the files that a model was read from.
#[derive(Default)]
struct Files(RefCell<Vec<String>>);

impl Files {
    fn read(&self, path: &str) -> Result<String, String> {
        let path = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join(path);
        let path = std::path::absolute(path).map_err(|error| error.to_string())?;
        let bytes = fs::read(&path).map_err(|error| error.to_string())?;
        self.0.borrow_mut().extend(path.to_str().map(String::from));
        Ok(text::decode(&bytes))
    }
}
