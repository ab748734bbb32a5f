//! Rewrites the user's inequalities. A kink that is a whole side needs no hidden unknown:
//! `abs(x) <= b` is two rows, and `norm2(x) <= b` is a cone as it stands.

use super::monotone::{self, Operand, Push, is_envelope};
use super::pushes::Pushed;
use super::rewrite::{Images, Rewriter};
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::model::{Owner, Range, Row};
use crate::syntax::Outcome;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// What one draft costs of the budget.
const DRAFT_WORK: usize = 40;

/// A one-sided row, and the parts of its body that are still to be rewritten.
struct Draft {
    row: Row,
    /// The whole body, or the bound of a cone.
    outer: Operand,
    /// The elements under the norm of a cone.
    cone: Option<Vec<Operand>>,
}

impl Draft {
    fn new(graph: &mut Graph, row: Row, push: Push) -> Self {
        match row.cone(graph) {
            Some((norm, bound)) => {
                let cone = Some(monotone::operands(graph, norm, Push::Down));
                Self { row, outer: Operand::new(bound, Push::Up), cone }
            }
            None => Self { row, outer: Operand::new(row.body, push), cone: None },
        }
    }

    fn roots(&self) -> impl Iterator<Item = Pushed> {
        let parts = self.cone.iter().flatten().chain([&self.outer]);
        parts.filter_map(Operand::pushed)
    }

    fn finished(&self, graph: &mut Graph, images: &Images) -> Row {
        let image = |part: &Operand| images.of(part.expr, part.push);
        let body = self.cone.as_ref().map_or(image(&self.outer), |items| {
            let norm = graph.norm2(&items.iter().map(image).collect::<Vec<_>>());
            graph.sub(norm, image(&self.outer))
        });
        Row { body, ..self.row }
    }
}

impl Rewriter<'_, '_> {
    pub(super) fn rows(&mut self) -> Outcome<()> {
        let owners = self.this.model.constraints.iter().map(|constraint| constraint.owner);
        owners.collect::<BTreeSet<_>>().into_iter().try_for_each(|owner| self.rows_of(owner))
    }

    /// Rows under one switch share their hidden unknowns.
    fn rows_of(&mut self, owner: Owner) -> Outcome<()> {
        let mut constraints = std::mem::take(&mut self.this.model.constraints);
        let mut owned: Vec<_> = constraints.iter_mut().filter(|each| each.owner == owner).collect();
        let mut drafts = Vec::new();
        let mut roots: BTreeMap<Expr, Vec<Pushed>> = BTreeMap::new();
        for &row in owned.iter().flat_map(|constraint| &constraint.rows) {
            let made = self.drafts(row);
            self.this.spend(DRAFT_WORK * made.len(), self.span)?;
            roots.entry(row.active).or_default().extend(made.iter().flat_map(Draft::roots));
            drafts.push(made);
        }
        let mut images = FxHashMap::default();
        for (active, roots) in roots {
            images.insert(active, self.rewrite(&roots, owner, active)?);
        }
        let mut drafts = drafts.into_iter();
        for constraint in &mut owned {
            let pairs = constraint.rows.iter().zip(&mut drafts);
            let rows =
                pairs.flat_map(|(&row, drafts)| self.finish(row, &drafts, &images[&row.active]));
            constraint.rows = rows.collect();
        }
        self.this.model.constraints = constraints;
        Ok(())
    }

    /// One draft for each side of `row` that can bind, and for each piece of an outermost kink.
    fn drafts(&mut self, row: Row) -> Vec<Draft> {
        let (Range::Between(low, high), true) = (row.range, self.kinked.contains(&row.body)) else {
            return Vec::new();
        };
        let graph = &mut self.this.graph;
        let (bottom, top) = (graph.constant(f64::NEG_INFINITY), graph.constant(f64::INFINITY));
        let is_implied =
            graph.is_never_negative(row.body) && graph.value(low).is_some_and(|low| low <= 0.0);
        let lower = (low != bottom && !is_implied).then_some((Range::Between(low, top), Push::Up));
        let upper = (high != top).then_some((Range::Between(bottom, high), Push::Down));
        let mut drafts = Vec::new();
        for (range, push) in lower.into_iter().chain(upper) {
            for body in split(&mut self.this.graph, row.body, push) {
                self.mark_kinked(&[body]);
                drafts.push(Draft::new(&mut self.this.graph, Row { body, range, ..row }, push));
            }
        }
        drafts
    }

    /// What `row` has become. Where nothing was rewritten its two sides stay one row.
    fn finish(&mut self, row: Row, drafts: &[Draft], images: &Images) -> Vec<Row> {
        let graph = &mut self.this.graph;
        let rows: Vec<Row> = drafts.iter().map(|draft| draft.finished(graph, images)).collect();
        let is_same = rows.iter().all(|new| new.body == row.body && new.cone(graph).is_none());
        if is_same { vec![row] } else { rows }
    }
}

/// `body` once for each piece of an envelope that is one of its sides, or else as it is.
fn split(graph: &mut Graph, body: Expr, push: Push) -> Vec<Expr> {
    let (left, right) = match graph.node(body) {
        Node::Binary(Binary::Sub, left, right) => (left, right),
        Node::Unary(Unary::Neg, right) => (Expr::ZERO, right),
        _ => (body, Expr::ZERO),
    };
    let sides: Vec<(Expr, Expr)> = if is_envelope(graph, left, push) {
        monotone::pieces(graph, left, push).iter().map(|piece| (piece.expr, right)).collect()
    } else if is_envelope(graph, right, push.flipped()) {
        monotone::pieces(graph, right, push.flipped())
            .iter()
            .map(|piece| (left, piece.expr))
            .collect()
    } else {
        vec![(left, right)]
    };
    sides.into_iter().map(|(left, right)| graph.sub(left, right)).collect()
}
