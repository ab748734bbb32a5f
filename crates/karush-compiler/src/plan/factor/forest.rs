//! Fronts that run from tables.
//!
//! Moves first sum the entries off the diagonal in the order of the matrix, where they are regular
//! enough for loops. The tables say which cell of which front takes each sum.

use super::assembly::Assembly;
use super::storage::{Owner, Storage, in_order};
use crate::kkt::{Elimination, Link, Supernode};
use crate::plan::builder::Builder;
use crate::plan::code::{Code, Instruction};
use crate::plan::{Contents, Forest, Operation, Space, padded};

/// Writes the factorisation to `factor`, and both substitutions to `solve`.
pub(super) fn plan(
    [factor, solve]: [&mut Code; 2],
    builder: &mut Builder,
    elimination: &Elimination,
    storage: &Storage,
    assembly: Assembly,
) {
    let mut places: Vec<[usize; 2]> = assembly.tabled.iter().map(|term| term.0).collect();
    places.sort();
    places.dedup();
    let entries = builder.allocate_for(Contents::Entries, places.len());
    factor.clear(entries, places.len());
    factor.batch(assembly.tabled.iter().map(|(place, [a, b])| {
        Instruction::add(entries + places.partition_point(|other| other < place), *a, *b)
    }));
    let number = builder.forests.len();
    builder.forests.push(tables(&elimination.fronts, storage, &places));
    let reciprocals = storage.reciprocals + padded(elimination.scalars.len());
    let operands = [storage.forest, reciprocals, entries, assembly.diagonal];
    factor.call(Operation::FactorForest(number), &operands);
    solve.call(Operation::SolveForest(number), &[storage.forest, reciprocals, Space::First.at(0)]);
}

fn tables(fronts: &[Supernode], storage: &Storage, places: &[[usize; 2]]) -> Forest {
    let mut entries = vec![Vec::new(); fronts.len()];
    for (number, &[a, b]) in places.iter().enumerate() {
        let (early, late) = in_order(&storage.owners, a, b);
        if let Owner::Pivot(front, row) = storage.owners[early].1 {
            entries[front].push((number, row, late));
        }
    }
    let mut forest = Forest { stack: stack_size(fronts), ..Forest::default() };
    let (mut children, mut columns) =
        (vec![Vec::new(); fronts.len()], vec![0; storage.owners.len()]);
    for (number, (front, entries)) in fronts.iter().zip(entries).enumerate() {
        let (own, border) = (std::mem::take(&mut children[number]), front.border.iter().flatten());
        let record = [front.pivots.len(), border.clone().count(), own.len(), entries.len()];
        forest.fronts.extend(record.map(|field| field as u32));
        forest.indices.extend(front.pivots.iter().chain(border).map(|&index| index as u32));
        front.columns().for_each(|(index, column)| columns[index] = column);
        for (entry, row, late) in entries {
            forest.assembly.extend([entry as u32, (row * stride(front) + columns[late]) as u32]);
        }
        for taken in own.into_iter().rev() {
            let taken: &[u32] = taken;
            // The padding holds zeros, so it may go wherever keeps the last pack whole.
            let all = taken.iter().copied().chain(taken[taken.len() - 1] + 1..);
            forest.assembly.push(taken.len() as u32);
            forest.assembly.extend(all.take(padded(taken.len())));
        }
        if let Some((parent, Link::Scatter(taken))) = &front.parent {
            children[*parent].push(taken);
        }
    }
    forest
}

/// The cells of the stack and the factor, and of what the last fronts need beyond their rows.
pub(super) fn size(fronts: &[Supernode]) -> usize {
    let (mut end, mut most) = (0, 0);
    for front in fronts {
        let rows = padded(front.pivots.len()) * stride(front);
        most = most.max(end + stride(front).pow(2) + rows);
        end += rows;
    }
    stack_size(fronts) + most
}

fn stack_size(fronts: &[Supernode]) -> usize {
    let (mut top, mut most, mut waiting) = (0, 0, vec![0; fronts.len()]);
    for (number, front) in fronts.iter().enumerate() {
        let complement = front.border.len().pow(2);
        top = top - waiting[number] + complement;
        // A solve keeps the front's vector here.
        most = most.max(top).max(stride(front));
        front.parent.iter().for_each(|parent| waiting[parent.0] += complement);
    }
    most
}

fn stride(front: &Supernode) -> usize {
    padded(front.pivots.len()) + front.border.len()
}
