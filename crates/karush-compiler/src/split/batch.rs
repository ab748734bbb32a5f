//! Finds expressions that differ only in what they read, so that they can share a kernel.

use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::kernel::Kernel;
use crate::partition::Partition;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

/// Lists of expressions that have one shape.
pub(crate) struct Batch {
    pub shape: Shape,
    /// Which of the given lists they are.
    pub members: Vec<usize>,
    /// For each input of the kernel, what each member passes. Unknowns come first.
    pub columns: Vec<Vec<Expr>>,
    /// The number of inputs that are unknowns.
    pub unknowns: usize,
}

/// Expressions with their leaves left out, numbered in the order of a depth-first walk.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    nodes: Vec<(Kind, Vec<Operand>)>,
    outputs: Vec<Operand>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Unknown,
    Unary(Unary),
    Binary(Binary),
    Select,
    Sum,
    Dot,
    Norm2,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operand {
    Node(usize),
    Input(usize),
    Literal(u64),
}

/// A label for each root. Roots that share a node that `joins` accepts get the same one.
pub(crate) fn components(
    graph: &Graph,
    roots: &[Expr],
    joins: impl Fn(Expr) -> bool,
) -> Vec<usize> {
    let (mut sets, mut owners) = (Partition::new(roots.len()), FxHashMap::default());
    for (k, &root) in roots.iter().enumerate() {
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            match owners.entry(expr) {
                Entry::Occupied(owner) => sets.join(k, *owner.get()),
                Entry::Vacant(owner) => {
                    owner.insert(k);
                    graph.operands(expr, |e| pending.extend(joins(e).then_some(e)));
                }
            }
        }
    }
    (0..roots.len()).map(|k| sets.root(k)).collect()
}

/// Batches `lists`. A node that `is_given` accepts, as it must every constant, is passed in.
pub(crate) fn batches(
    graph: &Graph,
    lists: &[Vec<Expr>],
    is_given: impl Fn(Expr) -> bool,
) -> Vec<Batch> {
    let (mut shapes, mut numbers) = (Vec::new(), FxHashMap::default());
    for (member, outputs) in lists.iter().enumerate() {
        let (shape, leaves) = Walk::describe(graph, outputs, &is_given);
        let number = *numbers.entry(shape).or_insert_with_key(|shape| {
            shapes.push((shape.clone(), Vec::new(), Vec::new()));
            shapes.len() - 1
        });
        shapes[number].1.push(member);
        shapes[number].2.push(leaves);
    }
    shapes
        .into_iter()
        .map(|(shape, members, all)| Batch::new(graph, shape, members, &all))
        .collect()
}

#[derive(Default)]
struct Leaves {
    unknowns: Vec<Expr>,
    /// One for each use, so that a chance equality of two constants leaves the shape alone.
    given: Vec<Expr>,
}

impl Batch {
    /// Folds in the constants that all members share, and merges equal inputs.
    fn new(graph: &Graph, mut shape: Shape, members: Vec<usize>, leaves: &[Leaves]) -> Self {
        let unknowns = leaves[0].unknowns.len();
        let unknown = |k| leaves.iter().map(|member| member.unknowns[k]).collect();
        let mut columns: Vec<Vec<Expr>> = (0..unknowns).map(|k: usize| unknown(k)).collect();
        let mut numbers = FxHashMap::default();
        let operands =
            shape.nodes.iter_mut().flat_map(|node| &mut node.1).chain(&mut shape.outputs);
        for operand in operands {
            let Operand::Input(k) = *operand else { continue };
            let column: Vec<Expr> = leaves.iter().map(|member| member.given[k]).collect();
            *operand = match graph.node(column[0]) {
                Node::Const(bits) if column.iter().all(|&e| e == column[0]) => {
                    Operand::Literal(bits)
                }
                _ => Operand::Input(*numbers.entry(column).or_insert_with_key(|column| {
                    columns.push(column.clone());
                    columns.len() - 1
                })),
            };
        }
        Self { shape, members, columns, unknowns }
    }
}

struct Walk<'a, F> {
    graph: &'a Graph,
    is_given: F,
    numbers: FxHashMap<Expr, usize>,
    shape: Shape,
    leaves: Leaves,
}

impl<'a, F: Fn(Expr) -> bool> Walk<'a, F> {
    fn describe(graph: &'a Graph, outputs: &[Expr], is_given: F) -> (Shape, Leaves) {
        let (numbers, shape, leaves) = Default::default();
        let mut walk = Self { graph, is_given, numbers, shape, leaves };
        let mut pending: Vec<(Expr, bool)> = outputs.iter().rev().map(|&e| (e, false)).collect();
        while let Some((expr, entered)) = pending.pop() {
            if entered {
                walk.record(expr);
            } else if !(walk.is_given)(expr) && !walk.numbers.contains_key(&expr) {
                pending.push((expr, true));
                let first = pending.len();
                graph.operands(expr, |operand| pending.push((operand, false)));
                pending[first..].reverse();
            }
        }
        walk.shape.outputs = outputs.iter().map(|&output| walk.operand(output)).collect();
        (walk.shape, walk.leaves)
    }

    fn operand(&mut self, expr: Expr) -> Operand {
        self.numbers.get(&expr).map(|&number| Operand::Node(number)).unwrap_or_else(|| {
            self.leaves.given.push(expr);
            Operand::Input(self.leaves.given.len() - 1)
        })
    }

    fn record(&mut self, expr: Expr) {
        let (graph, mut operands) = (self.graph, Vec::new());
        graph.operands(expr, |operand| operands.push(self.operand(operand)));
        let kind = match graph.node(expr) {
            Node::Unary(function, _) => Kind::Unary(function),
            Node::Binary(function, _, exponent) => {
                // Small powers become multiplications and roots, so each is a shape of its own.
                let small = |p: &f64| function == Binary::Pow && p.abs() <= 8.0 && p % 0.5 == 0.0;
                if let Some(power) = graph.value(exponent).filter(small) {
                    operands[1] = Operand::Literal(power.to_bits());
                }
                Kind::Binary(function)
            }
            Node::Select(..) => Kind::Select,
            Node::Sum(_) => Kind::Sum,
            Node::Dot(..) => Kind::Dot,
            Node::Norm2(_) => Kind::Norm2,
            Node::Tensor(..) | Node::Element(..) => unreachable!("a kernel holds no tensor"),
            Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_) => {
                self.leaves.unknowns.push(expr);
                Kind::Unknown
            }
        };
        self.numbers.insert(expr, self.shape.nodes.len());
        self.shape.nodes.push((kind, operands));
    }
}

impl Batch {
    /// The function that each member is, of its entries in the columns.
    pub fn kernel(&self) -> Kernel {
        let (mut graph, mut nodes, mut unknowns) = (Graph::default(), Vec::new(), 0);
        let images = |graph: &mut Graph, nodes: &[Expr], operands: &[Operand]| -> Vec<Expr> {
            let image = |operand: &Operand| match *operand {
                Operand::Node(number) => nodes[number],
                Operand::Input(k) => graph.insert(Node::Input(k as u32)),
                Operand::Literal(bits) => graph.insert(Node::Const(bits)),
            };
            operands.iter().map(image).collect()
        };
        for (kind, operands) in &self.shape.nodes {
            let e = images(&mut graph, &nodes, operands);
            nodes.push(match *kind {
                Kind::Unknown => {
                    unknowns += 1;
                    graph.insert(Node::Input(unknowns - 1))
                }
                Kind::Unary(function) => graph.unary(function, e[0]),
                Kind::Binary(function) => graph.binary(function, e[0], e[1]),
                Kind::Select => graph.select(e[0], e[1], e[2]),
                Kind::Sum => graph.sum(&e),
                Kind::Dot => graph.dot_of(&e[..e.len() / 2], &e[e.len() / 2..]),
                Kind::Norm2 => graph.norm2(&e),
            });
        }
        let outputs = images(&mut graph, &nodes, &self.shape.outputs);
        Kernel { graph, inputs: self.columns.len(), outputs }
    }
}
