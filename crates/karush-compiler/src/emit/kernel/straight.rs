//! A kernel's program as Rust statements.

use super::operation::{Load, value};
use crate::emit::tokens::count;
use crate::kernel::{Instruction, Part, Parts, Program, Register};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most instructions in one function. The time that LLVM takes grows with their square.
const PART_LENGTH: usize = 320;
/// The most instructions of a kernel that is not worth functions of its own.
const SHORT: usize = 100;

/// What comes once before all runs of `program`, the statements of one run, and the functions of its
/// parts, whose names begin with `name`.
/// The statements need the number type `N` in scope, and a `seed` of that type.
///
/// `load` gives the expression for an input, and `store` the statements that write a value to an
/// output. Neither may use the names `slots`, `r0`, `r1`, ….
pub(super) fn body(
    name: &Ident,
    docs: &TokenStream,
    program: &Program,
    mut load: impl FnMut(usize) -> TokenStream,
    mut store: impl FnMut(usize, TokenStream) -> TokenStream,
) -> [TokenStream; 3] {
    if program.instructions.len() <= SHORT {
        return [quote!(), whole(program, load, store), quote!()];
    }
    let Parts { parts, slots } = program.parts(PART_LENGTH);
    let slots = count(slots);
    let (mut statements, mut functions) = (quote!(), quote!());
    for (number, part) in (1_usize..).zip(&parts) {
        let name = format_ident!("{name}_part_{number}");
        let [calls, work] = one_part(&name, part, &mut load, &mut store);
        statements.extend(calls);
        functions.extend((!work.is_empty()).then(|| quote! {
            #docs
            #[inline(always)]
            fn #name<N: runtime::machine::Number<Real = Real>>(slots: &mut [N; #slots], piece: usize) { #work }
        }));
    }
    [quote!(let mut slots: [N; #slots] = [seed; #slots];), statements, functions]
}

/// The same in one piece, for a program that is short enough. They need only the `seed`.
pub(super) fn whole(
    program: &Program,
    mut load: impl FnMut(usize) -> TokenStream,
    mut store: impl FnMut(usize, TokenStream) -> TokenStream,
) -> TokenStream {
    straight(&program.instructions, &quote!(seed), &mut load, &mut store)
}

type Store<'a> = &'a mut dyn FnMut(usize, TokenStream) -> TokenStream;

/// The statements that run it, and the body of its function `name`.
fn one_part(name: &Ident, part: &Part, load: Load, store: Store) -> [TokenStream; 2] {
    let slot = |slot| {
        let slot = count(slot);
        quote!(slots[#slot])
    };
    let loads = part.inputs.iter().map(|&(input, at)| {
        let (slot, value) = (slot(at), load(input));
        quote!(#slot = #value;)
    });
    let stores = part.outputs.iter().map(|&(output, at)| store(output, slot(at)));
    let read = &mut |at| {
        let slot = slot(at);
        quote!(#slot.piece(piece))
    };
    let write = &mut |at, value| {
        let slot = slot(at);
        quote!(#slot.set_piece(piece, #value);)
    };
    let work = straight(&part.instructions, &read(0), read, write);
    let call = (!work.is_empty()).then(|| {
        quote!(runtime::machine::for_each_piece(&mut slots, #[inline(always)] |slots, piece| #name(slots, piece));)
    });
    [quote!(#(#loads)* #call #(#stores)*), work]
}

fn straight(
    instructions: &[Instruction],
    seed: &TokenStream,
    load: Load,
    store: Store,
) -> TokenStream {
    let statements = instructions.iter().map(|&instruction| match instruction {
        Instruction::Set(target, operation) => {
            let (target, value) = (name(target), value(operation.map(name), seed, load));
            quote!(let #target = #value;)
        }
        Instruction::SinCos(sin, cos, angle) => {
            let [sin, cos, angle] = [sin, cos, angle].map(name);
            quote!(let (#sin, #cos) = runtime::elementary::sin_cos(#angle);)
        }
        Instruction::Store(output, source) => store(output, name(source)),
    });
    statements.collect()
}

fn name(register: Register) -> TokenStream {
    let name = format_ident!("r{register}");
    quote!(#name)
}
