//! A kernel and its loop over runs, as a function.

mod operation;
mod straight;
mod strided;
mod table;

use super::tokens::count;
use crate::kernel::Instruction;
use crate::plan::{Input, Kernel, LANES, Map, Plan};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
pub(super) use strided::strided;

/// The most instructions that the fallback machine gets as code.
const LONGEST_IN_FALLBACK: usize = 320;

/// The function `name` and those that it calls, each with the comment `docs`. If `map` is packed,
/// its first argument is the machine.
pub(super) fn function(name: &Ident, docs: &TokenStream, plan: &Plan, map: Map) -> TokenStream {
    let kernel = &plan.kernels[map.kernel];
    let registers = kernel.registers.map(|_| kernel.program.registers * map.strip());
    let sizes = extents(kernel, map).into_iter().chain(registers);
    let names = ["outputs", "inputs", "shared", "registers"].map(|name| format_ident!("{name}"));
    let arguments = Arguments(names.into_iter().zip(sizes).collect());
    if !map.packed {
        let apart = (!plan.is_small).then(|| quote!(#[inline(never)]));
        let [body, parts] = in_scalars(name, docs, kernel, map);
        return quote!(#docs #apart fn #name(#arguments) { #body } #parts);
    }
    let [straight, tabled] = ["runs", "table"].map(|part| format_ident!("{name}_{part}"));
    let table = || arguments.function(&tabled, docs, &from_table(kernel, map));
    if kernel.registers.is_some() {
        let (entry, table) = (arguments.entry(name, &arguments.call(&tabled)), table());
        return quote!(#docs #entry #table);
    }
    let (mut call, [body, mut parts]) =
        (arguments.call(&straight), in_packs(name, docs, kernel, map));
    if kernel.program.instructions.len() > LONGEST_IN_FALLBACK {
        let other = arguments.call(&tabled);
        call = quote!(if M::IS_FALLBACK { #other } else { #call });
        parts.extend(table());
    }
    let (entry, body) = (arguments.entry(name, &call), arguments.function(&straight, docs, &body));
    quote!(#docs #entry #body #parts)
}

/// The arrays that a kernel's functions take, each with its length.
struct Arguments(Vec<(Ident, usize)>);

impl ToTokens for Arguments {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (names, sizes) = (self.0.iter().map(|a| &a.0), self.0.iter().map(|a| count(a.1)));
        tokens.extend(quote!(#(#names: &[Cell<Real>; #sizes]),*));
    }
}

impl Arguments {
    fn call(&self, name: &Ident) -> TokenStream {
        let names = self.0.iter().map(|argument| &argument.0);
        quote!(#name(machine #(, #names)*))
    }

    /// A function on packs, which takes the instruction set of its caller.
    fn function(&self, name: &Ident, docs: &TokenStream, body: &TokenStream) -> TokenStream {
        quote! {
            #docs
            #[inline(always)]
            fn #name<M: Machine<Real = Real, Pack = N>, N: Pack<Real = Real>>(machine: M, #self) { #body }
        }
    }

    /// One that makes a `call` with the machine's own instruction set.
    fn entry(&self, name: &Ident, call: &TokenStream) -> TokenStream {
        quote! {
            fn #name<M: Machine<Real = Real>>(machine: M, #self) {
                machine.enter(#[inline(always)] move || #call)
            }
        }
    }
}

/// The numbers of cells of the outputs, the inputs and the shared inputs.
fn extents(kernel: &Kernel, map: Map) -> [usize; 3] {
    let stores = kernel.program.instructions.iter().filter(|i| matches!(i, Instruction::Store(..)));
    let rows = kernel.inputs.iter().filter(|input| matches!(input, Input::Row(_))).count();
    [stores.count() * map.width, rows * map.width, kernel.inputs.len() - rows]
}

fn in_scalars(
    name: &Ident,
    docs: &TokenStream,
    kernel: &Kernel,
    map @ Map { width, .. }: Map,
) -> [TokenStream; 2] {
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
    let [setup, body, parts] = match kernel.registers {
        Some(_) => [quote!(), table::body(kernel, map), quote!()],
        None => straight::body(name, docs, &kernel.program, load, store),
    };
    let width = count(width);
    let body = quote! {
        type N = Real;
        let seed: N = 0.0;
        #setup
        for run in 0..#width { #body }
    };
    [body, parts]
}

fn from_table(kernel: &Kernel, map: Map) -> TokenStream {
    let strip = if kernel.registers.is_some() { map.strip() } else { LANES };
    in_strips(map.width, strip, &quote!(), &table::body(kernel, map))
}

/// `setup`, then `body` for each `strip` of runs. The last may overlap the one before.
fn in_strips(width: usize, strip: usize, setup: &TokenStream, body: &TokenStream) -> TokenStream {
    let [end, step, last] = [width.div_ceil(strip), strip, width - strip].map(count);
    let turns = if width > strip { quote!(rolled(0..#end)) } else { quote!(0..#end) };
    let run =
        if width % strip == 0 { quote!(#step * turn) } else { quote!((#step * turn).min(#last)) };
    quote! {
        let seed = machine.splat(0.0);
        #setup
        for turn in #turns {
            let run = #run;
            #body
        }
    }
}

fn in_packs(
    name: &Ident,
    docs: &TokenStream,
    kernel: &Kernel,
    Map { width, .. }: Map,
) -> [TokenStream; 2] {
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
    let [setup, body, parts] = straight::body(name, docs, &kernel.program, load, store);
    [in_strips(width, LANES, &setup, &body), parts]
}
