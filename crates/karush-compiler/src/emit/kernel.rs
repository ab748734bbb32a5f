//! A kernel's program as Rust statements.

use crate::expr::{Binary, Unary};
use crate::kernel::{Instruction, Operation, Program, Register};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

/// The statements of `program`. They need `runtime` and the number type `N` in scope.
///
/// `seed` is any cheap expression of type `N`. `load` gives the expression for an input, and
/// `store` the statements that write a value to an output.
pub fn body(
    program: &Program,
    seed: &TokenStream,
    mut load: impl FnMut(usize) -> TokenStream,
    mut store: impl FnMut(usize, TokenStream) -> TokenStream,
) -> TokenStream {
    let names: Vec<Ident> = (0..program.registers).map(|k| format_ident!("r{k}")).collect();
    let name = |register: Register| &names[register as usize];
    let mut statements = declarations(program, &names);
    for &instruction in &program.instructions {
        statements.extend(match instruction {
            Instruction::Set(target, operation) => {
                let (target, value) = (name(target), value(operation.map(name), seed, &mut load));
                quote!(#target = #value;)
            }
            Instruction::SinCos(sin, cos, angle) => {
                let [sin, cos, angle] = [sin, cos, angle].map(name);
                quote!((#sin, #cos) = runtime::elementary::sin_cos(#angle);)
            }
            Instruction::Store(output, source) => {
                let source = name(source);
                store(output, quote!(#source))
            }
        });
    }
    quote! {
        #[allow(unused_imports)]
        use runtime::machine::Number as _;
        #statements
    }
}

/// One `let` for all registers: each `let` opens a scope, and rustc recurses on those.
fn declarations(program: &Program, names: &[Ident]) -> TokenStream {
    if names.is_empty() {
        return TokenStream::new();
    }
    let mut writes = vec![0_usize; names.len()];
    for &instruction in &program.instructions {
        match instruction {
            Instruction::Set(target, _) => writes[target as usize] += 1,
            Instruction::SinCos(sin, cos, _) => {
                [sin, cos].into_iter().for_each(|target| writes[target as usize] += 1);
            }
            Instruction::Store(..) => {}
        }
    }
    let mutable = writes.iter().map(|&writes| (writes > 1).then(|| quote!(mut)));
    let count = Literal::usize_unsuffixed(names.len());
    quote!(let [#(#mutable #names),*]: [N; #count];)
}

fn value(
    operation: Operation<&Ident>,
    seed: &TokenStream,
    load: impl FnOnce(usize) -> TokenStream,
) -> TokenStream {
    match operation {
        Operation::Load(input) => load(input),
        Operation::Constant(value) => {
            let value = number(value);
            quote!(N::constant(#seed, #value))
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
fn call(function: impl std::fmt::Debug, arguments: &[&Ident]) -> TokenStream {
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

/// `value` as an `f64` expression, with an exponent if it is very large or small.
fn number(value: f64) -> TokenStream {
    let sign = (value < 0.0).then(|| quote!(-));
    let size = match value.abs() {
        f64::INFINITY => quote!(f64::INFINITY),
        size if size.is_nan() => quote!(f64::NAN),
        size => format!("{size:?}").parse().expect("a finite float prints as a literal"),
    };
    quote!(#sign #size)
}
