//! Stops an order as soon as its factor is too large to store.

use crate::too_large::{MOST_ENTRIES, MOST_FILL};

/// The factor is too large, from the column of this index on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Overfull(pub usize);

/// The entries of a factor so far.
#[derive(Default)]
pub(super) struct Budget(usize);

impl Budget {
    /// Whether so many `more` entries would fit.
    pub fn affords(&self, more: usize) -> bool {
        self.0 + more <= MOST_FILL
    }

    /// Counts the columns of `pivots` that share a `border`. `index` is one of them.
    pub fn spend(
        &mut self,
        index: usize,
        pivots: usize,
        border: usize,
        are_coupled: bool,
    ) -> Result<(), Overfull> {
        let own = if are_coupled { pivots } else { 0 };
        self.0 += pivots * border + own * own / 2;
        let fits = (own + border).pow(2) / 2 <= MOST_ENTRIES && self.0 <= MOST_FILL;
        if fits { Ok(()) } else { Err(Overfull(index)) }
    }
}
