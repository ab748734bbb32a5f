//! Procedures as functions of their own, which the methods of `Problem` call.

use super::addresses::Addresses;
use super::comments;
use super::size::{hot_threshold, is_scalar, length};
use super::tables::Tables;
use crate::emit::kernel;
use crate::emit::tokens::count;
use crate::plan::{Factorization, Map, Plan, Step};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most steps in one function: the optimiser's time grows faster than a function's length.
const LONGEST_FUNCTION: usize = 200;

/// The fewest scalar moves in a row that are worth a call.
const SHORTEST_APART: usize = 16;

pub(super) struct Writer<'a> {
    pub plan: &'a Plan,
    pub addresses: Addresses<'a>,
    pub tables: Tables,
    pub maps: Vec<Map>,
    /// The arguments of the procedure at hand.
    pub vectors: Vec<Ident>,
    /// The turns of the enclosing loops, the outermost first.
    pub loops: Vec<usize>,
    /// A front that runs at least this often is inlined.
    pub hot: usize,
    /// Whether the steps at hand may become a function of their own.
    may_part: bool,
    /// The name of the procedure at hand, and the functions that have been parted from it.
    name: String,
    parts: Vec<TokenStream>,
    functions: TokenStream,
}

impl<'a> Writer<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            addresses: Addresses::new(plan),
            tables: Tables::default(),
            maps: vec![],
            vectors: vec![],
            loops: vec![],
            hot: 0,
            may_part: !plan.is_small,
            name: String::new(),
            parts: vec![],
            functions: TokenStream::new(),
        }
    }

    /// Writes the procedure `name`, and returns the statements with which a method runs it on `vectors`.
    pub fn body(
        &mut self,
        name: &str,
        vectors: &[&str],
        steps: &[Step],
        is_usual: bool,
    ) -> TokenStream {
        self.name = name.into();
        self.vectors = vectors.iter().map(|name| format_ident!("{name}")).collect();
        self.hot = if is_usual && !self.plan.is_small { hot_threshold(steps) } else { usize::MAX };
        let (docs, mut calls) = (comments::procedure(name, &self.plan.lines), TokenStream::new());
        for (number, piece) in (1_usize..).zip(steps.chunks(LONGEST_FUNCTION)) {
            let name = if number == 1 {
                format_ident!("{name}")
            } else {
                format_ident!("{name}_{number}")
            };
            let (statements, vectors) = (self.steps(piece), &self.vectors);
            self.functions.extend(quote! {
                #docs
                #[inline(always)]
                fn #name<M: Machine<Real = Real>>(machine: M, memory: &Memory #(, #vectors: &Vector)*) {
                    #(let Some(#vectors) = #vectors.first_chunk::<LEN>() else { return };)*
                    #statements
                }
            });
            calls.extend(quote!(enter!(self, #name #(, #vectors)*);));
        }
        self.functions.extend(self.parts.drain(..));
        calls
    }

    /// Writes a function that finds the inertia of the factorisation `name`, and returns its call.
    pub fn inertia(&mut self, name: &str, factorization: &Factorization) -> TokenStream {
        let name = format!("{name}_inertia");
        let (docs, name) = (comments::procedure(&name, &self.plan.lines), format_ident!("{name}"));
        let (reciprocals, pairs) =
            (self.addresses.slice(&factorization.reciprocals), count(factorization.pairs));
        self.functions.extend(quote! {
            #docs
            #[inline(always)]
            fn #name<M: Machine<Real = Real>>(machine: M, memory: &Memory) -> Inertia {
                dense::inertia(machine, &#reciprocals, #pairs)
            }
        });
        quote!(enter!(self, #name))
    }

    /// The constants that name the regions of memory, and all else that the bodies need.
    pub fn finish(self) -> [TokenStream; 2] {
        let kernels = self.maps.iter().enumerate().map(|(number, &map)| {
            let docs = comments::kernel(self.plan, map.kernel);
            kernel::function(&kernel_name(number), &docs, self.plan, map)
        });
        let (functions, tables) = (&self.functions, self.tables.items(self.plan));
        let items = quote! {
            #functions
            #(#kernels)*
            #tables
        };
        [self.addresses.constants(), items]
    }

    pub fn steps(&mut self, steps: &[Step]) -> TokenStream {
        let stretches = steps.chunk_by(|a, b| is_scalar(a) == is_scalar(b));
        stretches.map(|stretch| self.stretch(stretch)).collect()
    }

    /// Scalar moves are the same on every machine, so a long stretch of them is compiled only once.
    fn stretch(&mut self, steps: &[Step]) -> TokenStream {
        let is_apart = self.may_part && is_scalar(&steps[0]) && length(steps) >= SHORTEST_APART;
        let may_part = self.may_part;
        self.may_part = may_part && !is_apart;
        let statements: TokenStream = steps.iter().map(|step| self.step(step)).collect();
        self.may_part = may_part;
        if !is_apart {
            return statements;
        }
        let name = format_ident!("{}_part_{}", self.name, self.parts.len() + 1);
        let (vectors, ends) = (&self.vectors, self.loops.iter().map(|&turns| count(turns)));
        let counters: Vec<_> = (0..self.loops.len()).map(counter).collect();
        let docs = comments::procedure(&self.name, &self.plan.lines);
        self.parts.push(quote! {
            #docs
            /// This part is the same on every machine.
            #[inline(never)]
            fn #name(memory: &Memory #(, #vectors: &Whole)* #(, #counters: usize)*) {
                #(if #counters >= #ends { return; })*
                #statements
            }
        });
        quote!(#name(memory #(, #vectors)* #(, #counters)*);)
    }
}

pub(super) fn kernel_name(number: usize) -> Ident {
    format_ident!("kernel_{number}")
}

pub(super) fn counter(depth: usize) -> Ident {
    ["i", "j", "k", "l"]
        .get(depth)
        .map_or_else(|| format_ident!("i{depth}"), |name| format_ident!("{name}"))
}
