//! Einsums. All operands are spread over one set of axes, first those of the result and then
//! those that are summed. Each axis is tried as the one that runs along memory.

use super::forms::{Choice, choose};
use super::view::packed;
use super::{Lowering, Task, View, Views};
use crate::expr::Expr;
use crate::plan::Move;
use crate::tensor::Op;

/// About how often a solve reads a copy that `prepare` makes.
const READS_OF_PREPARED: usize = 8;

struct Contraction {
    factors: Vec<View>,
    /// Whether the result has each axis.
    kept: Vec<bool>,
    upper: Option<[usize; 2]>,
}

/// How the operands lie, and what runs on them.
struct Arrangement {
    /// For the target and each factor, the order of its axes if it is laid out anew.
    orders: Vec<Option<Vec<usize>>>,
    choice: Choice,
    cycles: usize,
}

impl Lowering<'_> {
    /// Whether an einsum only rearranges its operand.
    pub(super) fn is_view(&self, expr: Expr) -> bool {
        matches!(&self.builder.graph.tensor(expr).op, Op::Einsum(einsum)
            if einsum.is_view() && !repeats(&einsum.result))
    }

    /// Computes an einsum, or adds it to `onto`.
    pub(super) fn einsum(&mut self, expr: Expr, views: &Views, onto: Option<&View>) -> View {
        let (tensor, product) =
            (self.builder.graph.tensor(expr), self.builder.graph.product_of(expr));
        let (Op::Einsum(einsum), Some(product)) = (&tensor.op, product) else { unreachable!() };
        let mut labels = Vec::new();
        let mut axes = |own: &[usize]| -> Vec<usize> {
            own.iter().map(|&label| crate::lists::position_or_push(&mut labels, label)).collect()
        };
        let (result, upper) = (axes(&product.result), einsum.upper.map(|pair| axes(&pair)));
        let factors: Vec<_> =
            product.factors.iter().map(|(e, own)| (&views[e][0], axes(own))).collect();
        let shape = product.shape(&labels);
        let contraction = Contraction {
            factors: factors.iter().map(|(view, own)| view.spread(own, &shape)).collect(),
            kept: (0..shape.len()).map(|axis| result.contains(&axis)).collect(),
            upper: upper.map(|pair| [pair[0], pair[1]]),
        };
        let zeros = (onto.is_none() && repeats(&result)).then(|| {
            let zeros = self.row_major(&tensor.shape);
            self.sweep(Move::Clear, &[&zeros]);
            zeros
        });
        if let Some(onto) = onto.or(zeros.as_ref()) {
            self.aside(|this| this.contract(contraction, Some(&onto.spread(&result, &shape))));
            return onto.clone();
        }
        let value = match self.is_view(expr) {
            true => contraction.factors[0].clone(),
            false => self.contract(contraction, None),
        };
        value.with(&tensor.shape, &value.strides)
    }

    fn contract(&mut self, mut contraction: Contraction, onto: Option<&View>) -> View {
        let mut found = self.arrange(&contraction, onto);
        if contraction.factors.len() == 3 {
            // Weights go with the product unless two factors are much sooner multiplied first.
            let pairs = (0..3).map(|apart| (contraction.pair(apart).terms(), apart));
            let (terms, apart) = pairs.min().expect("there are three");
            found = found.filter(|found| found.cycles < contraction.terms() / 4 + 2 * terms);
            if found.is_none() {
                let pair = self.aside(|this| this.contract(contraction.pair(apart), None));
                contraction = contraction.after(pair, apart);
                found = self.arrange(&contraction, onto);
            }
        }
        let Arrangement { orders, choice, .. } = found.expect("moves can multiply two factors");
        let shape = contraction.shape(onto.is_some() && orders[0].is_none());
        let target = match (&orders[0], onto) {
            (None, Some(onto)) => onto.with(&shape, &onto.strides),
            (order, _) => self.result(&shape, order.as_deref().unwrap_or_default()),
        };
        let mut operands = vec![target.clone()];
        for (factor, order) in contraction.factors.iter().zip(&orders[1..]) {
            let copy = order.as_ref().map(|order| self.aside(|this| this.copy(factor, order)));
            let factor = copy.as_ref().unwrap_or(factor);
            operands.push(factor.with(&shape, &factor.strides));
        }
        self.run_choice(choice, &operands, orders[0].is_none());
        let target = target.with(&contraction.factors[0].shape, &target.strides);
        if let (Some(onto), Some(_)) = (onto, &orders[0]) {
            self.assign(Move::Add, &[onto, &target]);
        }
        target
    }

    fn run_choice(&mut self, choice: Choice, operands: &[View], mut adds: bool) {
        let views: Vec<&View> = choice.order.iter().map(|&k| &operands[k]).collect();
        if !adds && choice.loops.iter().any(|own| own.strides[0] == 0) {
            self.assign(Move::Clear, &views[..1]);
            adds = true;
        }
        let Some((mut task, cycles)) = choice.task else {
            let actions = [[Move::Assign, Move::Add], [Move::Product, Move::AddProduct]];
            return self.sweep(actions[views.len() - 2][usize::from(adds)], &views);
        };
        match &mut task {
            Task::Multiply(_, product) => product.onto = adds.into(),
            Task::Dots(dots) => dots.adds = adds,
            _ => unreachable!("no other task is a product"),
        }
        self.task(task, cycles, &views, &choice.loops);
    }

    /// The quickest arrangement, copies included. Three factors may have none.
    fn arrange(&self, contraction: &Contraction, onto: Option<&View>) -> Option<Arrangement> {
        let (factors, whole) = (&contraction.factors, &contraction.factors[0].shape);
        let own = contraction.result_axes();
        let mut lanes: Vec<_> =
            (0..whole.len()).rev().filter(|&k| whole[k] > 1).map(Some).collect();
        lanes.push(None);
        let mut best: Option<Arrangement> = None;
        for lane in lanes {
            for anew in 0..2_usize << factors.len() {
                let is_anew = |k: usize| anew >> k & 1 == 1;
                let is_idle = |k: usize| {
                    is_anew(k + 1) && lane.is_none_or(|lane| factors[k].strides[lane] == 0)
                };
                if onto.is_none() && !is_anew(0) || (0..factors.len()).any(is_idle) {
                    continue;
                }
                let shape = contraction.shape(!is_anew(0));
                let (mut orders, mut views, mut cycles) = (Vec::new(), Vec::new(), 0);
                for (k, view) in
                    [onto.unwrap_or(&factors[0])].into_iter().chain(factors).enumerate()
                {
                    let axes = || if k == 0 { own.clone() } else { view.axes() };
                    let order = is_anew(k).then(|| contraction.ordered(axes(), lane));
                    let (strides, cells) = order
                        .as_ref()
                        .map_or((view.strides.clone(), 0), |order| packed(whole, order));
                    cycles += match k {
                        // Later operations like the last axis to be the innermost.
                        0 if onto.is_none() => {
                            cells / 2 * usize::from(order.iter().flatten().last() != own.last())
                        }
                        1.. if self.hoists(view) => (2 * cells).div_ceil(READS_OF_PREPARED),
                        _ => 2 * cells,
                    };
                    views.push(view.with(&shape, &strides));
                    orders.push(order);
                }
                if best.as_ref().is_some_and(|best| best.cycles <= cycles) {
                    continue;
                }
                let Some(choice) = choose(&Vec::from_iter(&views), contraction.upper) else {
                    continue;
                };
                let cycles = choice.cycles.saturating_add(cycles);
                if best.as_ref().is_none_or(|best| cycles < best.cycles) {
                    best = Some(Arrangement { orders, choice, cycles });
                }
            }
        }
        best
    }
}

impl Contraction {
    fn changes_along(&self, axis: usize) -> bool {
        self.factors.iter().any(|factor| factor.strides[axis] != 0)
    }

    /// The axes of the result along which it is no broadcast.
    fn result_axes(&self) -> Vec<usize> {
        (0..self.kept.len()).filter(|&axis| self.kept[axis] && self.changes_along(axis)).collect()
    }

    /// The sizes of the loops. Only a target that is given needs those of a broadcast.
    fn shape(&self, is_given: bool) -> Vec<usize> {
        let is_needed = |axis: usize| is_given || !self.kept[axis] || self.changes_along(axis);
        let sizes = self.factors[0].shape.iter().enumerate();
        sizes.map(|(axis, &size)| if is_needed(axis) { size } else { 1 }).collect()
    }

    fn terms(&self) -> usize {
        self.shape(false).into_iter().fold(1, usize::saturating_mul)
    }

    /// `axes` with `lane` innermost, and next to it those that may make one loop with it.
    fn ordered(&self, mut axes: Vec<usize>, lane: Option<usize>) -> Vec<usize> {
        let is_like = |a: usize, b: usize| {
            self.kept[a] == self.kept[b]
                && self.factors.iter().all(|f| (f.strides[a] == 0) == (f.strides[b] == 0))
        };
        axes.sort_by_key(|&axis| lane.map(|lane| (is_like(axis, lane), axis == lane)));
        axes
    }

    /// The product of the factors other than one, summed over what only they have.
    fn pair(&self, apart: usize) -> Self {
        let mut factors = self.factors.clone();
        let third = factors.remove(apart);
        let kept = self.kept.iter().zip(&third.strides).map(|(&kept, &stride)| kept || stride != 0);
        Self { factors, kept: kept.collect(), upper: None }
    }

    /// What is left to do once [`Contraction::pair`] has given `pair`.
    fn after(self, pair: View, apart: usize) -> Self {
        let sizes = pair.shape.iter().zip(self.pair(apart).kept);
        let shape: Vec<usize> =
            sizes.map(|(&size, is_left)| if is_left { size } else { 1 }).collect();
        let factors = [&pair, &self.factors[apart]].map(|view| view.with(&shape, &view.strides));
        Self { factors: factors.into(), ..self }
    }
}

fn repeats(labels: &[usize]) -> bool {
    (0..labels.len()).any(|k| labels[..k].contains(&labels[k]))
}
