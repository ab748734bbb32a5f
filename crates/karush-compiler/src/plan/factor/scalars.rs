//! The scalar pivots. They work in place on the vector of a solve.

use super::assembly::Assembly;
use super::storage::{ScalarBatch, Storage};
use crate::kkt::Elimination;
use crate::plan::code::{Address, Code, Instruction, Value};
use crate::plan::{Move, Space};
use rustc_hash::FxHashMap;

const VECTOR: Address = Space::First.at(0);

/// An entry of a pivot's column.
#[derive(Clone, Copy)]
struct Link {
    pivot: usize,
    index: usize,
    /// Its value in D·Lᵀ.
    entry: Value,
    /// Its value in Lᵀ.
    multiplier: Value,
}

#[derive(Default)]
struct Level {
    /// Each pivot and the cell of its reciprocal.
    pivots: Vec<(usize, Address)>,
    links: Vec<Link>,
}

pub(super) struct Scalars {
    levels: Vec<Level>,
}

impl Scalars {
    pub fn factor(
        code: &mut Code,
        elimination: &Elimination,
        storage: &Storage,
        assembly: &mut Assembly,
    ) -> Self {
        let copies = take_copies(elimination, storage, assembly);
        let mut levels = Vec::new();
        for batches in &storage.levels {
            code.batch(std::mem::take(&mut assembly.due));
            let (mut level, mut products) = (Level::default(), Vec::new());
            for batch in batches {
                let pivots = batch.members.iter().map(|&number| elimination.scalars[number].pivot);
                level
                    .pivots
                    .extend(pivots.enumerate().map(|(m, pivot)| (pivot, batch.reciprocals + m)));
                let links = links(elimination, batch, &copies, &mut products);
                update(assembly, &links, batch.members.len());
                level.links.extend(links);
            }
            let invert =
                |&(pivot, cell)| Instruction::unary(Move::Invert, cell, assembly.diagonal + pivot);
            code.batch(level.pivots.iter().map(invert));
            code.batch(products);
            levels.push(level);
        }
        code.batch(std::mem::take(&mut assembly.due));
        Self { levels }
    }

    /// Solves with L.
    pub fn forward(&self, code: &mut Code) {
        for level in &self.levels {
            code.batch(level.links.iter().map(|link| link.subtract(link.index, link.pivot)));
        }
    }

    /// Solves with D·Lᵀ.
    pub fn backward(&self, code: &mut Code) {
        for level in self.levels.iter().rev() {
            code.batch(level.pivots.iter().map(|&(pivot, reciprocal)| Instruction {
                action: Move::Product,
                operands: [VECTOR + pivot, VECTOR + pivot, reciprocal],
            }));
            code.batch(level.links.iter().map(|link| link.subtract(link.pivot, link.index)));
        }
    }
}

impl Link {
    fn subtract(&self, target: usize, source: usize) -> Instruction {
        Instruction::add(VECTOR + target, self.multiplier.negated_if(true), VECTOR + source)
    }
}

/// The entries that would be mere copies of one value, which is then read where it lies.
fn take_copies(
    elimination: &Elimination,
    storage: &Storage,
    assembly: &mut Assembly,
) -> FxHashMap<Address, Value> {
    let mut writes = FxHashMap::<Address, usize>::default();
    assembly.due.iter().for_each(|due| *writes.entry(due.operands[0]).or_default() += 1);
    for scalar in &elimination.scalars {
        for (k, &a) in scalar.border.iter().enumerate() {
            let filled =
                scalar.border[..k].iter().filter_map(|&b| storage.scalar_entry(elimination, a, b));
            filled.for_each(|cell| *writes.entry(cell).or_default() += 1);
        }
    }
    let (diagonal, mut copies) = (
        assembly.diagonal.offset..assembly.diagonal.offset + storage.owners.len(),
        FxHashMap::default(),
    );
    assembly.due.retain(|&Instruction { action, operands: [target, address, _] }| {
        let is_copy = matches!(action, Move::Add | Move::Subtract)
            && writes[&target] == 1
            && !diagonal.contains(&target.offset);
        copies.extend(
            is_copy.then_some((target, Value { address, negative: action == Move::Subtract })),
        );
        !is_copy
    });
    copies
}

/// The links of `batch`, entry by entry. Adds to `products` the moves that give their multipliers.
fn links(
    elimination: &Elimination,
    batch: &ScalarBatch,
    copies: &FxHashMap<Address, Value>,
    products: &mut Vec<Instruction>,
) -> Vec<Link> {
    let count = batch.members.len();
    let cells = 0..count * elimination.scalars[batch.members[0]].border.len();
    let link = |cell: usize| {
        let (scalar, reciprocal) =
            (&elimination.scalars[batch.members[cell % count]], batch.reciprocals + cell % count);
        let entry =
            copies.get(&(batch.entries + cell)).copied().unwrap_or((batch.entries + cell).into());
        let address = if entry.is_unit() { reciprocal } else { batch.multipliers + cell };
        let product =
            Instruction { action: Move::Product, operands: [address, entry.address, reciprocal] };
        products.extend((!entry.is_unit()).then_some(product));
        let multiplier = Value { address, negative: entry.negative };
        Link { pivot: scalar.pivot, index: scalar.border[cell / count], entry, multiplier }
    };
    cells.map(link).collect()
}

/// Subtracts the Schur complement of each of the `count` pivots of `links`.
fn update(assembly: &mut Assembly, links: &[Link], count: usize) {
    let entries: Vec<&[Link]> = links.chunks(count).collect();
    for (k, left) in entries.iter().enumerate() {
        for (a, b) in entries[k..].iter().flat_map(|right| left.iter().zip(*right)) {
            assembly.add(a.index, b.index, [a.multiplier.negated_if(true), b.entry]);
        }
    }
}
