//! The routines on tensors, as statements.

use crate::plan::Plan;
use proc_macro2::TokenStream;

/// The statement that runs a task on `operands`, each the memory from some cell on.
pub(super) fn call(plan: &Plan, task: usize, _operands: &[TokenStream]) -> TokenStream {
    match plan.tasks[task] {}
}

/// The items that those statements need.
pub(super) fn items(_plan: &Plan) -> TokenStream {
    TokenStream::new()
}
