//! Subscripts that follow the counter of a traced loop.

use super::loops::Turns;
use crate::elaborate::{Elaborator, Tensor};
use crate::expr::{Dependence, Expr};
use crate::syntax::{Fault, Outcome};
use crate::tensor::{Axis, Places};
use std::ops::Range;

/// How far something has moved in each turn.
#[derive(Clone, PartialEq, Eq)]
pub(in crate::elaborate) struct Moving {
    /// The attempt whose counter it follows.
    pub level: usize,
    pub shifts: Vec<isize>,
}

impl Moving {
    /// `a + stride · b`, which must follow one counter.
    pub fn sum(a: Option<Self>, b: Option<Self>, stride: isize) -> Outcome<Option<Self>> {
        let Some(Self { level, shifts }) = b else { return Ok(a) };
        let mut a = a.unwrap_or_else(|| Self { level, shifts: vec![0; shifts.len()] });
        a.shifts.iter_mut().zip(shifts).for_each(|(total, shift)| *total += stride * shift);
        if a.level == level { Ok(Some(a)) } else { Err(Fault::REPORTED) }
    }

    /// Fails unless the `indices` stay below `size` as they move.
    pub fn check(moving: &Option<Self>, indices: Range<usize>, size: usize) -> Outcome<()> {
        let allowed = -(indices.start as isize)..=(size - indices.end) as isize;
        let stays =
            moving.iter().flat_map(|moving| &moving.shifts).all(|shift| allowed.contains(shift));
        if stays { Ok(()) } else { Err(Fault::REPORTED) }
    }

    /// `places` in all turns.
    pub(super) fn swept(&self, places: &Places) -> Places {
        Places {
            first: places.first,
            axes: [&[Axis::of(self.shifts.clone())], &places.axes[..]].concat(),
        }
    }
}

impl<'a> Elaborator<'a> {
    pub(super) fn turns_at(&mut self, level: usize) -> Outcome<&mut Turns<'a>> {
        self.tracing.attempts[level].turns.as_mut().ok_or(Fault::REPORTED)
    }

    /// As [`Self::in_each_turn`]. A turn that skips this branch, as the first one skips
    /// `if k > 0 { u[k - 1] }`, borrows the index of one that takes it.
    pub(in crate::elaborate) fn index_in_each_turn(
        &mut self,
        index: &Tensor,
    ) -> Option<(usize, Vec<f64>)> {
        let (level, mut numbers) = self.in_each_turn(index)?;
        // The template of a function serves its calls in other branches too.
        let is_in_call = self.tracing.attempts[level..].iter().any(|inner| inner.turns.is_none());
        let active = self.in_each_turn(&self.active.into());
        let active = active.filter(|active| active.0 == level && !is_in_call);
        let (taken, size) = (active.map_or(Vec::new(), |active| active.1), index.size());
        if let Some(lender) = taken.iter().position(|&is_taken| is_taken != 0.0) {
            for turn in (0..taken.len()).filter(|&turn| taken[turn] == 0.0) {
                numbers.copy_within(lender * size..(lender + 1) * size, turn * size);
            }
        }
        Some((level, numbers))
    }

    /// The attempt that `tensor` follows, and its numbers turn by turn, if that is all it depends on.
    fn in_each_turn(&mut self, tensor: &Tensor) -> Option<(usize, Vec<f64>)> {
        if self.tracing.attempts.is_empty() || self.dependence(tensor) != Dependence::Parameters {
            return None;
        }
        let leaves = self.graph.leaves(tensor.roots());
        let owns = |(level, attempt): (usize, &super::Attempt)| {
            let turns = attempt.turns.as_ref()?;
            let is_own = |leaf: &Expr| turns.sliced.iter().any(|pair| pair.0 == *leaf);
            (!leaves.is_empty() && leaves.iter().all(is_own))
                .then(|| (level, turns.count, turns.sliced.clone()))
        };
        let (level, count, sliced) = self.tracing.attempts.iter().enumerate().find_map(owns)?;
        let node = self.node_of(tensor);
        let all = self.in_all_turns(&[node], &sliced, count);
        let is_closed = self.graph.leaves(&all).is_empty();
        is_closed.then(|| (level, self.graph.evaluate_tensors(&all, |_| f64::NAN).remove(0)))
    }

    /// The values of the tensors `roots`, with the turns as their first axis.
    pub(super) fn in_all_turns(
        &mut self,
        roots: &[Expr],
        sliced: &[(Expr, Expr)],
        count: usize,
    ) -> Vec<Expr> {
        let roots =
            self.graph.vectorize(roots, &sliced.iter().map(|pair| pair.0).collect::<Vec<_>>());
        self.graph.over_turns(&roots, sliced, count)
    }

    /// A placeholder for the elements of `tensor` at `places`, which move.
    pub(in crate::elaborate) fn sliced(
        &mut self,
        tensor: &Tensor,
        shape: &[usize],
        places: &Places,
        moving: &Moving,
    ) -> Outcome<Tensor> {
        let (first_node, count) =
            (self.tracing.attempts[moving.level].first_node, moving.shifts.len());
        let is_new = |expr: Expr| expr.index() >= first_node;
        let mut new = self.graph.reachable(tensor.roots(), is_new);
        new.retain(|&expr| is_new(expr));
        // It must be the same in each turn.
        if self
            .graph
            .leaves(&new)
            .into_iter()
            .any(|leaf| is_new(leaf) && self.graph.is_tensor(leaf))
            || self.derivatives.has_nudge(&self.graph, &new)
        {
            return Err(Fault::REPORTED);
        }
        let is_listed = tensor.node().is_none();
        let dependence = if self.are_known(tensor.roots()) {
            Dependence::Constant
        } else {
            self.dependence(tensor)
        };
        let reads_stages =
            is_listed && dependence == Dependence::Variables && 4 * tensor.size() >= count;
        let (is_sparse, source) = (self.is_sparse(tensor), self.node_of(tensor));
        let whole = [&[count], shape].concat();
        self.admit(&whole, Default::default())?;
        let all = self.graph.gather(source, moving.swept(places), &whole);
        let turns = self.turns_at(moving.level)?;
        turns.reads_stages |= reads_stages;
        turns.reads_zeros |= is_sparse;
        let known = turns.sliced.iter().find(|pair| pair.1 == all).map(|pair| pair.0);
        let one = known.unwrap_or_else(|| self.stand_in(dependence, shape));
        self.turns_at(moving.level)?.sliced.extend(known.is_none().then_some((one, all)));
        Ok(self.wrap(one))
    }
}
