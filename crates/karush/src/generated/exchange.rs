//! Moves numbers between the user's structs and a problem's memory.

use super::{Evaluation, Interface, Record};
use crate::machine::{LANES, Machine, Number, rolled_if, widest};
use crate::moves::{in_packs, store, tail};
use crate::problem::{Cells, Problem, RealOf};
use core::cell::Cell;

/// A problem, the memory that it computes in, and the map of that memory.
pub struct Exchange<'a, P: Problem> {
    pub problem: &'a P,
    pub memory: &'a Cells<P>,
    pub interface: Interface,
}

impl<P: Problem> Exchange<'_, P> {
    /// Computes the outputs of a model without unknowns.
    #[inline(always)]
    pub fn evaluate(&self, params: &impl Record<RealOf<P>>, outputs: &mut impl Record<RealOf<P>>) {
        // As in any function, a NaN argument shows in the results that depend on it.
        self.load(params);
        Evaluation::run(self.problem);
        self.read(outputs, self.interface.outputs);
    }

    /// Copies the parameters, and tells whether one is NaN.
    #[inline(always)]
    pub(super) fn load(&self, params: &impl Record<RealOf<P>>) -> bool {
        widest!(self.problem.machine(), |machine| {
            let (mut rest, mut has_nan) = (self.from(self.interface.parameters), false);
            params.each(
                #[inline(always)]
                |values| has_nan |= copy_checked(machine, values, take(&mut rest, values.len())),
            );
            has_nan
        })
    }

    /// The memory from `address` on.
    #[inline(always)]
    pub(super) fn from(&self, address: usize) -> &Cells<P> {
        self.memory.get(address..).unwrap_or_default()
    }

    #[inline(always)]
    pub(super) fn write(&self, record: &impl Record<RealOf<P>>, address: usize) {
        let mut rest = self.from(address);
        record.each(|values| copy_in(values, take(&mut rest, values.len())));
    }

    #[inline(always)]
    pub(super) fn read(&self, record: &mut impl Record<RealOf<P>>, address: usize) {
        let mut rest = self.from(address);
        record.each_mut(|values| copy_out(take(&mut rest, values.len()), values));
    }
}

// Inlined, these two would be unrolled for each tensor.
#[inline(never)]
fn copy_in<R: Copy>(values: &[R], cells: &[Cell<R>]) {
    cells.iter().zip(values).for_each(|(cell, &value)| cell.set(value));
}

#[inline(never)]
fn copy_out<R: Copy>(cells: &[Cell<R>], values: &mut [R]) {
    cells.iter().zip(values).for_each(|(cell, value)| *value = cell.get());
}

/// Splits `count` items off the front of `rest`.
#[inline(always)]
fn take<'a, T>(rest: &mut &'a [T], count: usize) -> &'a [T] {
    let taken;
    (taken, *rest) = rest.split_at_checked(count).unwrap_or_default();
    taken
}

/// Copies `values` to as many `cells`, and tells whether one is NaN.
#[inline(always)]
fn copy_checked<M: Machine>(machine: M, values: &[M::Real], cells: &[Cell<M::Real>]) -> bool {
    let zero = machine.splat(M::Real::default());
    let mut ordered = zero.equals(zero);
    let whole = in_packs::<M>(values.len());
    // A plain loop would become a copy and then a check, which reads a large parameter twice.
    for at in rolled_if(true, LANES, 0..whole) {
        let Some(&lanes) = values[at..].first_chunk() else { break };
        let pack = machine.pack(lanes);
        store(pack, cells, at);
        ordered = ordered & pack.equals(pack);
    }
    let mut has_nan = M::Pack::any(!ordered);
    for (cell, &value) in tail(cells, whole).iter().zip(tail(values, whole)) {
        cell.set(value);
        has_nan |= !value.equals(value);
    }
    has_nan
}
