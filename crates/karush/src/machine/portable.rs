//! Packs as plain arrays, for every target. LLVM vectorises them where it can.

use super::{LANES, Machine, Number, Pack, Real};
use core::cell::Cell;
use core::marker::PhantomData;
use core::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// The machine that assumes nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Portable<R>(PhantomData<R>);

impl<R> Portable<R> {
    /// Every processor has it.
    #[allow(dead_code)]
    #[inline(always)]
    pub(super) fn detect() -> Option<Self> {
        Some(Self(PhantomData))
    }
}

/// A pack, or with `T = bool` its mask.
#[derive(Clone, Copy, Debug)]
pub struct Lanes<T>([T; LANES]);

/// Written out, because `array::from_fn` is not always inlined, nor `[x; 4]` unrolled.
macro_rules! each_lane {
    (|$i:ident| $value:expr) => {
        each_lane!(@ $i, $value, 0 1 2 3)
    };
    (@ $i:ident, $value:expr, $($lane:literal)*) => {
        Lanes([$({ let $i = $lane; $value }),*])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Copy + $operator<Output = T>> $operator for Lanes<T> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_lane!(|i| self.0[i].$method(other.0[i]))
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div, BitAnd bitand, BitOr bitor);

impl<R: Real> Neg for Lanes<R> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        each_lane!(|i| -self.0[i])
    }
}

impl Not for Lanes<bool> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        each_lane!(|i| !self.0[i])
    }
}

macro_rules! lane_by_lane {
    ($($method:ident($($argument:ident),*) -> $output:ty;)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> $output {
            each_lane!(|i| self.0[i].$method($($argument.0[i]),*))
        }
    )*};
}

impl<R: Real> Number for Lanes<R> {
    type Real = R;
    type Mask = Lanes<bool>;
    type Piece = R;
    const PIECES: usize = LANES;

    lane_by_lane! {
        times_plus(b, c) -> Self;
        minus_product(a, b) -> Self;
        root() -> Self;
        magnitude() -> Self;
        power_of_two() -> Self;
        exponent() -> Self;
        lesser(other) -> Self;
        greater(other) -> Self;
        below(other) -> Lanes<bool>;
        at_most(other) -> Lanes<bool>;
        equals(other) -> Lanes<bool>;
    }

    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        each_lane!(|_i| R::of(value))
    }
    #[inline(always)]
    fn select(mask: Lanes<bool>, yes: Self, no: Self) -> Self {
        each_lane!(|i| R::select(mask.0[i], yes.0[i], no.0[i]))
    }
    #[inline(always)]
    fn any(Lanes([a, b, c, d]): Lanes<bool>) -> bool {
        a | b | c | d
    }
    #[inline(always)]
    fn zip_lanes(self, other: Self, f: impl Fn(R, R) -> R) -> Self {
        each_lane!(|i| f(self.0[i], other.0[i]))
    }
    #[inline(always)]
    fn piece(&self, index: usize) -> R {
        self.0[index % LANES]
    }
    #[inline(always)]
    fn set_piece(&mut self, index: usize, piece: R) {
        self.0[index % LANES] = piece;
    }
}

impl<R: Real> Pack for Lanes<R> {
    #[inline(always)]
    fn lanes(self) -> [R; LANES] {
        self.0
    }
    #[inline(always)]
    fn store(self, cells: &[Cell<R>; LANES]) {
        each_lane!(|i| cells[i].set(self.0[i]));
    }
    #[inline(always)]
    fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        each_lane!(|j| each_lane!(|i| rows[i].0[j])).0
    }
    #[inline(always)]
    fn spread<const I: usize>(self) -> Self {
        each_lane!(|_i| self.0[I])
    }
}

impl<R: Real> Machine for Portable<R> {
    type Real = R;
    type Pack = Lanes<R>;
    type Compact = super::Compact<Self>;

    #[inline(always)]
    fn compact(self) -> Self::Compact {
        super::Compact(self)
    }

    #[inline(always)]
    fn pack(self, lanes: [R; LANES]) -> Lanes<R> {
        Lanes(lanes)
    }
    #[inline(always)]
    fn splat(self, value: R) -> Lanes<R> {
        each_lane!(|_i| value)
    }
    #[inline(always)]
    fn load(self, cells: &[Cell<R>; LANES]) -> Lanes<R> {
        each_lane!(|i| cells[i].get())
    }
    /// Firmware is built for size, and then inlines a body only where that is smaller.
    #[cfg_attr(not(target_os = "none"), inline(never))]
    fn enter<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }
}
