//! The routines on tensors, as statements.

use crate::emit::kernel;
use crate::emit::tokens::count;
use crate::plan::Plan;
use crate::plan::tensor::{Form, Indexed, Task};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};
use std::fmt::Debug;

/// The statement that runs a task on `operands`, each the memory from some cell on.
pub(super) fn call(plan: &Plan, task: usize, operands: &[TokenStream]) -> TokenStream {
    let routine = |name: &str, form: &Form| match form {
        Form::Plain => format_ident!("{name}"),
        Form::Weighted => format_ident!("{name}_weighted"),
        Form::Lanes => format_ident!("{name}_lanes"),
    };
    let (name, arguments) = match &plan.tasks[task] {
        Task::Multiply(form, product) => (routine("multiply", form), shape(product)),
        Task::Dots(dots) => (format_ident!("dots"), shape(dots)),
        Task::Gather(indexed) => (format_ident!("gather"), lists(indexed)),
        Task::Scatter(indexed) => (format_ident!("scatter"), lists(indexed)),
        Task::Factor(form, factors, flag) => (routine("factor", form), flagged(factors, *flag)),
        Task::Solve(form, factors, flag) => (routine("solve", form), flagged(factors, *flag)),
        Task::Determinant(factors, log) => {
            let arguments = flagged(factors, *log);
            return quote!(tensor::determinant(#arguments, [#(#operands),*]););
        }
        Task::Map(map) => {
            let (name, machine) = (map_name(task), (map.lanes > 1).then(|| quote!(machine,)));
            return quote!(#name(#machine #(window(#operands)),*););
        }
    };
    quote!(tensor::#name(machine, #arguments, [#(#operands),*]);)
}

/// The items that those statements need.
pub(super) fn items(plan: &Plan) -> TokenStream {
    let import = (!plan.tasks.is_empty()).then(|| {
        quote!(
            use runtime::tensor;
        )
    });
    let functions = plan.tasks.iter().enumerate().filter_map(|(number, task)| match task {
        Task::Map(map) => {
            let docs = super::comments::kernel(plan, map.kernel);
            Some(kernel::strided(&map_name(number), &docs, plan, map))
        }
        _ => None,
    });
    quote!(#import #(#functions)*)
}

fn map_name(task: usize) -> Ident {
    format_ident!("map_{task}")
}

/// The runtime has the same types, and they print as the Rust that makes them.
fn shape(shape: &impl Debug) -> TokenStream {
    format!("&tensor::{shape:?}").parse().expect("a struct of numbers prints as Rust")
}

fn flagged(factors: &impl Debug, flag: bool) -> TokenStream {
    let factors = shape(factors);
    quote!(#factors, #flag)
}

fn lists(Indexed { lists, run, strides }: &Indexed) -> TokenStream {
    let lists = lists.iter().map(|list| {
        let offsets = list.iter().map(|&offset| count(offset as usize));
        quote!(&[#(#offsets),*])
    });
    let (run, strides) = (run.map(count), strides.map(count));
    quote!([#(#lists),*], [#(#run),*], [#(#strides),*])
}
