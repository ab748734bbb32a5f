//! What the procedures of a plan share while they are written: memory, constants and kernels.

use super::code::{Address, Code, Instruction, Value, grid};
use super::regions::{Contents, Regions};
use super::reuse::Reuse;
use super::tensor::Tensors;
use super::{Forest, Input, Kernel, Map, Operation, Space, padded};
use crate::expr::{Expr, Graph};
use crate::kernel::Program;
use crate::model::Model;
use crate::tensor::alike::Shape;
use rustc_hash::FxHashMap;
use std::ops::Range;

pub(super) struct Builder {
    pub graph: Graph,
    /// The number of cells handed out.
    pub memory: usize,
    pub regions: Regions,
    pub parameters: Range<usize>,
    pub constants: Vec<f64>,
    pub kernels: Vec<Kernel>,
    pub columns: Vec<Vec<u32>>,
    pub forests: Vec<Forest>,
    /// All that depends on parameters alone is appended here, whichever procedure asks for it.
    pub prepare: Code,
    /// Where constants, and what `prepare` computes, lie.
    pub known: FxHashMap<Expr, Value>,
    pub programs: FxHashMap<Shape, Program>,
    pub reuse: Reuse,
    pub tensors: Tensors,
    pub is_small: bool,
}

/// The memory in which the inputs of a kernel are laid out for it.
pub(super) struct Stage {
    pub inputs: Vec<Input>,
    /// The length of a row.
    pub width: usize,
    packed: bool,
    rows: Address,
    shared: Address,
}

impl Builder {
    pub fn new(model: &Model, graph: Graph) -> Self {
        let parameters = 0..model.parameters.iter().map(|parameter| parameter.field.size()).sum();
        Self {
            graph,
            memory: parameters.end,
            regions: Regions::new(model),
            parameters,
            constants: vec![0.0, 1.0],
            kernels: Vec::new(),
            columns: Vec::new(),
            forests: Vec::new(),
            prepare: Code::default(),
            known: [(Expr::ZERO, Value::ZERO), (Expr::ONE, Value::ONE)].into_iter().collect(),
            programs: FxHashMap::default(),
            reuse: Reuse::new(model),
            tensors: Tensors::new(model),
            is_small: model.options.optimize_for_size,
        }
    }

    /// Fresh cells. Enough for a pack begin at a whole one.
    pub fn allocate(&mut self, count: usize) -> Address {
        self.allocate_for(Contents::Values, count)
    }

    /// The same, under a name of their own.
    pub fn allocate_for(&mut self, contents: Contents, count: usize) -> Address {
        let first = if count >= padded(1) { padded(self.memory) } else { self.memory };
        self.memory = first + count;
        self.regions.add(first, count, contents);
        Space::Memory.at(first)
    }

    /// Room for these inputs of a kernel: for each, the value in each of its `runs`.
    pub fn stage(&mut self, runs: usize, columns: &[Vec<Value>]) -> Stage {
        let packed = runs > 1 && !self.is_small;
        let width = if packed { padded(runs) } else { runs };
        let (mut rows, mut shared) = (0.., 0..);
        let input = |column: &Vec<Value>| match column.iter().all(|&value| value == column[0]) {
            true => shared.next().map(Input::Shared),
            false => rows.next().map(Input::Row),
        };
        let inputs = columns.iter().filter_map(input).collect();
        let rows = self.allocate_for(Contents::Inputs, rows.start * width);
        let shared = self.allocate_for(Contents::Shared, shared.start);
        Stage { inputs, width, packed, rows, shared }
    }

    /// The operation that runs `program` on the first inputs of `stage`, and its operands.
    pub fn map(
        &mut self,
        program: Program,
        stage: &Stage,
        outputs: usize,
    ) -> (Operation, [Address; 3]) {
        let kernel = self.kernel(program, stage.inputs.clone());
        let map = Map { kernel, width: stage.width, packed: stage.packed };
        self.make_room(map);
        let results = self.allocate_for(Contents::Results, outputs * stage.width);
        (Operation::Map(map), [results, stage.rows, stage.shared])
    }
}

impl Stage {
    /// Copies in the inputs from number `first` on.
    pub fn fill(&self, code: &mut Code, first: usize, columns: &[Vec<Value>]) {
        let (mut rows, mut shared) = (Vec::new(), Vec::new());
        for (input, column) in self.inputs[first..].iter().zip(columns) {
            match *input {
                Input::Row(row) => rows.push((self.rows + row * self.width, column)),
                Input::Shared(cell) => {
                    shared.push(Instruction::copy(self.shared + cell, column[0]))
                }
            }
        }
        let runs = columns.first().map_or(0, Vec::len);
        let cells = grid(runs, rows.len(), |run, row| [run, rows[row].1[run].address.offset]);
        code.batch(cells.map(|(run, row)| Instruction::copy(rows[row].0 + run, rows[row].1[run])));
        code.batch(shared);
    }
}
