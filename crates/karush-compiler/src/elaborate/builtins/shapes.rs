//! Functions that make and rearrange tensors.

use super::{Call, Elaborator, Tensor};
use crate::elaborate::tensor::{describe, strides};
use crate::elaborate::{indexing::Selection, whole::SMALL};
use crate::expr::{Dependence, Expr};
use crate::syntax::{Outcome, fault};
use crate::tensor::{Axis, Places};

pub(super) fn len(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let length =
        call.tensor(0)?.shape().first().ok_or_else(|| call.wrong(0, "a vector or a matrix"))?;
    Ok(this.graph.constant(*length as f64).into())
}

pub(super) fn transpose(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    this.transposed(call.tensor(0)?, call.span)
}

pub(super) fn reshape(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (tensor, shape) = (call.tensor(0)?, this.shape(&call.arguments[1])?);
    let size: usize = shape.iter().product();
    if size != tensor.size() {
        return Err(fault!(call.span, "cannot reshape {} to `{shape:?}`", tensor.described())
            .note(format!("they have {} and {size} elements", tensor.size())));
    }
    let Some(node) = tensor.node() else { return Ok(Tensor::new(shape, tensor.items().to_vec())) };
    let node = this.graph.reshape(node, &shape);
    Ok(this.wrap(node))
}

/// A scalar counts as a vector of one element.
pub(super) fn concat(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let shape_of = |position| {
        call.tensor(position).map(|tensor| if tensor.rank() == 0 { &[1] } else { tensor.shape() })
    };
    let mut shape = shape_of(0)?.to_vec();
    let axis = call.axis_of(this, &shape)?.unwrap_or(0);
    for position in 1..call.arguments.len() {
        let other = shape_of(position)?;
        let agrees = |each: usize| each == axis || other[each] == shape[each];
        if other.len() != shape.len() || !(0..shape.len()).all(agrees) {
            let (first, other) = (describe(shape_of(0)?), call.tensor(position)?.described());
            let span = call.arguments[position].span;
            return Err(fault!(span, "cannot join {other} to {first} along axis {axis}")
                .help("all other sizes must agree; `[v]` makes a row of a vector"));
        }
        shape[axis] = shape[axis].saturating_add(other[axis]);
    }
    let parts = call.arguments.iter().map(|argument| argument.tensor().cloned());
    this.join(
        &parts.collect::<Outcome<Vec<_>>>()?,
        shape[..axis].iter().product(),
        shape,
        call.span,
    )
}

pub(super) fn diag(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let tensor = call.tensor(0)?;
    match *tensor.shape() {
        [order] if order > SMALL && this.dependence(tensor) != Dependence::Constant => {
            this.admit(&[order; 2], call.span)?;
            let node = this.node_of(tensor);
            let matrix = this.graph.einsum(&[(node, &[0])], &[0, 0], &[order; 2]);
            Ok(this.wrap(matrix))
        }
        [order] => {
            let values = this.listed(tensor, call.span)?;
            diagonal(this, order, &values, call)
        }
        [rows, columns] => {
            let length = rows.min(columns);
            let places = Places { first: 0, axes: vec![Axis::Even(length, columns as isize + 1)] };
            this.part(tensor, Selection { shape: vec![length], places, moving: None }, call.span)
        }
        _ => Err(call.wrong(0, "a vector or a matrix")),
    }
}

pub(super) fn eye(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let order = this.size(&call.arguments[0])?;
    diagonal(this, order, &Expr::ONE.into(), call)
}

pub(super) fn diagonal(
    this: &mut Elaborator,
    order: usize,
    values: &Tensor,
    call: &Call,
) -> Outcome<Tensor> {
    let mut items = vec![Expr::ZERO; this.reserve(&[order; 2], call.span)?];
    (0..order).for_each(|k| items[k * order + k] = values.spread(k));
    Ok(Tensor::new([order; 2], items))
}

pub(super) fn zeros(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    filled(this, call, Expr::ZERO)
}

pub(super) fn ones(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    filled(this, call, Expr::ONE)
}

fn filled(this: &mut Elaborator, call: &Call, value: Expr) -> Outcome<Tensor> {
    let shape = this.shape(&call.arguments[0])?;
    Ok(Tensor::new(&*shape, vec![value; this.reserve(&shape, call.arguments[0].span)?]))
}

pub(super) fn outer(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (a, b) = (call.vector(0)?, call.vector(1)?);
    let shape = [a.size(), b.size()];
    if let Some(whole) = this.contracted(&[(a, &[0]), (b, &[1])], &[0, 1], &shape, call.span)? {
        return Ok(whole);
    }
    this.reserve(&shape, call.span)?;
    let (a, b) = (this.listed(a, call.span)?, this.listed(b, call.span)?);
    let pairs = a.items().iter().flat_map(|&a| b.items().iter().map(move |&b| (a, b)));
    Ok(Tensor::new(shape, pairs.map(|(a, b)| this.graph.mul(a, b)).collect()))
}

pub(super) fn cross(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let spatial = |position| match call.tensor(position)? {
        tensor if tensor.shape() == [3] => Ok(tensor.items()),
        _ => Err(call.wrong(position, "shape `[3]`")),
    };
    let (a, b) = (spatial(0)?, spatial(1)?);
    let component = |(i, j): (usize, usize)| {
        let (forward, backward) = (this.graph.mul(a[i], b[j]), this.graph.mul(a[j], b[i]));
        this.graph.sub(forward, backward)
    };
    Ok(Tensor::new([3], [(1, 2), (2, 0), (0, 1)].map(component).to_vec()))
}

/// Values at the same place add up.
pub(super) fn sparse(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let shape = this.shape(&call.arguments[0])?;
    if shape.len() != 2 {
        return Err(fault!(call.arguments[0].span, "expected the two sizes of a matrix"));
    }
    let count = call.vector(1)?.size();
    if call.vector(2)?.size() != count {
        return Err(call.wrong(2, &format!("one column for each of the {count} rows")));
    }
    let values = this.stretch(call.tensor(3)?, &[count], "the values", call.arguments[3].span)?;
    let mut places = vec![0; count];
    for (axis, stride) in strides(&shape).into_iter().enumerate() {
        let (operand, what) = (&call.arguments[axis + 1], ["row", "column"][axis]);
        for (place, index) in places.iter_mut().zip(this.wholes(operand, "an index")?) {
            let inside = usize::try_from(index).ok().filter(|&index| index < shape[axis]);
            let outside = || fault!(operand.span, "{what} {index} is outside shape `{shape:?}`");
            *place += inside.ok_or_else(outside)? * stride;
        }
    }
    let mut items = vec![Expr::ZERO; this.reserve(&shape, call.arguments[0].span)?];
    for (place, &value) in places.into_iter().zip(values.items()) {
        items[place] = this.graph.add(items[place], value);
    }
    Ok(Tensor::new(shape, items))
}
