//! Steps as statements.

use super::size::{hot_threshold, is_long, is_scalar, length};
use crate::emit::kernel;
use crate::emit::tokens::{count, integer, table};
use crate::kkt::Kind;
use crate::plan::{Forest, Front, Map, Move, Operand, Operation, Plan, Routine, Space, Step};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most steps in one function: the optimiser's time grows faster than a function's length.
const LONGEST_FUNCTION: usize = 200;

/// The fewest scalar moves in a row that are worth a call.
const SHORTEST_APART: usize = 16;

pub(super) struct Writer<'a> {
    plan: &'a Plan,
    maps: Vec<Map>,
    vectors: Vec<Ident>,
    /// The turns of the enclosing loops, the outermost first.
    loops: Vec<usize>,
    /// A front that runs at least this often is inlined.
    hot: usize,
    /// Whether the steps at hand may become a function of their own.
    may_part: bool,
}

impl<'a> Writer<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self {
            plan,
            maps: vec![],
            vectors: vec![],
            loops: vec![],
            hot: 0,
            may_part: !plan.is_small,
        }
    }

    /// The statements of a method whose arguments are `vectors`.
    pub fn body(&mut self, vectors: &[&str], steps: &[Step], is_usual: bool) -> TokenStream {
        self.vectors = vectors.iter().map(|name| format_ident!("{name}")).collect();
        self.hot = if is_usual && !self.plan.is_small { hot_threshold(steps) } else { usize::MAX };
        let pieces: Vec<_> =
            steps.chunks(LONGEST_FUNCTION).map(|piece| self.steps(piece)).collect();
        let vectors = &self.vectors;
        let checks =
            quote!(#(let Some(#vectors) = #vectors.first_chunk::<LEN>() else { return };)*);
        quote! {
            let (machine, memory) = (self.machine, self.memory);
            #(machine.enter(#[inline(always)] move || { #checks #pieces });)*
        }
    }

    /// The functions that the bodies call.
    pub fn helpers(self) -> TokenStream {
        let function = |(number, &map)| kernel::function(&kernel_name(number), self.plan, map);
        let forests = self.plan.forests.iter().enumerate().map(|(k, tables)| forest(k, tables));
        self.maps.iter().enumerate().map(function).chain(forests).collect()
    }

    fn steps(&mut self, steps: &[Step]) -> TokenStream {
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
        let (vectors, ends) = (&self.vectors, self.loops.iter().map(|&turns| count(turns)));
        let counters: Vec<_> = (0..self.loops.len()).map(counter).collect();
        quote! {{
            #[inline(never)]
            fn scalars(memory: &[Cell<Real>; MEMORY] #(, #vectors: &[Cell<Real>; LEN])* #(, #counters: usize)*) {
                #(if #counters >= #ends { return; })*
                #statements
            }
            scalars(memory #(, #vectors)* #(, #counters)*);
        }}
    }

    fn step(&mut self, step: &Step) -> TokenStream {
        match step {
            Step::Call(operation, operands) => self.call(*operation, operands),
            Step::Table(action, operands, rows) => self.table(*action, operands, rows),
            Step::Renew(source, copy, body) => {
                let (array, index) = (self.array(source.space), index(source));
                let ([first, len], body) = ([copy.start, copy.len()].map(count), self.steps(body));
                quote!(if moves::renew(&memory[#first..][..#len], &#array[#index..][..#len]) { #body })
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
        let places: Vec<_> = operands.iter().map(|o| (self.array(o.space), index(o))).collect();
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
            Operation::Map(map) => {
                let name = kernel_name(crate::lists::position_or_push(&mut self.maps, map));
                let machine = map.packed.then(|| quote!(machine,));
                let registers = self.plan.kernels[map.kernel].registers.map(count);
                let tails = tails.chain(registers.map(|first| quote!(&memory[#first..])));
                quote!(#name(#machine #(moves::window(#tails)),*);)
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
                let columns = self.plan.columns[list].iter().map(|&column| count(column as usize));
                let strides = strides.map(count);
                quote!(dense::scatter(&[#(#columns),*], [#(#strides),*], #(#tails),*);)
            }
            Operation::Tensor { task, .. } => {
                super::tensor::call(self.plan, task, &tails.collect::<Vec<_>>())
            }
            Operation::Multiply(sizes, strides) => {
                let (sizes, strides) = (sizes.map(count), strides.map(count));
                quote!(dense::multiply(machine, [#(#sizes),*], [#(#strides),*], [#(#tails),*]);)
            }
        }
    }

    fn front(
        &self,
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
        let Front { pivots, border, stride, target_stride, carries } = front;
        let [pivots, border, stride, target_stride] =
            [pivots, border, stride, target_stride].map(count);
        quote! {
            dense::#module::#routine(
                #machine,
                Front { pivots: #pivots, border: #border, stride: #stride, target_stride: #target_stride, carries: #carries },
                [#(#operands),*],
            );
        }
    }

    fn table(&self, action: Move, operands: &[Operand], rows: &[Vec<u32>]) -> TokenStream {
        let offsets: Vec<_> = rows.iter().flatten().map(|&offset| offset as usize).collect();
        let (offsets, width) = (table(&offsets), count(operands.len()));
        let cells = (0..3).map(|k| match operands.get(k) {
            Some(operand) => {
                let (array, k) = (self.array(operand.space), count(k));
                let base = (operand.offset > 0).then(|| count(operand.offset)).into_iter();
                let index = index_from(Some(quote!(#(#base +)* row[#k] as usize)), operand);
                quote!(moves::cell(&#array[..], #index))
            }
            None => quote!(()),
        });
        let action = path(action);
        quote! {{
            const PLACES: #offsets;
            for row in moves::rows::<_, #width>(PLACES) {
                #action::one(#(#cells),*);
            }
        }}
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

fn index(operand: &Operand) -> TokenStream {
    let offset = count(operand.offset);
    let is_needed = operand.offset > 0 || operand.strides.iter().all(|&stride| stride <= 0);
    index_from(is_needed.then(|| quote!(#offset)), operand)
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

fn forest(number: usize, forest: &Forest) -> TokenStream {
    let lists = [&forest.fronts, &forest.indices, &forest.assembly];
    let integer = integer(lists.into_iter().flatten().map(|&number| number as usize));
    let [fronts, indices, assembly] = lists.map(|list| list.iter().map(|&n| count(n as usize)));
    let (name, stack) = (forest_name(number), count(forest.stack));
    quote! {
        static #name: dense::forest::Forest<#integer> = dense::forest::Forest {
            fronts: &[#(#fronts),*],
            indices: &[#(#indices),*],
            assembly: &[#(#assembly),*],
            stack: #stack,
        };
    }
}

fn forest_name(number: usize) -> Ident {
    format_ident!("FOREST_{number}")
}

fn kernel_name(number: usize) -> Ident {
    format_ident!("kernel_{number}")
}

fn counter(depth: usize) -> Ident {
    ["i", "j", "k", "l"]
        .get(depth)
        .map_or_else(|| format_ident!("i{depth}"), |name| format_ident!("{name}"))
}

fn path(action: Move) -> TokenStream {
    let name = format_ident!("{}", format!("{action:?}"));
    quote!(moves::#name)
}
