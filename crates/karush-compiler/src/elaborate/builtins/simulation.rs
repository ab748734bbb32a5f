//! A step of a differential equation, and a table look-up.

use super::{Call, Elaborator, Tensor};
use crate::elaborate::terms::Operand;
use crate::expr::{Binary, Expr, Graph};
use crate::syntax::{Outcome, fault};

/// The classical Runge-Kutta step: `x + dt/6 · (k₁ + 2 (k₂ + k₃) + k₄)`.
pub(super) fn rk4<'a>(this: &mut Elaborator<'a>, call: &Call<'a>) -> Outcome<Tensor> {
    let (dt, x) = (call.arguments[1].scalar("the step")?, call.tensor(2)?);
    let [two, six] = [2.0, 6.0].map(|value| this.graph.constant(value));
    let [half, sixth] = [two, six].map(|parts| this.graph.div(dt, parts));
    let advance = |this: &mut Elaborator, time: Expr, slope: &Tensor| {
        this.zip([x, &time.into(), slope], call.span, |graph, [x, time, slope]| {
            let change = graph.mul(time, slope);
            graph.add(x, change)
        })
    };
    let mut slopes = vec![slope_at(this, call, x.clone())?];
    for (stage, time) in [half, half, dt].into_iter().enumerate() {
        let state = advance(this, time, &slopes[stage])?;
        slopes.push(slope_at(this, call, state)?);
    }
    let stages = [&slopes[0], &slopes[1], &slopes[2], &slopes[3]];
    let total = this.zip(stages, call.span, |graph, [k1, k2, k3, k4]| {
        let (ends, middle) = (graph.add(k1, k4), graph.add(k2, k3));
        let doubled = graph.mul(two, middle);
        graph.add(ends, doubled)
    })?;
    advance(this, sixth, &total)
}

fn slope_at<'a>(this: &mut Elaborator<'a>, call: &Call<'a>, state: Tensor) -> Outcome<Tensor> {
    let (ode, mut arguments) = (&call.arguments[0], call.arguments[2..].to_vec());
    arguments[0] = Operand::new(state.clone(), arguments[0].span);
    let slope = this.apply(ode, Call { arguments, axis: None, span: call.span })?;
    if slope.shape() != state.shape() {
        let (slope, state) = (slope.described(), state.described());
        return Err(fault!(ode.span, "this function gives {slope} for a state of {state}")
            .help("it must give the rate of change of each element of the state"));
    }
    Ok(slope)
}

pub(super) fn interp(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (knots, values, x) = (call.vector(0)?.items(), call.vector(1)?.items(), call.tensor(2)?);
    this.origins.look_ups.insert(this.graph.place);
    let grid = this.numbers(&call.arguments[0], "the grid")?;
    let rises = grid.windows(2).all(|pair| pair[0] < pair[1]);
    if grid.is_empty() || !rises || !grid.iter().all(|knot| knot.is_finite()) {
        return Err(fault!(
            call.arguments[0].span,
            "the grid must be finite, rising and not empty"
        ));
    }
    if values.len() != grid.len() {
        return Err(call.wrong(1, &format!("one value for each of the {} grid points", grid.len())));
    }
    let look_up_element = |&x: &Expr| {
        this.spend(8 * grid.len(), call.span)?;
        Ok(look_up(&mut this.graph, knots, values, x))
    };
    Ok(Tensor::new(x.shape(), x.items().iter().map(look_up_element).collect::<Outcome<_>>()?))
}

/// The last segment is the one that no comparison picks, so a NaN stays one.
fn look_up(graph: &mut Graph, knots: &[Expr], values: &[Expr], x: Expr) -> Expr {
    let last = knots.len() - 1;
    let mut result = values[last];
    for k in (0..last).rev() {
        let (rise, run) = (graph.sub(values[k + 1], values[k]), graph.sub(knots[k + 1], knots[k]));
        let (slope, along) = (graph.div(rise, run), graph.sub(x, knots[k]));
        let change = graph.mul(slope, along);
        let line = graph.add(values[k], change);
        let is_before_end = graph.binary(Binary::Less, x, knots[k + 1]);
        result = if k + 1 == last { line } else { graph.select(is_before_end, line, result) };
    }
    let is_below = graph.binary(Binary::Less, x, knots[0]);
    let is_above = graph.binary(Binary::LessEqual, knots[last], x);
    let result = graph.select(is_below, values[0], result);
    graph.select(is_above, values[last], result)
}
