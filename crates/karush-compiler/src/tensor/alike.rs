//! Finds expressions that differ only in what they read, so that they can share a kernel.

use super::Signature;
use crate::expr::{Binary, Expr, Graph, Node, Place, Unary};
use crate::kernel::Kernel;
use karush_layout::LANES;
use petgraph::unionfind::UnionFind;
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
    /// Where each node of the first member is written.
    places: Vec<Place>,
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
    Tensor(Signature),
    Element(u32),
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
    let (mut sets, mut owners) = (UnionFind::<usize>::new(roots.len()), FxHashMap::default());
    for (k, &root) in roots.iter().enumerate() {
        let mut pending = vec![root];
        while let Some(expr) = pending.pop() {
            match owners.entry(expr) {
                Entry::Occupied(owner) => _ = sets.union(k, *owner.get()),
                Entry::Vacant(owner) => {
                    owner.insert(k);
                    graph.operands(expr, |e| pending.extend(joins(e).then_some(e)));
                }
            }
        }
    }
    sets.into_labeling()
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
    places: Vec<Place>,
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
        Self { shape, members, columns, unknowns, places: leaves[0].places.clone() }
    }

    /// Where each stage has several members, such as the points of a collocation, puts the first of
    /// all stages first, and so on. Neighbours then read unknowns that are evenly spaced.
    pub fn unweave(&mut self, graph: &Graph) {
        const LONGEST_PERIOD: usize = 32;
        let number = |&expr: &Expr| if let Node::Var(k) = graph.node(expr) { k } else { 0 };
        let columns = self.columns[..self.unknowns].iter().map(|c| c.iter().map(number).collect());
        let (columns, runs): (Vec<Vec<u32>>, _) = (columns.collect(), self.members.len());
        let repeats = |&period: &usize| {
            let is_even = |w: &[u32]| w[0] + w[2 * period] == 2 * w[period];
            columns.iter().all(|column| column.windows(2 * period + 1).all(is_even))
        };
        let Some(period) = (1..=LONGEST_PERIOD.min(runs / LANES)).find(repeats) else { return };
        // A whole pack of neighbours is better left as it is.
        let is_pack = |column: &Vec<u32>| column[..LANES].windows(2).all(|w| w[1] == w[0] + 1);
        if !columns.iter().any(is_pack) {
            let order: Vec<usize> = (0..period).flat_map(|k| (k..runs).step_by(period)).collect();
            self.members = order.iter().map(|&run| self.members[run]).collect();
            for column in &mut self.columns {
                *column = order.iter().map(|&run| column[run]).collect();
            }
        }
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
            Node::Tensor(signature, _) => Kind::Tensor(signature),
            Node::Element(_, index) => Kind::Element(index),
            Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_) => {
                self.leaves.unknowns.push(expr);
                Kind::Unknown
            }
        };
        self.numbers.insert(expr, self.shape.nodes.len());
        self.leaves.places.push(graph.place(expr));
        self.shape.nodes.push((kind, operands));
    }
}

impl Batch {
    /// The function that each member is, of its entries in the columns. It must hold no tensor.
    pub fn kernel(&self) -> Kernel {
        let mut graph = Graph::default();
        let inputs = graph.inputs(0..self.columns.len());
        Kernel { outputs: self.instance(&mut graph, &inputs), graph, inputs: inputs.len() }
    }

    /// Whether the members compute with whole tensors.
    pub fn has_tensors(&self) -> bool {
        self.shape.nodes.iter().any(|node| matches!(node.0, Kind::Tensor(_) | Kind::Element(_)))
    }

    /// The number of operations of one member.
    pub fn operations(&self) -> usize {
        self.shape.nodes.len()
    }

    /// A member whose entries in the columns are `inputs`.
    pub fn instance(&self, graph: &mut Graph, inputs: &[Expr]) -> Vec<Expr> {
        let (mut nodes, mut unknowns, outer) = (Vec::new(), inputs.iter(), graph.place);
        let images = |graph: &mut Graph, nodes: &[Expr], operands: &[Operand]| -> Vec<Expr> {
            let image = |operand: &Operand| match *operand {
                Operand::Node(number) => nodes[number],
                Operand::Input(k) => inputs[k],
                Operand::Literal(bits) => graph.insert(Node::Const(bits)),
            };
            operands.iter().map(image).collect()
        };
        for ((kind, operands), &place) in self.shape.nodes.iter().zip(&self.places) {
            let e = images(graph, &nodes, operands);
            graph.place = place;
            nodes.push(match *kind {
                Kind::Unknown => *unknowns.next().expect("each unknown has a column"),
                Kind::Unary(function) => graph.unary(function, e[0]),
                Kind::Binary(function) => graph.binary(function, e[0], e[1]),
                Kind::Select => graph.select(e[0], e[1], e[2]),
                Kind::Sum => graph.sum(&e),
                Kind::Dot => graph.dot_of(&e[..e.len() / 2], &e[e.len() / 2..]),
                Kind::Norm2 => graph.norm2(&e),
                Kind::Element(index) => graph.element(e[0], index as usize),
                Kind::Tensor(signature) => {
                    let tensor = graph.signatures[signature].clone();
                    graph.apply(&tensor.op, &tensor.shape, &e)
                }
            });
        }
        graph.place = outer;
        images(graph, &nodes, &self.shape.outputs)
    }
}
