//! The functions with a kink.

use super::{Call, Elaborator, Tensor, reductions};
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::syntax::{Outcome, fault};

/// `|x|`, which needs no kink where `x` cannot be negative.
pub(super) fn magnitude(graph: &mut Graph, x: Expr) -> Expr {
    if graph.is_never_negative(x) { x } else { graph.unary(Unary::Abs, x) }
}

pub(super) fn abs(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    Ok(call.tensor(0)?.map(|x| magnitude(&mut this.graph, x)))
}

pub(super) fn min(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    extreme(this, call, Binary::Min)
}

pub(super) fn max(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    extreme(this, call, Binary::Max)
}

/// A reduction of one argument, or element by element among several.
fn extreme(this: &mut Elaborator, call: &Call, function: Binary) -> Outcome<Tensor> {
    match (&call.arguments[1..], &call.axis) {
        ([], _) => {
            call.reduce(this, |graph, items| reductions::fold(graph, function, items), false)
        }
        (_, Some(axis)) => Err(fault!(axis.span, "`axis` goes with a single argument")),
        (rest, None) => rest.iter().try_fold(call.tensor(0)?.clone(), |so_far, next| {
            this.binary(function, [&so_far, next.tensor()?], call.span)
        }),
    }
}

pub(super) fn clamp(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let mut is_crossed = false;
    let tensors = [call.tensor(0)?, call.tensor(1)?, call.tensor(2)?];
    let result = this.zip(tensors, call.span, |graph, [x, low, high]| {
        is_crossed |= graph.value(low).zip(graph.value(high)).is_some_and(|(low, high)| low > high);
        let raised = graph.binary(Binary::Max, x, low);
        graph.binary(Binary::Min, raised, high)
    })?;
    if is_crossed {
        return Err(fault!(call.span, "in `clamp(x, low, high)`, `low` exceeds `high`"));
    }
    Ok(result)
}

pub(super) fn huber(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let delta = call.tensor(1)?;
    let mut constants = delta.items().iter().filter_map(|&delta| this.graph.value(delta));
    if let Some(negative) = constants.find(|&delta| delta < 0.0) {
        return Err(fault!(
            call.arguments[1].span,
            "`delta` cannot be negative, but is {negative}"
        ));
    }
    this.zip([call.tensor(0)?, delta], call.span, |graph, [x, delta]| {
        if graph.value(delta) != Some(f64::INFINITY) {
            return graph.binary(Binary::Huber, x, delta);
        }
        let (half, square) = (graph.constant(0.5), graph.mul(x, x));
        graph.mul(half, square)
    })
}
