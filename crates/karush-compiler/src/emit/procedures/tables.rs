//! The items that statements refer to by name: shapes of fronts, and tables.

use crate::emit::tokens::{count, documentation, integer, table};
use crate::lists::position_or_push;
use crate::plan::{Forest, Front, Plan};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

#[derive(Default)]
pub(super) struct Tables {
    fronts: Vec<Front>,
    /// The offsets of each table of moves, and a sentence about them.
    places: Vec<(Vec<usize>, String)>,
}

impl Tables {
    /// An expression for `front`. A constant would be copied out of flash, which takes more code.
    pub fn front(&mut self, front: Front) -> TokenStream {
        let name = format_ident!("front_{}", position_or_push(&mut self.fronts, front));
        quote!(#name())
    }

    /// `columns` says where the offsets in each column of `rows` point.
    pub fn places(&mut self, rows: &[Vec<u32>], columns: &[String]) -> Ident {
        let offsets = rows.iter().flatten().map(|&offset| offset as usize).collect();
        let about =
            format!(" For each move, the address of a cell in {}.", columns.join(", then in "));
        format_ident!("PLACES_{}", position_or_push(&mut self.places, (offsets, about)))
    }

    pub fn runs(&mut self, rows: Vec<usize>) -> Ident {
        let about = " For each run of moves, its kind, its length, and where its operands begin.";
        format_ident!("PLACES_{}", position_or_push(&mut self.places, (rows, about.into())))
    }

    pub fn items(&self, plan: &Plan) -> TokenStream {
        let fronts = self.fronts.iter().enumerate().map(|(number, &shape)| front(number, shape));
        let places = self.places.iter().enumerate().map(|(number, (offsets, about))| {
            let (docs, name, offsets) =
                (documentation(&[about]), format_ident!("PLACES_{number}"), table(offsets));
            quote!(#docs const #name: #offsets;)
        });
        let columns = plan.columns.iter().enumerate().map(|(number, list)| {
            let (name, list) = (scatter_name(number), numbers(list));
            quote!(const #name: &[u32] = #list;)
        });
        let forests = plan.forests.iter().enumerate().map(|(number, it)| forest(number, it));
        fronts.chain(places).chain(columns).chain(forests).collect()
    }
}

pub(super) fn scatter_name(number: usize) -> Ident {
    format_ident!("SCATTER_{number}")
}

pub(super) fn forest_name(number: usize) -> Ident {
    format_ident!("FOREST_{number}")
}

/// A reference to an array of `numbers`.
pub(super) fn numbers(numbers: &[u32]) -> TokenStream {
    let numbers = numbers.iter().map(|&number| count(number as usize));
    quote!(&[#(#numbers),*])
}

fn front(
    number: usize,
    Front { pivots, border, stride, target_stride, carries }: Front,
) -> TokenStream {
    let name = format_ident!("front_{number}");
    let [pivots, border, stride, target_stride] =
        [pivots, border, stride, target_stride].map(count);
    quote! {
        /// The shape of a front.
        #[inline(always)]
        fn #name() -> Front {
            Front { pivots: #pivots, border: #border, stride: #stride, target_stride: #target_stride, carries: #carries }
        }
    }
}

fn forest(number: usize, forest: &Forest) -> TokenStream {
    let lists = [&forest.fronts, &forest.indices, &forest.assembly];
    let integer = integer(lists.into_iter().flatten().map(|&number| number as usize));
    let [fronts, indices, assembly] = lists.map(|list| numbers(list));
    let (name, stack) = (forest_name(number), count(forest.stack));
    quote! {
        static #name: dense::forest::Forest<#integer> = dense::forest::Forest {
            fronts: #fronts,
            indices: #indices,
            assembly: #assembly,
            stack: #stack,
        };
    }
}
