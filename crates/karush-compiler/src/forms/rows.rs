//! Sorts constraints into bounds, inequalities and equalities.

use super::sum::Form;
use crate::expr::{Binary, Expr, Graph, Node};
use crate::model::{self, Model, Range};
use crate::too_large::{Excess, MOST_TERMS, TooLarge};
use karush_layout::ABSENT;

/// The element of a constraint that a row or a bound comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Origin {
    pub constraint: usize,
    pub element: usize,
}

/// `lower ≤ unknown ≤ upper`, from a row whose body is `scale · unknown + constant`.
pub(crate) struct Bound {
    pub unknown: usize,
    pub scale: f64,
    pub lower: Expr,
    pub upper: Expr,
    pub origin: Origin,
}

/// `lower ≤ Σ weight · unknown + Σ weight · atom ≤ upper`.
pub(crate) struct Row {
    /// Its place in a vector.
    pub position: usize,
    pub linear: Vec<(usize, Expr)>,
    pub atoms: Vec<(Expr, Expr)>,
    pub lower: Expr,
    pub upper: Expr,
    /// The condition that switches it on.
    pub active: Expr,
    pub is_equality: bool,
    /// An unknown that stands alone on one side.
    pub subject: Option<usize>,
    /// `None` for a row that the compiler added.
    pub origin: Option<Origin>,
}

pub(crate) fn classify(
    graph: &mut Graph,
    model: &Model,
) -> Result<(Vec<Row>, Vec<Bound>), TooLarge> {
    let (mut rows, mut bounds, mut terms) = (Vec::new(), Vec::new(), 0);
    let owners = model.owners();
    for (constraint, source) in model.constraints.iter().enumerate() {
        // In a game, a limit on another block's unknown does not bind that block.
        let is_own = |bound: &Bound| owners[bound.unknown] == Some(source.owner);
        for source in &source.rows {
            if source.cone(graph).is_some() {
                continue;
            }
            let origin = Origin { constraint, element: source.element };
            let row = Row::new(graph, source, Some(origin));
            terms += row.linear.len() + row.atoms.len();
            if terms > MOST_TERMS {
                return Err(
                    Excess::Derivatives.at(model.constraints[constraint].field.line.clone())
                );
            }
            if row.is_open(graph) {
                continue;
            }
            match row.as_bound(graph, origin).filter(is_own) {
                Some(bound) => bounds.push(bound),
                None => rows.push(row),
            }
        }
    }
    Ok((rows, bounds))
}

impl Row {
    pub(crate) fn new(graph: &mut Graph, source: &model::Row, origin: Option<Origin>) -> Self {
        let Form { constant, mut linear, atoms } = Form::of(graph, source.body);
        let (lower, upper) = match source.range {
            Range::Zero => (Expr::ZERO, Expr::ZERO),
            Range::Between(lower, upper) => (lower, upper),
        };
        let active = source.active;
        let is_equality = lower == upper && active == Expr::ONE;
        let mut side = |side, open: f64| {
            // An open side stays open even if the constant turns out infinite.
            let open = graph.constant(open);
            let moved = if side == open { open } else { graph.sub(side, constant) };
            graph.select(active, moved, open)
        };
        let (lower, upper) = (side(lower, f64::NEG_INFINITY), side(upper, f64::INFINITY));
        for (_, weight) in &mut linear {
            if graph.value(*weight).is_none() {
                *weight = graph.select(active, *weight, Expr::ZERO);
            }
        }
        let subject = subject(graph, source.body);
        Self { position: 0, linear, atoms, lower, upper, active, is_equality, subject, origin }
    }

    /// Whether it has no bound at all.
    pub(crate) fn is_open(&self, graph: &Graph) -> bool {
        graph.value(self.lower) == Some(f64::NEG_INFINITY)
            && graph.value(self.upper) == Some(f64::INFINITY)
    }

    pub(crate) fn as_bound(&self, graph: &mut Graph, origin: Origin) -> Option<Bound> {
        let (&[(unknown, weight)], [], false) =
            (&self.linear[..], &self.atoms[..], self.is_equality)
        else {
            return None;
        };
        let scale = graph.value(weight).filter(|scale| scale.is_finite())?;
        let (a, b) = (graph.div(self.lower, weight), graph.div(self.upper, weight));
        // A limit that the division may carry beyond `ABSENT` stays a row, and so stays in force.
        let may_vanish = |side, quotient| match (graph.value(side), graph.value(quotient)) {
            (Some(side), Some(quotient)) => side.abs() < ABSENT && quotient.abs() >= ABSENT,
            _ => scale.abs() * ABSENT.sqrt() < 1.0,
        };
        if may_vanish(self.lower, a) || may_vanish(self.upper, b) {
            return None;
        }
        let (lower, upper) = if scale > 0.0 { (a, b) } else { (b, a) };
        Some(Bound { unknown, scale, lower, upper, origin })
    }
}

/// Of two bare sides, the later unknown: `x[k + 1]` in `x[k] == x[k + 1]`.
fn subject(graph: &Graph, body: Expr) -> Option<usize> {
    let bare = |side| match graph.node(side) {
        Node::Var(unknown) => Some(unknown as usize),
        _ => None,
    };
    match graph.node(body) {
        Node::Binary(Binary::Sub, a, b) => bare(a).max(bare(b)),
        _ => bare(body),
    }
}
