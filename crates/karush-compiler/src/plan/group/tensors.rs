//! The steps of a group whose body is made of tensors.
//!
//! Two kinds of work are skipped. Derivatives are mostly wanted at the point that was evaluated last,
//! so what they share with the values is done only if the unknowns have changed. And the last iterate
//! seldom needs its Hessian, so that is finished only when something reads it.

use super::cut::Cut;
use super::{POINT, Results};
use crate::expr::Expr;
use crate::plan::builder::Builder;
use crate::plan::code::{Address, Code, Instruction};
use crate::plan::tensor::View;
use crate::plan::values::Scope;
use crate::plan::{Contents, Step, reuse};
use crate::split::{Elements, Target, Tensors, weight_input};
use std::ops::Range;

pub(super) struct TensorWork {
    pub values: Vec<Step>,
    pub derivatives: Vec<Step>,
    /// What stands in for `derivatives` in a Gauss-Newton step.
    pub approximation: Option<Vec<Step>>,
    /// What `derivatives` leaves undone of the Hessian.
    pub curvature: Vec<Step>,
}

/// The work with which the values and the derivatives both begin.
struct Shared {
    /// Knows where its results lie, and the weights of the outputs.
    scope: Scope,
    steps: Vec<Step>,
    /// The cells that it may write.
    cells: Range<usize>,
}

impl Shared {
    fn new(builder: &mut Builder, tensors: &Tensors, unknowns: Range<usize>) -> Self {
        let (graph, first) = (&builder.graph, builder.memory);
        let cut = Cut::after_shared(graph, &[tensors.values], &[tensors.jacobian, tensors.hessian]);
        let (mut scope, mut steps) = (Scope::new(POINT.space), Vec::new());
        if !builder.is_small && cut.pays(graph, unknowns.len()) {
            scope.compute(builder, &cut.kept);
            let stamp = builder.allocate(1);
            builder.prepare.clear(stamp, 1);
            steps.push(builder.watch(POINT + unknowns.start, unknowns.len(), &[stamp]));
            steps.push(reuse::once(stamp, std::mem::take(&mut scope.code).finish()));
        }
        Self { scope, steps, cells: first..builder.memory }
    }

    /// A procedure that begins with this work.
    fn begin(&self) -> Scope {
        let mut code = Code::default();
        code.append(self.steps.clone());
        self.scope.continued(code)
    }

    /// Whether the values at another point may overwrite `view`.
    fn overlaps(&self, view: &View) -> bool {
        let own = view.span();
        own.start.max(self.cells.start) < own.end.min(self.cells.end)
    }
}

/// `read` covers the unknowns of the `elements`.
pub(super) fn plan(
    builder: &mut Builder,
    tensors: &Tensors,
    Elements { unknowns, targets, .. }: &Elements,
    read: Range<usize>,
    weight: impl Fn(Target) -> Address,
) -> (TensorWork, Results) {
    let (runs, outputs, count) = (targets.len(), targets[0].len(), unknowns.len());
    let mut shared = Shared::new(builder, tensors, read);
    for &target in targets.iter().flatten() {
        shared.scope.bind(weight_input(&mut builder.graph, target), weight(target));
    }
    let compute = |builder: &mut Builder, roots: &[Expr]| {
        let mut scope = shared.begin();
        (scope.tensors(builder, roots), scope.code)
    };
    let (values, evaluate) = compute(builder, &[tensors.values]);
    let (mut views, mut exact, curvature) = differentiate(builder, tensors, &shared);
    let mut approximation = tensors.approximation.map(|roots| compute(builder, &roots));
    // Both kinds of step leave their derivatives in the same cells, which `evaluate` does not write.
    for (k, (view, rows)) in views.iter_mut().zip([outputs, count]).enumerate() {
        if approximation.is_some() || shared.overlaps(view) {
            let size = rows * runs * count;
            let first = builder.allocate_for(Contents::Derivatives, size);
            let other = approximation.as_mut().map(|(own, code)| (code, &own[k]));
            for (code, from) in [(&mut exact, &*view)].into_iter().chain(other) {
                code.batch((0..size).map(|k| Instruction::copy(first + k, from.address(k))));
            }
            *view = View::lasting(first.offset, size);
        }
    }
    let jacobian: Vec<_> = (0..outputs).flat_map(|k| (0..count).map(move |j| (k, j))).collect();
    let hessian: Vec<_> = (0..count).flat_map(|i| (i..count).map(move |j| (i, j))).collect();
    let (first_curvature, entries) = (jacobian.len(), [&jacobian[..], &hessian].concat());
    let derivative = Box::new(move |run, k: usize| {
        views[usize::from(k >= first_curvature)]
            .address((entries[k].0 * runs + run) * count + entries[k].1)
    });
    let value = Box::new(move |run, k| values[0].address(k * runs + run));
    let work = TensorWork {
        values: evaluate.finish(),
        derivatives: exact.finish(),
        approximation: approximation.map(|(_, code)| code.finish()),
        curvature,
    };
    (work, Results { jacobian, hessian, value, derivative })
}

/// The Jacobian and the Hessian, the code that begins them, and the steps that finish the Hessian.
fn differentiate(
    builder: &mut Builder,
    &Tensors { jacobian, hessian, approximation, .. }: &Tensors,
    shared: &Shared,
) -> (Vec<View>, Code, Vec<Step>) {
    let (mut scope, cut) = (shared.begin(), Cut::before_hessian(&builder.graph, jacobian, hessian));
    if builder.is_small || approximation.is_some() || !cut.pays(&builder.graph, 0) {
        return (scope.tensors(builder, &[jacobian, hessian]), scope.code, Vec::new());
    }
    scope.compute(builder, &[&[jacobian], &cut.kept[..]].concat());
    let mut code = std::mem::take(&mut scope.code);
    let views = scope.tensors(builder, &[jacobian, hessian]);
    let rest = scope.code.finish();
    let read = cut.kept.iter().flat_map(|kept| &scope.views[kept]);
    if read.chain(&views[1..]).any(|view| shared.overlaps(view)) {
        code.append(rest);
        return (views, code, Vec::new());
    }
    let stamp = builder.allocate(1);
    code.clear(stamp, 1);
    (views, code, vec![reuse::once(stamp, rest)])
}
