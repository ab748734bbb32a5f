//! Factorisations, and the solves and determinants that read them.

use super::nest::{Loop, merged};
use super::view::packed;
use super::{Form, Lowering, Task, View};
use crate::plan::{LANES, Move, padded};
use karush_layout::Factors;

/// A larger matrix fills packs with its own rows, and stays in the cache better on its own.
const LARGEST_IN_LANES: usize = 24;

/// The axes of `view` after the first `rank`.
fn frame(view: &View, rank: usize) -> View {
    view.with(&view.shape[rank..], &view.strides[rank..])
}

fn shape_of(factors: &View, lanes: usize) -> Factors {
    let strides = [0, 1].map(|axis| factors.strides[axis] as usize);
    Factors { order: factors.shape[1], strides, lanes }
}

impl Lowering<'_> {
    /// Room for `core ++ frame`, with the axes `lanes` of the frame in whole packs, if there are
    /// any or it is to `pad`, and its other axes outside the core.
    fn blocks(&mut self, core: &[usize], frame: &[usize], lanes: &[usize], pad: bool) -> View {
        let others: Vec<usize> = (0..frame.len()).filter(|axis| !lanes.contains(axis)).collect();
        let ((outer, blocks), (inner, count)) = (packed(frame, &others), packed(frame, lanes));
        let width = if pad { padded(count) } else { count };
        let block = core.iter().product::<usize>() * width;
        let across = crate::tensor::strides(core).into_iter().map(|rows| (rows * width) as isize);
        let along = outer.iter().zip(inner).map(|(outer, inner)| outer * block as isize + inner);
        let strides: Vec<isize> = across.chain(along).collect();
        self.cells(blocks * block, self.lasts).with(&[core, frame].concat(), &strides)
    }

    pub(super) fn factor(&mut self, matrix: &View, exchanges: bool) -> View {
        let (order, own) = (matrix.shape[0], &matrix.shape[2..]);
        let runs: usize = own.iter().product();
        let in_lanes = runs > 1 && order <= LARGEST_IN_LANES;
        let lanes: Vec<usize> = (0..own.len()).filter(|_| in_lanes).collect();
        let factors = self.blocks(&[order + 1, order], own, &lanes, in_lanes);
        self.sweep(Move::Assign, &[&factors.with(&matrix.shape, &factors.strides), matrix]);
        let (form, count, loops) = match in_lanes {
            true => (Form::Lanes, runs, Vec::new()),
            false => (Form::Plain, 1, super::nest::loops(&[&frame(&factors, 2)])),
        };
        let task = Task::Factor(form, shape_of(&factors, count), exchanges);
        let cycles = count.div_ceil(LANES) * (order.pow(3) / LANES + 10 * order * order);
        self.task(task, cycles, &[&factors], &loops);
        factors
    }

    pub(super) fn solve(&mut self, factors: &View, sides: &View, transposed: bool) -> View {
        let factors = self.ascending(factors);
        let (order, own) = (sides.shape[0], frame(&factors, 2));
        // Matrices that lie side by side go in lanes. Otherwise those axes do that share a matrix.
        let (mut lanes, mut count) = (Vec::new(), 1);
        while let Some(axis) = own.strides.iter().position(|&stride| stride == count as isize) {
            lanes.insert(0, axis);
            count *= own.shape[axis];
        }
        let form = if lanes.is_empty() { Form::Plain } else { Form::Lanes };
        if lanes.is_empty() {
            lanes = (0..own.shape.len()).filter(|&axis| own.strides[axis] == 0).collect();
            count = lanes.iter().map(|&axis| own.shape[axis]).product();
        }
        let solution = self.blocks(&[order], &own.shape, &lanes, true);
        self.sweep(Move::Assign, &[&solution, sides]);
        let frames = [&frame(&solution, 1), &own];
        let others = (0..own.shape.len()).filter(|axis| !lanes.contains(axis));
        let loops = merged(others.map(|axis| Loop::along(&frames, axis)));
        let task = Task::Solve(form, shape_of(&factors, count), transposed);
        let cycles = order * (100 + order * count.div_ceil(LANES));
        self.task(task, cycles, &[&solution, &factors], &loops);
        solution
    }

    pub(super) fn determinant(&mut self, factors: &View, log: bool) -> View {
        let factors = self.ascending(factors);
        let own = frame(&factors, 2);
        let target = self.row_major(&own.shape);
        let (shape, loops) = (shape_of(&factors, 1), super::nest::loops(&[&target, &own]));
        let cycles = shape.order * if log { 30 } else { 4 };
        self.task(Task::Determinant(shape, log), cycles, &[&target, &factors], &loops);
        target
    }
}
