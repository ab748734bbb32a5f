//! Functions that make one scalar of many.

use super::{Call, Elaborator, Tensor, elementwise::magnitude};
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::syntax::Outcome;
use crate::tensor::Carry;

/// A reduction of a whole tensor along its first axis.
pub(super) type OfColumns = fn(&mut Graph, Expr) -> Expr;

/// The longest column that one kernel reduces.
const LONGEST_COLUMN: usize = 32;

/// `rule` on each column of `tensor`, if they are short.
pub(super) fn each_column(
    graph: &mut Graph,
    tensor: Expr,
    rule: fn(&mut Graph, &[Expr]) -> Expr,
) -> Option<Expr> {
    let shape = graph.shape(tensor);
    (shape[0] <= LONGEST_COLUMN).then(|| {
        let inputs = graph.inputs(0..shape[0]);
        let value = rule(graph, &inputs);
        let output = graph.output(&[], &[value]);
        graph.map(vec![output], &shape[1..], &[tensor])[0]
    })
}

/// `function` down each column of `tensor`.
fn folded(graph: &mut Graph, function: Binary, tensor: Expr) -> Expr {
    let shape = graph.shape(tensor);
    let ([formal, row], turns) = ([(); 2].map(|()| graph.placeholder(&shape[1..])), shape[0] - 1);
    let next = graph
        .elementwise(&[formal, row], &shape[1..], |graph, x| graph.binary(function, x[0], x[1]));
    let (start, rest) = (graph.slice(tensor, 0), graph.slices(tensor, 1, turns, 1));
    let scan = graph.scan(turns, &[Carry { formal, start, next }], &[(row, rest)]);
    let history = graph.results(scan)[0];
    graph.slice(history, turns)
}

pub(super) fn sums(graph: &mut Graph, tensor: Expr) -> Expr {
    graph.arrange(tensor, &Vec::from_iter(1..graph.shape(tensor).len()))
}

pub(super) fn products(graph: &mut Graph, tensor: Expr) -> Expr {
    each_column(graph, tensor, prod).unwrap_or_else(|| folded(graph, Binary::Mul, tensor))
}

pub(super) fn means(graph: &mut Graph, tensor: Expr) -> Expr {
    let (shape, totals) = (graph.shape(tensor), sums(graph, tensor));
    let count = graph.constant(shape[0] as f64);
    graph.elementwise(&[totals], &shape[1..], |graph, total| graph.div(total[0], count))
}

pub(super) fn sums_of_squares(graph: &mut Graph, tensor: Expr) -> Expr {
    let shape = graph.shape(tensor);
    let axes = Vec::from_iter(0..shape.len());
    graph.einsum(&[(tensor, &axes), (tensor, &axes)], &axes[1..], &shape[1..])
}

pub(super) fn log_sum_exps(graph: &mut Graph, tensor: Expr) -> Expr {
    each_column(graph, tensor, log_sum_exp).unwrap_or_else(|| {
        let (shape, largest) = (graph.shape(tensor), folded(graph, Binary::Max, tensor));
        let shift =
            graph.elementwise(&[largest], &shape[1..], |graph, largest| shift(graph, largest[0]));
        let terms =
            graph.elementwise(&[tensor, shift], &shape, |graph, x| exponential(graph, x[0], x[1]));
        let total = sums(graph, terms);
        graph.elementwise(&[total, shift], &shape[1..], |graph, x| logarithm(graph, x[0], x[1]))
    })
}

/// `function` over `items` from the left, or zero if there are none.
pub(super) fn fold(graph: &mut Graph, function: Binary, items: &[Expr]) -> Expr {
    items.iter().copied().reduce(|a, b| graph.binary(function, a, b)).unwrap_or(Expr::ZERO)
}

pub(super) fn prod(graph: &mut Graph, items: &[Expr]) -> Expr {
    items.iter().fold(Expr::ONE, |product, &item| graph.mul(product, item))
}

pub(super) fn mean(graph: &mut Graph, items: &[Expr]) -> Expr {
    let (total, count) = (graph.sum(items), graph.constant(items.len() as f64));
    graph.div(total, count)
}

pub(super) fn sum_squares(graph: &mut Graph, items: &[Expr]) -> Expr {
    let list = graph.list(items);
    graph.dot(list, list)
}

fn magnitudes(graph: &mut Graph, items: &[Expr]) -> Vec<Expr> {
    items.iter().map(|&item| magnitude(graph, item)).collect()
}

pub(super) fn norm1(graph: &mut Graph, items: &[Expr]) -> Expr {
    let magnitudes = magnitudes(graph, items);
    graph.sum(&magnitudes)
}

pub(super) fn norm_inf(graph: &mut Graph, items: &[Expr]) -> Expr {
    let magnitudes = magnitudes(graph, items);
    fold(graph, Binary::Max, &magnitudes)
}

/// `m + ln Σ exp(x − m)` holds for any finite `m`, and with the largest `x` nothing overflows.
pub(super) fn log_sum_exp(graph: &mut Graph, items: &[Expr]) -> Expr {
    let largest = fold(graph, Binary::Max, items);
    let shift = shift(graph, largest);
    let terms: Vec<Expr> = items.iter().map(|&item| exponential(graph, item, shift)).collect();
    let total = graph.sum(&terms);
    logarithm(graph, total, shift)
}

fn shift(graph: &mut Graph, largest: Expr) -> Expr {
    let (size, infinity) = (graph.unary(Unary::Abs, largest), graph.constant(f64::INFINITY));
    let is_finite = graph.binary(Binary::Less, size, infinity);
    let shift = graph.select(is_finite, largest, Expr::ZERO);
    graph.unary(Unary::Frozen, shift)
}

fn exponential(graph: &mut Graph, item: Expr, shift: Expr) -> Expr {
    let shifted = graph.sub(item, shift);
    graph.unary(Unary::Exp, shifted)
}

fn logarithm(graph: &mut Graph, total: Expr, shift: Expr) -> Expr {
    let logarithm = graph.unary(Unary::Ln, total);
    graph.add(shift, logarithm)
}

pub(super) fn dot(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (a, b) = (call.tensor(0)?, call.tensor(1)?);
    if a.shape() != b.shape() {
        let help = (a.rank().max(b.rank()) == 2).then_some("the matrix product is `a @ b`");
        return Err(call.wrong(1, &a.described()).maybe_help(help));
    }
    let axes = Vec::from_iter(0..a.rank());
    if let Some(whole) = this.contracted(&[(a, &axes), (b, &axes)], &[], &[], call.span)? {
        return Ok(whole);
    }
    let (a, b) = (this.listed(a, call.span)?, this.listed(b, call.span)?);
    Ok(this.graph.dot_of(a.items(), b.items()).into())
}

pub(super) fn quad_form(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let x =
        call.vector(0).map_err(|fault| fault.help("the vector comes first: `quad_form(x, p)`"))?;
    if call.tensor(1)?.shape() != [x.size(); 2] {
        return Err(call.wrong(1, &format!("shape `{:?}`", [x.size(); 2])));
    }
    let image = this.product(call.tensor(1)?, x, call.span)?;
    this.product(x, &image, call.span)
}

pub(super) fn trace(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (order, matrix) = call.square(0)?;
    if let Some(node) = matrix.node() {
        let total = this.graph.einsum(&[(node, &[0, 0])], &[], &[]);
        return Ok(this.wrap(total));
    }
    let diagonal: Vec<Expr> = matrix.items().iter().copied().step_by(order + 1).collect();
    Ok(this.graph.sum(&diagonal).into())
}
