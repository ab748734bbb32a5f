//! A machine for code that seldom runs, or that must be small.

use super::{LANES, Machine};
use core::cell::Cell;

/// The same instructions, on which each shared routine is compiled once and called.
#[derive(Clone, Copy, Debug)]
pub struct Compact<M>(pub M);

impl<M: Machine> Machine for Compact<M> {
    type Real = M::Real;
    type Pack = M::Pack;
    type Compact = Self;

    const IS_COMPACT: bool = true;

    #[inline(always)]
    fn compact(self) -> Self::Compact {
        self
    }

    #[inline(always)]
    fn pack(self, lanes: [Self::Real; LANES]) -> Self::Pack {
        self.0.pack(lanes)
    }

    #[inline(always)]
    fn splat(self, value: Self::Real) -> Self::Pack {
        self.0.splat(value)
    }

    #[inline(always)]
    fn load(self, cells: &[Cell<Self::Real>; LANES]) -> Self::Pack {
        self.0.load(cells)
    }

    #[inline(always)]
    fn enter<T>(self, body: impl FnOnce() -> T) -> T {
        self.0.enter(body)
    }
}
