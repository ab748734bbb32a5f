//! Steps as statements.

use super::kernels;
use crate::emit::tokens::count;
use crate::kkt::Kind;
use crate::plan::{Front, Map, Move, Operand, Operation, Plan, Routine, Space, Step};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// The most steps in one function: the optimiser's time grows faster than a function's length.
const LONGEST_FUNCTION: usize = 200;

/// The most fronts that one procedure compiles for their own shape.
const SPECIALISED: usize = 8;

pub(super) struct Writer<'a> {
    plan: &'a Plan,
    maps: Vec<Map>,
    /// The routines that are called with a shape known only at run time.
    routines: Vec<(Kind, Routine)>,
    vectors: Vec<Ident>,
    /// The turns of the enclosing loops, the outermost first.
    loops: Vec<usize>,
    /// A front that runs at least this often is inlined.
    hot: usize,
}

impl<'a> Writer<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, maps: vec![], routines: vec![], vectors: vec![], loops: vec![], hot: 0 }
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
        let maps = self.maps.iter().enumerate().map(|(number, &map)| {
            kernels::function(
                &format_ident!("kernel_{number}"),
                &self.plan.kernels[map.kernel],
                map,
            )
        });
        let routines = self.routines.iter().map(|&(kind, routine)| {
            let [module, routine, name] = routine_names(kind, routine);
            quote! {
                #[inline(never)]
                fn #name<M: Machine<Real = Real>>(machine: M, front: Front, operands: [&Vector; 4]) {
                    machine.enter(#[inline(always)] move || dense::#module::#routine(machine.compact(), front, operands))
                }
            }
        });
        maps.chain(routines).collect()
    }

    fn steps(&mut self, steps: &[Step]) -> TokenStream {
        steps.iter().map(|step| self.step(step)).collect()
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
                let (turns, body) = (count(*turns), self.steps(body));
                self.loops.pop();
                quote!(for #counter in 0..#turns { #body })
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
                let name =
                    format_ident!("kernel_{}", crate::plan::position_or_push(&mut self.maps, map));
                quote!(#name(machine, #(moves::window(#tails)),*);)
            }
            Operation::Front(kind, routine, front) => {
                self.front(kind, routine, front, tails.collect())
            }
            Operation::Scatter(list, strides) => {
                let columns = self.plan.columns[list].iter().map(|&column| count(column as usize));
                let strides = strides.map(count);
                quote!(dense::scatter(&[#(#columns),*], [#(#strides),*], #(#tails),*);)
            }
            Operation::Multiply(sizes, strides) => {
                let (sizes, strides) = (sizes.map(count), strides.map(count));
                quote!(dense::multiply(machine, [#(#sizes),*], [#(#strides),*], [#(#tails),*]);)
            }
        }
    }

    fn front(
        &mut self,
        kind: Kind,
        routine: Routine,
        front: Front,
        operands: Vec<TokenStream>,
    ) -> TokenStream {
        let [module, function, shared] = routine_names(kind, routine);
        let function = if self.loops.iter().product::<usize>() >= self.hot {
            quote!(dense::#module::#function)
        } else {
            crate::plan::position_or_push(&mut self.routines, (kind, routine));
            quote!(#shared)
        };
        let Front { pivots, border, stride, target_stride, carries } = front;
        let [pivots, border, stride, target_stride] =
            [pivots, border, stride, target_stride].map(count);
        quote! {
            #function(
                machine,
                Front { pivots: #pivots, border: #border, stride: #stride, target_stride: #target_stride, carries: #carries },
                [#(#operands),*],
            );
        }
    }

    fn table(&self, action: Move, operands: &[Operand], rows: &[Vec<u32>]) -> TokenStream {
        let is_short = rows.iter().flatten().all(|&offset| offset <= u16::MAX.into());
        let (integer, width) =
            (if is_short { quote!(u16) } else { quote!(u32) }, count(operands.len()));
        let offsets = rows.iter().flatten().map(|&offset| count(offset as usize));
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
            const PLACES: &[#integer] = &[#(#offsets),*];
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

/// How often a front must run to be among the few that take nearly all the time.
fn hot_threshold(steps: &[Step]) -> usize {
    let mut times = Vec::new();
    Step::visit(steps, 1, &mut |operation, count| {
        times.extend(matches!(operation, Operation::Front(..)).then_some(count));
    });
    times.sort_unstable_by(|a, b| b.cmp(a));
    let rare = times.get(SPECIALISED).copied().unwrap_or(0);
    (rare + 1).max(times.first().map_or(0, |most| most.div_ceil(4)))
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

/// The runtime's module and function, and the name of their shared instance.
fn routine_names(kind: Kind, routine: Routine) -> [Ident; 3] {
    let module = match kind {
        Kind::Dense => "ldl",
        Kind::Diagonal => "diagonal",
        Kind::Pairs => "pairs",
    };
    let routine = format!("{routine:?}").to_lowercase();
    [module, &routine, &format!("{module}_{routine}")].map(|name| format_ident!("{name}"))
}
