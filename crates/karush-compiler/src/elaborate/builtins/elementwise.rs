//! The functions with a kink.

use super::{Call, Elaborator, Reduction, Tensor, reductions};
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::syntax::{Outcome, fault};

/// `|x|`, which needs no kink where `x` cannot be negative.
pub(super) fn magnitude(graph: &mut Graph, x: Expr) -> Expr {
    if graph.is_never_negative(x) { x } else { graph.unary(Unary::Abs, x) }
}

pub(super) fn abs(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    match call.tensor(0)? {
        x if x.node().is_some_and(|node| this.graph.is_never_negative(node)) => Ok(x.clone()),
        x => this.zip([x], call.span, |graph, [x]| magnitude(graph, x)),
    }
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
        ([], _) if function == Binary::Min => call.reduce(
            this,
            Reduction(|graph, all| reductions::fold(graph, Binary::Min, all), None),
            false,
        ),
        ([], _) => call.reduce(
            this,
            Reduction(|graph, all| reductions::fold(graph, Binary::Max, all), None),
            false,
        ),
        (_, Some(axis)) => Err(fault!(axis.span, "`axis` goes with a single argument")),
        (rest, None) => rest.iter().try_fold(call.tensor(0)?.clone(), |so_far, next| {
            this.binary(function, [&so_far, next.tensor()?], call.span)
        }),
    }
}

pub(super) fn clamp(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let tensors = [call.tensor(0)?, call.tensor(1)?, call.tensor(2)?];
    let result = this.zip(tensors, call.span, |graph, [x, low, high]| {
        let raised = graph.binary(Binary::Max, x, low);
        graph.binary(Binary::Min, raised, high)
    })?;
    let [lows, highs] = [tensors[1], tensors[2]]
        .map(|side| side.roots().iter().map(|&e| this.graph.value(e)).cycle());
    let pairs = lows
        .zip(highs)
        .take(tensors[1].roots().len().max(tensors[2].roots().len()).min(result.size()));
    let is_crossed = pairs.filter_map(|(low, high)| low.zip(high)).any(|(low, high)| low > high);
    if is_crossed {
        return Err(fault!(call.span, "in `clamp(x, low, high)`, `low` exceeds `high`"));
    }
    Ok(result)
}

pub(super) fn huber(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let delta = call.tensor(1)?;
    let mut constants = delta.roots().iter().filter_map(|&delta| this.graph.value(delta));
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
