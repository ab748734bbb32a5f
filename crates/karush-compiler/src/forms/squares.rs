//! Sums of squares.

use super::sum::Form;
use crate::expr::{Binary, Expr, Graph, Node};
use crate::tensor::Op;
use crate::tensor::lower::Lowering;
use std::collections::BTreeSet;

/// `(weight, [left, right])` of each product in the weighted sum `root`, and its other nonlinear
/// terms. Tensors are written out down to the products, whose factors may still read some.
pub(crate) fn products(graph: &mut Graph, root: Expr) -> (Vec<(Expr, [Expr; 2])>, Vec<Expr>) {
    let (mut products, mut others) = (Vec::new(), Vec::new());
    let (mut pending, mut lowering) = (vec![(root, Expr::ONE)], Lowering::default());
    while let Some((sum, outer)) = pending.pop() {
        for (atom, weight) in Form::of(graph, sum).atoms {
            let weight = graph.mul(outer, weight);
            match graph.node(atom) {
                Node::Binary(Binary::Mul, left, right) => products.push((weight, [left, right])),
                Node::Element(tensor, _) if matches!(graph.tensor(tensor).op, Op::Formal(..)) => {}
                Node::Element(..) => match lowering.step(graph, atom) {
                    Ok(inner) => pending.push((inner, weight)),
                    Err(_) => return (products, vec![atom]),
                },
                _ => others.push(atom),
            }
        }
    }
    (products, others)
}

/// Whether `cost` is a quadratic form in some residuals, plus a linear function. Each residual
/// must be squared, as in `sum_squares(r)`, `w * r * r` and `quad_form(r, w)`.
pub(crate) fn is_sum_of_squares(graph: &mut Graph, cost: Expr) -> bool {
    // A factor that is a tensor's element may hide that it is a sum of residuals.
    has_only_squares(graph, cost)
        || (Lowering::default().run(graph, &[cost], |graph, tensor| graph.varies(tensor)))
            .is_ok_and(|scalars| scalars[0] != cost && has_only_squares(graph, scalars[0]))
}

/// [`is_sum_of_squares`], as far as that shows without writing the residuals out.
pub(crate) fn has_only_squares(graph: &mut Graph, cost: Expr) -> bool {
    let (products, others) = products(graph, cost);
    let (mut used, mut squared) = (BTreeSet::new(), BTreeSet::new());
    for (weight, factors) in products {
        if factors[0] == factors[1] && graph.value(weight).is_some_and(|weight| weight < 0.0) {
            return false;
        }
        let [left, right] = factors.map(|factor| terms(graph, factor));
        squared.extend(left.intersection(&right).copied());
        used.extend(left.into_iter().chain(right));
    }
    others.is_empty() && !used.is_empty() && used == squared
}

/// The unknowns and atoms that `root` is a weighted sum of.
fn terms(graph: &mut Graph, root: Expr) -> BTreeSet<Expr> {
    let Form { linear, atoms, .. } = Form::of(graph, root);
    let unknowns = linear.into_iter().map(|(unknown, _)| graph.insert(Node::Var(unknown as u32)));
    unknowns.chain(atoms.into_iter().map(|(atom, _)| atom)).collect()
}
