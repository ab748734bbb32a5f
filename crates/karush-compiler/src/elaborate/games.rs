//! Who owns which variable in a game, and what each block may say.

use super::Elaborator;
use crate::expr::{Expr, Node};
use crate::model::{Constraint, Owner, Range};
use crate::syntax::tree::{Party, Side};
use crate::syntax::{Fault, Outcome, Span, fault};
use rustc_hash::FxHashSet;

impl Elaborator<'_> {
    /// Gives the variables that `side` lists to the latest block.
    pub(super) fn claim_variables(&mut self, side: &Side) -> Outcome<()> {
        if side.variables.is_empty() && !self.sources.has_errors() {
            return Err(fault!(side.span, "a block must list at least one variable"));
        }
        self.problem.owners.resize(self.model.variables.len(), None);
        let claims = self.each(&side.variables, |this, &(slot, span)| {
            let (name, part) = (&this.tree.names[slot], this.problem.parts.len() - 1);
            this.values[slot].as_ref().ok_or(Fault::REPORTED)?;
            let Some(&variable) = this.declared.variables.get(&slot) else {
                return Err(
                    fault!(span, "`{name}` is not a `var`").help("a block lists whole variables")
                );
            };
            if let Some(first) = this.problem.owners[variable].replace(part) {
                let place = this.sources.on_line(this.problem.parts[first].span);
                return Err(fault!(span, "`{name}` already belongs to the block{place}")
                    .help("a variable has one owner; what all players share is `latent`"));
            }
            this.model.variables[variable].owner = this.problem.parts[part].owner;
            Ok(())
        });
        claims.map(drop)
    }

    /// The checks that need the whole game.
    pub(super) fn check_game(&mut self) {
        if self.problem.parts.is_empty() || self.sources.has_errors() {
            return;
        }
        self.problem.owners.resize(self.model.variables.len(), None);
        let unowned = (0..self.model.variables.len()).filter(|&v| self.problem.owners[v].is_none());
        let mut faults: Vec<Fault> = unowned.map(|variable| self.unowned(variable)).collect();
        if self.problem.of(Party::Maximizer).next().is_some() {
            faults.extend(self.minimizer_faults());
        }
        if let Some(latent) = self.problem.of(Party::Latent).next() {
            faults.extend(self.latent_faults(latent.span));
        }
        faults.into_iter().for_each(|fault| self.report(fault));
    }

    /// Refuses what only a minimisation can have.
    pub(super) fn check_game_features(&mut self) {
        if self.problem.parts.is_empty() {
            return;
        }
        let features = [
            (self.first_cone, "a second-order cone", "square both sides: `sum_squares(x) <= r^2`"),
            (
                self.derivatives.first_sensitivity,
                "`sensitivity`",
                "solve again with the parameter changed",
            ),
        ];
        for (used, what, help) in features {
            if let Some(span) = used {
                self.report(fault!(span, "a game cannot use {what}").help(help));
            }
        }
    }

    fn unowned(&self, variable: usize) -> Fault {
        let name = &self.model.variables[variable].field.name;
        fault!(self.declared.variable_spans[variable], "`{name}` belongs to no block")
            .help("list it in the block that chooses it")
    }

    /// The constraints of one block, each with the statement behind each of its rows.
    fn constraints_of(&self, owner: Owner) -> impl Iterator<Item = (&Constraint, &[Span])> {
        let spans = self.constraints.all.iter().map(|group| &*group.row_spans);
        self.model.constraints.iter().zip(spans).filter(move |(each, _)| each.owner == owner)
    }

    /// The nodes under `roots` that read a variable of `owner`.
    pub(super) fn readers(&self, roots: &[Expr], owner: Owner) -> FxHashSet<Expr> {
        let mut readers = FxHashSet::default();
        for expr in self.graph.reachable(roots, |expr| self.graph.varies(expr)) {
            let mut reads = self.owned_name(expr, owner).is_some();
            if self.graph.varies(expr) {
                self.graph.operands(expr, |operand| reads |= readers.contains(&operand));
            }
            readers.extend(reads.then_some(expr));
        }
        readers
    }

    /// The name of the variable that `expr` is an unknown of, if `owner` has it.
    fn owned_name(&self, expr: Expr, owner: Owner) -> Option<&str> {
        let Node::Var(unknown) = self.graph.node(expr) else { return None };
        let variable = self.model.variables.get(self.declared.variable_of(unknown))?;
        (variable.owner == owner).then_some(&variable.field.name)
    }

    /// The minimiser moves first, so it cannot be bound by the maximiser's answer.
    fn minimizer_faults(&self) -> Vec<Fault> {
        let readers = self.readers(&self.model.roots(), Owner::MAXIMIZER);
        let offence = |(constraint, spans): (&Constraint, &[Span])| {
            let row = constraint.rows.iter().position(|row| readers.contains(&row.body))?;
            let nodes =
                self.graph.reachable(&[constraint.rows[row].body], |e| readers.contains(&e));
            let name =
                nodes.into_iter().find_map(|expr| self.owned_name(expr, Owner::MAXIMIZER))?;
            Some(
                fault!(spans[row], "the minimiser's constraint mentions the maximiser's `{name}`")
                    .help("the minimiser moves first: only the maximiser's constraints may mention both"),
            )
        };
        self.constraints_of(Owner::MINIMIZER)
            .filter_map(offence)
            .take(crate::limits::ERRORS)
            .collect()
    }

    /// The latent variables must follow from the players' by one equation each.
    fn latent_faults(&self, block: Span) -> Vec<Fault> {
        let rows =
            || self.constraints_of(Owner::Latent).flat_map(|(c, spans)| c.rows.iter().zip(spans));
        let offences = rows().filter_map(|(row, &span)| match row.range {
            Range::Between(..) => Some(
                fault!(span, "a `latent` block holds only equalities")
                    .help("move the inequality to the players that must respect it"),
            ),
            Range::Zero if row.active != Expr::ONE => Some(
                fault!(span, "an equation of a `latent` block cannot be switched at run time")
                    .help("choose a value: `x == if c { a } else { b }`"),
            ),
            Range::Zero => None,
        });
        let mut faults: Vec<Fault> = offences.collect();
        let variables =
            self.model.variables.iter().filter(|variable| variable.owner == Owner::Latent);
        let unknowns: FxHashSet<_> = variables.flat_map(|variable| &variable.unknowns).collect();
        let (unknowns, equations) = (unknowns.len(), rows().count());
        if faults.is_empty() && unknowns != equations {
            faults.push(
                fault!(block, "a `latent` block needs one equation for each of its unknowns")
                    .note(format!("unknowns: {unknowns}, equations: {equations}")),
            );
        }
        faults
    }
}
