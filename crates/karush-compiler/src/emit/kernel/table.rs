//! A kernel as a table of its instructions, and a loop that reads it.
//!
//! That is slower than statements, but takes half their bytes and next to no time to compile.

use super::operation::{number, value};
use crate::emit::tokens::{count, table};
use crate::kernel::{Instruction, Operation, Register};
use crate::lists::position_or_push;
use crate::plan::{Input, Kernel, LANES, Map};
use proc_macro2::TokenStream;
use quote::quote;

const ROWS_IN_A_LINE: usize = 10;

/// What an instruction runs on.
#[derive(Clone, Copy, PartialEq)]
enum Lanes {
    /// One pack, with registers on the stack.
    Pack,
    /// A strip of so many runs in packs, with registers in memory.
    Strip(usize),
    /// One run, likewise.
    Scalar,
}

/// The statements for the runs of `map` that begin at `run` and go through the table together.
///
/// A row of the table holds the kind of an instruction, its target, and its operands `a`, `b` and `c`.
pub(super) fn body(kernel: &Kernel, map: Map) -> TokenStream {
    let lanes = match kernel.registers {
        None => Lanes::Pack,
        Some(_) if map.packed => Lanes::Strip(map.strip()),
        Some(_) => Lanes::Scalar,
    };
    let mut reader =
        Reader { inputs: &kernel.inputs, width: map.width, lanes, numbers: Vec::new() };
    let (mut kinds, mut arms, mut rows) = (Vec::new(), Vec::new(), Vec::new());
    for &instruction in &kernel.program.instructions {
        let fields = reader.fields(instruction);
        let kind = position_or_push(&mut kinds, reader.kind(instruction));
        if kind == arms.len() {
            let (kind, arm) = (count(kind), reader.arm(instruction));
            arms.push(quote!(#kind => { #arm }));
        }
        rows.push(kind);
        rows.extend(fields);
    }
    let numbers = reader.numbers.iter().map(|&bits| number(f64::from_bits(bits)));
    let [program, width, fields] =
        if lanes == Lanes::Pack { as_numbers(&rows) } else { as_text(&rows) };
    let registers = count(kernel.program.registers);
    let at = match lanes {
        Lanes::Pack => quote! {
            let mut registers = [seed; #registers];
            let registers = runtime::generated::cells(&mut registers);
            let at = |register| moves::cell(registers, register);
        },
        Lanes::Strip(strip) => {
            let strip = count(strip);
            quote!(let at = |register: usize| moves::part(registers, #strip * register, #strip);)
        }
        Lanes::Scalar => quote!(let at = |register| moves::cell(registers, register);),
    };
    quote! {
        const PROGRAM: #program;
        const NUMBERS: &[f64] = &[#(#numbers),*];
        #at
        for row in moves::rows::<_, #width>(PROGRAM) {
            let [kind, target, a, b, c] = #fields;
            match kind { #(#arms)* _ => {} }
        }
    }
}

/// The type and value of a table, the width of a row, and the expression for the fields of a `row`.
fn as_numbers(rows: &[usize]) -> [TokenStream; 3] {
    [table(rows), quote!(5), quote!(row.map(|field| field as usize))]
}

/// The same with a third of the source, and far fewer tokens. Each letter holds six bits.
fn as_text(rows: &[usize]) -> [TokenStream; 3] {
    let digits = rows.iter().max().map_or(0, |&most| most.max(1).ilog(64) as usize) + 1;
    let letters = |(k, &field): (usize, &usize)| {
        let letter = move |digit| (field >> (6 * digit)) as u8 % 64;
        let digits = (0..if k % 5 == 0 { 1 } else { digits }).map(letter);
        digits.map(|bits| if bits == 63 { '?' } else { char::from(b'@' + bits) })
    };
    let line = |rows: &[usize]| rows.iter().enumerate().flat_map(letters).collect::<String>();
    let (lines, width) = (rows.chunks(5 * ROWS_IN_A_LINE).map(line), count(1 + 4 * digits));
    let fields = (0..4).map(|k| count(1 + k * digits));
    let digits = count(digits);
    [
        quote!(&[u8] = ::core::concat!(#(#lines),*).as_bytes()),
        quote!(#width),
        quote!([moves::digits::<1>(row, 0), #(moves::digits::<#digits>(row, #fields)),*]),
    ]
}

struct Reader<'a> {
    inputs: &'a [Input],
    width: usize,
    lanes: Lanes,
    /// The bits of the constants.
    numbers: Vec<u64>,
}

impl Reader<'_> {
    /// What all instructions with the same statements share.
    fn kind(&self, instruction: Instruction) -> Instruction {
        match instruction {
            Instruction::Set(_, Operation::Load(input)) => {
                let is_shared = matches!(self.inputs[input], Input::Shared(_));
                Instruction::Set(0, Operation::Load(is_shared.into()))
            }
            Instruction::Set(_, Operation::Constant(_)) => {
                Instruction::Set(0, Operation::Constant(0.0))
            }
            Instruction::Set(_, operation) => Instruction::Set(0, operation.map(|_| 0)),
            Instruction::SinCos(..) => Instruction::SinCos(0, 0, 0),
            Instruction::Store(..) => Instruction::Store(0, 0),
        }
    }

    /// What sets it apart from those.
    fn fields(&mut self, instruction: Instruction) -> [usize; 4] {
        match instruction {
            Instruction::Set(target, Operation::Load(input)) => {
                let (Input::Row(a) | Input::Shared(a)) = self.inputs[input];
                [target as usize, a, 0, 0]
            }
            Instruction::Set(target, Operation::Constant(value)) => {
                [target as usize, position_or_push(&mut self.numbers, value.to_bits()), 0, 0]
            }
            Instruction::Set(target, operation) => {
                let (mut fields, mut next) = ([target as usize, 0, 0, 0], 0);
                operation.operands(|register: Register| {
                    next += 1;
                    fields[next] = register as usize;
                });
                fields
            }
            Instruction::SinCos(sin, cos, angle) => [sin as usize, angle as usize, cos as usize, 0],
            Instruction::Store(output, source) => [output, source as usize, 0, 0],
        }
    }

    fn arm(&self, instruction: Instruction) -> TokenStream {
        let (a, target) = (self.read(quote!(a)), || quote!(target));
        let statements = match instruction {
            Instruction::Set(_, operation) => self.write(target(), self.operation(operation)),
            Instruction::SinCos(..) => {
                let (sin, cos) =
                    (self.write(target(), quote!(sin)), self.write(quote!(b), quote!(cos)));
                quote!(let (sin, cos) = runtime::elementary::sin_cos(#a); #sin #cos)
            }
            Instruction::Store(..) => match (self.lanes, self.place(target())) {
                (Lanes::Scalar, place) => quote!(moves::cell(outputs, #place).set(#a);),
                (_, place) => quote!(moves::store(#a, outputs, #place);),
            },
        };
        let Lanes::Strip(strip) = self.lanes else { return statements };
        let [packs, lanes] = [strip / LANES, LANES].map(count);
        quote!(for pack in 0..#packs { let lane = #lanes * pack; #statements })
    }

    fn operation(&self, operation: Operation) -> TokenStream {
        match operation {
            Operation::Load(input) => match (self.inputs[input], self.lanes, self.place(quote!(a)))
            {
                (Input::Row(_), Lanes::Scalar, place) => quote!(moves::cell(inputs, #place).get()),
                (Input::Row(_), _, place) => quote!(moves::load(machine, inputs, #place)),
                (_, Lanes::Scalar, _) => quote!(moves::cell(shared, a).get()),
                _ => quote!(machine.splat(moves::cell(shared, a).get())),
            },
            Operation::Constant(_) => quote!(seed.constant(*moves::cell(NUMBERS, a))),
            _ => {
                let mut fields = [quote!(a), quote!(b), quote!(c)].into_iter();
                let operation = operation.map(|_| self.read(fields.next().unwrap_or_default()));
                value(operation, &quote!(seed), &mut |_| unreachable!("a load is no arithmetic"))
            }
        }
    }

    /// Where the lanes at hand begin in a `row` of the inputs or the outputs.
    fn place(&self, row: TokenStream) -> TokenStream {
        let (width, lane) =
            (count(self.width), matches!(self.lanes, Lanes::Strip(_)).then(|| quote!(+ lane)));
        quote!(#width * #row + run #lane)
    }

    fn read(&self, register: TokenStream) -> TokenStream {
        match self.lanes {
            Lanes::Strip(_) => quote!(moves::load(machine, at(#register), lane)),
            _ => quote!(at(#register).get()),
        }
    }

    fn write(&self, register: TokenStream, value: TokenStream) -> TokenStream {
        match self.lanes {
            Lanes::Strip(_) => quote!(moves::store(#value, at(#register), lane);),
            _ => quote!(at(#register).set(#value);),
        }
    }
}
