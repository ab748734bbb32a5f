//! Functions that make one scalar of many.

use super::{Call, Elaborator, Tensor, elementwise::magnitude};
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::syntax::Outcome;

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
    let (size, infinity) = (graph.unary(Unary::Abs, largest), graph.constant(f64::INFINITY));
    let is_finite = graph.binary(Binary::Less, size, infinity);
    let shift = graph.select(is_finite, largest, Expr::ZERO);
    let shift = graph.unary(Unary::Frozen, shift);
    let exponential = |&item| {
        let shifted = graph.sub(item, shift);
        graph.unary(Unary::Exp, shifted)
    };
    let exponentials: Vec<Expr> = items.iter().map(exponential).collect();
    let total = graph.sum(&exponentials);
    let logarithm = graph.unary(Unary::Ln, total);
    graph.add(shift, logarithm)
}

pub(super) fn dot(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (a, b) = (call.tensor(0)?, call.tensor(1)?);
    if a.shape() != b.shape() {
        let help = (a.rank().max(b.rank()) == 2).then_some("the matrix product is `a @ b`");
        return Err(call.wrong(1, &a.described()).maybe_help(help));
    }
    Ok(this.graph.dot_of(a.items(), b.items()).into())
}

pub(super) fn quad_form(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let x =
        call.vector(0).map_err(|fault| fault.help("the vector comes first: `quad_form(x, p)`"))?;
    if call.tensor(1)?.shape() != [x.len(); 2] {
        return Err(call.wrong(1, &format!("shape `{:?}`", [x.len(); 2])));
    }
    let image = this.product(call.tensor(1)?, call.tensor(0)?, call.span)?;
    Ok(this.graph.dot_of(x, image.items()).into())
}

pub(super) fn trace(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (order, items) = call.square(0)?;
    let diagonal: Vec<Expr> = items.iter().copied().step_by(order + 1).collect();
    Ok(this.graph.sum(&diagonal).into())
}
