//! The refusal of models whose matrices could not be stored.

use std::fmt;

/// The most nonzeros in a matrix or its factor, and the most products in one kernel's derivatives.
pub(crate) const MOST_ENTRIES: usize = 4_000_000;

/// A valid model that is too large to compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TooLarge {
    /// The quadratic cost is too dense.
    Cost,
    /// One nonlinear expression couples this many unknowns.
    Element(usize),
    /// The factorisation fills in too much.
    Fill,
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let hint = "give a long sum inside a product or a function a variable of its own, with an equality";
        match self {
            Self::Cost => {
                write!(f, "the cost's Hessian has more than {MOST_ENTRIES} nonzeros; {hint}")
            }
            Self::Element(unknowns) => write!(
                f,
                "the derivatives of one nonlinear expression in {unknowns} unknowns take more than {MOST_ENTRIES} products; {hint}"
            ),
            Self::Fill => write!(
                f,
                "the factorisation has more than {MOST_ENTRIES} nonzeros in one block; make the model smaller or sparser"
            ),
        }
    }
}

impl std::error::Error for TooLarge {}
