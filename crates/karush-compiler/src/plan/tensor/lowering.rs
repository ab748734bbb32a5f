//! Writes the steps of tensors one after another, and finds memory for them.

use super::view::{Home, packed};
use super::{Schedule, View, Views};
use crate::expr::Expr;
use crate::plan::builder::Builder;
use crate::plan::code::{Code, Instruction, Value, grid};
use crate::plan::{Move, Space, Step};
use crate::tensor::{Op, Places};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A free block is not given to a tensor that fills less than this part of it.
const LOOSEST_FIT: usize = 4;

pub(in crate::plan) struct Lowering<'a> {
    pub(super) builder: &'a mut Builder,
    pub(super) steps: Vec<Step>,
    /// The number of scans around the steps.
    pub(super) depth: usize,
    /// Whether the steps are those of `prepare`.
    pub(super) is_prepare: bool,
    /// Whether the tensor at hand must outlast the procedure.
    pub(super) lasts: bool,
    /// Where the scalars of each stack lie.
    stacks: FxHashMap<Expr, Vec<Value>>,
}

impl<'a> Lowering<'a> {
    pub fn new(
        builder: &'a mut Builder,
        is_prepare: bool,
        stacks: FxHashMap<Expr, Vec<Value>>,
    ) -> Self {
        Self { builder, steps: Vec::new(), depth: 0, is_prepare, lasts: false, stacks }
    }

    pub fn finish(self) -> Vec<Step> {
        self.steps
    }

    /// Computes `nodes` in order. `views` gains them, and loses what nothing else will read.
    pub fn run(&mut self, nodes: &[Expr], schedule: &mut Schedule, views: &mut Views) {
        for &expr in nodes {
            if schedule.is_fused(expr) {
                continue;
            }
            self.lasts = schedule.should_last(expr);
            let mut results = self.node(expr, views);
            self.lasts = true;
            for view in results.iter_mut().filter(|_| schedule.is_pinned(expr)) {
                if matches!(view.home, Home::Scratch(_)) {
                    let copy = self.result(&view.shape, &view.order());
                    self.assign(Move::Assign, &[&copy, view]);
                    *view = copy;
                }
            }
            views.insert(expr, results);
            schedule.release(&self.builder.graph, expr, views);
        }
    }

    fn node(&mut self, expr: Expr, views: &Views) -> Vec<View> {
        let (tensor, operands) =
            (self.builder.graph.tensor(expr), self.builder.graph.arguments(expr));
        let (shape, operand) = (&tensor.shape[..], |k: usize| &views[&operands[k]][0]);
        let all = || (0..operands.len()).map(operand).collect::<Vec<_>>();
        vec![match &tensor.op {
            Op::Parameter(first) => View::dense(*first, shape, Home::Prepared),
            Op::Stack => self.stack(expr, shape),
            Op::Einsum(_) => self.einsum(expr, views, None),
            Op::Gather(places) => self.gather(operand(0), places, shape),
            Op::Scatter(_) => self.sum(&[expr], shape, views),
            Op::Add => self.sum(&operands, shape, views),
            Op::Map(outputs) => return self.map(outputs, shape, &all()),
            Op::Scan(scan) => return self.scan(scan, shape[0], &all()),
            Op::Result(k) => views[&operands[0]][*k].clone(),
            Op::Factor { exchanges } => self.factor(operand(0), *exchanges),
            Op::Solve { transposed } => self.solve(operand(1), operand(2), *transposed),
            Op::Determinant { log } => self.determinant(operand(1), *log),
            Op::Formal(..) => unreachable!("a scan binds its formals"),
        }]
    }

    fn stack(&mut self, expr: Expr, shape: &[usize]) -> View {
        let values = self.stacks.remove(&expr).expect("scalars come before their stack");
        let cell = |value: &Value| {
            (value.address.space == Space::Memory && !value.negative)
                .then_some(value.address.offset)
        };
        let in_place = values.iter().map(cell).collect::<Option<Vec<_>>>().and_then(|cells| {
            View::dense(0, &[], self.home()).along(&Places::of(&cells))?.reshaped(shape)
        });
        in_place.unwrap_or_else(|| {
            let (target, mut code) = (self.row_major(shape), Code::default());
            let runs = shape.last().copied().unwrap_or(1);
            let offsets = |run: usize, row: usize| [run, values[row * runs + run].address.offset];
            let all = grid(runs, values.len() / runs, offsets).map(|(run, row)| row * runs + run);
            code.batch(
                all.map(|k| Instruction::copy(Space::Memory.at(target.offset + k), values[k])),
            );
            self.steps.extend(code.finish());
            target
        })
    }

    fn home(&self) -> Home {
        if self.is_prepare { Home::Prepared } else { Home::Lasting }
    }

    /// So many cells, as a view without axes. Those that do not last may hold anything.
    pub(super) fn cells(&mut self, count: usize, lasts: bool) -> View {
        if lasts {
            return View::dense(self.builder.allocate(count).offset, &[], self.home());
        }
        let blocks = self.builder.tensors.scratch.iter().filter(|(cells, token)| {
            Rc::strong_count(token) == 1 && (count..=LOOSEST_FIT * count).contains(&cells.len())
        });
        let (cells, token) =
            blocks.min_by_key(|block| block.0.len()).cloned().unwrap_or_else(|| {
                let first = self.builder.allocate(count).offset;
                let block = (first..first + count, Rc::new(()));
                self.builder.tensors.scratch.push(block.clone());
                block
            });
        View::dense(cells.start, &[], Home::Scratch(token))
    }

    /// Room for the tensor at hand, with its axes in this order. It repeats along the others.
    pub(super) fn result(&mut self, shape: &[usize], order: &[usize]) -> View {
        let (strides, size) = packed(shape, order);
        self.cells(size, self.lasts).with(shape, &strides)
    }

    pub(super) fn row_major(&mut self, shape: &[usize]) -> View {
        self.result(shape, &Vec::from_iter(0..shape.len()))
    }

    /// Does `work`, whose results are only steps on the way to the tensor at hand.
    pub(super) fn aside<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let lasts = std::mem::replace(&mut self.lasts, false);
        let result = work(self);
        self.lasts = lasts;
        result
    }

    /// Whether `prepare` would make a copy of `view`, and so once for many uses.
    pub(super) fn hoists(&self, view: &View) -> bool {
        view.is_fixed() && !self.is_prepare
    }

    /// A copy with its axes in this order, which has all those along which it changes.
    pub(super) fn copy(&mut self, view: &View, order: &[usize]) -> View {
        if !self.hoists(view) {
            let copy = self.result(&view.shape, order);
            self.assign(Move::Assign, &[&copy, view]);
            return copy;
        }
        let key = (view.clone(), order.to_vec());
        self.builder.tensors.copies.get(&key).cloned().unwrap_or_else(|| {
            let mut prepare = Lowering::new(self.builder, true, FxHashMap::default());
            prepare.lasts = true;
            let (copy, steps) = (prepare.copy(view, order), prepare.finish());
            self.builder.prepare.append(steps);
            self.builder.tensors.copies.insert(key, copy.clone());
            copy
        })
    }

    /// `view` itself if no stride of it is negative, which the runtime's routines require.
    pub(super) fn ascending(&mut self, view: &View) -> View {
        match view.strides.iter().all(|&stride| stride >= 0) {
            true => view.clone(),
            false => self.aside(|this| this.copy(view, &view.order())),
        }
    }
}
