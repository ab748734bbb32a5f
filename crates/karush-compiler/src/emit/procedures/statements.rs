//! Steps as statements.

use super::size::is_long;
use super::tables::{forest_name, scatter_name};
use super::writer::{Writer, counter, kernel_name};
use crate::emit::tokens::count;
use crate::kkt::Kind;
use crate::lists::position_or_push;
use crate::plan::{
    Front, Input, Kernel, Move, Operand, Operation, Routine, Run, RunKind, Space, Step, Taper,
};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use std::collections::BTreeSet;

impl Writer<'_> {
    pub(super) fn step(&mut self, step: &Step) -> TokenStream {
        match step {
            Step::Call(operation, operands) => self.call(*operation, operands),
            Step::Table(action, operands, rows) => self.table(*action, operands, rows),
            Step::Runs(runs) => self.runs(runs),
            Step::Renew(source, copy, body) => {
                let (array, index) = (self.array(source.space), self.index(source));
                let (len, copy, body) =
                    (count(copy.len()), self.addresses.slice(copy), self.steps(body));
                quote!(if renew(&#copy, &#array[#index..][..#len]) { #body })
            }
            Step::Loop(turns, body) => {
                let counter = counter(self.loops.len());
                self.loops.push(*turns);
                let (end, statements) = (count(*turns), self.steps(body));
                self.loops.pop();
                let is_rolled = !self.plan.is_small && is_long(step);
                let turns = if is_rolled { quote!(rolled(0..#end)) } else { quote!(0..#end) };
                quote!(for #counter in #turns { #statements })
            }
        }
    }

    fn call(&mut self, operation: Operation, operands: &[Operand]) -> TokenStream {
        let places: Vec<_> =
            operands.iter().map(|o| (self.array(o.space), self.index(o))).collect();
        let tails = places.iter().map(|(array, index)| quote!(&#array[#index..]));
        let operands = |len: usize, runs: [bool; 3]| {
            let len = count(len);
            [0, 1, 2].map(|k| match places.get(k) {
                Some((array, index)) if runs[k] => quote!(&#array[#index..][..#len]),
                Some((array, index)) => quote!(&#array[#index]),
                None => quote!(()),
            })
        };
        match operation {
            Operation::One(action) => {
                let (action, operands) = (path(action), operands(1, [false; 3]));
                quote!(#action::one(#(#operands),*);)
            }
            Operation::Each { action, count: len, advances: [a, b] } => {
                let (action, operands) = (path(action), operands(len, [true, a, b]));
                quote!(#action::each(machine, #(#operands),*);)
            }
            Operation::Total { action, count: len, advances: [a, b] } => {
                let (action, operands, len) =
                    (path(action), operands(len, [false, a, b]), count(len));
                quote!(#action::total(machine, #len, #(#operands),*);)
            }
            Operation::Tapered(taper) => self.tapered(taper, &places),
            Operation::Map(map) => {
                let name = kernel_name(position_or_push(&mut self.maps, map));
                let machine = map.packed.then(|| quote!(machine,));
                let Kernel { inputs, registers, .. } = &self.plan.kernels[map.kernel];
                let rows = inputs.iter().filter(|input| matches!(input, Input::Row(_))).count();
                // No region begins where an operand without cells does.
                let windows =
                    tails.zip([true, rows > 0, rows < inputs.len()]).map(|(tail, has_cells)| {
                        if has_cells { quote!(window(#tail)) } else { quote!(&[]) }
                    });
                let registers = registers.map(|first| self.addresses.of(first)).into_iter();
                quote!(#name(#machine #(#windows),* #(, window(&memory[#registers..]))*);)
            }
            Operation::Front(kind, routine, front) => {
                self.front(kind, routine, front, tails.collect())
            }
            Operation::FactorForest(number) => {
                let name = forest_name(number);
                quote!(dense::forest::factor(machine, &#name, [#(#tails),*]);)
            }
            Operation::SolveForest(number) => {
                let name = forest_name(number);
                quote!(dense::forest::solve(machine, &#name, [#(#tails),*]);)
            }
            Operation::Scatter(list, strides) => {
                let (columns, strides) = (scatter_name(list), strides.map(count));
                quote!(dense::scatter(#columns, [#(#strides),*], #(#tails),*);)
            }
            Operation::Tensor { task, .. } => {
                super::tensor::call(self.plan, task, &tails.collect::<Vec<_>>())
            }
        }
    }

    /// `part` takes the runs, since a slice of a changing length would leave a path that panics.
    fn tapered(&self, taper: Taper, places: &[(Ident, TokenStream)]) -> TokenStream {
        let Taper { action, advances, counts: [first, last] } = taper;
        let (action, turn) = (path(action), counter(self.loops.len() - 1));
        let (sign, first) = (if first < last { quote!(+) } else { quote!(-) }, count(first));
        let len = quote!(#first #sign #turn);
        let operands = [0, 1, 2].map(|k| match places.get(k) {
            Some((array, index)) if advances[k] => quote!(part(&#array[..], #index, #len)),
            Some((array, index)) => quote!(&#array[#index]),
            None => quote!(()),
        });
        match advances[0] {
            true => quote!(#action::each(machine, #(#operands),*);),
            false => quote!(#action::total(machine, #len, #(#operands),*);),
        }
    }

    fn front(
        &mut self,
        kind: Kind,
        routine: Routine,
        front: Front,
        operands: Vec<TokenStream>,
    ) -> TokenStream {
        let module = match kind {
            Kind::Dense => quote!(ldl),
            Kind::Diagonal => quote!(diagonal),
            Kind::Pairs => quote!(pairs),
        };
        let routine = format_ident!("{}", format!("{routine:?}").to_lowercase());
        let is_hot = self.loops.iter().product::<usize>() >= self.hot;
        let machine = if is_hot { quote!(machine) } else { quote!(machine.compact()) };
        let front = self.tables.front(front);
        quote!(dense::#module::#routine(#machine, #front, [#(#operands),*]);)
    }

    fn table(&mut self, action: Move, operands: &[Operand], rows: &[Vec<u32>]) -> TokenStream {
        let (mut cells, mut columns) = (vec![quote!(()); 3], Vec::new());
        for (k, operand) in operands.iter().enumerate() {
            let (array, column) = (self.array(operand.space), count(k));
            let base = (operand.offset > 0).then(|| self.offset(operand)).into_iter();
            let index = index_from(Some(quote!(#(#base +)* row[#column] as usize)), operand);
            cells[k] = quote!(cell(&#array[..], #index));
            let region = |row: &Vec<u32>| match operand.space {
                Space::Memory => Some(self.addresses.region(operand.offset + row[k] as usize)?.0),
                _ => Some(array.clone()),
            };
            let regions: BTreeSet<Ident> = rows.iter().filter_map(region).collect();
            columns
                .push(Vec::from_iter(regions.iter().map(|name| format!("`{name}`"))).join(" or "));
        }
        let (places, width) = (self.tables.places(rows, &columns), count(operands.len()));
        let action = path(action);
        quote!(for row in rows::<_, #width>(#places) { #action::one(#(#cells),*); })
    }

    fn runs(&mut self, steps: &[Step]) -> TokenStream {
        let (mut kinds, mut rows) = (Vec::new(), Vec::new());
        for Run { kind, count, offsets } in steps.iter().filter_map(Run::of) {
            rows.push([vec![position_or_push(&mut kinds, kind), count], offsets].concat());
        }
        let width = rows.iter().map(Vec::len).max().unwrap_or(0);
        rows.iter_mut().for_each(|row| row.resize(width, 0));
        let fields = ["kind", "len", "target", "a", "b"].map(|name| format_ident!("{name}"));
        let (table, numbers) = (self.tables.runs(rows.concat()), (0..kinds.len()).map(count));
        let (fields, width) = (&fields[..width], count(width));
        let arms = kinds.iter().map(|kind| self.run(kind, &fields[2..]));
        quote! {
            for row in rows::<_, #width>(#table) {
                let [#(#fields),*] = row.map(|field| field as usize);
                match kind { #(#numbers => { #arms })* _ => {} }
            }
        }
    }

    /// A run of `len` cells, whose operands begin at `firsts`.
    fn run(
        &self,
        RunKind { operation, bases, strides }: &RunKind,
        firsts: &[Ident],
    ) -> TokenStream {
        let along = counter(self.loops.len());
        let operands = |runs: [bool; 3]| {
            [0, 1, 2].map(|k| {
                let Some(base) = bases.get(k) else { return quote!(()) };
                let (mut base, array) = (base.clone(), self.array(base.space));
                base.strides.resize(self.loops.len(), 0);
                base.strides.insert(0, strides[k]);
                let index = index_from(Some(firsts[k].to_token_stream()), &base);
                if runs[k] {
                    quote!(part(&#array[..], #index, len))
                } else {
                    quote!(cell(&#array[..], #index))
                }
            })
        };
        match *operation {
            Operation::One(action) => {
                let (action, operands) = (path(action), operands([false; 3]));
                quote!(for #along in 0..len { #action::one(#(#operands),*); })
            }
            Operation::Each { action, advances: [a, b], .. } => {
                let (action, operands) = (path(action), operands([true, a, b]));
                quote!(#action::each(machine, #(#operands),*);)
            }
            Operation::Total { action, advances: [a, b], .. } => {
                let (action, operands) = (path(action), operands([false, a, b]));
                quote!(#action::total(machine, len, #(#operands),*);)
            }
            _ => unreachable!("a run is made of moves"),
        }
    }

    fn index(&mut self, operand: &Operand) -> TokenStream {
        let is_needed = operand.space == Space::Memory
            || operand.offset > 0
            || operand.strides.iter().all(|&stride| stride <= 0);
        index_from(is_needed.then(|| self.offset(operand)), operand)
    }

    fn offset(&mut self, operand: &Operand) -> TokenStream {
        match operand.space {
            Space::Memory => self.addresses.of(operand.offset),
            _ => count(operand.offset).into_token_stream(),
        }
    }

    fn array(&self, space: Space) -> Ident {
        match space {
            Space::Memory => format_ident!("memory"),
            Space::Constants => format_ident!("CONSTANTS"),
            Space::First => self.vectors[0].clone(),
            Space::Second => self.vectors[1].clone(),
            Space::Third => self.vectors[2].clone(),
        }
    }
}

/// The additions come first, so that the unsigned sum never falls below zero.
fn index_from(offset: Option<TokenStream>, operand: &Operand) -> TokenStream {
    let terms = |sign: isize| {
        let strides = operand.strides.iter().rev().enumerate();
        strides.filter(move |(_, stride)| stride.signum() == sign).map(|(depth, stride)| {
            let (counter, factor) = (counter(depth), count(stride.unsigned_abs()));
            if stride.abs() == 1 { quote!(#counter) } else { quote!(#factor * #counter) }
        })
    };
    let (added, subtracted) = (offset.into_iter().chain(terms(1)), terms(-1));
    quote!(#(#added)+* #(- #subtracted)*)
}

fn path(action: Move) -> Ident {
    format_ident!("{}", format!("{action:?}"))
}
