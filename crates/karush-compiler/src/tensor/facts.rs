//! What a node costs, and how it depends on the unknowns: all from shapes, never from elements.

use super::{Op, Product, Scan, Signature};
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::FxHashMap;

/// The degree of all that is no polynomial of degree two at most.
pub(crate) const NONLINEAR: u8 = 3;

/// Upper estimates for one node.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct Facts {
    /// Its degree as a polynomial in the unknowns.
    pub degree: u8,
    /// The unknowns that one element reads.
    pub reach: usize,
    /// The most unknowns that one nonlinear operation, here or beneath, ties together.
    pub coupling: usize,
    /// A bit for each axis along which the elements read different unknowns.
    apart: u64,
}

impl Facts {
    const UNKNOWN: Self = Self { degree: 1, reach: 1, coupling: 0, apart: u64::MAX };

    fn sum(self, other: Self) -> Self {
        Self {
            degree: self.degree.max(other.degree),
            reach: self.reach.saturating_add(other.reach),
            coupling: self.coupling.max(other.coupling),
            apart: self.apart | other.apart,
        }
    }

    fn product(self, other: Self) -> Self {
        let degree = (self.degree + other.degree).min(NONLINEAR);
        let sum = Self { degree, ..self.sum(other) };
        if self.degree.min(other.degree) > 0 { sum.coupled() } else { sum }
    }

    fn coupled(self) -> Self {
        Self { coupling: self.coupling.max(self.reach), ..self }
    }

    fn nonlinear(self) -> Self {
        if self.degree == 0 { self } else { Self { degree: NONLINEAR, ..self.coupled() } }
    }

    /// For something that reads all along the first axes, which are of these sizes, and has the rest.
    fn across(self, sizes: &[usize]) -> Self {
        let apart = sizes.iter().enumerate().filter(|(axis, _)| self.apart >> axis & 1 == 1);
        let reach = apart.fold(self.reach, |reach, (_, &size)| reach.saturating_mul(size));
        Self { reach, apart: self.apart >> sizes.len(), ..self }
    }

    /// For something that has so many new axes in front, along which it reads the same.
    fn behind(self, axes: usize) -> Self {
        Self { apart: self.apart << axes, ..self }
    }
}

/// The facts of the nodes that have been asked for.
#[derive(Default)]
pub(crate) struct Survey {
    nodes: FxHashMap<Expr, Facts>,
    /// Those of one result of a map or a scan, given its operands', for all stages that call it.
    results: FxHashMap<(Signature, usize, Vec<Facts>), Facts>,
}

impl Survey {
    pub fn of(&mut self, graph: &Graph, root: Expr) -> Facts {
        let is_new = |known: &Self, expr| graph.varies(expr) && !known.nodes.contains_key(&expr);
        if is_new(self, root) {
            for expr in graph.reachable(&[root], |expr| is_new(self, expr)) {
                if is_new(self, expr) {
                    let facts = self.measure(graph, expr);
                    self.nodes.insert(expr, facts);
                }
            }
        }
        self.known(root)
    }

    fn known(&self, expr: Expr) -> Facts {
        self.nodes.get(&expr).copied().unwrap_or_default()
    }

    fn measure(&mut self, graph: &Graph, expr: Expr) -> Facts {
        if graph.is_tensor(expr) {
            return self.tensor(graph, expr);
        }
        let (of, mut all) = (|operand| self.known(operand), Facts::default());
        match graph.node(expr) {
            Node::Var(_) | Node::Input(_) => return Facts::UNKNOWN,
            Node::Binary(Binary::Mul, a, b) => return of(a).product(of(b)),
            Node::Dot(a, b) => {
                let (a, b) = (graph.items(a), graph.items(b));
                return a.iter().zip(&*b).fold(all, |all, (&a, &b)| all.sum(of(a).product(of(b))));
            }
            _ => graph.operands(expr, |operand| all = all.sum(of(operand))),
        }
        match graph.node(expr) {
            Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => all,
            Node::Sum(_) | Node::Element(..) => all,
            Node::Binary(Binary::Div, _, divisor) if of(divisor).degree == 0 => all,
            _ => all.nonlinear(),
        }
    }

    fn tensor(&mut self, graph: &Graph, expr: Expr) -> Facts {
        let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr));
        let each = operands.iter().map(|&operand| self.known(operand));
        let core = |k: usize, rank: usize| {
            self.known(operands[k]).across(&graph.shape(operands[k])[..rank])
        };
        match &tensor.op {
            Op::Parameter(_) | Op::Formal(..) => Facts::UNKNOWN,
            Op::Stack => Facts { apart: u64::MAX, ..widest(each) },
            Op::Gather(_) | Op::Scatter(_) => {
                let (source, shape) = (self.known(operands[0]), graph.shape(operands[0]));
                let is_apart = source.across(&shape).reach > source.reach;
                Facts { apart: if is_apart { u64::MAX } else { 0 }, ..source }
            }
            Op::Add => each.fold(Facts::default(), Facts::sum),
            Op::Einsum(_) => self.product(&graph.product_of(expr).expect("it is an einsum")),
            Op::Map(_) | Op::Scan(_) | Op::Factor { .. } => Facts::default(),
            &Op::Result(k) => {
                let Node::Tensor(signature, list) = graph.node(operands[0]) else { unreachable!() };
                let key =
                    (signature, k, graph.items(list).iter().map(|&e| self.known(e)).collect());
                let facts = self.results.get(&key).copied();
                let facts = facts.unwrap_or_else(|| self.result(graph, operands[0], k));
                *self.results.entry(key).or_insert(facts)
            }
            Op::Solve { .. } => core(0, 2).nonlinear().product(core(2, 1)).behind(1),
            Op::Determinant { .. } => core(0, 2).nonlinear(),
        }
    }

    fn product(&self, product: &Product) -> Facts {
        let (mut term, mut spread) = (Facts::default(), 0_usize);
        for (factor, labels) in &product.factors {
            let own = self.known(*factor);
            let apart = labels.iter().enumerate().filter(|(axis, _)| own.apart >> axis & 1 == 1);
            let apart: Vec<usize> = super::distinct(apart.map(|(_, &label)| label));
            let summed = apart.iter().filter(|label| !product.result.contains(label));
            spread = spread
                .saturating_add(summed.fold(own.reach, |r, &l| r.saturating_mul(product.sizes[l])));
            let kept = product.result.iter().enumerate().filter(|(_, label)| apart.contains(label));
            term = term.product(Facts { apart: kept.map(|(axis, _)| 1 << axis).sum(), ..own });
        }
        Facts { reach: spread, ..term }
    }

    fn result(&self, graph: &Graph, source: Expr, k: usize) -> Facts {
        let (tensor, operands) = (graph.tensor(source), graph.arguments(source));
        let across = |operand: Expr, rest: usize| {
            let shape = graph.shape(operand);
            self.known(operand).across(&shape[..shape.len() - rest])
        };
        match &tensor.op {
            Op::Map(outputs) => {
                let values = graph.items(outputs[k].values);
                let cores = operands.iter().zip(graph.cores(source));
                let inputs =
                    cores.flat_map(|(&e, size)| vec![self.known(e); size]).collect::<Vec<_>>();
                let mut body = Self::default();
                for expr in graph.reachable(&values, |_| true) {
                    if let Node::Input(input) = graph.node(expr) {
                        body.nodes.insert(expr, inputs[input as usize]);
                    }
                }
                let own = widest(values.iter().map(|&value| body.of(graph, value)));
                let all = operands
                    .iter()
                    .map(|&e| across(e, tensor.shape.len()))
                    .fold(Facts::default(), Facts::sum);
                let (reach, rank) = (own.reach.min(all.reach), outputs[k].core.len());
                let apart = all.apart << rank | if reach < all.reach { (1 << rank) - 1 } else { 0 };
                Facts {
                    reach,
                    coupling: own.coupling.min(all.reach.max(all.coupling)),
                    apart,
                    ..own
                }
            }
            Op::Scan(scan) => {
                let all = operands.iter().map(|&e| across(e, 0)).fold(Facts::default(), Facts::sum);
                let facts =
                    Facts { degree: self.degrees(graph, scan, &operands)[k], apart: 0, ..all };
                if facts.degree > 1 { facts.coupled() } else { facts }
            }
            _ => unreachable!("only maps and scans have results"),
        }
    }

    /// The degree of each carry: turns are taken until none rises.
    fn degrees(&self, graph: &Graph, scan: &Scan, operands: &[Expr]) -> Vec<u8> {
        let mut degrees: Vec<u8> =
            operands.iter().map(|&operand| self.known(operand).degree).collect();
        loop {
            let facts = degrees.iter().map(|&degree| Facts { degree, ..Facts::default() });
            let (mut body, before) = (Self::default(), degrees.clone());
            body.nodes.extend(scan.formals.iter().copied().zip(facts));
            for (degree, &next) in degrees.iter_mut().zip(&scan.next) {
                *degree = body.of(graph, next).degree.max(*degree);
            }
            if degrees == before {
                return degrees;
            }
        }
    }
}

fn widest(each: impl Iterator<Item = Facts>) -> Facts {
    each.fold(Facts::default(), |a, b| Facts { reach: a.reach.max(b.reach), ..a.sum(b) })
}

impl Graph {
    /// The scalar operations that `expr` itself stands for. Those that move data count too.
    pub(crate) fn work(&self, expr: Expr) -> usize {
        let Node::Tensor(signature, operands) = self.node(expr) else {
            return match self.node(expr) {
                Node::Sum(list) | Node::Dot(list, _) | Node::Norm2(list) => self.items(list).len(),
                Node::Unary(..) | Node::Binary(..) | Node::Select(..) => 1,
                _ => 0,
            };
        };
        let (tensor, first) = (self.tensor(expr), self.items(operands).first().copied());
        let each = match &tensor.op {
            Op::Einsum(einsum) if !einsum.is_view() => {
                return self.product_of(expr).map_or(0, |p| p.work());
            }
            Op::Add => self.items(operands).len().saturating_sub(1),
            Op::Scatter(places) => return places.count(),
            Op::Map(_) | Op::Scan(_) => *self.signatures.lengths[signature.0 as usize]
                .get_or_init(|| self.length(&self.body(expr)).max(1)),
            Op::Factor { .. } => tensor.shape[1] / 3,
            Op::Solve { .. } => tensor.shape[0],
            Op::Determinant { .. } => first.map_or(0, |a| self.shape(a)[0].pow(3) / 3),
            _ => 0,
        };
        tensor.size().saturating_mul(each)
    }

    /// The work of all nodes under `roots` that `counts` accepts.
    pub(crate) fn work_under(&self, roots: &[Expr], counts: impl Fn(Expr) -> bool) -> usize {
        let nodes = self.operations(roots, &counts).into_iter().filter(|&expr| counts(expr));
        nodes.fold(0, |total, expr| total.saturating_add(self.work(expr)))
    }
}
