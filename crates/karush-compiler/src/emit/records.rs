//! `Params`, `Vars`, `Duals` and `Outputs`: the structs that users fill and read.

use super::tokens::{count, documentation, identifier, number};
use crate::model::{Field, Model};
use proc_macro2::TokenStream;
use quote::quote;
use std::{iter, slice};

/// The most equal elements of a default that are copied from the program, and not filled in.
const MOST_STORED: usize = 64;

/// One of the four structs.
#[derive(Clone, Debug)]
pub struct Record<'a> {
    /// Its name.
    pub name: &'static str,
    /// What it holds, as a sentence.
    pub summary: &'static str,
    /// Its tensors, in the order in which they lie in a plan's memory.
    pub fields: Vec<&'a Field>,
}

impl<'a> Record<'a> {
    /// The parameters, the variables, the multipliers and the outputs of `model`.
    pub fn all(model: &'a Model) -> [Self; 4] {
        let visible = model.variables.iter().filter(|variable| !variable.hidden);
        let labelled = model.constraints.iter().filter(|constraint| constraint.has_multipliers);
        [
            Self {
                name: "Params",
                summary: "The run-time data. A parameter without a default starts as NaN.",
                fields: model.parameters.iter().map(|parameter| &parameter.field).collect(),
            },
            Self {
                name: "Vars",
                summary: "The unknowns.",
                fields: visible.map(|variable| &variable.field).collect(),
            },
            Self {
                name: "Duals",
                summary: "The multipliers of the labelled constraints.",
                fields: labelled.map(|constraint| &constraint.field).collect(),
            },
            Self {
                name: "Outputs",
                summary: "The model's outputs.",
                fields: model.outputs.iter().map(|output| &output.field).collect(),
            },
        ]
    }

    /// The number of scalars in it.
    pub fn size(&self) -> usize {
        self.fields.iter().map(|field| field.size()).sum()
    }

    /// Each tensor with its part of `values`, which holds them all.
    pub fn split<T>(self, mut values: &[T]) -> impl Iterator<Item = (&'a Field, &[T])> {
        self.fields.into_iter().map(move |field| {
            let own;
            (own, values) = values.split_at(field.size());
            (field, own)
        })
    }

    /// Each field has its own `defaults`, or else is all `fill`.
    fn emit(&self, defaults: &[Option<&[f64]>], fill: f64) -> TokenStream {
        let (mut values, mut fills) = (Vec::new(), Vec::new());
        for (field, &own) in self.fields.iter().zip(defaults.iter().chain(iter::repeat(&None))) {
            let whole = || repeated(number(fill), &field.shape);
            values.push(own.map_or_else(whole, |own| tensor(own, &field.shape)));
            let own = own.unwrap_or(slice::from_ref(&fill));
            let is_even =
                field.size() > MOST_STORED && own.iter().all(|x| x.total_cmp(&own[0]).is_eq());
            fills.push(is_even.then(|| number(own[0])).map(|value| quote!(= #value)));
        }
        let name = identifier(self.name);
        let summary = documentation(&[format!(" {}", self.summary)]);
        let names: Vec<_> = self.fields.iter().map(|field| identifier(&field.name)).collect();
        let docs = self.fields.iter().map(|field| documentation(&field.docs));
        let types = self.fields.iter().map(|field| repeated(quote!(Real), &field.shape));
        quote! {
            #summary
            #[derive(Clone, Debug, PartialEq)]
            #[repr(C)]
            pub struct #name { #(#docs pub #names: #types,)* }

            impl #name {
                /// The default value.
                pub const DEFAULT: Self = Self { #(#names: #values,)* };
            }

            runtime::generated::macros::record!(#name, Real #(, #names #fills)*);
        }
    }
}

/// The four structs, with their defaults.
pub(super) fn records(model: &Model) -> TokenStream {
    let [params, results @ ..] = Record::all(model);
    let defaults = model.parameters.iter().map(|parameter| parameter.default.as_deref());
    let params = params.emit(&defaults.collect::<Vec<_>>(), f64::NAN);
    let results = results.iter().map(|record| record.emit(&[], 0.0));
    quote!(#params #(#results)*)
}

/// `[[item; columns]; rows]`, which serves as a type and as a value.
fn repeated(item: TokenStream, shape: &[usize]) -> TokenStream {
    shape.iter().rev().map(|&size| count(size)).fold(item, |inner, size| quote!([#inner; #size]))
}

/// A constant tensor. Equal neighbours are written once, so that a default for each stage of a
/// horizon takes the same source however long that is.
fn tensor(values: &[f64], shape: &[usize]) -> TokenStream {
    let (length, inner) = match (values, shape) {
        ([], _) => return repeated(number(0.0), shape),
        ([value, ..], []) => return number(*value),
        (_, [length, inner @ ..]) => (*length, inner),
    };
    let rows: Vec<&[f64]> = values.chunks(values.len() / length).collect();
    let runs: Vec<&[&[f64]]> = rows.chunk_by(|a, b| a == b).collect();
    if runs.len() == 1 {
        repeated(tensor(rows[0], inner), &[length])
    } else if 4 * runs.len() < length {
        let counts = runs.iter().map(|run| count(run.len()));
        let rows = runs.iter().map(|run| tensor(run[0], inner));
        quote!(runtime::generated::runs(&[#((#counts, #rows)),*]))
    } else {
        let rows = rows.iter().map(|row| tensor(row, inner));
        quote!([#(#rows),*])
    }
}
