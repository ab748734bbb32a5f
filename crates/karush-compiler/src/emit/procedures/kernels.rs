//! A kernel and its loop over runs, as a function.

use crate::emit::kernel::body;
use crate::emit::tokens::count;
use crate::kernel::Instruction;
use crate::plan::{Input, Kernel, LANES, Map};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

/// The numbers of cells of the outputs, the inputs and the shared inputs.
pub(super) fn extents(kernel: &Kernel, map: Map) -> [usize; 3] {
    let stores = kernel.program.instructions.iter().filter(|i| matches!(i, Instruction::Store(..)));
    let rows = kernel.inputs.iter().filter(|input| matches!(input, Input::Row(_))).count();
    [stores.count() * map.width, rows * map.width, kernel.inputs.len() - rows]
}

pub(super) fn function(name: &Ident, kernel: &Kernel, map: Map) -> TokenStream {
    let cell = |row: usize| {
        let first = count(row * map.width);
        quote!(#first + run)
    };
    let load = |input: usize| match (kernel.inputs[input], map.packed) {
        (Input::Row(row), true) => {
            let cell = cell(row);
            quote!(moves::load(machine, inputs, #cell))
        }
        (Input::Row(row), false) => {
            let cell = cell(row);
            quote!(inputs[#cell].get())
        }
        (Input::Shared(k), packed) => {
            let k = count(k);
            if packed { quote!(machine.splat(shared[#k].get())) } else { quote!(shared[#k].get()) }
        }
    };
    let store = |output: usize, value: TokenStream| {
        let cell = cell(output);
        if map.packed {
            quote!(moves::store(#value, outputs, #cell);)
        } else {
            quote!(outputs[#cell].set(#value);)
        }
    };
    let body = body(&kernel.program, &quote!(seed), load, store);
    let (generics, alias, seed, lanes) = match map.packed {
        true => (
            quote!(M: Machine<Real = Real, Pack = N>, N: Pack<Real = Real>),
            None,
            quote!(machine.splat(0.0)),
            LANES,
        ),
        false => (
            quote!(M: Machine<Real = Real>),
            Some(quote!(
                type N = Real;
            )),
            quote!(0.0),
            1,
        ),
    };
    let [outputs, inputs, shared] = extents(kernel, map).map(count);
    let (turns, lanes) = (count(map.width / lanes), count(lanes));
    quote! {
        fn #name<#generics>(
            machine: M,
            outputs: &[Cell<Real>; #outputs],
            inputs: &[Cell<Real>; #inputs],
            shared: &[Cell<Real>; #shared],
        ) {
            #alias
            machine.enter(#[inline(always)] move || {
                let seed: N = #seed;
                for turn in 0..#turns {
                    let run = #lanes * turn;
                    #body
                }
            })
        }
    }
}
