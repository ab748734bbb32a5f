//! A kernel and its loop over runs, as a function.

mod operation;
mod straight;
mod strided;
mod table;

use super::tokens::count;
use crate::kernel::Instruction;
use crate::plan::{Input, Kernel, LANES, Map, Plan};
use proc_macro2::{Ident, TokenStream};
use quote::quote;
pub(super) use strided::strided;

/// The most instructions that the fallback machine gets as code.
const LONGEST_IN_FALLBACK: usize = 320;

/// The function `name`. If `map` is packed, its first argument is the machine.
pub(super) fn function(name: &Ident, plan: &Plan, map: Map) -> TokenStream {
    let kernel = &plan.kernels[map.kernel];
    let [outputs, inputs, shared] = extents(kernel, map).map(count);
    let registers =
        kernel.registers.map(|_| count(kernel.program.registers * map.strip())).into_iter();
    let arguments = quote! {
        outputs: &[Cell<Real>; #outputs],
        inputs: &[Cell<Real>; #inputs],
        shared: &[Cell<Real>; #shared],
        #(registers: &[Cell<Real>; #registers],)*
    };
    if map.packed {
        let body = in_packs(kernel, map);
        quote! {
            fn #name<M: Machine<Real = Real, Pack = N>, N: Pack<Real = Real>>(machine: M, #arguments) {
                machine.enter(#[inline(always)] move || { #body })
            }
        }
    } else {
        let (apart, body) =
            ((!plan.is_small).then(|| quote!(#[inline(never)])), in_scalars(kernel, map));
        quote!(#apart fn #name(#arguments) { #body })
    }
}

/// The numbers of cells of the outputs, the inputs and the shared inputs.
fn extents(kernel: &Kernel, map: Map) -> [usize; 3] {
    let stores = kernel.program.instructions.iter().filter(|i| matches!(i, Instruction::Store(..)));
    let rows = kernel.inputs.iter().filter(|input| matches!(input, Input::Row(_))).count();
    [stores.count() * map.width, rows * map.width, kernel.inputs.len() - rows]
}

fn in_scalars(kernel: &Kernel, map @ Map { width, .. }: Map) -> TokenStream {
    let load = |input: usize| match kernel.inputs[input] {
        Input::Row(row) => {
            let first = count(row * width);
            quote!(inputs[#first + run].get())
        }
        Input::Shared(k) => {
            let k = count(k);
            quote!(shared[#k].get())
        }
    };
    let store = |output: usize, value| {
        let first = count(output * width);
        quote!(outputs[#first + run].set(#value);)
    };
    let body = match kernel.registers {
        Some(_) => table::body(kernel, map),
        None => straight::body(&kernel.program, load, store),
    };
    let width = count(width);
    quote! {
        type N = Real;
        let seed: N = 0.0;
        for run in 0..#width { #body }
    }
}

fn in_packs(kernel: &Kernel, map @ Map { width, .. }: Map) -> TokenStream {
    if kernel.registers.is_some() {
        let (table, strip) = (table::body(kernel, map), map.strip());
        let [strips, strip, last] = [width.div_ceil(strip), strip, width - strip].map(count);
        return quote! {
            let seed: N = machine.splat(0.0);
            for strip in rolled(0..#strips) {
                let run = (#strip * strip).min(#last);
                #table
            }
        };
    }
    let load = |input: usize| match kernel.inputs[input] {
        Input::Row(row) => {
            let first = count(row * width);
            quote!(moves::load(machine, inputs, #first + run))
        }
        Input::Shared(k) => {
            let k = count(k);
            quote!(machine.splat(shared[#k].get()))
        }
    };
    let store = |output: usize, value| {
        let first = count(output * width);
        quote!(moves::store(#value, outputs, #first + run);)
    };
    let mut body = straight::body(&kernel.program, load, store);
    if kernel.program.instructions.len() > LONGEST_IN_FALLBACK {
        let table = table::body(kernel, map);
        body = quote!(if M::IS_FALLBACK { #table } else { #body });
    }
    let (end, lanes) = (count(width / LANES), count(LANES));
    let turns = if width > LANES { quote!(rolled(0..#end)) } else { quote!(0..#end) };
    quote! {
        let seed: N = machine.splat(0.0);
        for turn in #turns {
            let run = #lanes * turn;
            #body
        }
    }
}
