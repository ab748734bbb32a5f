//! Rewrites convex kinks that are pushed down, and concave ones that are pushed up.
//!
//! Where a smaller `max(a, b)` is never worse, a hidden unknown `t` with `a ≤ t` and `b ≤ t` can
//! take its place: the solutions stay the same, and the problem becomes smooth.

mod hidden;
mod monotone;
mod rewrite;
mod rows;

use super::{Elaborator, Feature};
use crate::expr::Expr;
use crate::model::{Goal, Owner};
use crate::syntax::Outcome;
use monotone::Push;
pub(super) use monotone::kink_name;
use rewrite::Rewriter;
use rustc_hash::FxHashSet;

impl Elaborator<'_> {
    pub(super) fn rewrite_kinks(&mut self) -> Outcome<()> {
        let nodes = self.graph.reachable(&self.problem_roots(), |expr| self.graph.varies(expr));
        let Some(&first) = nodes.iter().find(|&&expr| kink_name(&self.graph, expr).is_some())
        else {
            return Ok(());
        };
        let span = self.origins.of(first).unwrap_or_default();
        let mut rewriter = Rewriter::new(self, &nodes, span);
        rewriter.costs()?;
        rewriter.rows()?;
        let terms = rewriter.terms;
        self.declare_hidden(terms);
        let mut seen = FxHashSet::default();
        self.model.weights.retain(|weight| seen.insert(weight.value));
        let mut rows = self.model.constraints.iter().flat_map(|constraint| &constraint.rows);
        if let Some((norm, _)) = rows.find_map(|row| row.cone(&self.graph)) {
            self.features.push((Feature::Cone, self.origins.of(norm).unwrap_or(span)));
        }
        self.spend(0, span)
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
        let images = self.rewrite(vec![(*value, push)], owner, Expr::ONE)?;
        *value = images.of(*value, Some(push));
        Ok(())
    }
}
