//! Scalars and four-lane packs of them, on whichever instructions the processor has.
//!
//! All `unsafe` and target-specific arithmetic lives here. Everything else is generic over a
//! [`Machine`], and keeps its numbers in [`Cell`]s so that views of one memory may overlap.

/// The items of a [`Number`] that is its only piece.
macro_rules! one_piece {
    () => {
        type Piece = Self;
        const PIECES: usize = 1;

        #[inline(always)]
        fn piece(&self, _: usize) -> Self {
            *self
        }
        #[inline(always)]
        fn set_piece(&mut self, _: usize, piece: Self) {
            *self = piece;
        }
    };
}

/// A `for` loop over a list or a pair, written out. A build for size unrolls nothing itself, and
/// then keeps in memory whatever the loop indexes, which is both slower and larger.
macro_rules! unrolled {
    (for $item:ident in [$($value:expr),*] $body:block) => {
        $({ let $item = $value; $body })*
    };
    (for $item:ident in $pair:ident $body:block) => {
        let [first, second] = $pair;
        unrolled!(for $item in [first, second] $body);
    };
}
pub(crate) use unrolled;

mod compact;
mod fallback;
mod loops;
mod portable;
mod scalar;
#[cfg(target_arch = "x86_64")]
mod x86;

use core::cell::Cell;
use core::fmt::{Debug, Display, LowerExp};
use core::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, MulAssign, Neg, Not, Sub, SubAssign};

pub use crate::layout::{LANES, padded};
pub use compact::Compact;
pub use fallback::Fallback;
pub(crate) use fallback::{CHOOSES, enter_widest, widest};
pub use loops::rolled;
pub(crate) use loops::{packs, rolled_if, turns};
pub use portable::Portable;

/// Whether the target has vector instructions. Without them a pack is four times the code of a
/// scalar and takes four registers, so loops are narrow.
pub const HAS_VECTORS: bool =
    cfg!(any(target_feature = "sse2", target_feature = "neon", target_feature = "simd128"));

/// Arithmetic that a scalar and a pack share.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
{
    /// The type of one lane.
    type Real: Real;
    /// One truth value for each lane.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>;
    /// As much of it as is sure to fit one register: a long kernel runs on one piece at a time.
    type Piece: Number<Real = Self::Real>;
    /// The number of pieces.
    const PIECES: usize;

    /// `value` in every lane. `self` only vouches for the instructions.
    fn constant(self, value: f64) -> Self;
    /// `self · b + c`, fused only where the target has the instruction.
    fn times_plus(self, b: Self, c: Self) -> Self;
    /// `self − a · b`, likewise.
    fn minus_product(self, a: Self, b: Self) -> Self;
    /// The square root.
    fn root(self) -> Self;
    /// The absolute value.
    fn magnitude(self) -> Self;
    /// `self` if it is less than `other`, else `other`: a NaN in `other` is kept, one in `self` is not.
    fn lesser(self, other: Self) -> Self;
    /// `self` if it is greater than `other`, else `other`.
    fn greater(self, other: Self) -> Self;
    /// `self < other`.
    fn below(self, other: Self) -> Self::Mask;
    /// `self <= other`.
    fn at_most(self, other: Self) -> Self::Mask;
    /// `self == other`.
    fn equals(self, other: Self) -> Self::Mask;
    /// `yes` where `mask` holds, else `no`.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// Whether `mask` holds in some lane.
    fn any(mask: Self::Mask) -> bool;
    /// Applies `f` to one lane at a time.
    fn zip_lanes(self, other: Self, f: impl Fn(Self::Real, Self::Real) -> Self::Real) -> Self;
    /// `2^self`, for a whole number that is the exponent of a normal one.
    fn power_of_two(self) -> Self;
    /// `⌊log₂ self⌋`, for a positive normal number.
    fn exponent(self) -> Self;
    /// One of its pieces.
    fn piece(&self, index: usize) -> Self::Piece;
    /// Replaces one of its pieces.
    fn set_piece(&mut self, index: usize, piece: Self::Piece);

    /// Runs `body` as a function of its own, like [`Machine::enter`].
    #[inline(never)]
    fn outlined<T>(self, body: impl FnOnce(Self) -> T) -> T {
        body(self)
    }
}

/// Runs `part` of a long kernel on each piece of `slots`, as a function of its own.
#[inline(always)]
pub fn for_each_piece<N: Number, const SLOTS: usize>(
    slots: &mut [N; SLOTS],
    part: impl Fn(&mut [N; SLOTS], usize) + Copy,
) {
    for piece in 0..N::PIECES {
        let (seed, slots) = (slots[0], &mut *slots);
        seed.outlined(
            #[inline(always)]
            move |_| part(slots, piece),
        );
    }
}

/// `f32` or `f64`.
pub trait Real:
    Number<Real = Self, Mask = bool>
    + PartialOrd
    + AddAssign
    + SubAssign
    + MulAssign
    + Default
    + Debug
    + Display
    + LowerExp
    + 'static
{
    /// The machine with the widest instructions that this build may use.
    type Wide: Machine<Real = Self>;

    /// 0.
    const ZERO: Self;
    /// 1.
    const ONE: Self;
    /// +∞.
    const INFINITY: Self;
    /// Whether this is `f32`.
    const SINGLE: bool;

    /// The nearest value to `value`.
    fn of(value: f64) -> Self;
    /// The same value as an `f64`.
    fn to_f64(self) -> f64;
    /// Neither infinite nor NaN.
    fn finite(self) -> bool;
    /// The [`Real::Wide`] machine, unless the build chooses at run time and the processor lacks its instructions.
    fn wide() -> Option<Self::Wide>;

    /// Runs `job` on the best machine that this processor and build offer.
    #[inline(always)]
    fn dispatch<J: Job<Self>>(job: J) -> J::Output {
        match Self::wide() {
            Some(machine) => job.run(machine),
            None if CHOOSES => job.run(Fallback(None)),
            None => unreachable!("only a build that chooses can lack its machine"),
        }
    }
}

/// [`LANES`] scalars in one register.
pub trait Pack: Number {
    /// The lanes.
    fn lanes(self) -> [Self::Real; LANES];
    /// Writes the lanes to `cells`.
    fn store(self, cells: &[Cell<Self::Real>; LANES]);
    /// Turns four rows into four columns.
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
    /// Lane `I` in every lane.
    fn spread<const I: usize>(self) -> Self;

    /// The sum of the lanes of each of four packs.
    #[inline(always)]
    fn sums(packs: [Self; LANES]) -> Self {
        let [a, b, c, d] = Self::transpose(packs);
        (a + b) + (c + d)
    }

    /// The sum of the lanes.
    #[inline(always)]
    fn sum(self) -> Self::Real {
        let [a, b, c, d] = self.lanes();
        (a + c) + (b + d)
    }

    /// The greatest lane. It may drop a NaN: look for those with [`Pack::sum`].
    #[inline(always)]
    fn greatest(self) -> Self::Real {
        let [a, b, c, d] = self.lanes();
        a.greater(c).greater(b.greater(d))
    }

    /// The least lane. It may drop a NaN.
    #[inline(always)]
    fn least(self) -> Self::Real {
        let [a, b, c, d] = self.lanes();
        a.lesser(c).lesser(b.lesser(d))
    }
}

/// A proof that the processor has a set of instructions.
pub trait Machine: Copy + 'static {
    /// The scalar type.
    type Real: Real;
    /// Its packs.
    type Pack: Pack<Real = Self::Real>;

    /// The same instructions, for small code.
    type Compact: Machine<Real = Self::Real, Pack = Self::Pack>;

    /// Whether this one is for small code already.
    const IS_COMPACT: bool = false;
    /// Whether loops take a scalar at a time where that is less code.
    const IS_NARROW: bool = !HAS_VECTORS;
    /// Whether this is the [`Fallback`].
    const IS_FALLBACK: bool = false;

    /// This machine, for small code.
    fn compact(self) -> Self::Compact;
    /// A machine with wider instructions than this one's, which the processor turned out to have.
    #[inline(always)]
    fn wider(self) -> Option<<Self::Real as Real>::Wide> {
        None
    }
    /// A pack of these lanes.
    fn pack(self, lanes: [Self::Real; LANES]) -> Self::Pack;
    /// `value` in every lane.
    fn splat(self, value: Self::Real) -> Self::Pack;
    /// Reads a pack from `cells`.
    fn load(self, cells: &[Cell<Self::Real>; LANES]) -> Self::Pack;

    /// Runs `body` as a function of its own, compiled for this machine.
    ///
    /// Code that touches packs must be inlined into such a body, or each operation becomes a call:
    /// write `machine.enter(#[inline(always)] || …)` and mark its helpers `#[inline(always)]`.
    fn enter<T>(self, body: impl FnOnce() -> T) -> T;

    /// Runs a routine that has many callers. It is inlined, except on a compact machine and in a
    /// debug build, where each inlined copy would take a stack of its own.
    #[inline(always)]
    fn share<T>(self, body: impl FnOnce() -> T) -> T {
        if Self::IS_COMPACT || cfg!(debug_assertions) { self.enter(body) } else { body() }
    }
}

/// Work that can run on any machine: a closure that is generic over it.
pub trait Job<R: Real> {
    /// What the work returns.
    type Output;
    /// Does the work.
    fn run<M: Machine<Real = R>>(self, machine: M) -> Self::Output;
}
