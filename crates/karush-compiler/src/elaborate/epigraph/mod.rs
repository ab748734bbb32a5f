//! Rewrites convex kinks that are pushed down, and concave ones that are pushed up.
//!
//! Where a smaller `max(a, b)` is never worse, a hidden unknown `t` with `a ≤ t` and `b ≤ t` can
//! take its place: the solutions stay the same, and the problem becomes smooth.

mod hidden;
mod monotone;
mod pushes;
mod rewrite;
mod rows;
mod ties;
mod weights;

use super::Elaborator;
use crate::expr::Expr;
use crate::model::{Goal, Owner};
use crate::syntax::Outcome;
pub(super) use monotone::Kink;
use monotone::Push;
use rewrite::Rewriter;

impl Elaborator<'_> {
    pub(super) fn rewrite_kinks(&mut self) -> Outcome<()> {
        let nodes = self.graph.reachable(&self.model.roots(), |expr| self.graph.varies(expr));
        let Some(first) = nodes.iter().find_map(|&expr| self.kink_of(expr)) else {
            return Ok(());
        };
        let span = self.origins.of(&self.graph, first).unwrap_or_default();
        let mut rewriter = Rewriter::new(self, &nodes, span);
        rewriter.costs()?;
        rewriter.rows()?;
        let terms = rewriter.terms;
        self.declare_hidden(terms);
        self.settle()?;
        self.settle_weights();
        let cone = self.model.rows().find_map(|row| row.cone(&self.graph));
        if let Some((norm, _)) = cone {
            self.first_cone = Some(self.origins.of(&self.graph, norm).unwrap_or(span));
        }
        self.spend(0, span)
    }

    /// `expr` if it is a kink, or else one that is written in its body.
    pub(super) fn kink_of(&self, expr: Expr) -> Option<Expr> {
        if Kink::of(&self.graph, expr).is_some() {
            return Some(expr);
        }
        let is_written = |&inner: &Expr| self.origins.kinked.contains(&self.graph.place(inner));
        self.within_bodies(&[expr])
            .into_iter()
            .filter(is_written)
            .find(|&e| Kink::of(&self.graph, e).is_some())
    }
}

impl Rewriter<'_, '_> {
    fn costs(&mut self) -> Outcome<()> {
        let mut goal = self.this.model.goal.clone();
        match &mut goal {
            Goal::Evaluate => {}
            Goal::Minimize(cost) => self.cost(&mut cost.value, Push::Down, Owner::MINIMIZER)?,
            Goal::Nash(costs) => {
                for (player, cost) in costs.iter_mut().enumerate() {
                    self.cost(&mut cost.value, Push::Down, Owner::Player(player))?;
                }
            }
            Goal::Minmax(value) => {
                // The minimiser's hidden constraints must not mention the maximiser either.
                self.barred = self.this.readers(&[*value], Owner::MAXIMIZER);
                self.cost(value, Push::Down, Owner::MINIMIZER)?;
                self.barred.clear();
                self.mark_kinked(
                    &self.this.graph.reachable(&[*value], |e| self.this.graph.varies(e)),
                );
                self.cost(value, Push::Up, Owner::MAXIMIZER)?;
            }
        }
        self.this.model.goal = goal;
        Ok(())
    }

    fn cost(&mut self, value: &mut Expr, push: Push, owner: Owner) -> Outcome<()> {
        let images = self.rewrite(&[(*value, push)], owner, Expr::ONE)?;
        *value = images.of(*value, Some(push));
        Ok(())
    }
}
