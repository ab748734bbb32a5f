//! The refusal of valid models whose matrices or memory could not be stored.

use std::fmt;
use std::rc::Rc;

/// The most nonzeros in a matrix or in one front, and the most products in one kernel's derivatives.
pub(crate) const MOST_ENTRIES: usize = 4_000_000;

/// The most terms in the Jacobian and the Hessian together. Planning takes memory for each.
pub(crate) const MOST_TERMS: usize = 8_000_000;

/// The most nonzeros in a whole factor.
pub(crate) const MOST_FILL: usize = 16_000_000;

/// The most numbers in a solver's memory. Tables hold their addresses in 32 bits.
pub(crate) const MOST_CELLS: usize = 500_000_000;

/// A valid model that is too large to compile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TooLarge {
    /// What there is too much of.
    pub excess: Excess,
    /// The line at fault, such as "line 3 of other.kar".
    pub line: Option<Rc<str>>,
}

/// What a model can have too much of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Excess {
    /// The quadratic cost is too dense.
    Cost,
    /// One nonlinear expression couples this many unknowns.
    Element(usize),
    /// The Jacobian and the Hessian have too many nonzeros.
    Derivatives,
    /// The factorisation fills in too much.
    Fill,
    /// The solver needs too much memory.
    Memory,
}

impl Excess {
    /// The refusal that blames `line`.
    pub(crate) fn at(self, line: Option<Rc<str>>) -> TooLarge {
        TooLarge { excess: self, line }
    }
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(line) = &self.line {
            write!(f, "{line}: ")?;
        }
        let hint = "give a long sum inside a product or a function a variable of its own, with an equality";
        match self.excess {
            Excess::Cost => {
                write!(f, "the cost's Hessian has more than {MOST_ENTRIES} nonzeros; {hint}")
            }
            Excess::Element(unknowns) => write!(
                f,
                "the derivatives of one nonlinear expression in {unknowns} unknowns take more than {MOST_ENTRIES} products; {hint}"
            ),
            Excess::Derivatives => write!(
                f,
                "the Jacobian and the Hessian have more than {MOST_TERMS} nonzeros; give a sum that many rows share a variable of its own, or make the model smaller"
            ),
            Excess::Memory => write!(
                f,
                "the solver would hold more than {MOST_CELLS} numbers; make the model smaller"
            ),
            Excess::Fill => write!(
                f,
                "the factorisation has more than {MOST_ENTRIES} nonzeros in one block, or {MOST_FILL} in all; make the model smaller or sparser"
            ),
        }
    }
}

impl std::error::Error for TooLarge {}
