//! What elaboration makes of non-smooth terms, games and sensitivities.

mod epigraph;
mod games;

use crate::diagnostics::Severity;
use crate::expr::{Expr, Node};
use crate::model::Model;
use crate::syntax::{self, Input};

/// The model, and how many warnings it earns.
fn elaborated(text: &str) -> (Model, usize) {
    let input = Input::Text { path: "model.kar", text };
    let (tree, mut sources) = syntax::parse(input, &Default::default(), &super::predefined());
    let model = super::elaborate(&tree, &mut sources, &Default::default());
    // The tests take their start values from `keep_feasible`, also where that method does not fit.
    let errors = sources.diagnostics(Severity::Error);
    let misfits = errors.to_string().matches("takes no second-order cones").count();
    assert_eq!(errors.iter().count(), misfits, "{errors}");
    (model, sources.diagnostics(Severity::Warning).iter().count())
}

#[derive(Default)]
struct Point {
    parameters: Vec<f64>,
    unknowns: Vec<f64>,
    inputs: Vec<f64>,
}

impl Point {
    fn values(&self, model: &Model, roots: &[Expr]) -> Vec<f64> {
        model.graph.evaluate(roots, |leaf| match leaf {
            Node::Param(k) => self.parameters[k as usize],
            Node::Var(k) => self.unknowns[k as usize],
            Node::Input(k) => self.inputs[k as usize],
            _ => unreachable!("only leaves are asked for"),
        })
    }

    fn value(&self, model: &Model, root: Expr) -> f64 {
        self.values(model, &[root])[0]
    }
}
