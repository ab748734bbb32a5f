//! The choice of instructions at run time, made as late as can be.
//!
//! Most of a method is scalar code, which gains nothing from wider instructions. It is compiled once,
//! for the [`Fallback`], and only its loops over packs a second time: see [`widest`].

use super::{LANES, Machine, Portable, Real};
use core::cell::Cell;

/// Whether this build leaves the choice to run time.
pub const CHOOSES: bool = cfg!(all(
    target_arch = "x86_64",
    feature = "std",
    not(all(target_feature = "avx2", target_feature = "fma"))
));

/// Portable packs in the least code, since few processors need them. It holds the wide machine if
/// the processor has that one's instructions.
#[derive(Clone, Copy)]
pub struct Fallback<R: Real>(pub Option<R::Wide>);

impl<R: Real> Machine for Fallback<R> {
    type Real = R;
    type Pack = <Portable<R> as Machine>::Pack;
    type Compact = Self;

    const IS_COMPACT: bool = true;
    const IS_NARROW: bool = true;
    const IS_FALLBACK: bool = true;

    #[inline(always)]
    fn compact(self) -> Self::Compact {
        self
    }

    #[inline(always)]
    fn wider(self) -> Option<R::Wide> {
        self.0
    }

    #[inline(always)]
    fn pack(self, lanes: [R; LANES]) -> Self::Pack {
        Portable::default().pack(lanes)
    }

    #[inline(always)]
    fn splat(self, value: R) -> Self::Pack {
        Portable::default().splat(value)
    }

    #[inline(always)]
    fn load(self, cells: &[Cell<R>; LANES]) -> Self::Pack {
        Portable::default().load(cells)
    }

    #[inline(never)]
    fn enter<T>(self, body: impl FnOnce() -> T) -> T {
        body()
    }
}

/// `widest!(machine, |machine| …)` runs a block as a function of its own, on the widest
/// instructions that a machine has to hand.
macro_rules! widest {
    ($choice:expr, |$machine:ident| $body:expr) => {
        $crate::machine::enter_widest(
            $choice,
            #[inline(always)]
            move |$machine| $body,
            #[inline(always)]
            move |$machine| $body,
        )
    };
}
pub(crate) use widest;

/// A closure cannot be generic, so [`widest`] passes the same text as `wide` and as `plain`.
#[inline(always)]
pub fn enter_widest<M: Machine, T>(
    machine: M,
    wide: impl FnOnce(<M::Real as Real>::Wide) -> T,
    plain: impl FnOnce(M) -> T,
) -> T {
    // The constant spares other machines the work of compiling `wide`.
    if M::IS_FALLBACK {
        if let Some(machine) = machine.wider() {
            return machine.enter(
                #[inline(always)]
                move || wide(machine),
            );
        }
    }
    machine.enter(
        #[inline(always)]
        move || plain(machine),
    )
}
