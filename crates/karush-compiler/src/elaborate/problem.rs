//! Costs and blocks, and the one problem that they make.

use super::Elaborator;
use crate::expr::{Expr, Node, Unary};
use crate::model::{Cost, Goal, Owner};
use crate::syntax::tree::{Block, Party, Sense, Side, Term};
use crate::syntax::{Fault, Outcome, Span, fault};

#[derive(Default)]
pub(super) struct Problem {
    /// The cost and the first `subject_to` outside all blocks.
    cost: Option<Stated>,
    subject_to: Option<Span>,
    pub parts: Vec<Part>,
    /// The part that is being read.
    current: Option<usize>,
    /// The part that lists each variable.
    pub owners: Vec<Option<usize>>,
}

#[derive(Clone, Copy)]
struct Stated {
    sense: Sense,
    keyword: Span,
    value: Expr,
}

/// One block of a game.
pub(super) struct Part {
    pub party: Party,
    pub span: Span,
    pub owner: Owner,
    cost: Option<Stated>,
}

impl Problem {
    /// The owner of the constraints that are being read.
    pub fn owner(&self) -> Owner {
        self.current.map_or(Owner::MINIMIZER, |part| self.parts[part].owner)
    }

    pub fn of(&self, party: Party) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(move |part| part.party == party)
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn cost(&mut self, sense: Sense, keyword: Span, term: &'a Term) -> Outcome<()> {
        self.check_settled("a cost", keyword)?;
        let operand = self.operand(term)?;
        let help = "add its elements up with `sum(…)` or `sum_squares(…)`";
        operand.tensor()?;
        let value = operand.scalar("a cost").map_err(|fault| fault.help(help))?;
        if let Some(constant) = self.graph.value(value).filter(|value| !value.is_finite()) {
            return Err(fault!(term.span, "this cost is {constant} whatever the variables are"));
        }
        let (place, whose) = match self.problem.current {
            Some(_) if sense == Sense::Minmax => {
                return Err(fault!(keyword, "a player has `minimize` or `maximize`, not `minmax`"));
            }
            Some(part) => (&mut self.problem.parts[part].cost, "this player"),
            None => (&mut self.problem.cost, "the model"),
        };
        match place.replace(Stated { sense, keyword, value }) {
            Some(first) => Err(fault!(
                keyword,
                "{whose} already has a cost{}",
                self.sources.on_line(first.keyword)
            )
            .help("add the terms up into one cost")),
            None => Ok(()),
        }
    }

    /// Refuses `what` under a run-time `if`.
    pub(super) fn check_settled(&self, what: &str, span: Span) -> Outcome<()> {
        if self.active == Expr::ONE {
            return Ok(());
        }
        Err(fault!(span, "an `if` on {} cannot choose {what}", self.culprit(self.active))
            .help("test a `const`, or choose between values: `if c { a } else { b }`"))
    }

    pub(super) fn subject_to(&mut self, keyword: Span, block: &'a Block) -> Outcome<()> {
        if self.problem.current.is_none() {
            self.problem.subject_to.get_or_insert(keyword);
        }
        self.block(block)
    }

    pub(super) fn side(&mut self, side: &'a Side) -> Outcome<()> {
        let Side { party, span, .. } = *side;
        self.check_settled("a block", span)?;
        self.spend(self.problem.parts.len(), span)?;
        if self.problem.current.is_some() {
            return Err(fault!(span, "a block of a game cannot stand inside another"));
        }
        if let Some(first) = self.problem.of(party).next().filter(|_| party != Party::Player) {
            let place = self.sources.on_line(first.span);
            return Err(fault!(span, "there is already such a block{place}").help("merge the two"));
        }
        let owner = match party {
            Party::Minimizer => Owner::MINIMIZER,
            Party::Maximizer => Owner::MAXIMIZER,
            Party::Player => Owner::Player(self.problem.of(party).count()),
            Party::Latent => Owner::Latent,
        };
        self.problem.current = Some(self.problem.parts.len());
        self.problem.parts.push(Part { party, span, owner, cost: None });
        let claimed = self.claim_variables(side);
        self.recover(claimed);
        let outcome = side.body.as_ref().map_or(Ok(()), |body| self.block(body));
        self.problem.current = None;
        outcome
    }

    /// Sets `Model::goal`. After an error a part may be missing, so this would mislead.
    pub(super) fn settle_goal(&mut self) {
        if !self.sources.has_errors() {
            let goal = self.goal();
            self.model.goal = self.recover(goal).unwrap_or_default();
        }
    }

    fn goal(&mut self) -> Outcome<Goal> {
        let Problem { cost, subject_to, ref parts, .. } = self.problem;
        let is_minmax = cost.is_some_and(|cost| cost.sense == Sense::Minmax);
        let is_game = is_minmax || !parts.is_empty();
        if let Some(span) = subject_to.filter(|_| is_game) {
            return Err(fault!(span, "in a game each constraint belongs to a block")
                .help("move these into the block whose variables must satisfy them"));
        }
        let stated = cost.map(|cost| cost.keyword).or(subject_to);
        match (stated, self.declared.variable_spans.first()) {
            (Some(span), None) => Err(fault!(span, "there is nothing to solve for")
                .help("declare the unknowns with `var`; `output` computes a plain value")),
            (_, _) if is_game => match cost {
                Some(cost) if is_minmax => self.minmax(cost),
                _ => self.nash(),
            },
            (None, Some(&span)) => Err(fault!(span, "the model has variables, but no problem")
                .help("add `minimize …;` or `subject_to { … }`, or declare inputs with `param`")),
            (None, None) if self.model.outputs.is_empty() => {
                Err(fault!(Span::default(), "the model has no problem and no output")
                    .help("add `var x; minimize …;`, or `output y = …;`"))
            }
            (None, None) => Ok(Goal::Evaluate),
            (Some(_), Some(_)) => {
                let feasibility = Cost { value: Expr::ZERO, maximized: false };
                Ok(Goal::Minimize(cost.map_or(feasibility, |cost| self.minimized(cost))))
            }
        }
    }

    fn minimized(&mut self, Stated { sense, value, .. }: Stated) -> Cost {
        let maximized = sense == Sense::Maximize;
        Cost { value: if maximized { self.graph.neg(value) } else { value }, maximized }
    }

    fn minmax(&mut self, cost: Stated) -> Outcome<Goal> {
        if let Some(part) =
            self.problem.of(Party::Player).chain(self.problem.of(Party::Latent)).next()
        {
            return Err(fault!(part.span, "a `minmax` has only a `minimizer` and a `maximizer`"));
        }
        for (party, word) in [(Party::Minimizer, "minimizer"), (Party::Maximizer, "maximizer")] {
            if self.problem.of(party).next().is_none() {
                return Err(fault!(cost.keyword, "a `minmax` needs a `{word}`")
                    .help(format!("name its variables: `{word}(x);`")));
            }
        }
        Ok(Goal::Minmax(cost.value))
    }

    fn nash(&mut self) -> Outcome<Goal> {
        let problem = &self.problem;
        if let Some(part) = problem.of(Party::Minimizer).chain(problem.of(Party::Maximizer)).next()
        {
            return Err(fault!(part.span, "this block needs a `minmax` cost"));
        }
        if let Some(cost) = problem.cost {
            return Err(fault!(
                cost.keyword,
                "in a game of players each cost stands in a `player`"
            ));
        }
        let players: Vec<_> =
            problem.of(Party::Player).map(|part| (part.span, part.cost)).collect();
        if players.len() < 2 {
            let span = problem.parts.first().ok_or(Fault::REPORTED)?.span;
            return Err(fault!(span, "a game needs at least two players")
                .help("a single decision maker needs only `minimize` and `subject_to`"));
        }
        let costs = self.each(players, |this, (span, cost)| match cost {
            Some(cost) => Ok(this.minimized(cost)),
            None => {
                Err(fault!(span, "this player has no cost").help("add `minimize …;` to its block"))
            }
        });
        costs.map(Goal::Nash)
    }

    /// The nodes whose slope the solver sees. The norm of a cone is not among them.
    pub(super) fn differentiated_nodes(&self) -> Vec<Expr> {
        let graph = &self.graph;
        let mut roots = self.model.goal.costs();
        for row in self.model.rows() {
            match row.cone(graph) {
                Some((norm, bound)) => {
                    graph.operands(norm, |item| roots.push(item));
                    roots.push(bound);
                }
                None => roots.push(row.body),
            }
        }
        self.differentiated(&roots)
    }

    /// Those in the bodies of `nodes`, and in the bodies within those.
    pub(super) fn within_bodies(&self, nodes: &[Expr]) -> Vec<Expr> {
        let varying = nodes.iter().filter(|&&expr| self.graph.varies(expr));
        let roots: Vec<Expr> = varying.flat_map(|&expr| self.graph.body(expr)).collect();
        if roots.is_empty() {
            return roots;
        }
        let nodes = self.differentiated(&roots);
        [self.within_bodies(&nodes), nodes].concat()
    }

    fn differentiated(&self, roots: &[Expr]) -> Vec<Expr> {
        let graph = &self.graph;
        graph.reachable(roots, |expr| {
            let is_frozen = matches!(graph.node(expr), Node::Unary(Unary::Frozen, _));
            graph.varies(expr) && !is_frozen && !graph.is_truth_value(expr)
        })
    }
}
