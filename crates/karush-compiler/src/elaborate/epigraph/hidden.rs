//! Declares the hidden unknowns and rows: one variable and one constraint for each place in the
//! text, shaped `[stages, m]` so that `shift` moves them with the variables that they follow.

use crate::elaborate::Elaborator;
use crate::expr::{Expr, Node};
use crate::model::{Constraint, Field, Owner, Row, Variable};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What one kink has been replaced with.
pub(super) struct Term {
    pub kink: Expr,
    pub owner: Owner,
    pub active: Expr,
    pub unknowns: Vec<u32>,
    pub rows: Vec<Row>,
}

impl Elaborator<'_> {
    pub(super) fn declare_hidden(&mut self, terms: Vec<Term>) {
        self.settle_starts();
        let stages = self.stages(&terms.iter().map(|term| term.kink).collect::<Vec<_>>());
        let mut places: BTreeMap<_, BTreeMap<Option<usize>, Vec<Term>>> = BTreeMap::new();
        for term in terms {
            let place =
                places.entry((self.origins.of(&self.graph, term.kink), term.owner)).or_default();
            place.entry(stages.get(&term.kink).copied()).or_default().push(term);
        }
        for ((span, owner), by_stage) in places {
            let line = span.and_then(|span| self.sources.line(span));
            let name = line.clone().unwrap_or_else(|| "of a non-smooth term".into());
            let named = Field { name, line: line.map(Into::into), ..Field::default() };
            let field = |shape| Field { shape, ..named.clone() };
            let (shape, unknowns) = stacked(&by_stage, |term| &term.unknowns);
            self.model.variables.push(Variable {
                field: field(shape),
                unknowns,
                hidden: true,
                owner,
            });
            let (shape, mut rows) = stacked(&by_stage, |term| &term.rows);
            rows.iter_mut().enumerate().for_each(|(element, row)| row.element = element);
            let (labelled, has_multipliers) = (false, false);
            self.model.constraints.push(Constraint {
                field: field(shape),
                labelled,
                has_multipliers,
                owner,
                rows,
            });
        }
    }

    /// Frees the start values of unknowns.
    fn settle_starts(&mut self) {
        let first = self.model.starts.iter().position(|&start| self.graph.varies(start));
        if let Some(first) = first.filter(|_| self.model.options.keep_feasible) {
            self.model.followers = self.resolved_starts(first).split_off(first);
        }
        self.model.starts = self.resolved_starts(0);
    }

    /// The start values in terms of the first `kept` unknowns alone. Each is older in the graph
    /// than the unknown it starts.
    fn resolved_starts(&mut self, kept: usize) -> Vec<Expr> {
        let mut images: FxHashMap<Expr, Expr> = FxHashMap::default();
        let nodes = self.graph.reachable(&self.model.starts, |expr| self.graph.varies(expr));
        for expr in nodes {
            let image = |operand| images.get(&operand).copied().unwrap_or(operand);
            let value = match self.graph.node(expr) {
                _ if !self.graph.varies(expr) => continue,
                Node::Var(unknown) if (unknown as usize) < kept => continue,
                Node::Var(unknown) => image(self.model.starts[unknown as usize]),
                node => self.graph.rebuild(None, node, image),
            };
            images.insert(expr, value);
        }
        let resolve = |start: &Expr| {
            let value = images.get(start).copied().unwrap_or(*start);
            // A term may be undefined at the model's start, which a caller's guess can replace.
            let is_undefined = self.graph.value(value).is_some_and(|value| !value.is_finite());
            if is_undefined { Expr::ZERO } else { value }
        };
        self.model.starts.iter().map(resolve).collect()
    }

    /// The earliest stage that each node under `roots` reads, among the variables that `shift` moves.
    fn stages(&self, roots: &[Expr]) -> FxHashMap<Expr, usize> {
        let mut stages = FxHashMap::default();
        let Some(horizon) = self.model.options.horizon else { return stages };
        let mut of_unknown = vec![None; self.model.starts.len()];
        for Variable { field, unknowns, .. } in &self.model.variables {
            if let Some(&count) = field.shape.first().filter(|count| count.abs_diff(horizon) <= 1) {
                for (index, &unknown) in unknowns.iter().enumerate() {
                    of_unknown[unknown as usize] = Some(index / (unknowns.len() / count));
                }
            }
        }
        for expr in self.graph.reachable(roots, |expr| self.graph.varies(expr)) {
            let mut stage = None;
            match self.graph.node(expr) {
                Node::Var(unknown) => stage = of_unknown[unknown as usize],
                _ if !self.graph.varies(expr) => {}
                _ => self.graph.operands(expr, |operand| {
                    stage = stage.into_iter().chain(stages.get(&operand).copied()).min();
                }),
            }
            stages.extend(stage.map(|stage| (expr, stage)));
        }
        stages
    }
}

/// The parts of all terms in stage order, and their shape. Uneven stages count as a single one.
fn stacked<T: Copy>(
    by_stage: &BTreeMap<Option<usize>, Vec<Term>>,
    parts: impl Fn(&Term) -> &Vec<T>,
) -> (Vec<usize>, Vec<T>) {
    let stage = |terms: &Vec<Term>| terms.iter().flat_map(&parts).copied().collect();
    let stages: Vec<Vec<T>> = by_stage.values().map(stage).collect();
    let count =
        if stages.iter().all(|stage| stage.len() == stages[0].len()) { stages.len() } else { 1 };
    let all = stages.concat();
    (vec![count, all.len() / count], all)
}
