//! A packed kernel as a table of its instructions, and a loop that reads it.
//!
//! That is slower than statements, but takes half their bytes and next to no time to compile.

use super::operation::{number, value};
use crate::emit::tokens::{count, table};
use crate::kernel::{Instruction, Operation, Register};
use crate::lists::position_or_push;
use crate::plan::{Input, Kernel};
use proc_macro2::TokenStream;
use quote::quote;

/// The statements for the pack at `run`, of rows that are `width` long.
///
/// A row of the table holds the kind of an instruction, its target, and its operands `a`, `b` and `c`.
pub(super) fn body(kernel: &Kernel, width: usize) -> TokenStream {
    let mut reader = Reader { inputs: &kernel.inputs, width, numbers: Vec::new() };
    let (mut kinds, mut arms, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    for &instruction in &kernel.program.instructions {
        let (arm, fields) = reader.entry(instruction);
        let kind = position_or_push(&mut kinds, arm.to_string());
        if kind == arms.len() {
            let kind = count(kind);
            arms.push(quote!(#kind => { #arm }));
        }
        rows.push(kind);
        rows.extend(fields);
    }
    let numbers = reader.numbers.iter().map(|&bits| number(f64::from_bits(bits)));
    let (rows, registers) = (table(&rows), count(kernel.program.registers));
    quote! {
        const PROGRAM: #rows;
        const NUMBERS: &[f64] = &[#(#numbers),*];
        let mut registers = [seed; #registers];
        let registers = runtime::generated::cells(&mut registers);
        let at = |register| moves::cell(registers, register);
        for row in moves::rows::<_, 5>(PROGRAM) {
            let [kind, target, a, b, c] = row.map(|field| field as usize);
            match kind { #(#arms)* _ => {} }
        }
    }
}

struct Reader<'a> {
    inputs: &'a [Input],
    width: usize,
    /// The bits of the constants.
    numbers: Vec<u64>,
}

impl Reader<'_> {
    /// The statements for all instructions like this one, and the fields that set it apart.
    fn entry(&mut self, instruction: Instruction) -> (TokenStream, [usize; 4]) {
        let width = count(self.width);
        match instruction {
            Instruction::Set(target, operation) => {
                let (value, [a, b, c]) = self.operation(operation);
                (quote!(at(target).set(#value);), [target as usize, a, b, c])
            }
            Instruction::SinCos(sin, cos, angle) => {
                let arm = quote! {
                    let (sin, cos) = runtime::elementary::sin_cos(at(a).get());
                    at(target).set(sin);
                    at(b).set(cos);
                };
                (arm, [sin as usize, angle as usize, cos as usize, 0])
            }
            Instruction::Store(output, source) => {
                let arm = quote!(moves::store(at(a).get(), outputs, #width * target + run););
                (arm, [output, source as usize, 0, 0])
            }
        }
    }

    fn operation(&mut self, operation: Operation) -> (TokenStream, [usize; 3]) {
        let width = count(self.width);
        let (value, a) = match operation {
            Operation::Load(input) => match self.inputs[input] {
                Input::Row(row) => (quote!(moves::load(machine, inputs, #width * a + run)), row),
                Input::Shared(k) => (quote!(machine.splat(moves::cell(shared, a).get())), k),
            },
            Operation::Constant(value) => {
                let position = position_or_push(&mut self.numbers, value.to_bits());
                (quote!(seed.constant(*moves::cell(NUMBERS, a))), position)
            }
            _ => return arithmetic(operation),
        };
        (value, [a, 0, 0])
    }
}

fn arithmetic(operation: Operation) -> (TokenStream, [usize; 3]) {
    let (mut fields, mut next) = ([0; 3], 0);
    let operation = operation.map(|register: Register| {
        let field = [quote!(a), quote!(b), quote!(c)][next].clone();
        fields[next] = register as usize;
        next += 1;
        quote!(at(#field).get())
    });
    (value(operation, &quote!(seed), &mut |_| unreachable!("a load is no arithmetic")), fields)
}
