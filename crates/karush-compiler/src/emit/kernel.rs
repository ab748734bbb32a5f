//! A kernel's program as Rust statements.

use super::tokens::count;
use crate::expr::{Binary, Unary};
use crate::kernel::{Instruction, Operation, Part, Parts, Program, Register};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

/// The most instructions in one function. The time that LLVM takes grows with their square.
const PART_LENGTH: usize = 320;
/// The most instructions of a kernel that is not worth functions of its own.
const SHORT: usize = 100;
/// With more parts than this, their loads and stores get functions of their own too.
const MOST_INLINE_PARTS: usize = 32;

/// The statements of `program`. They need `runtime` and the number type `N` in scope.
///
/// `seed` is any expression of type `N`. `load` gives the expression for an input, and `store` the
/// statements that write a value to an output. Neither may use the names `slots`, `r0`, `r1`, ….
pub fn body(
    program: &Program,
    seed: &TokenStream,
    mut load: impl FnMut(usize) -> TokenStream,
    mut store: impl FnMut(usize, TokenStream) -> TokenStream,
) -> TokenStream {
    let statements = if program.instructions.len() <= SHORT {
        straight(&program.instructions, seed, &mut load, &mut store)
    } else {
        in_parts(&program.parts(PART_LENGTH), seed, &mut load, &mut store)
    };
    quote! {
        #[allow(unused_imports)]
        use runtime::machine::Number as _;
        #statements
    }
}

type Load<'a> = &'a mut dyn FnMut(usize) -> TokenStream;
type Store<'a> = &'a mut dyn FnMut(usize, TokenStream) -> TokenStream;

fn in_parts(parts: &Parts, seed: &TokenStream, load: Load, store: Store) -> TokenStream {
    let slots = count(parts.slots);
    let mut statements = quote!(let mut slots: [N; #slots] = [#seed; #slots];);
    for part in &parts.parts {
        let part = one_part(part, load, store);
        statements.extend(if parts.parts.len() <= MOST_INLINE_PARTS {
            part
        } else {
            quote!(N::outlined(#seed, #[inline(always)] |_| { #part });)
        });
    }
    statements
}

fn one_part(part: &Part, load: Load, store: Store) -> TokenStream {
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
        quote!(runtime::machine::for_each_piece(&mut slots, #[inline(always)] |slots, piece| { #work });)
    });
    quote!(#(#loads)* #call #(#stores)*)
}

fn straight(
    instructions: &[Instruction],
    seed: &TokenStream,
    load: Load,
    store: Store,
) -> TokenStream {
    let statements = instructions.iter().map(|&instruction| match instruction {
        Instruction::Set(target, operation) => {
            let (target, value) = (name(target), value(operation, seed, load));
            quote!(let #target = #value;)
        }
        Instruction::SinCos(sin, cos, angle) => {
            let [sin, cos, angle] = [sin, cos, angle].map(name);
            quote!(let (#sin, #cos) = runtime::elementary::sin_cos(#angle);)
        }
        Instruction::Store(output, source) => store(output, name(source).into_token_stream()),
    });
    statements.collect()
}

fn name(register: Register) -> Ident {
    format_ident!("r{register}")
}

fn value(operation: Operation, seed: &TokenStream, load: Load) -> TokenStream {
    match operation.map(name) {
        Operation::Load(input) => load(input),
        Operation::Constant(value) => {
            let value = number(value);
            quote!(#seed.constant(#value))
        }
        Operation::Unary(Unary::Frozen, a) => quote!(#a),
        Operation::Unary(Unary::Neg, a) => quote!(-#a),
        Operation::Unary(Unary::Sqrt, a) => quote!(#a.root()),
        Operation::Unary(Unary::Abs, a) => quote!(#a.magnitude()),
        Operation::Unary(function, a) => call(function, &[a]),
        Operation::Binary(Binary::Add, a, b) => quote!(#a + #b),
        Operation::Binary(Binary::Sub, a, b) => quote!(#a - #b),
        Operation::Binary(Binary::Mul, a, b) => quote!(#a * #b),
        Operation::Binary(Binary::Div, a, b) => quote!(#a / #b),
        Operation::Binary(function, a, b) => call(function, &[a, b]),
        Operation::ProductPlus(a, b, c) => quote!(#a.times_plus(#b, #c)),
        Operation::ProductMinus(a, b, c) => quote!(#a.times_plus(#b, -#c)),
        Operation::MinusProduct(a, b, c) => quote!(#a.minus_product(#b, #c)),
        Operation::Select(a, b, c) => quote!(runtime::elementary::select(#a, #b, #c)),
    }
}

/// A call of the runtime's function whose name is that of the variant, in snake case.
fn call(function: impl std::fmt::Debug, arguments: &[Ident]) -> TokenStream {
    let mut name = String::new();
    for letter in format!("{function:?}").replace("1p", "_1p").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    let name = format_ident!("{name}");
    quote!(runtime::elementary::#name(#(#arguments),*))
}

/// `value` as an `f64`, whatever the model's scalar type is.
fn number(value: f64) -> TokenStream {
    let sign = (value < 0.0).then(|| quote!(-));
    let size = match value.abs() {
        f64::INFINITY => quote!(f64::INFINITY),
        size if size.is_nan() => quote!(f64::NAN),
        size => format!("{size:?}").parse().expect("a finite float prints as a literal"),
    };
    quote!(#sign #size)
}
