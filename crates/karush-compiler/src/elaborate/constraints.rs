//! Turns constraint statements into rows, and gathers their runs under labels.

use super::declarations::check_name;
use super::operators::common_shape;
use super::{Elaborator, Tensor};
use crate::expr::Expr;
use crate::model::{Constraint, Field, Owner, Range, Row};
use crate::syntax::tree::{Block, Comparison, Name, Relation};
use crate::syntax::{Outcome, Span, fault};
use rustc_hash::FxHashMap;

/// What a row costs of the budget: every later pass handles it.
const ROW_WORK: usize = 20;

#[derive(Default)]
pub(super) struct Groups<'a> {
    /// One for each of `Model::constraints`.
    pub all: Vec<Group>,
    positions: FxHashMap<Key<'a>, usize>,
    /// The group of the innermost label.
    pub labelled: Option<usize>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'a> {
    Label(&'a str),
    Statement(*const Comparison, Owner),
}

/// What is known of a constraint's shape from the runs so far.
#[derive(Default)]
pub(super) struct Group {
    pub span: Span,
    /// The statement behind each row.
    pub row_spans: Vec<Span>,
    runs: usize,
    elements: usize,
    /// The turns of each loop and the shape of a run, while the runs fill such a grid in order.
    grid: Option<(Vec<usize>, Vec<usize>)>,
    /// The turn of the outermost loop that ran last, and its number of turns.
    turn: Option<(usize, usize)>,
    /// The elements in each turn of it that had a run.
    per_turn: Vec<usize>,
}

impl Group {
    /// `loops` holds the turn, and the number of turns, of each enclosing loop.
    fn add_run(&mut self, loops: &[(usize, usize)], shape: &[usize]) {
        let grid = (loops.iter().map(|&(_, turns)| turns).collect(), shape.to_vec());
        let position = loops.iter().fold(0_usize, |position, &(turn, turns)| {
            position.saturating_mul(turns).saturating_add(turn)
        });
        let fits = position == self.runs && (self.runs == 0 || self.grid.as_ref() == Some(&grid));
        self.grid = fits.then_some(grid);
        let size: usize = shape.iter().product();
        (self.runs, self.elements) = (self.runs + 1, self.elements + size);
        match self.per_turn.last_mut() {
            Some(so_far) if self.turn.as_ref() == loops.first() => *so_far += size,
            _ => self.per_turn.push(size),
        }
        self.turn = loops.first().copied();
    }

    /// The shape of the multipliers, if there is one.
    fn shape(&self) -> Option<Vec<usize>> {
        let (loops, run) = self.grid.as_ref()?;
        let runs = loops.iter().fold(1_usize, |runs, &turns| runs.saturating_mul(turns));
        (runs == self.runs).then(|| [&loops[..], run].concat())
    }

    /// A count. It is taken turn by turn where that is even, so that `shift` can move the rows.
    fn count(&self) -> Vec<usize> {
        let is_even = self.per_turn.windows(2).all(|pair| pair[0] == pair[1]);
        match self.turn {
            Some((_, turns)) if is_even && turns == self.per_turn.len() => {
                vec![turns, self.per_turn[0]]
            }
            _ => vec![self.elements],
        }
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn labelled(
        &mut self,
        label: &'a Name,
        docs: &[String],
        body: &'a Block,
    ) -> Outcome<()> {
        self.recover(check_name(label));
        let group = self.group(Key::Label(&label.text), label.span);
        let constraint = &mut self.model.constraints[group];
        if constraint.owner != self.problem.owner() {
            let place = self.sources.on_line(self.constraints.all[group].span);
            return Err(fault!(label.span, "another block has the label `{}`{place}", label.text));
        }
        if constraint.field.docs.is_empty() {
            constraint.field.docs = docs.to_vec();
        }
        let outer = self.constraints.labelled.replace(group);
        if let Some(outer) = outer {
            self.model.constraints[outer].has_multipliers = false;
        }
        let outcome = self.block(body);
        self.constraints.labelled = outer;
        outcome
    }

    /// The position of a constraint, which is new on its first run.
    fn group(&mut self, key: Key<'a>, span: Span) -> usize {
        if let Some(&position) = self.constraints.positions.get(&key) {
            return position;
        }
        let (position, labelled) = (self.model.constraints.len(), matches!(key, Key::Label(_)));
        let name = match key {
            Key::Label(label) => label.into(),
            Key::Statement(..) => {
                self.sources.line(span).unwrap_or(format!("number {}", position + 1))
            }
        };
        self.constraints.positions.insert(key, position);
        self.constraints.all.push(Group { span, ..Group::default() });
        self.model.constraints.push(Constraint {
            field: Field {
                name,
                line: self.sources.line(span).map(Into::into),
                ..Field::default()
            },
            labelled,
            has_multipliers: labelled,
            owner: self.problem.owner(),
            rows: Vec::new(),
        });
        position
    }

    pub(super) fn constraint(&mut self, comparison: &'a Comparison, span: Span) -> Outcome<()> {
        let sides = self.each(&comparison.sides, Self::elements)?;
        if self.defer_constraint(comparison, &sides, span)? {
            return Ok(());
        }
        self.constrain(comparison, sides, span)
    }

    /// Adds the rows of one run of a constraint, whose sides have these values.
    pub(super) fn constrain(
        &mut self,
        comparison: &'a Comparison,
        mut sides: Vec<Tensor>,
        span: Span,
    ) -> Outcome<()> {
        let shape = common_shape(&sides.iter().collect::<Vec<&Tensor>>(), span)?.to_vec();
        let (relation, size) = (comparison.relations[0].0, shape.iter().product::<usize>());
        self.check_switch(relation, span)?;
        self.spend(size * sides.len() * ROW_WORK / 2, span)?;
        if relation == Relation::AtLeast {
            sides.reverse();
        }
        let key = Key::Statement(comparison, self.problem.owner());
        let position = self.constraints.labelled.unwrap_or_else(|| self.group(key, span));
        let first = self.constraints.all[position].elements;
        for index in 0..size {
            let chain: Vec<Expr> = sides.iter().map(|side| side.spread(index)).collect();
            if chain.iter().any(|&side| self.graph.value(side).is_some_and(f64::is_nan)) {
                return Err(fault!(span, "a side of this constraint is NaN"));
            }
            for (body, range) in self.rows(relation, &chain) {
                let row = Row { element: first + index, body, range, active: self.active };
                self.model.constraints[position].rows.push(row);
                self.constraints.all[position].row_spans.push(span);
            }
        }
        let loops: Vec<_> = self.loops().collect();
        self.constraints.all[position].add_run(&loops, &shape);
        self.model.constraints[position].has_multipliers &= sides.len() <= 3;
        self.spend(0, span)
    }

    fn check_switch(&self, relation: Relation, span: Span) -> Outcome<()> {
        if !self.graph.varies(self.active) {
            return Ok(());
        }
        let sign = if relation == Relation::Equal { "==" } else { "<=" };
        Err(fault!(span, "an `if` on {} cannot switch a constraint", self.culprit(self.active))
            .help(format!(
                "test parameters only, or choose a value: `x {sign} if c {{ a }} else {{ b }}`"
            )))
    }

    /// The rows of one element. The sides of an inequality are in rising order.
    fn rows(&mut self, relation: Relation, chain: &[Expr]) -> Vec<(Expr, Range)> {
        let graph = &mut self.graph;
        let (bottom, top) = (graph.constant(f64::NEG_INFINITY), graph.constant(f64::INFINITY));
        let (below, above) = (Range::Between(bottom, Expr::ZERO), Range::Between(Expr::ZERO, top));
        let binds = |small, large| small != bottom && large != top;
        match *chain {
            [a, b] if relation == Relation::Equal => vec![(graph.sub(a, b), Range::Zero)],
            [low, body, high] if !graph.varies(low) && !graph.varies(high) => {
                let is_bounded = low != bottom || high != top;
                is_bounded.then_some((body, Range::Between(low, high))).into_iter().collect()
            }
            [a, b, c] => {
                let lower = binds(a, b).then(|| (graph.sub(b, a), above));
                lower.into_iter().chain(binds(b, c).then(|| (graph.sub(b, c), below))).collect()
            }
            _ => {
                let pairs = chain.windows(2).filter(|pair| binds(pair[0], pair[1]));
                pairs.map(|pair| (graph.sub(pair[0], pair[1]), below)).collect()
            }
        }
    }

    /// Gives each constraint its shape, now that all its runs are known.
    pub(super) fn settle_constraints(&mut self) {
        for (constraint, group) in self.model.constraints.iter_mut().zip(&self.constraints.all) {
            let shape = group.shape();
            constraint.has_multipliers &= shape.is_some() || group.runs == 0;
            constraint.field.shape = shape.unwrap_or_else(|| group.count());
        }
    }
}
