//! Gives the kinks that stay a slope that is not zero. Variables start at 0 unless told, often
//! right on a kink, and with no slope there the worst point would pass for a solution.

use super::monotone::{self, Push};
use crate::elaborate::Elaborator;
use crate::expr::{Binary, Expr, Graph, Node, Unary};
use crate::model::{Goal, Method, Range};
use rustc_hash::FxHashMap;

/// How many sums within one another are searched for squares.
const MOST_SUMS: usize = 64;

impl Elaborator<'_> {
    /// Changes the derivatives of the costs and the rows on their kinks, and nothing else.
    pub(in crate::elaborate) fn break_ties(&mut self) {
        let nodes = self.differentiated_nodes();
        let (mut inner, can_probe) = (self.within_bodies(&nodes), self.can_probe());
        inner.retain(|&expr| self.graph.varies(expr));
        self.model.has_flat_kinks =
            can_probe && inner.into_iter().any(|e| sloped(&mut self.graph, e).is_some());
        let graph = &mut self.graph;
        if nodes.iter().all(|&expr| sloped(graph, expr).is_none() && !is_long_norm(graph, expr)) {
            return;
        }
        let pushes = self.agreed_pushes(&nodes);
        let graph = &mut self.graph;
        let mut images: FxHashMap<Expr, Expr> = FxHashMap::default();
        for expr in nodes {
            let mut changes = false;
            graph.operands(expr, |operand| changes |= images.contains_key(&operand));
            let image = |operand| images.get(&operand).copied().unwrap_or(operand);
            let rebuilt = changes.then(|| graph.rebuild(None, graph.node(expr), image));
            let is_concave = matches!(graph.node(expr), Node::Binary(Binary::Min, ..));
            self.model.has_flat_kinks |= can_probe
                && is_long_norm(graph, expr)
                && pushes.get(&expr) != Some(&Some(Push::Down));
            let is_tied = match pushes.get(&expr).copied().flatten() {
                // Pushed the convex way, a kink is the best point around, and zero is a true slope.
                Some(push) => (push == Push::Up) != is_concave,
                // It may be either, so it is left to a method that can try the points around.
                None if can_probe => {
                    self.model.has_flat_kinks |= sloped(graph, expr).is_some();
                    false
                }
                None => true,
            };
            let new = is_tied.then(|| sloped(graph, rebuilt.unwrap_or(expr))).flatten();
            images.extend(new.or(rebuilt).map(|new| (expr, new)));
        }
        let mut places = self.model.goal.costs_mut();
        let rows = self.model.constraints.iter_mut().flat_map(|constraint| &mut constraint.rows);
        places.extend(rows.filter(|row| row.cone(graph).is_none()).map(|row| &mut row.body));
        for place in places {
            *place = images.get(place).copied().unwrap_or(*place);
        }
    }

    /// Whether the method can leave a kink with no slope, by trying the points around.
    pub(in crate::elaborate) fn can_probe(&self) -> bool {
        matches!(self.model.goal, Goal::Minimize(_))
            && self.model.options.method == Method::InteriorPoint
            && !self.model.options.keep_feasible
    }

    /// The way that each of `nodes` is pushed, if all that read it agree.
    fn agreed_pushes(&mut self, nodes: &[Expr]) -> FxHashMap<Expr, Option<Push>> {
        let mut pushes = FxHashMap::default();
        let note = |pushes: &mut FxHashMap<_, Option<Push>>, expr: Expr, push| {
            let known = pushes.entry(expr).or_insert(push);
            *known = known.filter(|_| *known == push);
        };
        let is_minimized = !matches!(self.model.goal, Goal::Minmax(_));
        for cost in self.model.goal.costs() {
            note(&mut pushes, cost, is_minimized.then_some(Push::Down));
        }
        let graph = &mut self.graph;
        for row in self.model.rows() {
            let is_open = |limit| graph.value(limit).is_some_and(f64::is_infinite);
            let push = match row.range {
                Range::Between(low, _) if is_open(low) => Some(Push::Down),
                Range::Between(_, high) if is_open(high) => Some(Push::Up),
                _ => None,
            };
            note(&mut pushes, row.body, push);
        }
        for &expr in nodes.iter().rev() {
            let push = pushes.get(&expr).copied().flatten();
            let pushed = push.map(|push| monotone::operands(graph, expr, push)).unwrap_or_default();
            if pushed.is_empty() {
                graph.operands(expr, |operand| note(&mut pushes, operand, None));
            }
            pushed.iter().for_each(|operand| note(&mut pushes, operand.expr, operand.push));
        }
        pushes
    }
}

/// Whether `expr` is the root of a sum of squares that a tensor holds.
fn is_long_norm(graph: &Graph, expr: Expr) -> bool {
    let Node::Unary(Unary::Sqrt, square) = graph.node(expr) else { return false };
    matches!(graph.node(square), Node::Element(..))
        && graph.varies(square)
        && graph.is_never_negative(square)
}

/// A node with the value of `expr` and a slope on its kink, if `expr` has none there.
fn sloped(graph: &mut Graph, expr: Expr) -> Option<Expr> {
    let element = match graph.node(expr) {
        // On a tie these follow their first operand.
        Node::Binary(function @ (Binary::Max | Binary::Min), a, b) => {
            return (!graph.varies(a) && graph.varies(b)).then(|| graph.binary(function, b, a));
        }
        Node::Norm2(list) => graph.items(list).iter().copied().find(|&item| graph.varies(item))?,
        Node::Unary(Unary::Sqrt, radicand) => squared_term(graph, radicand)?,
        _ => return None,
    };
    // Where a norm is zero, so is each of its elements.
    Some(graph.select(expr, expr, element))
}

/// A term that the unknowns move and that `total` has the square of, if it is a sum of squares.
fn squared_term(graph: &Graph, total: Expr) -> Option<Expr> {
    let (mut pending, mut squared, mut sums) = (vec![total], Vec::new(), 0);
    while let Some(term) = pending.pop() {
        match graph.node(term) {
            Node::Binary(Binary::Mul, a, b) if a == b => squared.push(a),
            Node::Dot(a, b) if a == b => squared.extend_from_slice(&graph.items(a)),
            Node::Binary(Binary::Add, ..) | Node::Sum(_) if sums < MOST_SUMS => {
                sums += 1;
                graph.operands(term, |operand| pending.push(operand));
            }
            _ => return None,
        }
    }
    squared.into_iter().filter(|&term| graph.varies(term)).min()
}
