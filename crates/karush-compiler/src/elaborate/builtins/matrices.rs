//! Linear systems and determinants, by an LU factorisation written out in expressions.
//!
//! Row exchanges are `select`s, so the pivots are chosen at run time and every derivative is that
//! of the elimination actually taken. Constant entries and structural zeros fold away.

use super::{Call, Elaborator, Tensor, reductions::prod, shapes};
use crate::expr::{Binary, Expr, Graph, Unary};
use crate::syntax::{Outcome, Span, fault};

/// Up to this order a determinant is a polynomial, whose derivatives hold at singular matrices too.
const LARGEST_EXPANSION: usize = 4;

/// `P [A B] = L [U Y]`. Each row holds its part of `L` below the diagonal, then of `U`, then of `Y`.
struct Factors {
    rows: Vec<Vec<Expr>>,
    /// The determinant of `P`.
    sign: Expr,
}

impl Factors {
    /// Doolittle's order of the work makes each entry a single dot product.
    fn new(
        this: &mut Elaborator,
        rows: Vec<Vec<Expr>>,
        exchanges: bool,
        span: Span,
    ) -> Outcome<Self> {
        let (order, width) = (rows.len(), rows.first().map_or(0, Vec::len));
        let mut factors = Self { rows, sign: Expr::ONE };
        for k in 0..order {
            this.spend(order * width, span)?;
            let graph = &mut this.graph;
            (k..order).for_each(|i| factors.reduce(graph, i, k));
            if exchanges {
                (k + 1..order).for_each(|i| factors.exchange_if_larger(graph, k, i));
            }
            (k + 1..width).for_each(|j| factors.reduce(graph, k, j));
            // Below a pivot of zero all is zero, and must stay so for the determinant to be 0.
            let pivot = factors.rows[k][k];
            let divisor = if exchanges { graph.select(pivot, pivot, Expr::ONE) } else { pivot };
            factors.rows[k + 1..].iter_mut().for_each(|row| row[k] = graph.div(row[k], divisor));
        }
        Ok(factors)
    }

    fn reduce(&mut self, graph: &mut Graph, i: usize, j: usize) {
        let column: Vec<Expr> = self.rows[..i.min(j)].iter().map(|row| row[j]).collect();
        let known = graph.dot_of(&self.rows[i][..column.len()], &column);
        self.rows[i][j] = graph.sub(self.rows[i][j], known);
    }

    fn exchange_if_larger(&mut self, graph: &mut Graph, k: usize, i: usize) {
        let exchange = match [self.rows[k][k], self.rows[i][k]] {
            [_, Expr::ZERO] => return,
            [Expr::ZERO, _] => Expr::ONE,
            candidates => {
                let [pivot, rival] = candidates.map(|entry| graph.unary(Unary::Abs, entry));
                graph.binary(Binary::Less, pivot, rival)
            }
        };
        for j in 0..self.rows[k].len() {
            let (upper, lower) = (self.rows[k][j], self.rows[i][j]);
            self.rows[k][j] = graph.select(exchange, lower, upper);
            self.rows[i][j] = graph.select(exchange, upper, lower);
        }
        let opposite = graph.neg(self.sign);
        self.sign = graph.select(exchange, opposite, self.sign);
    }

    fn pivots(&self) -> Vec<Expr> {
        self.rows.iter().enumerate().map(|(k, row)| row[k]).collect()
    }
}

fn rows_of(order: usize, items: &[Expr]) -> Vec<Vec<Expr>> {
    items.chunks(order.max(1)).map(<[Expr]>::to_vec).collect()
}

pub(super) fn solve(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (order, right) = (call.square(0)?.0, call.tensor(1)?);
    if right.rank() > 2 || right.shape().first() != Some(&order) {
        return Err(call.wrong(1, &format!("a vector or a matrix whose first size is {order}")));
    }
    solve_for(this, call, right)
}

pub(super) fn inv(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let identity = shapes::diagonal(this, call.square(0)?.0, &Expr::ONE.into(), call)?;
    solve_for(this, call, &identity)
}

fn solve_for(this: &mut Elaborator, call: &Call, right: &Tensor) -> Outcome<Tensor> {
    let ((order, items), count) = (call.square(0)?, right.shape().get(1).copied().unwrap_or(1));
    let mut rows = rows_of(order, items);
    rows.iter_mut().zip(rows_of(count, right.items())).for_each(|(row, extra)| row.extend(extra));
    let factors = Factors::new(this, rows, true, call.span)?;
    if factors.pivots().contains(&Expr::ZERO) {
        return Err(fault!(call.arguments[0].span, "this matrix is singular"));
    }
    let mut solution = vec![Expr::ZERO; order * count];
    for j in 0..count {
        this.spend(order * order, call.span)?;
        for (i, row) in factors.rows.iter().enumerate().rev() {
            let later: Vec<Expr> = (i + 1..order).map(|k| solution[k * count + j]).collect();
            let known = this.graph.dot_of(&row[i + 1..order], &later);
            let rest = this.graph.sub(row[order + j], known);
            solution[i * count + j] = this.graph.div(rest, row[i]);
        }
    }
    Ok(Tensor::new(right.shape(), solution))
}

pub(super) fn det(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (order, items) = call.square(0)?;
    let rows = rows_of(order, items);
    if order <= LARGEST_EXPANSION {
        return Ok(expand(&mut this.graph, &rows, &Vec::from_iter(0..order)).into());
    }
    let factors = Factors::new(this, rows, true, call.span)?;
    let magnitude = prod(&mut this.graph, &factors.pivots());
    Ok(this.graph.mul(factors.sign, magnitude).into())
}

/// The determinant of `rows` in the given `columns`, by Laplace's expansion along the first row.
fn expand(graph: &mut Graph, rows: &[Vec<Expr>], columns: &[usize]) -> Expr {
    let Some((first, rest)) = rows.split_first() else { return Expr::ONE };
    columns.iter().enumerate().fold(Expr::ZERO, |total, (k, &column)| {
        let minor = expand(graph, rest, &[&columns[..k], &columns[k + 1..]].concat());
        let term = graph.mul(first[column], minor);
        graph.binary(if k % 2 == 0 { Binary::Add } else { Binary::Sub }, total, term)
    })
}

/// Without exchanges the pivots are all positive just where a symmetric matrix is positive
/// definite. Elsewhere the value is NaN, which makes a line search step back.
pub(super) fn logdet(this: &mut Elaborator, call: &Call) -> Outcome<Tensor> {
    let (order, items) = call.square(0)?;
    let pivots = Factors::new(this, rows_of(order, items), false, call.span)?.pivots();
    if pivots.iter().any(|&pivot| this.graph.value(pivot).is_some_and(|pivot| pivot <= 0.0)) {
        return Err(fault!(call.arguments[0].span, "this matrix is not positive definite"));
    }
    let logarithms: Vec<Expr> =
        pivots.iter().map(|&pivot| this.graph.unary(Unary::Ln, pivot)).collect();
    Ok(this.graph.sum(&logarithms).into())
}
