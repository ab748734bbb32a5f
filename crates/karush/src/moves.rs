//! The scalar instructions of a plan, one at a time or along a contiguous run.

use crate::machine::{
    HAS_VECTORS, LANES, Machine, Number, Pack, Real, packs, rolled_if, turns, unrolled,
};
use core::cell::Cell;
use core::sync::atomic::{Ordering, compiler_fence};

/// An instruction `target ← f(target, a, b)`. Those with fewer operands ignore the rest.
pub trait Move {
    /// The new value of the target.
    fn apply<N: Number>(target: N, a: N, b: N) -> N;

    /// Does it once.
    #[inline(always)]
    fn one<R: Real>(target: &Cell<R>, a: impl Operand<R>, b: impl Operand<R>) {
        target.set(Self::apply(target.get(), a.scalar(0), b.scalar(0)));
    }

    /// Does it to each cell of `targets`. No turn may read what another writes.
    #[inline(always)]
    fn each<M: Machine>(
        machine: M,
        targets: &[Cell<M::Real>],
        a: impl Operand<M::Real>,
        b: impl Operand<M::Real>,
    ) {
        let whole = in_packs::<M>(targets.len());
        each_pack(
            machine,
            whole,
            #[inline(always)]
            |i| {
                let (old, a, b) =
                    (load(machine, targets, i), a.pack(machine, i), b.pack(machine, i));
                store(Self::apply(old, a, b), targets, i);
            },
        );
        for i in turns(machine, whole..targets.len()) {
            let target = cell(targets, i);
            target.set(Self::apply(target.get(), a.scalar(i), b.scalar(i)));
        }
    }

    /// Does it `count` times to one target, in partial sums. Only for moves that accumulate.
    #[inline(always)]
    fn total<M: Machine>(
        machine: M,
        count: usize,
        target: &Cell<M::Real>,
        a: impl Operand<M::Real>,
        b: impl Operand<M::Real>,
    ) {
        let (whole, zeros) = (in_packs::<M>(count), machine.splat(M::Real::ZERO));
        // In a long run two packs of sums take turns, so that a term need not wait on the last.
        let (is_long, mut sums, mut others) = (whole >= 32 * LANES, zeros, zeros);
        each_pack(
            machine,
            whole,
            #[inline(always)]
            |i| {
                sums = Self::apply(sums, a.pack(machine, i), b.pack(machine, i));
                if is_long {
                    core::mem::swap(&mut sums, &mut others);
                }
            },
        );
        let mut rest = if is_long { Self::merge(target.get(), others) } else { target.get() };
        for i in turns(machine, whole..count) {
            rest = Self::apply(rest, a.scalar(i), b.scalar(i));
        }
        target.set(if M::IS_NARROW { rest } else { Self::merge(rest, sums) });
    }

    /// Joins the partial results of [`Move::total`].
    #[inline(always)]
    fn merge<P: Pack>(rest: P::Real, partial: P) -> P::Real {
        rest + partial.sum()
    }
}

/// How many of `count` turns go in packs.
#[inline(always)]
pub(crate) fn in_packs<M: Machine>(count: usize) -> usize {
    if M::IS_NARROW { 0 } else { count / LANES * LANES }
}

/// Does `body` at the start of each pack below `end`, in little code however many they are.
#[inline(always)]
fn each_pack<M: Machine>(machine: M, end: usize, mut body: impl FnMut(usize)) {
    const GROUP: usize = 4 * LANES;
    if M::IS_NARROW {
        return;
    }
    let mut grouped = 0;
    // A debug build would give each copy of `body` its own stack.
    if const { !M::IS_COMPACT && !cfg!(debug_assertions) } && end >= 3 * GROUP {
        grouped = end / GROUP * GROUP;
        for first in rolled_if(true, GROUP, 0..grouped) {
            unrolled!(for k in [0, 1, 2, 3] {
                body(first + k * LANES);
            });
        }
    }
    for at in packs(machine, grouped..end) {
        body(at);
    }
}

/// What a move reads: a run of cells, one cell every time, or with `()` nothing.
pub trait Operand<R: Real>: Copy {
    /// The value in turn `i`.
    fn scalar(self, i: usize) -> R;

    /// The values in the four turns from `i`.
    #[inline(always)]
    fn pack<M: Machine<Real = R>>(self, machine: M, i: usize) -> M::Pack {
        machine.splat(self.scalar(i))
    }
}

impl<R: Real> Operand<R> for () {
    #[inline(always)]
    fn scalar(self, _: usize) -> R {
        R::ZERO
    }
}

impl<R: Real> Operand<R> for &Cell<R> {
    #[inline(always)]
    fn scalar(self, _: usize) -> R {
        self.get()
    }
}

impl<R: Real> Operand<R> for &[Cell<R>] {
    #[inline(always)]
    fn scalar(self, i: usize) -> R {
        cell(self, i).get()
    }
    #[inline(always)]
    fn pack<M: Machine<Real = R>>(self, machine: M, i: usize) -> M::Pack {
        load(machine, self, i)
    }
}

impl<R: Real> Operand<R> for &R {
    #[inline(always)]
    fn scalar(self, _: usize) -> R {
        *self
    }
}

impl<R: Real> Operand<R> for &[R] {
    #[inline(always)]
    fn scalar(self, i: usize) -> R {
        *cell(self, i)
    }
    #[inline(always)]
    fn pack<M: Machine<Real = R>>(self, machine: M, i: usize) -> M::Pack {
        machine.pack(*window(tail(self, i)))
    }
}

/// The first `N` of `cells`.
#[inline(always)]
pub fn window<T, const N: usize>(cells: &[T]) -> &[T; N] {
    match cells.first_chunk() {
        Some(window) => window,
        None => out_of_range(),
    }
}

/// `cells[at..]`.
#[inline(always)]
pub fn tail<T>(cells: &[T], at: usize) -> &[T] {
    match cells.get(at..) {
        Some(tail) => tail,
        None => out_of_range(),
    }
}

/// `cells[at..at + len]`.
#[inline(always)]
pub fn part<T>(cells: &[T], at: usize, len: usize) -> &[T] {
    match cells.get(at..at.wrapping_add(len)) {
        Some(part) => part,
        None => out_of_range(),
    }
}

/// `cells[at]`.
#[inline(always)]
pub fn cell<T>(cells: &[T], at: usize) -> &T {
    &part(cells, at, 1)[0]
}

/// The rows of a table. It is hidden from the optimiser, which would unroll it again.
#[inline(always)]
pub fn rows<T, const N: usize>(table: &[T]) -> impl Iterator<Item = &[T; N]> {
    core::hint::black_box(table).chunks_exact(N).map(window)
}

/// The number in the `N` letters of `row` from `at` on. Each holds six bits, the lowest first.
#[inline(always)]
pub fn digits<const N: usize>(row: &[u8], at: usize) -> usize {
    part(row, at, N).iter().rfold(0, |number, letter| number << 6 | usize::from(letter % 64))
}

/// Makes `copy` the same as `source`, bit for bit, and tells whether that changed it.
#[inline(always)]
pub fn renew<R: Real>(copy: &[Cell<R>], source: impl Operand<R>) -> bool {
    let mut changes = 0;
    for (i, cell) in copy.iter().enumerate() {
        let value = source.scalar(i);
        changes |= cell.replace(value).to_f64().to_bits() ^ value.to_f64().to_bits();
    }
    changes != 0
}

/// Only a faulty plan gets here. Firmware halts, so that it need not link the code for a panic.
#[cold]
#[inline(never)]
fn out_of_range() -> ! {
    if cfg!(any(feature = "std", debug_assertions)) {
        panic!("a plan reached outside its memory");
    }
    loop {
        core::hint::spin_loop();
    }
}

/// The pack that begins at `cells[at]`.
#[inline(always)]
pub fn load<M: Machine>(machine: M, cells: &[Cell<M::Real>], at: usize) -> M::Pack {
    machine.load(window(part(cells, at, LANES)))
}

/// Writes `pack` from `cells[at]` on.
#[inline(always)]
pub fn store<P: Pack>(pack: P, cells: &[Cell<P::Real>], at: usize) {
    pack.store(window(part(cells, at, LANES)));
}

macro_rules! moves {
    ($($name:ident($target:tt, $a:tt, $b:tt) = $value:expr;)*) => {$(
        #[doc = concat!("`target ← ", stringify!($value), "`.")]
        pub struct $name;

        impl Move for $name {
            #[inline(always)]
            fn apply<N: Number>($target: N, $a: N, $b: N) -> N {
                $value
            }
        }
    )*};
}

moves! {
    Clear(target, _, _) = target.constant(0.0);
    Negate(_, a, _) = -a;
    Invert(_, a, _) = a.constant(1.0) / a;
    Add(target, a, _) = target + a;
    Subtract(target, a, _) = target - a;
    Sum(_, a, b) = a + b;
    Difference(_, a, b) = a - b;
    Product(_, a, b) = a * b;
    AddProduct(target, a, b) = a.times_plus(b, target);
    SubtractProduct(target, a, b) = target.minus_product(a, b);
}

/// `target ← a`.
pub struct Assign;

impl Move for Assign {
    #[inline(always)]
    fn apply<N: Number>(_: N, a: N, _: N) -> N {
        // This costs no instruction, and keeps a loop from becoming `memmove`, 1.5 KB of firmware.
        if cfg!(target_os = "none") && !HAS_VECTORS {
            compiler_fence(Ordering::SeqCst);
        }
        a
    }
}

/// `target ← max(target, |a|)`, or NaN if either is.
pub struct Measure;

impl Move for Measure {
    #[inline(always)]
    fn apply<N: Number>(target: N, a: N, _: N) -> N {
        N::select(a.equals(a), a.magnitude().greater(target), a)
    }

    #[inline(always)]
    fn merge<P: Pack>(rest: P::Real, partial: P) -> P::Real {
        partial.lanes().into_iter().fold(rest, |most, lane| Self::apply(most, lane, lane))
    }
}

/// `target ← max(target, |a · b|)`, likewise.
pub struct MeasureProduct;

impl Move for MeasureProduct {
    #[inline(always)]
    fn apply<N: Number>(target: N, a: N, b: N) -> N {
        Measure::apply(target, a * b, b)
    }

    #[inline(always)]
    fn merge<P: Pack>(rest: P::Real, partial: P) -> P::Real {
        Measure::merge(rest, partial)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::machine::Portable;
    use std::vec::Vec;

    #[test]
    fn totals_of_any_length_take_each_term_once() {
        let terms: Vec<Cell<f64>> = (1..300).map(|k| Cell::new(f64::from(k))).collect();
        for n in 0..terms.len() {
            let (machine, run) = (Portable::default(), &terms[..n]);
            let [squares, greatest] = [1.0, 0.0].map(Cell::new);
            AddProduct::total(machine, n, &squares, run, run);
            Measure::total(machine, n, &greatest, run, ());
            assert_eq!(squares.get(), (1 + n * (n + 1) * (2 * n + 1) / 6) as f64);
            assert_eq!(greatest.get(), n as f64);
        }
    }
}
