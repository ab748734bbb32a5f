//! Addresses in memory, each counted from the named region that it lies in.

use crate::emit::tokens::{count, documentation};
use crate::plan::{Plan, Region};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

pub(super) struct Addresses<'a> {
    regions: &'a [Region],
    /// Those of the factorisation at hand, which take precedence.
    pub inner: &'a [Region],
    /// The regions that have been named, by their first cell and their end.
    named: FxHashMap<(usize, usize), (Ident, &'static str)>,
    taken: FxHashSet<String>,
}

impl<'a> Addresses<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let (named, taken) = Default::default();
        Self { regions: &plan.regions, inner: &[], named, taken }
    }

    /// The name and the first cell of the region that `cell` lies in, or else follows.
    pub fn region(&mut self, cell: usize) -> Option<(Ident, usize)> {
        let inner = self.inner.iter().find(|region| region.cells.contains(&cell));
        let outer =
            || self.regions[..self.regions.partition_point(|r| r.cells.start <= cell)].last();
        let Region { cells, contents } = inner.or_else(outer)?;
        let (name, _) = self.named.entry((cells.start, cells.end)).or_insert_with(|| {
            let (stem, meaning) = contents.describe();
            let (mut name, mut number) = (stem.clone(), 1);
            while !self.taken.insert(name.clone()) {
                number += 1;
                name = format!("{stem}_{number}");
            }
            (format_ident!("{name}"), meaning)
        });
        Some((name.clone(), cells.start))
    }

    /// An expression for `cell`.
    pub fn of(&mut self, cell: usize) -> TokenStream {
        let Some((name, first)) = self.region(cell) else {
            return count(cell).into_token_stream();
        };
        let further = (cell > first).then(|| count(cell - first)).into_iter();
        quote!(#name #(+ #further)*)
    }

    /// An expression for the slice of `cells` in `memory`.
    pub fn slice(&mut self, cells: &Range<usize>) -> TokenStream {
        let (first, len) = (self.of(cells.start), count(cells.len()));
        quote!(memory[#first..][..#len])
    }

    /// The constants that the expressions need, in the order of memory.
    pub fn constants(self) -> TokenStream {
        let mut named = Vec::from_iter(self.named);
        named.sort_by_key(|&(cells, _)| cells);
        let constant = |((first, end), (name, meaning)): ((usize, usize), _)| {
            let (docs, first) =
                (documentation(&[format!(" {meaning} Cells: {}.", end - first)]), count(first));
            quote!(#docs const #name: usize = #first;)
        };
        named.into_iter().map(constant).collect()
    }
}
