//! Statements, loops and choices.

use super::operators::and;
use super::{Elaborator, Frame, Tensor, Value};
use crate::expr::{Expr, Unary};
use crate::syntax::tree::{Block, Choice, Loop, Slot, Statement, Term};
use crate::syntax::{Fault, Outcome, Span, fault};
use std::ops::Range;

/// What one branch of an `if` leaves behind.
struct Branch<'a, T> {
    /// When it is taken, unless an earlier one is.
    condition: Expr,
    result: T,
    /// The values of `Choice::assigned`.
    assigned: Vec<Option<Value<'a>>>,
}

impl<'a> Elaborator<'a> {
    pub(super) fn statement(&mut self, statement: &'a Statement) -> Outcome<()> {
        self.tracing.check(statement)?;
        match statement {
            Statement::Declare(declaration) => self.declare(declaration),
            Statement::Let { slot, shape, value } => self.bind(*slot, shape.as_ref(), value),
            Statement::Assign(assignment) => {
                self.assign(assignment).inspect_err(|_| self.values[assignment.slot] = None)
            }
            Statement::Function(slot, function) => {
                self.values[*slot] = Some(Value::Function(function));
                Ok(())
            }
            Statement::For(repetition) => self.turns(repetition, Self::block).map(drop),
            Statement::If(choice) => self.switch(choice),
            Statement::Options(settings) => self.each(settings, Self::set_option).map(drop),
            Statement::Cost(sense, span, value) => self.cost(*sense, *span, value),
            Statement::Constraints(span, block) => self.subject_to(*span, block),
            Statement::Side(side) => self.side(side),
            Statement::Labelled { label, docs, body } => self.labelled(label, docs, body),
            Statement::Constraint(comparison, span) => self.constraint(comparison, *span),
            Statement::Broken => Err(Fault::REPORTED),
        }
    }

    pub(super) fn block(&mut self, block: &'a Block) -> Outcome<()> {
        self.deeper(block.span, |this| {
            this.spend(block.statements.len(), block.span)?;
            this.each(&block.statements, Self::statement).map(drop)
        })
    }

    pub(super) fn block_value(&mut self, block: &'a Block) -> Outcome<Tensor> {
        let outcome = self.block(block);
        let ran = self.recover(outcome).ok_or(Fault::REPORTED);
        match &block.value {
            Some(value) => self.tensor(value).and_then(|value| ran.map(|()| value)),
            None => ran.and(Err(fault!(block.span, "this block has no value")
                .help("end it with an expression, without a `;`"))),
        }
    }

    fn bind(&mut self, slot: Slot, shape: Option<&'a Term>, value: &'a Term) -> Outcome<()> {
        self.values[slot] = None;
        let mut operand = self.operand(value)?;
        if let Some(shape) = shape {
            let (shape, name) =
                (self.written_shape(shape)?, format!("`{}`", self.tree.names[slot]));
            operand.value =
                Value::Tensor(self.stretch(operand.tensor()?, &shape, &name, value.span)?);
        }
        self.values[slot] = Some(operand.value);
        Ok(())
    }

    /// The values of a loop's counter.
    fn range(&mut self, Loop { start, end, inclusive, .. }: &'a Loop) -> Outcome<Range<i64>> {
        let ends = self.each([start, end], Self::range_end)?;
        let range = ends[0]..ends[0].max(ends[1] + i64::from(*inclusive));
        self.check_turns((range.end - range.start) as usize, start.span.to(end.span))
            .map(|()| range)
    }

    /// Runs the body for each value of the counter, up to the first turn that fails. Gives the results
    /// of the turns that are unrolled, and the value of the rest if they are traced and have one.
    fn turns<T>(
        &mut self,
        repetition @ &Loop { slot: counter, ref body, .. }: &'a Loop,
        mut run: impl FnMut(&mut Self, &'a Block) -> Outcome<T>,
    ) -> Outcome<(Vec<T>, Option<Tensor>)> {
        let (mut range, mut results) = (self.range(repetition)?, Vec::new());
        let turns = (range.end - range.start) as usize;
        while !range.is_empty() {
            let unrolled = match self.traced_loop(repetition, range.clone()) {
                Ok(outcome) => return outcome.map(|rest| (results, rest)),
                Err(unrolled) => unrolled,
            };
            for value in range.by_ref().take(unrolled) {
                self.values[counter] =
                    Some(Value::Tensor(self.graph.constant(value as f64).into()));
                let frame = Frame::Turn { counter, value, turn: results.len(), turns };
                results.push(self.within(frame, |this| run(this, body))?);
            }
        }
        Ok((results, None))
    }

    /// A `for` that stacks its values.
    pub(super) fn comprehension(&mut self, repetition: &'a Loop, span: Span) -> Outcome<Tensor> {
        let mut first: Option<Tensor> = None;
        let (values, rest) = self.turns(repetition, |this, body| {
            let value = this.block_value(body)?;
            let first = first.get_or_insert_with(|| value.clone());
            if value.shape() != first.shape() {
                let (found, first) = (value.described(), first.described());
                let span = body.value.as_ref().map_or(body.span, |value| value.span);
                return Err(fault!(span, "this turn gives {found}, but the first gave {first}"));
            }
            Ok(value)
        })?;
        let rest = match rest {
            Some(rest) if values.is_empty() => return Ok(rest),
            Some(rest) => rest,
            None => return self.stack(&values, span),
        };
        let head = self.stack(&values, span)?;
        if head.shape()[1..] != rest.shape()[1..] {
            return Err(fault!(span, "the turns of this loop give different shapes"));
        }
        let shape = [&[values.len() + rest.shape()[0]], &rest.shape()[1..]].concat();
        self.join(&[head, rest], 1, shape, span)
    }

    /// An `if` as a statement.
    fn switch(&mut self, choice: &'a Choice) -> Outcome<()> {
        self.branches(choice, |this, body| body.map_or(Ok(()), |body| this.block(body))).map(drop)
    }

    /// An `if` as an expression.
    pub(super) fn piecewise(&mut self, choice: &'a Choice, span: Span) -> Outcome<Tensor> {
        let branches = self.branches(choice, |this, body| match body {
            Some(body) => this.block_value(body),
            None => Err(fault!(span, "an `if` with a value needs an `else`")),
        })?;
        self.merge(branches.iter().map(|branch| (branch.condition, &branch.result)), span)
    }

    /// Runs each branch that may be taken, the last being `else`, and merges what they assign.
    fn branches<T>(
        &mut self,
        choice: &'a Choice,
        mut run: impl FnMut(&mut Self, Option<&'a Block>) -> Outcome<T>,
    ) -> Outcome<Vec<Branch<'a, T>>> {
        let arms = choice.branches.iter().map(|(condition, body)| (Some(condition), Some(body)));
        let (outer, mut untaken) = (self.active, self.active);
        let (mut branches, mut failed) = (Vec::new(), false);
        for (condition, body) in arms.chain([(None, choice.otherwise.as_ref())]) {
            let condition =
                condition.map_or(Ok(Expr::ONE), |condition| self.condition(condition))?;
            if condition == Expr::ZERO {
                continue;
            }
            if condition == Expr::ONE && branches.is_empty() && !failed {
                return Ok(vec![Branch {
                    condition,
                    result: run(self, body)?,
                    assigned: Vec::new(),
                }]);
            }
            let mut assigned: Vec<_> =
                choice.assigned.iter().map(|&s| self.values[s].clone()).collect();
            self.active = and(&mut self.graph, untaken, condition);
            let outcome = run(self, body);
            self.active = outer;
            for (&slot, before) in choice.assigned.iter().zip(&mut assigned) {
                std::mem::swap(&mut self.values[slot], before);
            }
            match self.recover(outcome) {
                Some(result) => branches.push(Branch { condition, result, assigned }),
                None => failed = true,
            }
            if condition == Expr::ONE {
                break;
            }
            let fails = self.graph.unary(Unary::Not, condition);
            untaken = and(&mut self.graph, untaken, fails);
        }
        if failed {
            return Err(Fault::REPORTED);
        }
        self.merge_assignments(choice, &branches).map(|()| branches)
    }

    fn condition(&mut self, term: &'a Term) -> Outcome<Expr> {
        let help = "choose element by element in a loop: `for i in 0..n { if … }`";
        let scalar = self.operand(term)?.scalar("a condition").map_err(|fault| fault.help(help))?;
        let scalar = self.folded(&scalar.into(), term.span)?.items()[0];
        Ok(self.graph.truth(scalar))
    }

    fn merge_assignments<T>(&mut self, choice: &Choice, branches: &[Branch<'a, T>]) -> Outcome<()> {
        for (position, &slot) in choice.assigned.iter().enumerate() {
            let tensors = branches.iter().map(|branch| match &branch.assigned[position] {
                Some(Value::Tensor(tensor)) => Some((branch.condition, tensor)),
                _ => None,
            });
            if let Some(tensors) = tensors.collect::<Option<Vec<_>>>() {
                let merged = self.merge(tensors.into_iter(), choice.branches[0].0.span)?;
                self.values[slot] = Some(Value::Tensor(merged));
            }
        }
        Ok(())
    }

    /// The first of the tensors whose condition holds. The last one's always does.
    fn merge<'t>(
        &mut self,
        cases: impl DoubleEndedIterator<Item = (Expr, &'t Tensor)>,
        span: Span,
    ) -> Outcome<Tensor> {
        let mut cases = cases.rev();
        let (_, last) = cases.next().ok_or(Fault::REPORTED)?;
        cases.try_fold(last.clone(), |no, (condition, yes)| {
            // A NaN must not leave the branch that is not taken, so only scalars may hold one.
            let mut apart = |branch: &Tensor| match branch.node() {
                Some(node) if self.graph.can_fail(&[node]) => self.listed(branch, span),
                _ => Ok(branch.clone()),
            };
            let (yes, no) = (apart(yes)?, apart(&no)?);
            let (yes, no) =
                match yes.node().is_some() == no.node().is_some() || yes.rank() * no.rank() == 0 {
                    true => (yes, no),
                    false => (self.listed(&yes, span)?, self.listed(&no, span)?),
                };
            self.zip([&condition.into(), &yes, &no], span, |graph, [c, yes, no]| {
                graph.select(c, yes, no)
            })
        })
    }
}
