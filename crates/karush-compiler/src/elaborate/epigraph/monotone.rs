//! Which way a node pushes its operands.

use super::weights::has_minus_sign;
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use rustc_hash::FxHashSet;

/// The way that the problem would like a node to move.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Push {
    Down,
    Up,
}

impl Push {
    pub fn flipped(self) -> Self {
        if self == Self::Down { Self::Up } else { Self::Down }
    }
}

/// An operand, and the way it is pushed if the node is monotone in it.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub expr: Expr,
    pub push: Option<Push>,
    /// What must not be negative for that to hold.
    pub weight: Option<Expr>,
}

impl Operand {
    pub fn new(expr: Expr, push: impl Into<Option<Push>>) -> Self {
        Self { expr, push: push.into(), weight: None }
    }

    pub fn pushed(&self) -> Option<(Expr, Push)> {
        Some((self.expr, self.push?))
    }
}

/// A function that is not smooth.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::elaborate) enum Kink {
    Abs,
    Max,
    Min,
    Huber,
    Norm2,
}

impl Kink {
    /// The function of `expr`, if it is one of these and the unknowns move it.
    pub fn of(graph: &Graph, expr: Expr) -> Option<Self> {
        match graph.node(expr) {
            _ if !graph.varies(expr) => None,
            Node::Unary(Unary::Abs, _) => Some(Self::Abs),
            Node::Binary(Binary::Max, ..) => Some(Self::Max),
            Node::Binary(Binary::Min, ..) => Some(Self::Min),
            Node::Binary(Binary::Huber, ..) => Some(Self::Huber),
            Node::Norm2(_) => Some(Self::Norm2),
            _ => None,
        }
    }
}

/// Whether `expr` is the largest of some pieces and pushed down, or the smallest and pushed up.
pub(super) fn is_envelope(graph: &Graph, expr: Expr, push: Push) -> bool {
    matches!(
        (Kink::of(graph, expr), push),
        (Some(Kink::Abs | Kink::Max), Push::Down) | (Some(Kink::Min), Push::Up)
    )
}

/// The pieces of an envelope, with those of the envelopes directly within it.
pub(super) fn pieces(graph: &mut Graph, envelope: Expr, push: Push) -> Vec<Operand> {
    let never = graph.constant(if push == Push::Down { f64::NEG_INFINITY } else { f64::INFINITY });
    let (mut pending, mut seen) = (vec![envelope], FxHashSet::from_iter([never]));
    let mut pieces = Vec::new();
    while let Some(expr) = pending.pop() {
        match graph.node(expr) {
            _ if !seen.insert(expr) => {}
            _ if !is_envelope(graph, expr, push) => match shifted_magnitude(graph, expr, push) {
                Some((function, x, shift)) => {
                    let sides = [x, graph.neg(x)].map(|side| graph.binary(function, side, shift));
                    pieces.extend(sides.map(|piece| Operand::new(piece, None)));
                }
                None => pieces.push(Operand::new(expr, push)),
            },
            Node::Unary(_, x) if graph.is_never_negative(x) => pending.push(x),
            Node::Unary(_, x) => {
                pieces.extend([x, graph.neg(x)].map(|piece| Operand::new(piece, None)))
            }
            Node::Binary(_, a, b) => pending.extend([b, a]),
            _ => {}
        }
    }
    pieces
}

/// The parts of `|x| ± shift`, pushed down. As two pieces it spares a soft limit such as
/// `max(abs(x) - limit, 0)` a second hidden unknown, which nothing would pin down inside the limit.
fn shifted_magnitude(graph: &Graph, expr: Expr, push: Push) -> Option<(Binary, Expr, Expr)> {
    let Node::Binary(function @ (Binary::Add | Binary::Sub), left, shift) = graph.node(expr) else {
        return None;
    };
    let Node::Unary(Unary::Abs, x) = graph.node(left) else { return None };
    let applies = push == Push::Down && graph.varies(x) && !graph.varies(shift);
    (applies && !graph.is_never_negative(x)).then_some((function, x, shift))
}

/// The operands of `expr` in order, or none if it pushes none of them.
pub(super) fn operands(graph: &mut Graph, expr: Expr, push: Push) -> Vec<Operand> {
    let same = |expr| Operand::new(expr, push);
    match graph.node(expr) {
        Node::Unary(Unary::Exp, a) => vec![same(a)],
        Node::Unary(Unary::Neg, a) => vec![Operand::new(a, push.flipped())],
        Node::Binary(Binary::Add, a, b) => vec![same(a), same(b)],
        Node::Binary(Binary::Sub, a, b) => vec![same(a), Operand::new(b, push.flipped())],
        Node::Binary(Binary::Mul, a, b) => factors(graph, a, b, push).to_vec(),
        Node::Binary(Binary::Div, a, b) if !graph.varies(b) => factors(graph, a, b, push).to_vec(),
        Node::Binary(Binary::Pow, a, b) if graph.value(b).is_some_and(|power| power >= 1.0) => {
            vec![magnitude(graph, a, push), Operand::new(b, None)]
        }
        Node::Binary(Binary::Huber, x, delta) if !graph.varies(delta) => {
            vec![magnitude(graph, x, push), Operand::new(delta, None)]
        }
        Node::Sum(list) => graph.items(list).iter().copied().map(same).collect(),
        Node::Norm2(list) => graph.items(list).iter().map(|&x| magnitude(graph, x, push)).collect(),
        Node::Dot(a, b) => {
            let (a, b) = (graph.items(a), graph.items(b));
            a.iter().zip(&*b).flat_map(|(&a, &b)| factors(graph, a, b, push)).collect()
        }
        _ => Vec::new(),
    }
}

/// `node` with the images of what [`operands`] gave.
pub(super) fn with_operands(graph: &mut Graph, node: Node, images: &[Expr]) -> Expr {
    match node {
        Node::Unary(function, _) => graph.unary(function, images[0]),
        Node::Binary(function, ..) => graph.binary(function, images[0], images[1]),
        Node::Norm2(_) => graph.norm2(images),
        Node::Dot(..) => {
            let (a, b): (Vec<Expr>, Vec<Expr>) =
                images.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
            graph.dot_of(&a, &b)
        }
        _ => graph.sum(images),
    }
}

/// The operand of something that grows with its magnitude. Pushed up it could pass zero.
fn magnitude(graph: &Graph, expr: Expr, push: Push) -> Operand {
    Operand::new(expr, (push == Push::Down && graph.is_never_negative(expr)).then_some(push))
}

fn factors(graph: &mut Graph, a: Expr, b: Expr, push: Push) -> [Operand; 2] {
    match (graph.varies(a), graph.varies(b)) {
        (true, false) => [weighted(graph, a, b, push), Operand::new(b, None)],
        (false, true) => [Operand::new(a, None), weighted(graph, b, a, push)],
        _ if a == b => [magnitude(graph, a, push); 2],
        _ => [a, b].map(|factor| Operand::new(factor, None)),
    }
}

fn weighted(graph: &mut Graph, expr: Expr, weight: Expr, push: Push) -> Operand {
    let (push, weight) = if has_minus_sign(graph, weight) {
        (push.flipped(), graph.neg(weight))
    } else {
        (push, weight)
    };
    Operand { weight: Some(weight), ..Operand::new(expr, push) }
}
