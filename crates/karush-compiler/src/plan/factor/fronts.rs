//! The dense fronts.

use super::assembly::{Assembly, FrontTerms, Term, sum_terms};
use super::storage::{FrontCells, Storage};
use crate::kkt::{Elimination, Kind, Link, Supernode};
use crate::lists::position_or_push;
use crate::plan::builder::Builder;
use crate::plan::code::{Address, Code, Instruction, Value};
use crate::plan::{Contents, Front, Move, Operation, Routine, Space, padded};
use rustc_hash::FxHashMap;

const VECTOR: Address = Space::First.at(0);

/// The matrices `W` that `prepare` lays out, by their size and terms. Equal stages share one.
pub(super) type ConstantRows = FxHashMap<(usize, Vec<Term>), Address>;

pub(super) struct Fronts<'a> {
    storage: &'a Storage,
    sites: Vec<Site<'a>>,
    flipped: Vec<bool>,
}

/// A front, with all its operands.
struct Site<'a> {
    front: &'a Supernode,
    cells: &'a FrontCells,
    shape: Front,
    /// Its `W`.
    rows: Address,
}

impl<'a> Fronts<'a> {
    pub fn factor(
        code: &mut Code,
        builder: &mut Builder,
        constants: &mut ConstantRows,
        elimination: &'a Elimination,
        storage: &'a Storage,
        assembly: Assembly,
    ) -> Self {
        let Assembly { diagonal, fronts: terms, flipped, .. } = assembly;
        let (mut sites, mut waiting) = (Vec::new(), Vec::new());
        for ((front, cells), mut terms) in elimination.fronts.iter().zip(&storage.fronts).zip(terms)
        {
            let rows = cells.rows.unwrap_or_else(|| match front.kind {
                Kind::Dense => cells.matrix,
                _ => constant_rows(builder, constants, front, std::mem::take(&mut terms.rows)),
            });
            sites.push(Site { front, cells, shape: shape(storage, front, cells), rows });
            waiting.push(Some(terms));
        }
        for (number, site) in sites.iter().enumerate() {
            for opened in
                [number].into_iter().chain(site.front.parent.as_ref().map(|parent| parent.0))
            {
                if let Some(terms) = waiting[opened].take() {
                    sites[opened].assemble(code, diagonal, terms);
                }
            }
            site.factor(code, builder, storage);
        }
        Self { storage, sites, flipped }
    }

    pub fn solve(&self, code: &mut Code) {
        let (vectors, relay) = (self.storage.vectors, self.storage.relay);
        let cells = || self.sites.iter().flat_map(|site| site.vector_cells(&self.flipped));
        code.clear(vectors.0, vectors.1);
        code.batch(cells().map(|(index, cell)| {
            Instruction::copy(cell.address, Value::from(VECTOR + index).negated_if(cell.negative))
        }));
        let forward = self.sites.iter().map(|site| (site, Routine::Forward));
        for (site, routine) in
            forward.chain(self.sites.iter().rev().map(|s| (s, Routine::Backward)))
        {
            let Some((parent, link)) = &site.front.parent else {
                site.substitute(code, routine, relay);
                continue;
            };
            let above = self.storage.fronts[*parent].vector;
            let cells = |columns: &'a [u32]| {
                (0..).zip(columns).map(|(k, &c)| (relay + k, above + c as usize))
            };
            match (link, routine) {
                (&Link::Window(first), _) => site.substitute(code, routine, above + first),
                (Link::Scatter(columns), Routine::Forward) => {
                    code.clear(relay, site.shape.border);
                    site.substitute(code, routine, relay);
                    code.batch(
                        cells(columns).map(|(own, to)| Instruction::add(to, own, Value::ONE)),
                    );
                }
                (Link::Scatter(columns), _) => {
                    code.clear(relay, site.shape.border);
                    code.batch(cells(columns).map(|(own, from)| Instruction::copy(own, from)));
                    site.substitute(code, routine, relay);
                }
            }
        }
        code.batch(cells().map(|(index, cell)| Instruction::copy(VECTOR + index, cell)));
    }
}

fn shape(storage: &Storage, front: &Supernode, cells: &FrontCells) -> Front {
    let border = front.border.len();
    let target_stride = match front.parent {
        Some((parent, Link::Window(_))) => storage.fronts[parent].stride,
        _ => border,
    };
    Front {
        pivots: front.pivots.len(),
        border,
        stride: cells.stride,
        target_stride,
        carries: front.carries,
    }
}

fn constant_rows(
    builder: &mut Builder,
    known: &mut ConstantRows,
    front: &Supernode,
    terms: Vec<Term>,
) -> Address {
    let size = padded(front.pivots.len()) * front.border.len();
    *known.entry((size, terms)).or_insert_with_key(|(_, terms)| {
        // Each cell has one term at most, and the others stay zero for ever.
        let first = builder.allocate_for(Contents::Rows, size);
        builder.prepare.batch(sum_terms(first, terms.clone()));
        first
    })
}

impl Site<'_> {
    fn assemble(&self, code: &mut Code, diagonal: Address, terms: FrontTerms) {
        let FrontCells { matrix, stride, size, reciprocals, rows, .. } = *self.cells;
        let changing =
            if rows.is_some() { padded(self.shape.pivots) * self.shape.border } else { 0 };
        code.clear(matrix, size + changing);
        code.batch(sum_terms(matrix, terms.matrix));
        code.batch(sum_terms(self.rows, terms.rows));
        code.batch(self.front.pivots.iter().enumerate().map(|(k, &pivot)| match self.front.kind {
            Kind::Diagonal => Instruction::unary(Move::Invert, reciprocals + k, diagonal + pivot),
            _ => Instruction::add(matrix + k * (stride + 1), diagonal + pivot, Value::ONE),
        }));
    }

    fn factor(&self, code: &mut Code, builder: &mut Builder, storage: &Storage) {
        let [matrix, extra] = self.operands();
        let run = |code: &mut Code, target| {
            let operation = Operation::Front(self.front.kind, Routine::Factor, self.shape);
            code.call(operation, &[matrix, target, extra, storage.scratch]);
        };
        let Some((parent, link)) = &self.front.parent else { return run(code, storage.relay) };
        let FrontCells { matrix: above, stride, .. } = storage.fronts[*parent];
        match link {
            Link::Window(first) => run(code, above + first * (stride + 1)),
            Link::Scatter(columns) => {
                code.clear(storage.relay, self.shape.border.pow(2));
                run(code, storage.relay);
                let list = position_or_push(&mut builder.columns, columns.clone());
                code.call(
                    Operation::Scatter(list, [self.shape.border, stride]),
                    &[storage.relay, above],
                );
            }
        }
    }

    fn substitute(&self, code: &mut Code, routine: Routine, target: Address) {
        let [matrix, extra] = self.operands();
        let operation = Operation::Front(self.front.kind, routine, self.shape);
        code.call(operation, &[matrix, target, self.cells.vector, extra]);
    }

    /// The two operands that differ between the kinds.
    fn operands(&self) -> [Address; 2] {
        match self.front.kind {
            Kind::Dense => [self.cells.matrix, self.cells.reciprocals],
            Kind::Diagonal => [self.rows, self.cells.reciprocals],
            Kind::Pairs => [self.cells.matrix, self.rows],
        }
    }

    /// Where each of its indices lies in its vector, and with which sign.
    fn vector_cells(&self, flipped: &[bool]) -> impl Iterator<Item = (usize, Value)> {
        let FrontCells { vector, stride, .. } = *self.cells;
        let pivots = self
            .front
            .pivots
            .iter()
            .enumerate()
            .map(move |(k, &pivot)| (pivot, (vector + k).into()));
        let row = move |(k, &row): (usize, &usize)| {
            (row, Value { address: vector + stride + k, negative: flipped[row] })
        };
        pivots.chain(self.front.rows.iter().enumerate().map(row))
    }
}
