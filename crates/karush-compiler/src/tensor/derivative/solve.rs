//! Solves and determinants, by identities that reuse the factors:
//! `d(A⁻¹b) = A⁻¹(db − dA A⁻¹b)`, `d ln det A = tr(A⁻¹ dA)`, and `d det A = det A · d ln det A`.

use super::Changes;
use crate::expr::{Expr, Graph};
use crate::tensor::{Label, Op};

/// The labels of a matrix and of its two vectors, in a frame of this rank: `y = A x`.
fn labels(frame: usize, transposed: bool) -> [Vec<Label>; 3] {
    let framed = |core: &[Label]| core.iter().copied().chain(2..2 + frame).collect();
    [framed(if transposed { &[1, 0] } else { &[0, 1] }), framed(&[1]), framed(&[0])]
}

fn negated(graph: &mut Graph, tensor: Expr) -> Expr {
    let minus = graph.constant(-1.0);
    let minus = graph.stack(&[], &[minus]);
    graph.hadamard(minus, tensor, &graph.shape(tensor))
}

/// The gradient of a determinant by its matrix.
fn slopes(graph: &mut Graph, expr: Expr) -> Expr {
    let operands = graph.arguments(expr);
    let inverse = graph.inverse(operands[0], operands[1], true);
    match graph.tensor(expr).op {
        Op::Determinant { log: true } => inverse,
        _ => graph.hadamard(expr, inverse, &graph.shape(inverse)),
    }
}

pub(super) fn forward(graph: &mut Graph, expr: Expr, tangents: &[Option<Expr>]) -> Expr {
    let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
    let of_matrix = graph.or_zeros(tangents[0], operands[0]);
    let Op::Solve { transposed } = tensor.op else {
        let ([matrix, ..], slopes) = (labels(tensor.shape.len(), false), slopes(graph, expr));
        return graph.einsum(
            &[(slopes, &matrix), (of_matrix, &matrix)],
            &matrix[2..],
            &tensor.shape,
        );
    };
    let ([matrix, x, y], minus) =
        (labels(tensor.shape.len() - 1, transposed), negated(graph, expr));
    let moved = graph.einsum(&[(of_matrix, &matrix), (minus, &x)], &y, &tensor.shape);
    let right = graph.total(&tensor.shape, &Vec::from_iter(tangents[2].into_iter().chain([moved])));
    graph.store(tensor.op.clone(), &tensor.shape, &[operands[0], operands[1], right])
}

pub(super) fn reverse(graph: &mut Graph, expr: Expr, weights: Expr) -> Changes {
    let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
    let shape = graph.shape(operands[0]);
    let Op::Solve { transposed } = tensor.op else {
        let slopes = slopes(graph, expr);
        return vec![Some(graph.hadamard(weights, slopes, &shape)), None];
    };
    let adjoint = Op::Solve { transposed: !transposed };
    let of_right = graph.store(adjoint, &tensor.shape, &[operands[0], operands[1], weights]);
    let ([matrix, x, y], minus) =
        (labels(tensor.shape.len() - 1, transposed), negated(graph, expr));
    vec![Some(graph.einsum(&[(of_right, &y), (minus, &x)], &matrix, &shape)), None, Some(of_right)]
}

impl Graph {
    /// The factors of `a`, which is `[n, n] ++ frame`.
    pub(crate) fn factors(&mut self, a: Expr, exchanges: bool) -> Expr {
        let mut shape = self.shape(a);
        shape[0] += 1;
        self.store(Op::Factor { exchanges }, &shape, &[a])
    }

    /// The `x` with `a x = b` or `aᵀ x = b`. `b` may have axes between its first and the frame.
    pub(crate) fn solve(&mut self, a: Expr, factors: Expr, b: Expr, transposed: bool) -> Expr {
        let shape = self.shape(b);
        let [a, factors] = [a, factors].map(|tensor| {
            let own = self.shape(tensor);
            let frame = shape.len() + 3 - own.len()..shape.len() + 1;
            self.spread(
                tensor,
                &Vec::from_iter((0..2).chain(frame)),
                &[&own[..2], &shape[1..]].concat(),
            )
        });
        self.store(Op::Solve { transposed }, &shape, &[a, factors, b])
    }

    /// `a⁻¹` or `a⁻ᵀ`.
    pub(crate) fn inverse(&mut self, a: Expr, factors: Expr, transposed: bool) -> Expr {
        let shape = self.shape(a);
        let identity = self.identity(&shape[..1]);
        let identity = self.spread(identity, &[0, 1], &shape);
        self.solve(a, factors, identity, transposed)
    }
}
