//! Expressions, shared in one graph. The scalar ones are here, and the others in [`crate::tensor`].
//!
//! A node's operands always have smaller ids than it has, so a pass is a loop over ids and never
//! recurses. Equal nodes are stored once.

mod build;
mod canonical;
pub(crate) mod derivative;
mod function;
mod logic;
mod walk;

use crate::tensor::{Signature, Signatures};
pub use function::{Binary, Unary};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A node of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

impl Expr {
    /// The constant 0, in every graph.
    pub const ZERO: Self = Self(0);
    /// The constant 1, in every graph.
    pub const ONE: Self = Self(1);

    /// The position in the graph, for side tables.
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A list of expressions, stored once: a row or column of a matrix product.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct List(u32);

/// One operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Const(u64),
    /// An element of the parameters, counted through all of them in declaration order.
    Param(u32),
    /// An unknown.
    Var(u32),
    /// An input of a kernel, or a placeholder within a pass.
    Input(u32),
    /// A function of one argument.
    Unary(Unary, Expr),
    /// A function of two.
    Binary(Binary, Expr, Expr),
    /// The second operand where the first is not zero, else the third.
    Select(Expr, Expr, Expr),
    /// The sum of a list.
    Sum(List),
    /// The sum of the products of two equally long lists, so that `aᵀa` is one node an entry.
    Dot(List, List),
    /// The Euclidean norm of a list.
    Norm2(List),
    /// An operation on whole tensors. Only other such nodes and elements may read it.
    Tensor(Signature, List),
    /// One element of a tensor, in row-major order.
    Element(Expr, u32),
}

/// A place in the model's text. [`Model::line`](crate::model::Model::line) names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place(pub(crate) u32);

/// The most changeable thing that an expression depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Dependence {
    /// Nothing.
    Constant,
    /// Parameters.
    Parameters,
    /// Unknowns or inputs.
    Variables,
}

/// An arena of expressions.
#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<NodeData>,
    node_ids: FxHashMap<Node, Expr>,
    lists: Vec<ListData>,
    list_ids: FxHashMap<Rc<[Expr]>, List>,
    pub(crate) signatures: Signatures,
    /// Where the nodes that are made next are written.
    pub(crate) place: Place,
}

#[derive(Clone, Debug)]
struct NodeData {
    node: Node,
    dependence: Dependence,
    never_negative: bool,
    reads_tensors: bool,
    place: Place,
}

#[derive(Clone, Debug)]
struct ListData {
    items: Rc<[Expr]>,
    dependence: Dependence,
    has_zero: bool,
    has_norm: bool,
    reads_tensors: bool,
    never_negative: bool,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            node_ids: FxHashMap::default(),
            lists: Vec::new(),
            list_ids: FxHashMap::default(),
            signatures: Signatures::default(),
            place: Place::default(),
        };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    /// The number of nodes.
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes from number `first` on, operands before their users.
    pub fn nodes_from(&self, first: usize) -> impl Iterator<Item = Expr> + use<> {
        (first as u32..self.nodes.len() as u32).map(Expr)
    }

    /// The operation of `expr`.
    pub fn node(&self, expr: Expr) -> Node {
        self.nodes[expr.index()].node
    }

    /// What `expr` depends on.
    pub fn dependence(&self, expr: Expr) -> Dependence {
        self.nodes[expr.index()].dependence
    }

    /// Where `expr`, or what it was derived from, is first written.
    pub fn place(&self, expr: Expr) -> Place {
        self.nodes[expr.index()].place
    }

    /// Whether `expr` is a tensor, or has one beneath it.
    pub fn reads_tensors(&self, expr: Expr) -> bool {
        self.nodes[expr.index()].reads_tensors
    }

    /// Whether `expr` depends on an unknown or an input.
    pub fn varies(&self, expr: Expr) -> bool {
        self.dependence(expr) == Dependence::Variables
    }

    /// The value of `expr`, if it is a constant.
    pub fn value(&self, expr: Expr) -> Option<f64> {
        match self.node(expr) {
            Node::Const(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The items of `list`. They are shared, so the graph may grow while they are held.
    pub fn items(&self, list: List) -> Rc<[Expr]> {
        self.lists[list.0 as usize].items.clone()
    }

    /// What the items of `list` depend on.
    pub fn list_dependence(&self, list: List) -> Dependence {
        self.lists[list.0 as usize].dependence
    }

    /// The list of `items`.
    pub fn list(&mut self, items: &[Expr]) -> List {
        if let Some(&list) = self.list_ids.get(items) {
            return list;
        }
        let list = List(self.lists.len() as u32);
        let dependence = items.iter().map(|&item| self.dependence(item)).max();
        let items: Rc<[Expr]> = items.into();
        self.list_ids.insert(items.clone(), list);
        self.lists.push(ListData {
            dependence: dependence.unwrap_or(Dependence::Constant),
            has_zero: items.contains(&Expr::ZERO),
            reads_tensors: items.iter().any(|&item| self.reads_tensors(item)),
            has_norm: items.iter().any(|&item| self.scaled_norm(item).is_some()),
            never_negative: items.iter().all(|&item| self.is_never_negative(item)),
            items,
        });
        list
    }

    /// Stores `node` as it is. The other constructors simplify first.
    pub fn insert(&mut self, node: Node) -> Expr {
        let fresh = Expr(self.nodes.len() as u32);
        let expr = *self.node_ids.entry(node).or_insert(fresh);
        if expr == fresh {
            let of = |operand| self.dependence(operand);
            let dependence = match node {
                Node::Const(_) => Dependence::Constant,
                Node::Param(_) => Dependence::Parameters,
                Node::Var(_) | Node::Input(_) => Dependence::Variables,
                Node::Unary(_, a) => of(a),
                Node::Binary(_, a, b) => of(a).max(of(b)),
                Node::Select(a, b, c) => of(a).max(of(b)).max(of(c)),
                Node::Sum(list) | Node::Norm2(list) => self.list_dependence(list),
                Node::Dot(a, b) => self.list_dependence(a).max(self.list_dependence(b)),
                Node::Tensor(signature, list) => {
                    self.signatures[signature].op.dependence().max(self.list_dependence(list))
                }
                Node::Element(tensor, _) => of(tensor),
            };
            let never_negative = self.would_never_be_negative(node);
            let of_list = |list: List| self.lists[list.0 as usize].reads_tensors;
            let of = |operand| self.reads_tensors(operand);
            let reads_tensors = match node {
                Node::Const(_) | Node::Param(_) | Node::Var(_) | Node::Input(_) => false,
                Node::Tensor(..) | Node::Element(..) => true,
                Node::Unary(_, a) => of(a),
                Node::Binary(_, a, b) => of(a) || of(b),
                Node::Select(a, b, c) => of(a) || of(b) || of(c),
                Node::Sum(list) | Node::Norm2(list) => of_list(list),
                Node::Dot(a, b) => of_list(a) || of_list(b),
            };
            let place = self.place;
            self.nodes.push(NodeData { node, dependence, never_negative, reads_tensors, place });
        }
        expr
    }
}
