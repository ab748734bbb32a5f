//! A plan as an implementation of the runtime's `Problem`.

mod addresses;
mod comments;
mod game;
mod optional;
mod size;
mod statements;
mod tables;
mod tensor;
mod writer;

use super::tokens::{count, number};
use crate::plan::game::Game;
use crate::plan::{Factorization, Layout, Plan, Step};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use writer::Writer;

/// The items `MEMORY`, `LAYOUT` and `Compiled`, and what they need.
///
/// They expect `runtime`, `Real` and `WORKSPACE` in scope.
pub fn procedures(plan: &Plan) -> TokenStream {
    let mut writer = Writer::new(plan);
    let finish_hessian = writer.body("finish_hessian", &[], &plan.procedures.finish_hessian, true);
    let functions = functions(plan, &mut writer, &finish_hessian);
    let factorizations = factorizations(plan, &mut writer, &finish_hessian);
    let [game, game_items] = game::items(plan, &mut writer);
    let cones = plan.cones.as_ref().map(|cones| optional::cones(cones, &mut writer));
    let sensitivity = plan.sensitivity.as_ref().map(|it| optional::sensitivity(it, &mut writer));
    let ([regions, helpers], tasks) = (writer.finish(), tensor::items(plan));
    let (memory, layout) = (count(plan.memory), layout(plan.layout));
    let (constants, values) =
        (count(plan.constants.len()), plan.constants.iter().map(|&c| number(c)));
    quote! {
        use ::core::cell::Cell;
        use runtime::dense::{self, Front};
        use runtime::machine::{Machine, Number as _, Pack, rolled};
        use runtime::moves::{self, *};
        use runtime::problem::{Equalities, Inertia, Layout, Problem};

        type Memory = [Cell<Real>; MEMORY];
        type Vector = [Cell<Real>];
        type Whole = [Cell<Real>; LEN];

        const MEMORY: usize = #memory;
        const LAYOUT: Layout = #layout;
        const LEN: usize = LAYOUT.len();
        static CONSTANTS: [Real; #constants] = [#(#values),*];

        #regions

        /// Runs a procedure as a function of its own, compiled for the machine.
        macro_rules! enter {
            ($this:ident, $procedure:ident $(, $vector:ident)*) => {{
                let (machine, memory) = ($this.machine, $this.memory);
                machine.enter(#[inline(always)] move || $procedure(machine, memory $(, $vector)*))
            }};
        }

        struct Compiled<'a, M> {
            machine: M,
            memory: &'a Memory,
            workspace: &'a [Cell<Real>; WORKSPACE],
        }

        impl<M: Machine<Real = Real>> Problem for Compiled<'_, M> {
            type Machine = M;

            #[inline(always)]
            fn machine(&self) -> M {
                self.machine
            }

            #[inline(always)]
            fn layout(&self) -> Layout {
                LAYOUT
            }

            #[inline(always)]
            fn workspace(&self) -> &Vector {
                self.workspace
            }

            #functions
            #factorizations
            #cones
            #sensitivity
            #game
        }

        #game_items

        #helpers
        #tasks
    }
}

fn layout(layout: Layout) -> TokenStream {
    let Layout {
        bounded,
        quadratic,
        least_squares,
        strictly_convex,
        kinked,
        maximize,
        sum_of_squares,
        gauss_newton,
        measured,
        ..
    } = layout;
    let [variables, inequalities, equalities, reserved] =
        [layout.variables, layout.inequalities, layout.equalities, layout.reserved].map(count);
    quote! {
        Layout {
            variables: #variables,
            inequalities: #inequalities,
            equalities: #equalities,
            bounded: #bounded,
            quadratic: #quadratic,
            least_squares: #least_squares,
            strictly_convex: #strictly_convex,
            kinked: #kinked,
            maximize: #maximize,
            sum_of_squares: #sum_of_squares,
            gauss_newton: #gauss_newton,
            measured: #measured,
            reserved: #reserved,
            ..Layout::EMPTY
        }
    }
}

fn functions(plan: &Plan, writer: &mut Writer, finish_hessian: &TokenStream) -> TokenStream {
    let all = &plan.procedures;
    let plain: [(&str, &[&str], &[Step]); 6] = [
        ("prepare", &["start", "lower", "upper"], &all.prepare),
        ("add_jacobian_product", &["vector", "sum"], &all.add_jacobian_product),
        ("add_transposed_product", &["vector", "sum"], &all.add_transposed_product),
        ("publish", &["point", "multipliers"], &all.publish),
        ("recall", &["point", "multipliers"], &all.recall),
        ("shift", &["vector"], &all.shift),
    ];
    let plain = plain.map(|(name, vectors, steps)| function(writer, name, vectors, steps));
    let optional: [(&str, &[&str], &[Step]); 3] = [
        ("measure_terms", &["vector", "sizes"], &all.measure_terms),
        ("measure_columns", &["vector", "sizes"], &all.measure_columns),
        ("declare_sizes", &["sizes"], &all.declare_sizes),
    ];
    let optional = optional.map(|(name, vectors, steps)| {
        (!steps.is_empty()).then(|| function(writer, name, vectors, steps))
    });
    let diagonal = writer.body("add_hessian_diagonal", &["sum"], &all.add_hessian_diagonal, true);
    let product =
        writer.body("add_hessian_product", &["vector", "sum"], &all.add_hessian_product, true);
    let evaluate = writer.body("evaluate", &["point", "values"], &all.evaluate, true);
    let [cost, cost_weight] = [plan.cost, plan.cost_weight].map(|cell| writer.addresses.of(cell));
    let derivatives =
        [("differentiate", Some(&all.differentiate)), ("approximate", all.approximate.as_ref())];
    let derivatives = derivatives.into_iter().filter_map(|(name, steps)| {
        let (name, body) = (format_ident!("{name}"), writer.body(name, &["point", "multipliers", "gradient"], steps?, true));
        Some(quote! {
            fn #name(&self, point: &Vector, multipliers: &Vector, cost_weight: Real, gradient: &Vector) {
                self.memory[#cost_weight].set(cost_weight);
                #body
            }
        })
    });
    quote! {
        fn evaluate(&self, point: &Vector, values: &Vector) -> Real {
            #evaluate
            self.memory[#cost].get()
        }

        #(#derivatives)*

        fn add_hessian_product(&self, vector: &Vector, sum: &Vector) { #finish_hessian #product }

        fn add_hessian_diagonal(&self, sum: &Vector) { #finish_hessian #diagonal }

        #(#plain)*
        #(#optional)*
    }
}

/// A method that takes `vectors` and returns nothing.
fn function(writer: &mut Writer, name: &str, vectors: &[&str], steps: &[Step]) -> TokenStream {
    let (name, body) = (format_ident!("{name}"), writer.body(name, vectors, steps, true));
    let vectors = vectors.iter().map(|vector| format_ident!("{vector}"));
    quote!(fn #name(&self, #(#vectors: &Vector),*) { #body })
}

/// The body of a method that factors with `diagonal` and returns the inertia.
fn factor<'a>(
    writer: &mut Writer<'a>,
    name: &str,
    factorization: &'a Factorization,
    is_usual: bool,
) -> TokenStream {
    writer.addresses.inner = &factorization.regions;
    let factor = writer.body(name, &["diagonal"], &factorization.factor, is_usual);
    let inertia = writer.inertia(name, factorization);
    writer.addresses.inner = &[];
    quote!(#factor #inertia)
}

fn factorizations<'a>(
    plan: &'a Plan,
    writer: &mut Writer<'a>,
    finish_hessian: &TokenStream,
) -> TokenStream {
    let mut bodies = |suffix, factorization: &'a Factorization, is_usual| {
        let is_usual = is_usual && !matches!(plan.game, Some(Game::Nash(_)));
        let factor = factor(writer, &format!("factor{suffix}"), factorization, is_usual);
        writer.addresses.inner = &factorization.regions;
        let solve =
            writer.body(&format!("solve{suffix}"), &["vector"], &factorization.solve, is_usual);
        writer.addresses.inner = &[];
        [factor, solve]
    };
    let [factor, solve] = match &plan.substituted {
        None => bodies("", &plan.relaxed, true),
        Some(substituted) => {
            let (fast, relaxed) =
                (bodies("", substituted, true), bodies("_relaxed", &plan.relaxed, false));
            [0, 1].map(|k| (&fast[k], &relaxed[k])).map(|(fast, relaxed)| {
                quote! {
                    match equalities {
                        Equalities::Substituted => { #fast }
                        Equalities::Relaxed => { #relaxed }
                    }
                }
            })
        }
    };
    quote! {
        fn factor(&self, diagonal: &Vector, equalities: Equalities) -> Inertia { #finish_hessian #factor }
        fn solve(&self, vector: &Vector, equalities: Equalities) { #solve }
    }
}
