//! Where the unknowns and rows of a separated game lie in the method's vectors.
//!
//! The kernels see *inner* vectors, which lie in memory and have a place for each alias. The method's
//! *outer* vectors have none. A mirror keeps its place there, for its player's optimality condition,
//! but no function reads its value.

use super::Separated;
use super::relocate::relocate;
use crate::expr::{Expr, Node};
use crate::plan::builder::Builder;
use crate::plan::code::{Address, Code, Instruction, Value};
use crate::plan::values::Scope;
use crate::plan::{Layout, Move, Space, Step};
use crate::split::Split;

pub(in crate::plan) struct Seating<'a> {
    pub(super) separated: &'a Separated,
    inner: Layout,
    pub(super) outer: Layout,
    /// The inner unknowns, and the rows' values or multipliers.
    point: Address,
    gradient: Address,
}

impl<'a> Seating<'a> {
    pub fn new(builder: &mut Builder, separated: &'a Separated, inner: Layout) -> Self {
        let aliases = separated.originals.len() - separated.first_alias;
        let mut outer = Layout { variables: inner.variables - aliases, ..inner };
        // The method keeps a factor for each block's cost.
        outer.reserved += outer.len();
        let point = builder.allocate(inner.len());
        Self {
            separated,
            inner,
            outer,
            point,
            gradient: builder.allocate(inner.first_inequality()),
        }
    }

    /// The outer place of an inner one, unless that is an alias.
    pub(super) fn seat(&self, index: usize) -> Option<usize> {
        let Separated { originals, first_alias, .. } = self.separated;
        match index {
            _ if index < *first_alias => Some(index),
            _ if index < originals.len() => None,
            _ if index < self.inner.variables => Some(index - originals.len() + first_alias),
            _ => Some(index - self.inner.first_inequality() + self.outer.first_inequality()),
        }
    }

    /// The outer place whose value an inner one has.
    pub(super) fn source(&self, index: usize) -> Option<usize> {
        self.separated.originals.get(index).copied().or_else(|| self.seat(index))
    }

    /// Makes `inner` work on outer vectors, and leave the first player's cost in `cost`.
    pub fn evaluate(
        &self,
        builder: &mut Builder,
        mut inner: Vec<Step>,
        cost: Address,
    ) -> Vec<Step> {
        relocate(&mut inner, Space::First, self.point);
        relocate(&mut inner, Space::Second, self.point);
        let mut scope = Scope::new(Space::First);
        let objective = scope.values(builder, &[self.separated.objective])[0];
        let mut after = scope.code;
        // Zero times the sum is NaN where any player's cost is not finite.
        after.batch([Instruction {
            action: Move::Product,
            operands: [cost, cost, Value::ZERO.address],
        }]);
        after.batch([Instruction::add(cost, objective, Value::ONE)]);
        after.batch(self.rows().map(|(inner, outer)| Instruction::copy(outer, inner)));
        [self.gather_point().finish(), inner, after.finish()].concat()
    }

    /// Makes `inner` work on outer vectors. The gradient is then each player's own.
    pub fn differentiate(&self, mut inner: Vec<Step>) -> Vec<Step> {
        relocate(&mut inner, Space::First, self.point);
        relocate(&mut inner, Space::Second, self.point);
        relocate(&mut inner, Space::Third, self.gradient);
        let (mut before, mut after) = (self.gather_point(), Code::default());
        before.batch(self.rows().map(|(inner, outer)| Instruction::copy(inner, outer)));
        let own = |i| Some(Instruction::copy(Space::Third.at(self.seat(i)?), self.gradient + i));
        after.batch((0..self.inner.variables).filter_map(own));
        [before.finish(), inner, after.finish()].concat()
    }

    fn gather_point(&self) -> Code {
        let mut code = Code::default();
        let copy = |i| Some(Instruction::copy(self.point + i, Space::First.at(self.source(i)?)));
        code.batch((0..self.inner.variables).filter_map(copy));
        code
    }

    /// The inner cell of each row, and its outer one in the second argument.
    fn rows(&self) -> impl Iterator<Item = (Address, Address)> {
        let pairs = self.inner.rows().zip(self.outer.rows());
        pairs.map(|(inner, outer)| (self.point + inner, Space::Second.at(outer)))
    }

    /// Renumbers `split` for the outer vectors. Its rows lose their terms in aliases.
    pub fn renumber(&self, builder: &mut Builder, split: &mut Split) {
        let mut unknown = |index: usize| builder.graph.insert(Node::Var(index as u32));
        let copies = self.separated.originals.iter().enumerate().filter(|(i, first)| i != *first);
        let pairs: Vec<(Expr, Expr)> =
            copies.map(|(i, &first)| (unknown(i), unknown(first))).collect();
        split.lifted = builder.graph.substitute(&split.lifted, &pairs);
        split.starts.truncate(self.separated.first_alias);
        split.layout = self.outer;
        for (row, position) in split.rows.iter_mut().zip(self.outer.rows()) {
            row.position = position;
            row.subject = row.subject.and_then(|subject| self.seat(subject));
            row.linear = row
                .linear
                .iter()
                .filter_map(|&(i, weight)| Some((self.seat(i)?, weight)))
                .collect();
        }
    }
}
