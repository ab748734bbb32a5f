//! From the tree to a [`Model`]: runs the model's text at compile time, on tensors of expressions.
//!
//! A fault travels up to the nearest operand or statement and is reported there. A name whose
//! declaration failed has no value, and its uses fail silently, so that each error is told once.

mod budget;
mod builtins;
mod calls;
mod constraints;
mod control;
mod declarations;
mod epigraph;
mod fit;
mod games;
mod indexing;
mod operators;
mod options;
mod origins;
mod problem;
mod settle;
mod sizes;
mod tensor;
mod terms;
#[cfg(test)]
mod tests;
mod trace;
mod warnings;
mod whole;

use crate::expr::{Expr, Graph};
use crate::model::Model;
use crate::syntax::tree::{Function, Name, Slot, Tree};
use crate::syntax::{Fault, Outcome, Predefined, Sources, Span};
use builtins::{BUILTINS, Builtin};
use tensor::Tensor;

/// How many of the innermost loops and calls an error mentions.
const FRAMES_SHOWN: usize = 6;

const CONSTANTS: [(&str, f64); 4] =
    [("PI", std::f64::consts::PI), ("INF", f64::INFINITY), ("true", 1.0), ("false", 0.0)];

/// The names that every model starts with.
pub(crate) fn predefined() -> Vec<Predefined> {
    let constants = CONSTANTS.iter().map(|&(name, _)| Predefined { name, differentiates: false });
    constants.chain(BUILTINS.iter().map(Builtin::predefined)).collect()
}

/// The model, which is valid if `sources` holds no error afterwards.
pub(crate) fn elaborate(tree: &Tree, sources: &mut Sources, request: &crate::Request) -> Model {
    let mut elaborator = Elaborator::new(tree, sources);
    elaborator.tracing.is_oracle = request.is_oracle;
    elaborator.model.options.single_precision = request.single_precision;
    for statement in &tree.statements {
        let outcome = elaborator.statement(statement);
        elaborator.recover(outcome);
        elaborator.mentions.clear();
    }
    elaborator.finish();
    let line = |span: Option<Span>| elaborator.sources.line(span?).map(Into::into);
    let lines = elaborator.origins.spans().map(line).collect();
    Model { graph: elaborator.graph, lines, ..elaborator.model }
}

/// What a name or an argument stands for.
#[derive(Clone)]
enum Value<'a> {
    Tensor(Tensor),
    Function(&'a Function),
    Builtin(&'static Builtin),
    Text(&'a str),
}

impl PartialEq for Value<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Tensor(a), Self::Tensor(b)) => a == b,
            (Self::Function(a), Self::Function(b)) => std::ptr::eq(*a, *b),
            (Self::Builtin(a), Self::Builtin(b)) => std::ptr::eq(*a, *b),
            (Self::Text(a), Self::Text(b)) => a == b,
            _ => false,
        }
    }
}

/// A loop or a call that is under way.
#[derive(Clone)]
enum Frame<'a> {
    Turn { counter: Slot, value: i64, turn: usize, turns: usize },
    Call { function: &'a Name, span: Span },
}

struct Elaborator<'a> {
    tree: &'a Tree,
    sources: &'a mut Sources,
    graph: Graph,
    /// The model so far, but for its graph.
    model: Model,
    values: Vec<Option<Value<'a>>>,
    frames: Vec<Frame<'a>>,
    /// The condition of all the run-time `if`s that are under way.
    active: Expr,
    /// The entries of `model.constants` read by the statement at hand, to learn which are sizes.
    mentions: Vec<usize>,
    origins: origins::Origins,
    /// Where the first second-order cone is written, which not every kind of problem can have.
    first_cone: Option<Span>,
    budget: budget::Budget,
    tracing: trace::Tracing<'a>,
    declared: declarations::Declared<'a>,
    derivatives: builtins::Derivatives,
    constraints: constraints::Groups<'a>,
    problem: problem::Problem,
    options: options::Given<'a>,
}

impl<'a> Elaborator<'a> {
    fn new(tree: &'a Tree, sources: &'a mut Sources) -> Self {
        let mut graph = Graph::default();
        let constants = CONSTANTS.map(|(_, value)| Value::Tensor(graph.constant(value).into()));
        let predefined = constants.into_iter().chain(BUILTINS.iter().map(Value::Builtin));
        let mut values: Vec<_> = predefined.map(Some).collect();
        values.resize(tree.names.len(), None);
        Self {
            tree,
            sources,
            graph,
            model: Model::default(),
            values,
            frames: Vec::new(),
            active: Expr::ONE,
            mentions: Vec::new(),
            origins: Default::default(),
            first_cone: None,
            budget: Default::default(),
            tracing: Default::default(),
            declared: Default::default(),
            derivatives: Default::default(),
            constraints: Default::default(),
            problem: Default::default(),
            options: Default::default(),
        }
    }

    /// The steps that need the whole model.
    fn finish(&mut self) {
        self.settle_goal();
        self.settle_constraints();
        self.check_game();
        self.check_sensitivities();
        if !self.sources.has_errors() {
            self.warn_of_unused_variables();
            self.choose_forms();
            let outcome = self.settle().and_then(|()| self.rewrite_kinks());
            if self.recover(outcome).is_none() {
                return;
            }
            self.warn_of_kinks();
            self.check_fit();
            self.check_game_features();
            self.break_ties();
        }
    }

    /// Reports a fault, with the loops and calls that it happened in.
    fn report(&mut self, fault: Fault) {
        if self.tracing.spoil() || fault.is_reported() {
            return;
        }
        let note = |frame: &Frame| match *frame {
            Frame::Turn { counter, value, .. } => {
                format!("where `{}` is {value}", self.tree.names[counter])
            }
            Frame::Call { function, span } => {
                format!("in the call of `{}`{}", function.text, self.sources.on_line(span))
            }
        };
        let mut notes: Vec<String> =
            self.frames.iter().rev().take(FRAMES_SHOWN).map(note).collect();
        notes.dedup();
        self.sources.error(notes.into_iter().fold(fault, Fault::note));
    }

    /// Reports the fault of `outcome`, if it has one, so that work can go on.
    fn recover<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|fault| self.report(fault)).ok()
    }

    /// `step` on each item. It goes on after a fault, as the next one may be independent.
    fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut step: impl FnMut(&mut Self, I) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let (mut results, mut failed) = (Vec::new(), false);
        for item in items {
            let outcome = step(self, item);
            match self.recover(outcome) {
                Some(result) => results.push(result),
                None => failed = true,
            }
        }
        if failed { Err(Fault::REPORTED) } else { Ok(results) }
    }

    /// The turn, and the number of turns, of each loop under way.
    fn loops(&self) -> impl Iterator<Item = (usize, usize)> {
        self.frames.iter().filter_map(|frame| match *frame {
            Frame::Turn { turn, turns, .. } => Some((turn, turns)),
            Frame::Call { .. } => None,
        })
    }

    /// Runs `run` in a loop's turn or a call, which its faults then mention.
    fn within<T>(
        &mut self,
        frame: Frame<'a>,
        run: impl FnOnce(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        self.frames.push(frame);
        let outcome = run(self);
        let result = self.recover(outcome);
        self.frames.pop();
        result.ok_or(Fault::REPORTED)
    }
}
