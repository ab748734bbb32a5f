//! The items of a generated module.

use super::hazards::hazards;
use super::names::Names;
use super::procedures;
use super::records::records;
use super::tokens::{count, documentation, identifier, number};
use crate::model::{Constant, Goal, Method, Model, Options};
use crate::plan::Plan;
use proc_macro2::{Literal, TokenStream};
use quote::quote;

/// The body of the module for `model`, inner attributes first. `runtime` holds the items of a
/// module that offers all that the `karush` crate does, such as `pub use karush::*;`.
pub fn module(model: &Model, plan: &Plan, runtime: &TokenStream) -> TokenStream {
    let real = if model.options.single_precision { quote!(f32) } else { quote!(f64) };
    let constants = model.constants.iter().map(constant);
    let (exports, entry_points) = match model.goal {
        Goal::Evaluate => function(),
        _ => solver(&model.options),
    };
    let (records, binding) = (records(model), binding(model, plan));
    let procedures = procedures(plan);
    // The model's constants stay out of the inner modules, where one might capture a local's name.
    quote! {
        #![allow(
            dead_code, missing_docs, non_snake_case, non_upper_case_globals, unreachable_pub, unused,
            unused_qualifications, clippy::all, clippy::nursery, clippy::pedantic,
            clippy::restriction, rustdoc::all
        )]

        pub use self::api::{Params, Outputs, #exports};
        #[doc(hidden)]
        pub use self::compiled::Model;

        /// The scalar type.
        pub type Real = #real;

        #(#constants)*

        mod api {
            use super::{Real, runtime};
            #entry_points
            #records
        }

        mod compiled {
            use super::{Real, runtime};
            #binding
            #procedures
        }

        mod runtime { #runtime }
    }
}

impl Constant {
    /// Its value, if users see it as a `usize`. A −1 or a 0.5 may take part in an index without being one.
    pub fn size(&self) -> Option<usize> {
        let size = self.value as usize;
        (self.is_size && size as f64 == self.value).then_some(size)
    }
}

fn constant(constant: &Constant) -> TokenStream {
    let (name, docs) = (identifier(&constant.field.name), documentation(&constant.field.docs));
    if let Some(size) = constant.size().map(count) {
        quote!(#docs pub const #name: usize = #size;)
    } else {
        let value = number(constant.value);
        quote!(#docs pub const #name: Real = #value;)
    }
}

/// The names that a module with unknowns exports, and their items.
fn solver(options: &Options) -> (TokenStream, TokenStream) {
    let exports =
        quote!(Vars, Duals, Solver, Solution, SETTINGS, Settings, Start, Report, Failure, Reason);
    let settings = settings(options);
    let items = quote! {
        pub use runtime::{Failure, Reason, Report, Settings, Start};

        /// All the memory that a solve needs, and the last solution.
        pub type Solver = runtime::Solver<super::compiled::Model>;

        /// The iterate that a solve ended with.
        pub type Solution = runtime::Solution<Vars, Duals, Outputs>;

        /// The settings that `solve` uses.
        pub const SETTINGS: Settings = #settings;
    };
    (exports, items)
}

/// The same for a module without unknowns.
fn function() -> (TokenStream, TokenStream) {
    let items = quote! {
        /// The memory that `evaluate` needs, for callers who want to place it.
        pub type Evaluator = runtime::Evaluator<super::compiled::Model>;

        /// Computes the model's outputs.
        pub fn evaluate(params: &Params) -> Outputs {
            runtime::generated::outputs_of::<super::compiled::Model>(params)
        }
    };
    (quote!(Evaluator, evaluate), items)
}

fn settings(options: &Options) -> TokenStream {
    let defaults =
        if options.single_precision { quote!(Settings::F32) } else { quote!(Settings::F64) };
    let tolerance = options.tolerance.map(Literal::f64_unsuffixed);
    let [max_iterations, restart_limit] =
        [options.max_iterations, options.restart_limit].map(|it| it.map(Literal::u32_unsuffixed));
    let changes: Vec<TokenStream> = [
        ("tolerance", tolerance),
        ("max_iterations", max_iterations),
        ("restart_limit", restart_limit),
    ]
    .into_iter()
    .filter_map(|(name, value)| Some((identifier(name), value?)))
    .map(|(name, value)| quote!(settings.#name = #value;))
    .collect();
    if changes.is_empty() {
        return defaults;
    }
    quote!({ let mut settings = #defaults; #(#changes)* settings })
}

/// The runtime's type for the algorithm that solves `model`.
fn method(model: &Model) -> TokenStream {
    match model.options.method {
        _ if matches!(model.goal, Goal::Minmax(_) | Goal::Nash(_)) => quote!(Equilibrium),
        Method::InteriorPoint if model.options.keep_feasible => quote!(KeepFeasible),
        Method::InteriorPoint => quote!(InteriorPoint),
        Method::Newton => quote!(Newton),
        Method::FeasibleNewton => quote!(FeasibleNewton),
        Method::ReducedNewton => quote!(ReducedNewton),
        Method::DualNewton => quote!(DualNewton),
        Method::ProjectedGradient => quote!(ProjectedGradient),
    }
}

/// What ties the structs and the procedures to the runtime's driver.
fn binding(model: &Model, plan: &Plan) -> TokenStream {
    let (names, hazards) = (Names::new(model, plan), hazards(model));
    let hazards = (!hazards.is_empty())
        .then(|| quote!(const HAZARDS: &'static [&'static str] = &[#(#hazards),*];));
    let [parameters, variables, duals, outputs, weights] =
        [&plan.parameters, &plan.variables, &plan.duals, &plan.outputs, &plan.weights]
            .map(|range| count(range.start));
    let method = method(model);
    let [method, settings, workspace] = match model.goal {
        Goal::Evaluate => {
            [quote!(generated::Evaluation), quote!(runtime::Settings::F64), quote!(0)]
        }
        _ => [
            quote!(method::#method),
            quote!(super::api::SETTINGS),
            quote!(runtime::method::workspace_len(&LAYOUT)),
        ],
    };
    let staged =
        model.options.horizon.map(|_| quote!(impl runtime::generated::Staged for Model {}));
    quote! {
        /// This model, as the runtime's solver knows it.
        #[derive(Clone, Copy, Debug)]
        pub struct Model;

        #staged

        impl runtime::generated::Model for Model {
            type Real = Real;
            type Method = runtime::#method;
            type Params = super::api::Params;
            type Vars = super::api::Vars;
            type Duals = super::api::Duals;
            type Outputs = super::api::Outputs;
            type Memory = [Real; MEMORY];
            type Workspace = [Real; WORKSPACE];

            const SETTINGS: runtime::Settings = #settings;
            const INTERFACE: runtime::generated::Interface = {
                use runtime::generated::{Axis, Grid, Interface, Names, Parameter, Placed};
                Interface {
                    parameters: #parameters,
                    variables: #variables,
                    duals: #duals,
                    outputs: #outputs,
                    weights: #weights,
                    names: &#names,
                }
            };
            #hazards

            #[inline(always)]
            fn bind<'a, M: runtime::machine::Machine<Real = Real>>(
                machine: M,
                memory: &'a mut Self::Memory,
                workspace: &'a mut Self::Workspace,
            ) -> (impl runtime::problem::Problem<Machine = M>, &'a [core::cell::Cell<Real>]) {
                let memory = runtime::generated::cells(memory);
                let workspace = runtime::generated::cells(workspace);
                (Compiled { machine, memory, workspace }, memory)
            }
        }

        const WORKSPACE: usize = #workspace;
    }
}
