//! An LU factorisation in scalars, for matrices that are tiny or mostly zeros.
//!
//! Row exchanges are `select`s, so the pivots are chosen at run time and every derivative is that
//! of the elimination actually taken. Constant entries and structural zeros fold away.

use crate::expr::{Binary, Expr, Graph, Unary};

/// Up to this order a determinant is a polynomial, whose derivatives hold at singular matrices too.
pub(crate) const LARGEST_EXPANSION: usize = 4;

/// `P [A B] = L [U Y]`. Each row holds its part of `L` below the diagonal, then of `U`, then of `Y`.
struct Factors {
    rows: Vec<Vec<Expr>>,
    /// The determinant of `P`.
    sign: Expr,
}

impl Factors {
    /// Doolittle's order of the work makes each entry a single dot product.
    fn new(graph: &mut Graph, rows: Vec<Vec<Expr>>, exchanges: bool) -> Self {
        let (order, width) = (rows.len(), rows.first().map_or(0, Vec::len));
        let mut factors = Self { rows, sign: Expr::ONE };
        for k in 0..order {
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
        factors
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

/// The `x` with `a x = b`, and the pivots. `b` has as many rows as `a`.
pub(crate) fn solve(graph: &mut Graph, a: &[Expr], b: &[Expr]) -> (Vec<Expr>, Vec<Expr>) {
    let order = a.len().isqrt();
    let (count, mut rows) = (b.len() / order.max(1), rows_of(order, a));
    rows.iter_mut().zip(rows_of(count, b)).for_each(|(row, extra)| row.extend(extra));
    let factors = Factors::new(graph, rows, true);
    let mut solution = vec![Expr::ZERO; b.len()];
    for j in 0..count {
        for (i, row) in factors.rows.iter().enumerate().rev() {
            let later: Vec<Expr> = (i + 1..order).map(|k| solution[k * count + j]).collect();
            let known = graph.dot_of(&row[i + 1..order], &later);
            let rest = graph.sub(row[order + j], known);
            solution[i * count + j] = graph.div(rest, row[i]);
        }
    }
    (solution, factors.pivots())
}

pub(crate) fn det(graph: &mut Graph, a: &[Expr]) -> Expr {
    let rows = rows_of(a.len().isqrt(), a);
    if rows.len() <= LARGEST_EXPANSION {
        return expand(graph, &rows, &Vec::from_iter(0..rows.len()));
    }
    let factors = Factors::new(graph, rows, true);
    let magnitude = factors.pivots().into_iter().fold(Expr::ONE, |a, b| graph.mul(a, b));
    graph.mul(factors.sign, magnitude)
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

/// The logarithm of the determinant, and the pivots. Without exchanges those are all positive just
/// where a symmetric matrix is positive definite. Elsewhere the value is NaN, which makes a line
/// search step back.
pub(crate) fn logdet(graph: &mut Graph, a: &[Expr]) -> (Expr, Vec<Expr>) {
    let pivots = Factors::new(graph, rows_of(a.len().isqrt(), a), false).pivots();
    let logarithms: Vec<Expr> = pivots.iter().map(|&pivot| graph.unary(Unary::Ln, pivot)).collect();
    (graph.sum(&logarithms), pivots)
}
