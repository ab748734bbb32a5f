//! The matrices of a Nash equilibrium, all cut from the symmetric one of the separated game.
//!
//! An alias has no optimality condition, so its row goes. Its column, like a mirror's, is added to
//! that of the unknown that it stands for.

use super::coupled::Coupled;
use super::{Nash, Seating, for_inertia, moved};
use crate::plan::builder::Builder;
use crate::plan::code::Code;
use crate::plan::matrix::{Entry, Matrix, add_product};
use crate::plan::{Space, Step, TooLarge};
use crate::split::Split;
use petgraph::unionfind::UnionFind;

impl Nash {
    /// Plans the game whose separated `matrix` is given, and whose `split` has been renumbered.
    /// It leaves in `matrix` that of the constraints alone, with which feasibility is restored.
    /// Also returns the procedure that adds each unknown's own curvature to a vector.
    pub(in crate::plan) fn new(
        builder: &mut Builder,
        seating: &Seating,
        split: &Split,
        matrix: &mut Matrix,
    ) -> Result<(Self, Code), TooLarge> {
        let (seat, source) = (|index| seating.seat(index), |index| seating.source(index));
        let own = matrix.rearranged(seating.outer, seat, matrix.spare);
        let definitions = own.definitions(builder, &seating.separated.model, split);
        let transposed = [&own.linear, &own.jacobian]
            .map(|part| part.iter().map(Entry::transposed).collect::<Vec<_>>());
        let lower = matrix.hessian.iter().filter(|entry| entry.row != entry.column);
        let lower: Vec<Entry> = lower.map(Entry::transposed).collect();
        let hessian =
            [&matrix.quadratic, &matrix.hessian, &lower].map(|part| moved(part, seat, source));
        *matrix =
            Matrix { quadratic: vec![], ..matrix.rearranged(seating.outer, source, own.spare) };

        let parts = hessian.iter().chain(&transposed).chain([&matrix.linear, &matrix.jacobian]);
        let entries: Vec<Entry> = parts.flatten().copied().collect();
        let coupled = Coupled::new(seating.separated, split, &own, &definitions);
        let nash = Self {
            blocks: blocks(&own),
            add_own_transposed_product: product(&transposed),
            add_own_hessian_product: product(&hessian),
            players: for_inertia(builder, &own, &definitions)?,
            coupled: coupled.plan(builder, &entries)?,
        };
        Ok((nash, own.add_hessian_diagonal()))
    }
}

/// For each place in a vector, one that stands for all that `own` couples it with.
fn blocks(own: &Matrix) -> Vec<u32> {
    let mut blocks = UnionFind::<u32>::new(own.layout.len());
    for entry in [&own.linear, &own.jacobian, &own.quadratic, &own.hessian].into_iter().flatten() {
        blocks.union(entry.row as u32, entry.column as u32);
    }
    blocks.into_labeling()
}

fn product(parts: &[Vec<Entry>]) -> Vec<Step> {
    let mut code = Code::default();
    for part in parts {
        add_product(&mut code, part.iter().copied(), Space::First.at(0), Space::Second.at(0));
    }
    code.finish()
}
