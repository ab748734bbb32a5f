//! An expression as a weighted sum of unknowns and of nonlinear atoms.

use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::tensor::Op;
use std::collections::BTreeMap;

/// `constant + Σ weight · unknown + Σ weight · atom`, with weights that are free of unknowns.
#[derive(Clone)]
pub(crate) struct Form {
    pub constant: Expr,
    /// `(unknown, weight)`, ascending.
    pub linear: Vec<(usize, Expr)>,
    /// `(atom, weight)`, ascending.
    pub atoms: Vec<(Expr, Expr)>,
}

impl Form {
    pub fn of(graph: &mut Graph, root: Expr) -> Self {
        let mut sum =
            Expansion { graph, pending: BTreeMap::new(), constants: vec![], linear: vec![] };
        let mut atoms = Vec::new();
        sum.push(root, Expr::ONE);
        // Users come before their operands, so a shared node is expanded once.
        while let Some((expr, weight)) = sum.pending.pop_last() {
            if !sum.expand(expr, weight) {
                atoms.push((expr, weight));
            }
        }
        let Expansion { constants, linear, .. } = sum;
        atoms.reverse();
        Self {
            constant: graph.sum(&constants),
            linear: merge(graph, linear),
            atoms: merge(graph, atoms),
        }
    }
}

/// Sorts `terms`, adds the weights of equal ones, and drops those that cancel.
fn merge<K: Ord + Copy>(graph: &mut Graph, mut terms: Vec<(K, Expr)>) -> Vec<(K, Expr)> {
    terms.sort_by_key(|&(key, _)| key);
    let total = |equal: &[(K, Expr)]| match equal {
        &[only] => only,
        _ => (equal[0].0, graph.sum(&equal.iter().map(|&(_, weight)| weight).collect::<Vec<_>>())),
    };
    terms.chunk_by(|a, b| a.0 == b.0).map(total).filter(|term| term.1 != Expr::ZERO).collect()
}

struct Expansion<'a> {
    graph: &'a mut Graph,
    pending: BTreeMap<Expr, Expr>,
    constants: Vec<Expr>,
    linear: Vec<(usize, Expr)>,
}

impl Expansion<'_> {
    fn push(&mut self, expr: Expr, weight: Expr) {
        if let Node::Var(unknown) = self.graph.node(expr) {
            self.linear.push((unknown as usize, weight));
        } else if self.graph.varies(expr) {
            let total = self.pending.entry(expr).or_insert(Expr::ZERO);
            *total = self.graph.add(*total, weight);
        } else {
            self.constants.push(self.graph.mul(weight, expr));
        }
    }

    fn push_product(&mut self, a: Expr, b: Expr, weight: Expr) {
        let (factor, rest) = match (self.graph.varies(a), self.graph.varies(b)) {
            (true, true) => (Expr::ONE, self.graph.mul(a, b)),
            (true, false) => (b, a),
            (false, _) => (a, b),
        };
        let weight = if weight == Expr::ONE { factor } else { self.graph.mul(weight, factor) };
        self.push(rest, weight);
    }

    /// Hands `weight` on to the operands of `expr`, if it is linear in them.
    fn expand(&mut self, expr: Expr, weight: Expr) -> bool {
        let varies = |operand| self.graph.varies(operand);
        match self.graph.node(expr) {
            Node::Unary(Unary::Neg, a) => self.push_negated(a, weight),
            Node::Binary(Binary::Add, a, b) => {
                [a, b].into_iter().for_each(|e| self.push(e, weight))
            }
            Node::Binary(Binary::Sub, a, b) => {
                self.push(a, weight);
                self.push_negated(b, weight);
            }
            Node::Binary(Binary::Mul, a, b) if !(varies(a) && varies(b)) => {
                self.push_product(a, b, weight);
            }
            Node::Binary(Binary::Div, a, b) if !varies(b) => {
                let weight = self.graph.div(weight, b);
                self.push(a, weight);
            }
            Node::Sum(list) => self.graph.items(list).iter().for_each(|&e| self.push(e, weight)),
            Node::Dot(left, right) => {
                for (&a, &b) in self.graph.items(left).iter().zip(&*self.graph.items(right)) {
                    self.push_product(a, b, weight);
                }
            }
            _ => return false,
        }
        true
    }

    fn push_negated(&mut self, expr: Expr, weight: Expr) {
        let weight = self.graph.neg(weight);
        self.push(expr, weight);
    }
}

/// Which nodes are affine in the unknowns. It catches up with the graph as that grows.
#[derive(Default)]
pub(crate) struct Degrees {
    /// For an affine node, a bound on the number of its unknowns.
    widths: Vec<Option<usize>>,
}

impl Degrees {
    pub fn update(&mut self, graph: &Graph) {
        for expr in graph.nodes_from(self.widths.len()) {
            self.widths.push(self.measure(graph, expr));
        }
    }

    pub fn width(&self, expr: Expr) -> Option<usize> {
        self.widths[expr.index()]
    }

    pub fn is_affine(&self, expr: Expr) -> bool {
        self.width(expr).is_some()
    }

    fn measure(&self, graph: &Graph, expr: Expr) -> Option<usize> {
        let add = |total: usize, width: Option<usize>| Some(total.saturating_add(width?));
        let product = |a, b| match (self.width(a)?, self.width(b)?) {
            (0, width) | (width, 0) => Some(width),
            _ => None,
        };
        match graph.node(expr) {
            _ if !graph.varies(expr) => Some(0),
            Node::Var(_) => Some(1),
            Node::Unary(Unary::Neg, a) => self.width(a),
            Node::Binary(Binary::Add | Binary::Sub, a, b) => add(self.width(a)?, self.width(b)),
            Node::Binary(Binary::Mul, a, b) => product(a, b),
            Node::Binary(Binary::Div, a, b) if !graph.varies(b) => self.width(a),
            Node::Sum(list) => graph.items(list).iter().map(|&e| self.width(e)).try_fold(0, add),
            Node::Dot(a, b) => {
                let (a, b) = (graph.items(a), graph.items(b));
                a.iter().zip(&*b).map(|(&a, &b)| product(a, b)).try_fold(0, add)
            }
            // Only other tensors read these, so their widths need not be right.
            Node::Tensor(_, list) => {
                let (operands, op) = (graph.items(list), &graph.tensor(expr).op);
                let is_linear = matches!(op, Op::Stack | Op::Gather(_) | Op::Scatter(_) | Op::Add)
                    || matches!(op, Op::Einsum(_))
                        && operands.iter().filter(|&&e| graph.varies(e)).count() == 1;
                operands.iter().map(|&e| self.width(e)).try_fold(0, add).filter(|_| is_linear)
            }
            _ => None,
        }
    }
}
