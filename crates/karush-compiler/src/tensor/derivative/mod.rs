//! Derivatives of tensors, as tensors. Each operation has a forward rule and a reverse rule, whose
//! results are nodes again, so they nest. Many directions are one direction, batched.
//!
//! No scalar may stand between the results and the sources: see [`Graph::vectorize`].

mod kernels;
mod linear;
mod map;
mod scan;
mod solve;

use super::{Axis, Op, Places};
use crate::expr::{Expr, Graph};
use crate::lists::group_by;
pub(super) use kernels::Derived;
use rustc_hash::FxHashMap;

/// The tangent or the cotangent of each operand, or of each result. `None` is zero.
type Changes = Vec<Option<Expr>>;

impl Graph {
    /// How `roots` change as the first tensor of each pair changes by the second.
    pub(crate) fn tangents(&mut self, roots: &[Expr], seeds: &[(Expr, Expr)]) -> Changes {
        let (sources, outer): (Vec<Expr>, _) =
            (seeds.iter().map(|seed| seed.0).collect(), self.place);
        let mut known: FxHashMap<Expr, Changes> =
            seeds.iter().map(|&(e, seed)| (e, vec![Some(seed)])).collect();
        let of = |known: &FxHashMap<Expr, Changes>, expr: &Expr, k: usize| known.get(expr)?[k];
        for expr in self.readers(roots, &sources).into_iter().filter(|expr| !sources.contains(expr))
        {
            self.place = self.place(expr);
            let (tensor, operands) = (self.tensor(expr), self.arguments(expr));
            let given =
                || operands.iter().map(|operand| of(&known, operand, 0)).collect::<Changes>();
            let changes = match &tensor.op {
                &Op::Result(k) => vec![of(&known, &operands[0], k)],
                _ if given().iter().all(Option::is_none) => continue,
                Op::Factor { .. } => continue,
                Op::Map(_) => map::forward(self, expr, &given()),
                Op::Scan(_) => scan::forward(self, expr, &given()),
                Op::Solve { .. } | Op::Determinant { .. } => {
                    vec![Some(solve::forward(self, expr, &given()))]
                }
                _ => vec![Some(linear::forward(self, expr, &given()))],
            };
            known.insert(
                expr,
                changes.into_iter().map(|c| c.filter(|&c| !self.is_zeros(c))).collect(),
            );
        }
        self.place = outer;
        roots.iter().map(|root| of(&known, root, 0)).collect()
    }

    /// The gradient, by each of `sources`, of the sum of the products within the pairs.
    pub(crate) fn cotangents(&mut self, weighted: &[(Expr, Expr)], sources: &[Expr]) -> Changes {
        let (roots, outer): (Vec<Expr>, _) =
            (weighted.iter().map(|pair| pair.0).collect(), self.place);
        let nodes = self.readers(&roots, sources);
        let mut terms: FxHashMap<Expr, Vec<Expr>> = FxHashMap::default();
        weighted.iter().for_each(|&(root, weight)| terms.entry(root).or_default().push(weight));
        let total = |graph: &mut Self, terms: &FxHashMap<Expr, Vec<Expr>>, expr: Expr| {
            let total = graph.total(&graph.shape(expr), terms.get(&expr)?);
            (!graph.is_zeros(total)).then_some(total)
        };
        for &expr in nodes.iter().rev().filter(|expr| !sources.contains(expr)) {
            self.place = self.place(expr);
            let (tensor, operands) = (self.tensor(expr), self.arguments(expr));
            let active: Vec<bool> =
                operands.iter().map(|e| nodes.binary_search(e).is_ok()).collect();
            let results = match tensor.op {
                Op::Result(_) | Op::Factor { .. } => continue,
                Op::Map(_) | Op::Scan(_) => self.results(expr),
                _ => vec![expr],
            };
            let given: Changes =
                results.into_iter().map(|result| total(self, &terms, result)).collect();
            let Some(&first) = given.iter().flatten().next() else { continue };
            let changes = match tensor.op {
                Op::Map(_) => map::reverse(self, expr, &given, &active),
                Op::Scan(_) => scan::reverse(self, expr, &given, &active),
                Op::Solve { .. } | Op::Determinant { .. } => solve::reverse(self, expr, first),
                _ => linear::reverse(self, expr, first, &active),
            };
            for (k, change) in changes.into_iter().enumerate().filter(|&(k, _)| active[k]) {
                terms.entry(operands[k]).or_default().extend(change);
            }
        }
        self.place = outer;
        sources.iter().map(|&source| total(self, &terms, source)).collect()
    }

    /// The derivatives of `roots` by each slice of `source` along its first axis, which become their
    /// last. Any further axes of `source` must be a frame that `roots` share.
    pub(crate) fn forward_jacobians(&mut self, roots: &[Expr], source: Expr) -> Vec<Expr> {
        let shape = self.shape(source);
        let direction = self.placeholder(&shape);
        let tangents = self.tangents(roots, &[(source, direction)]);
        let tangents: Vec<Expr> =
            roots.iter().zip(tangents).map(|(&root, t)| self.or_zeros(t, root)).collect();
        let seeds = self.identity(&shape);
        self.batch(&tangents, &[(direction, seeds)], shape[0])
    }

    /// The derivatives of the elements of `root` by the scalars `leaves`, row by row. Scalars may
    /// stand anywhere between them.
    pub(crate) fn tensor_jacobian(&mut self, root: Expr, leaves: &[Expr]) -> Expr {
        let distinct: Vec<Expr> =
            group_by(leaves.iter().copied(), |&leaf| leaf).iter().map(|same| same[0]).collect();
        let (source, rows) = (self.placeholder(&[distinct.len()]), self.tensor(root).size());
        let mut pairs: Vec<_> = distinct.iter().copied().zip(self.elements(source)).collect();
        // A whole parameter does not read its elements, but must follow them.
        let parameters =
            group_by(distinct.iter().filter_map(|&leaf| Some(self.source(leaf)?.0)), |&e| e);
        for parameter in parameters.into_iter().map(|same| same[0]) {
            let items = self.elements(parameter);
            let items = self.substitute(&items, &pairs);
            pairs.push((parameter, self.stack(&self.shape(parameter), &items)));
        }
        let (columns, root) =
            (self.substitute(leaves, &pairs), self.substitute(&[root], &pairs)[0]);
        let root = self.reshape(root, &[rows]);
        let root = self.vectorize(&[root], &[source])[0];
        let jacobian = match distinct.len() <= rows {
            true => self.forward_jacobians(&[root], source)[0],
            false => self.reverse_jacobian(root, source),
        };
        let columns: Vec<usize> =
            columns.into_iter().filter_map(|column| Some(self.source(column)?.1)).collect();
        let mut places = Places::of(&columns);
        places.axes.insert(0, Axis::Even(rows, distinct.len() as isize));
        let (jacobian, point) = (
            self.gather(jacobian, places, &[rows, leaves.len()]),
            self.stack(&[distinct.len()], &distinct),
        );
        self.substitute(&[jacobian], &[(source, point)])[0]
    }

    /// The derivatives of the vector `root` by the vector `source`, a row at a time.
    fn reverse_jacobian(&mut self, root: Expr, source: Expr) -> Expr {
        let shape = self.shape(root);
        let (weights, seeds) = (self.placeholder(&shape), self.identity(&shape));
        let gradient = self.cotangents(&[(root, weights)], &[source])[0];
        let gradient = self.or_zeros(gradient, source);
        let columns = self.batch(&[gradient], &[(weights, seeds)], shape[0])[0];
        self.last_to_first(columns)
    }

    /// Ones where the first axis of `shape` and a further, last one agree.
    pub(crate) fn identity(&mut self, shape: &[usize]) -> Expr {
        let one = self.stack(&[], &[Expr::ONE]);
        self.einsum(
            &[(one, &[])],
            &Vec::from_iter((0..shape.len()).chain([0])),
            &[shape, &shape[..1]].concat(),
        )
    }

    /// `change`, or zeros in the shape of `like`.
    pub(crate) fn or_zeros(&mut self, change: Option<Expr>, like: Expr) -> Expr {
        change.unwrap_or_else(|| self.total(&self.shape(like), &[]))
    }

    /// The product of the elements of `a` and `b`, each of whose shapes is a tail of `shape`.
    pub(crate) fn hadamard(&mut self, a: Expr, b: Expr, shape: &[usize]) -> Expr {
        let all = Vec::from_iter(0..shape.len());
        let factors = [a, b].map(|e| (e, &all[shape.len() - self.tensor(e).shape.len()..]));
        self.einsum(&factors, &all, shape)
    }
}
