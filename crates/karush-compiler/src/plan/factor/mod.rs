//! The procedures that factor the matrix and solve with it.
//!
//! The diagonal is summed in a vector. The scalar pivots go first and update later entries directly.
//! Each front is assembled just before its first child needs it, so that it is still in the cache.

mod assembly;
mod forest;
mod fronts;
mod scalars;
mod storage;

use super::builder::Builder;
use super::code::Code;
use super::matrix::Matrix;
use super::{Contents, Factorization, Move, Space, padded};
use crate::kkt::{Definition, Elimination, Overfull, Structure};
use assembly::Assembly;
use fronts::{ConstantRows, Fronts};
use scalars::Scalars;
use std::sync::Arc;
use storage::Storage;

/// The factorisation of 1 × 1 pivots, and perhaps one with substitutions. Only one of them is in use
/// at a time, so they share their memory.
pub(super) fn factorize(
    builder: &mut Builder,
    matrix: &Matrix,
    definitions: &[Definition],
) -> Result<(Factorization, Option<Factorization>), Overfull> {
    let pattern = matrix.pattern();
    let (plain, substituted) = Elimination::choose(&pattern, definitions)?;
    let structure = Arc::new(Structure { pattern, definitions: definitions.to_vec() });
    let size = |elimination| Storage::new(elimination, matrix, Space::Memory.at(0)).end.offset;
    let pool = builder.allocate_for(
        Contents::Factors,
        padded(substituted.iter().chain([&plain]).map(size).max().unwrap_or(0)),
    );
    let constants = &mut ConstantRows::default();
    let mut plan = |elimination: Elimination| {
        let storage = Storage::new(&elimination, matrix, pool);
        let mut assembly = Assembly::new(&elimination, &storage, matrix);
        let (mut factor, mut solve) = (Code::default(), Code::default());
        factor.each(Move::Assign, matrix.layout.len(), &[matrix.spare, Space::First.at(0)]);
        factor.clear(storage.reciprocals, storage.cleared);
        let scalars = Scalars::factor(&mut factor, &elimination, &storage, &mut assembly);
        scalars.forward(&mut solve);
        if elimination.is_tabled {
            forest::plan([&mut factor, &mut solve], builder, &elimination, &storage, assembly);
        } else {
            Fronts::factor(&mut factor, builder, constants, &elimination, &storage, assembly)
                .solve(&mut solve);
        }
        scalars.backward(&mut solve);
        Factorization {
            structure: Arc::clone(&structure),
            factor: factor.finish(),
            solve: solve.finish(),
            reciprocals: storage.reciprocals.offset..storage.reciprocals.offset + storage.pivots,
            regions: storage.regions(),
            pairs: elimination.fronts.iter().map(|front| front.rows.len()).sum(),
            elimination,
        }
    };
    let substituted = substituted.map(&mut plan);
    Ok((plan(plain), substituted))
}
