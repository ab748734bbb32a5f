//! Replaces the kinks under some roots by hidden unknowns.

use super::hidden::Term;
use super::monotone::{self, Push, is_envelope};
use super::pushes::Pushed;
use crate::elaborate::Elaborator;
use crate::expr::{Binary, Expr, Node};
use crate::model::{Owner, Range, Row};
use crate::syntax::{Outcome, Span};
use crate::tensor::lower::Lowering;
use rustc_hash::{FxHashMap, FxHashSet};

/// How far a hidden unknown starts from its term with `keep_feasible`. A wide margin could break a
/// constraint that the user's start satisfies. Other methods make room themselves, in the term's units.
const FEASIBLE_MARGIN: f64 = 1e-6;

pub(super) struct Rewriter<'e, 'a> {
    pub this: &'e mut Elaborator<'a>,
    /// The nodes that are a kink or stand above one.
    pub kinked: FxHashSet<Expr>,
    /// Those that have been searched for one.
    pub surveyed: FxHashSet<Expr>,
    /// The kinks that must stay.
    pub barred: FxHashSet<Expr>,
    pub terms: Vec<Term>,
    /// Writes out the elements of tensors with kinks, as a push reaches them.
    pub lowering: Lowering,
    /// What to blame if the work is too much.
    pub span: Span,
}

/// What pushed nodes have become.
#[derive(Default)]
pub(super) struct Images(FxHashMap<Pushed, Expr>);

impl Images {
    pub fn of(&self, expr: Expr, push: Option<Push>) -> Expr {
        push.and_then(|push| self.0.get(&(expr, push))).copied().unwrap_or(expr)
    }
}

impl<'e, 'a> Rewriter<'e, 'a> {
    pub fn new(this: &'e mut Elaborator<'a>, nodes: &[Expr], span: Span) -> Self {
        let (kinked, surveyed, barred, lowering) = Default::default();
        let mut rewriter =
            Self { this, kinked, surveyed, barred, terms: Vec::new(), lowering, span };
        rewriter.mark_kinked(nodes);
        rewriter
    }

    /// `nodes` has operands first.
    pub fn mark_kinked(&mut self, nodes: &[Expr]) {
        let graph = &self.this.graph;
        for &expr in nodes.iter().filter(|&&expr| graph.varies(expr)) {
            let mut is_kinked = self.this.kink_of(expr).is_some();
            graph.operands(expr, |operand| is_kinked |= self.kinked.contains(&operand));
            self.kinked.extend(is_kinked.then_some(expr));
        }
        self.surveyed.extend(nodes);
    }

    /// Rewrites what `roots` push. The hidden rows belong to `owner`, and hold while `active`.
    pub fn rewrite(&mut self, roots: &[Pushed], owner: Owner, active: Expr) -> Outcome<Images> {
        let changes = self.changes(roots)?;
        self.check_weights(&changes, roots, active);
        let mut images = Images::default();
        for ((expr, push), operands) in changes {
            let new: Vec<Expr> =
                operands.iter().map(|each| images.of(each.expr, each.push)).collect();
            self.this.graph.place = self.this.graph.place(expr);
            let image = if self.is_replaced(expr, push) {
                let term =
                    Term { kink: expr, owner, active, unknowns: Vec::new(), rows: Vec::new() };
                self.replace(term, push, &new)
            } else {
                let node = self.this.graph.node(expr);
                monotone::with_operands(&mut self.this.graph, node, &new)
            };
            self.this.origins.inherit(image, expr);
            images.0.insert((expr, push), image);
        }
        Ok(images)
    }

    pub fn is_replaced(&self, expr: Expr, push: Push) -> bool {
        let graph = &self.this.graph;
        let is_convex = match graph.node(expr) {
            Node::Binary(Binary::Huber, _, delta) => push == Push::Down && !graph.varies(delta),
            Node::Norm2(_) => push == Push::Down,
            _ => is_envelope(graph, expr, push),
        };
        is_convex && !self.barred.contains(&expr)
    }

    fn replace(&mut self, mut term: Term, push: Push, operands: &[Expr]) -> Expr {
        let image = match self.this.graph.node(term.kink) {
            Node::Binary(Binary::Huber, ..) => self.huber(&mut term, operands[0], operands[1]),
            Node::Norm2(_) => {
                let norm = self.this.graph.norm2(operands);
                self.this.origins.inherit(norm, term.kink);
                self.bound(&mut term, &[norm], push)
            }
            _ => self.bound(&mut term, operands, push),
        };
        self.terms.push(term);
        image
    }

    /// `huber(x, δ)` is the least `v²/2 + δ |x − v|` over `v`.
    fn huber(&mut self, term: &mut Term, x: Expr, delta: Expr) -> Expr {
        self.this.check_weight(delta, term.active);
        let graph = &mut self.this.graph;
        let floor = graph.neg(delta);
        let raised = graph.binary(Binary::Max, x, floor);
        let best = graph.binary(Binary::Min, raised, delta);
        let inlier = self.unknown(term, best);
        let excess = self.this.graph.sub(x, inlier);
        let pieces = [excess, self.this.graph.neg(excess)];
        let outlier = self.bound(term, &pieces, Push::Down);
        let graph = &mut self.this.graph;
        let (half, square) = (graph.constant(0.5), graph.mul(inlier, inlier));
        let (quadratic, linear) = (graph.mul(half, square), graph.mul(delta, outlier));
        graph.add(quadratic, linear)
    }

    /// A hidden unknown that lies above all `pieces` if it is pushed down, and else below them.
    fn bound(&mut self, term: &mut Term, pieces: &[Expr], push: Push) -> Expr {
        let margin = if self.this.model.options.keep_feasible { FEASIBLE_MARGIN } else { 0.0 };
        let graph = &mut self.this.graph;
        let (extreme, margin) =
            if push == Push::Down { (Binary::Max, margin) } else { (Binary::Min, -margin) };
        let tight = pieces.iter().copied().reduce(|a, b| graph.binary(extreme, a, b));
        let (margin, bottom) = (graph.constant(margin), graph.constant(f64::NEG_INFINITY));
        let start = graph.add(tight.unwrap_or(Expr::ZERO), margin);
        let bound = self.unknown(term, start);
        for &piece in pieces {
            let (small, large) = if push == Push::Down { (piece, bound) } else { (bound, piece) };
            let body = self.this.graph.sub(small, large);
            let range = Range::Between(bottom, Expr::ZERO);
            term.rows.push(Row { element: 0, body, range, active: term.active });
        }
        bound
    }

    /// Its start may read earlier unknowns, until all are declared. A term that is switched off
    /// may be undefined, so its start is not used.
    fn unknown(&mut self, term: &mut Term, start: Expr) -> Expr {
        let unknown = self.this.model.starts.len() as u32;
        self.this.model.starts.push(self.this.graph.select(term.active, start, Expr::ZERO));
        term.unknowns.push(unknown);
        self.this.graph.insert(Node::Var(unknown))
    }
}
