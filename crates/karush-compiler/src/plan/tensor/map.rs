//! Maps. A short kernel is compiled for the layout of its operands. A long one has its operands
//! copied into rows, so that one function serves all its calls.

use super::nest::{Loop, merged};
use super::view::packed;
use super::{Lowering, Slot, Strided, Task, View};
use crate::expr::Expr;
use crate::kernel::Program;
use crate::plan::{Input, LANES, Map, Move, Operation, padded};
use crate::tensor::Output;
use std::rc::Rc;

/// The most instructions of a short kernel.
const SHORT: usize = 250;

/// A view split into its core and its frame.
struct Parts {
    core: View,
    frame: View,
}

impl Parts {
    fn of(view: &View, frame: &[usize]) -> Self {
        let (shape, rank) = (&view.shape, view.shape.len() - frame.len());
        let (core, rest) = view.strides.split_at(rank);
        Self { core: view.with(&shape[..rank], core), frame: view.with(frame, rest) }
    }

    fn size(&self) -> usize {
        self.core.shape.iter().product()
    }
}

/// `shape ++ frame` in `cells`, where the elements of the core lie `width` apart.
fn rows(cells: &View, core: &[usize], width: usize, frame: &[usize], strides: &[isize]) -> View {
    let across = crate::tensor::strides(core).into_iter().map(|rows| (rows * width) as isize);
    cells.with(&[core, frame].concat(), &across.chain(strides.iter().copied()).collect::<Vec<_>>())
}

impl Lowering<'_> {
    pub(super) fn map(
        &mut self,
        outputs: &[Output],
        frame: &[usize],
        operands: &[&View],
    ) -> Vec<View> {
        let graph = &self.builder.graph;
        let values: Vec<Expr> =
            outputs.iter().flat_map(|o| graph.items(o.values).to_vec()).collect();
        let inputs: Vec<Parts> = operands.iter().map(|view| Parts::of(view, frame)).collect();
        let is_new = !self.builder.tensors.programs.contains_key(outputs);
        let program = self.builder.tensors.programs.entry(outputs.to_vec()).or_insert_with(|| {
            Rc::new(graph.kernel(inputs.iter().map(Parts::size).sum(), &values).compiled())
        });
        let program = Program::clone(program);
        let (kernel, results) = match program.instructions.len() {
            ..=SHORT => self.in_place(program, outputs, frame, &inputs),
            _ => self.in_rows(program, outputs, frame, operands),
        };
        if is_new || self.builder.kernels[kernel].lines.is_empty() {
            self.builder.cite(kernel, &self.builder.graph.places_under(&values, |_| true));
        }
        results
    }

    fn in_place(
        &mut self,
        program: Program,
        outputs: &[Output],
        frame: &[usize],
        inputs: &[Parts],
    ) -> (usize, Vec<View>) {
        let work = program.cost() + program.instructions.len();
        let lanes = if self.builder.is_small { Vec::new() } else { lanes(frame, inputs, work) };
        let (count, width) = match lanes.iter().map(|&axis| frame[axis]).product() {
            1 => (1, 1),
            count => (count, LANES.max(count)),
        };
        let others: Vec<usize> = (0..frame.len()).filter(|axis| !lanes.contains(axis)).collect();
        let ((outer, blocks), (inner, _)) = (packed(frame, &others), packed(frame, &lanes));
        let strides: Vec<isize> =
            outer.iter().zip(inner).map(|(a, b)| a * width as isize + b).collect();
        let result = |output: &Output| {
            let cells =
                self.cells(output.core.iter().product::<usize>() * blocks * width, self.lasts);
            rows(&cells, &output.core, blocks * width, frame, &strides)
        };
        let results: Vec<View> = outputs.iter().map(result).collect();

        let targets: Vec<Parts> = results.iter().map(|view| Parts::of(view, frame)).collect();
        let (mut slots, mut extents, mut views) = (Vec::new(), Vec::new(), Vec::new());
        for (operand, parts) in targets.iter().chain(inputs).enumerate() {
            let stride = lanes.last().map_or(0, |&axis| parts.frame.strides[axis]);
            let reach = stride * (if stride == 1 { width } else { count } - 1) as isize;
            let cells = (0..parts.size()).map(|k| parts.core.address(k).offset);
            let first = cells.clone().min().unwrap_or(0).wrapping_add_signed(reach.min(0));
            extents.push(cells.clone().max().unwrap_or(0) + reach.max(0) as usize + 1 - first);
            slots.extend(cells.map(|cell| Slot { operand, offset: cell - first, stride }));
            views.push(View { offset: first, ..parts.frame.clone() });
        }
        let views = Vec::from_iter(&views);
        let loops = merged(others.iter().map(|&axis| Loop::along(&views, axis)));
        let inputs = slots.split_off(targets.iter().map(Parts::size).sum());
        let cycles = program.cost().max(1) * count.div_ceil(LANES);
        let kernel = self.builder.kernel(program, Vec::new());
        let map = Strided { kernel, lanes: count, inputs, outputs: slots, extents };
        self.task(Task::Map(map), cycles, &views, &loops);
        (kernel, results)
    }

    fn in_rows(
        &mut self,
        program: Program,
        outputs: &[Output],
        frame: &[usize],
        operands: &[&View],
    ) -> (usize, Vec<View>) {
        let (strides, runs) = packed(frame, &Vec::from_iter(0..frame.len()));
        let is_packed = runs > 1 && !self.builder.is_small;
        let width = if is_packed { padded(runs) } else { runs };
        let (mut inputs, mut counts, mut places) = (Vec::new(), [0; 2], Vec::new());
        for &view in operands {
            let parts = Parts::of(view, frame);
            let is_shared = runs > 1 && view.is_fixed() && parts.frame.axes().is_empty();
            let count = &mut counts[usize::from(is_shared)];
            let kind = if is_shared { Input::Shared } else { Input::Row };
            inputs.extend((*count..*count + parts.size()).map(kind));
            places.push((is_shared, *count, parts.core.shape.clone()));
            *count += parts.size();
        }
        let stage = [counts[0] * width, counts[1]].map(|count| self.cells(count.max(1), false));
        for (&view, (is_shared, first, core)) in operands.iter().zip(places) {
            let copy =
                match is_shared {
                    true => rows(&stage[1], &core, 1, frame, &vec![0; frame.len()])
                        .shifted(first as isize),
                    false => rows(&stage[0], &core, width, frame, &strides)
                        .shifted((first * width) as isize),
                };
            self.assign(Move::Assign, &[&copy, view]);
        }
        let sizes = outputs.iter().map(|output| output.core.iter().product::<usize>() * width);
        let mut cells = self.cells(sizes.clone().sum(), self.lasts);
        let kernel = self.builder.kernel(program, inputs);
        let map = Map { kernel, width, packed: is_packed };
        self.builder.make_room(map);
        self.call(Operation::Map(map), &[&cells, &stage[0], &stage[1]], &[]);
        let result = |(output, size): (&Output, usize)| {
            let result = rows(&cells, &output.core, width, frame, &strides);
            cells.offset += size;
            result
        };
        (kernel, outputs.iter().zip(sizes).map(result).collect())
    }
}

/// The axes that had best run in packs, as one loop, the outermost first. A run takes so much `work`.
fn lanes(frame: &[usize], inputs: &[Parts], work: usize) -> Vec<usize> {
    let axes = || (0..frame.len()).rev().filter(|&axis| frame[axis] > 1);
    let candidate = |lane: usize| {
        let (mut group, mut count) = (vec![lane], frame[lane]);
        let follows = |axis: usize, count: usize| {
            inputs.iter().all(|p| p.frame.strides[axis] == p.frame.strides[lane] * count as isize)
        };
        while let Some(axis) = axes().find(|&axis| !group.contains(&axis) && follows(axis, count)) {
            group.insert(0, axis);
            count *= frame[axis];
        }
        let apart = inputs.iter().filter(|parts| !matches!(parts.frame.strides[lane], 0 | 1));
        let work = work + 2 * LANES * apart.map(Parts::size).sum::<usize>();
        (frame.iter().product::<usize>() / count * (2 + work * count.div_ceil(LANES)), group)
    };
    axes().map(candidate).min_by_key(|(cycles, _)| *cycles).map_or(Vec::new(), |(_, group)| group)
}
