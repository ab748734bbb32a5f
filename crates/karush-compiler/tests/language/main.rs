//! The model language, from text to `Model`.

mod builtins;
mod constraints;
mod docs;
mod errors;
mod expressions;
mod fuzz;
mod inputs;
mod layout;
mod limits;
mod rewrites;

use karush_compiler::expr::{Expr, Node};
use karush_compiler::model::Model;

fn model(text: &str) -> Model {
    text.parse().unwrap_or_else(|errors| panic!("{text}\n{errors}"))
}

/// The messages of the errors in `text`.
fn messages(text: &str) -> Vec<String> {
    let errors = text.parse::<Model>().err().unwrap_or_default();
    errors.iter().map(|error| error.message.clone()).collect()
}

fn evaluate(model: &Model, roots: &[Expr], parameters: &[f64], unknowns: &[f64]) -> Vec<f64> {
    model.graph.evaluate(roots, |leaf| match leaf {
        Node::Param(element) => parameters[element as usize],
        Node::Var(unknown) => unknowns[unknown as usize],
        other => panic!("{other:?} is left in the model"),
    })
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: &str) {
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
    let agree = found.len() == expected.len() && found.iter().zip(expected).all(is_close);
    assert!(agree, "{what}: found {found:?}, expected {expected:?}");
}
