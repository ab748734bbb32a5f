//! What a loop computes from its counter and from constants alone.
//!
//! Unrolled, all of that is folded in `f64`. A traced loop leaves it to the solver only where the
//! result cannot tell the difference.

use super::recurrence::Recurrence;
use crate::elaborate::{Elaborator, Tensor};
use crate::expr::{Binary, Dependence, Expr, Graph, Node, Unary};
use crate::syntax::{Fault, Outcome};
use crate::tensor::Op;
use rustc_hash::FxHashSet;

/// Whether a rounding error in an operand of `expr` can change it by much.
pub(super) fn is_jump(graph: &Graph, expr: Expr) -> bool {
    use Binary::{Equal, Less, LessEqual, Rem};
    use Unary::{Ceil, Floor, Not, Round, Sign};
    matches!(
        graph.node(expr),
        Node::Unary(Ceil | Floor | Not | Round | Sign, _)
            | Node::Binary(Equal | Less | LessEqual | Rem, ..)
    )
}

impl Elaborator<'_> {
    /// Gives the known values in `body` their numbers, if they are the same in each turn or if the
    /// solver might round them otherwise.
    pub(super) fn fold_known(&mut self, body: &mut Recurrence) -> Outcome<()> {
        let (roots, is_single) = (body.all_roots(), self.model.options.single_precision);
        let is_fragile = |graph: &Graph, expr| match graph.node(expr) {
            Node::Element(tensor, _) => {
                is_single && !matches!(graph.tensor(tensor).op, Op::Formal(..))
            }
            _ => is_single || is_jump(graph, expr),
        };
        let mut pairs = Vec::new();
        for expr in self.topmost_known(&roots, is_fragile) {
            let is_whole = self.is_whole_number(expr);
            let Some(numbers) = self.stream(expr, body)? else {
                // It follows an outer loop, which gets to fold it once this one is unrolled.
                if is_whole { continue } else { return Err(Fault::REPORTED) }
            };
            if numbers.iter().all(|&number| number == numbers[0]) {
                pairs.push((expr, numbers[0]));
            } else if is_single || !is_whole {
                let one = self.stand_in(Dependence::Constant, &[]);
                body.sliced.push((one, self.graph.stack(&[body.turns], &numbers)));
                pairs.push((expr, self.graph.element(one, 0)));
            }
        }
        body.substitute(&mut self.graph, &pairs);
        Ok(())
    }

    /// The `history` of a known carry, as numbers if the solver might round its way to `next` otherwise.
    pub(super) fn folded_history(&mut self, history: Expr, next: Expr) -> Outcome<Expr> {
        let nodes = self.graph.reachable(&[next], |_| true);
        if !self.model.options.single_precision && !nodes.iter().any(|&e| is_jump(&self.graph, e)) {
            return Ok(history);
        }
        let shape = self.graph.shape(history);
        let numbers = self.computed(&Tensor::whole(shape.clone(), history), Default::default())?;
        Ok(self.graph.stack(&shape, numbers.ok_or(Fault::REPORTED)?.items()))
    }

    /// How many turns must be unrolled, up to the last in which constants meet an infinite slope.
    pub(super) fn singular_turns(&mut self, body: &Recurrence) -> Outcome<usize> {
        let roots = body.all_roots();
        if !self.graph.has_steep(&roots) {
            return Ok(0);
        }
        let mut zeros = vec![Vec::new(); body.turns];
        for expr in self.topmost_known(&roots, |_, _| true) {
            let numbers = self.stream(expr, body)?.unwrap_or_default();
            for (zeros, _) in zeros.iter_mut().zip(numbers).filter(|turn| turn.1 == Expr::ZERO) {
                zeros.push((expr, Expr::ZERO));
            }
        }
        zeros[0].extend(body.carries.iter().map(|carry| (carry.formal, carry.start)));
        zeros[0].extend(body.sliced.iter().map(|&(one, all)| (one, self.graph.slice(all, 0))));
        let mut seen = FxHashSet::default();
        let last = zeros
            .iter()
            .rposition(|pairs| seen.insert(pairs) && self.graph.becomes_singular(&roots, pairs));
        Ok(last.map_or(0, |last| last + 1))
    }

    /// The scalars nearest to `roots` that read known placeholders alone, and that `counts` accepts.
    fn topmost_known(&self, roots: &[Expr], counts: impl Fn(&Graph, Expr) -> bool) -> Vec<Expr> {
        let (graph, mut known) = (&self.graph, self.tracing.known.clone());
        for expr in graph.readers(roots, &Vec::from_iter(known.iter().copied())) {
            let mut is_known = !graph.varies(expr);
            graph.operands(expr, |operand| {
                is_known = is_known && (known.contains(&operand) || graph.value(operand).is_some())
            });
            known.extend(is_known.then_some(expr));
        }
        let is_found =
            |expr| known.contains(&expr) && !graph.is_tensor(expr) && counts(graph, expr);
        let mut nodes = graph.reachable(roots, |expr| graph.reads_tensors(expr) && !is_found(expr));
        nodes.retain(|&expr| is_found(expr));
        nodes
    }

    /// The constant that `expr` is in each turn, unless that depends on an outer loop or a call.
    fn stream(&mut self, expr: Expr, body: &Recurrence) -> Outcome<Option<Vec<Expr>>> {
        let one = self.graph.stack(&[], &[expr]);
        let all = self.in_all_turns(&[one], &body.sliced, body.turns)[0];
        let numbers = self.computed(&Tensor::whole(vec![body.turns], all), Default::default())?;
        Ok(numbers.map(|numbers| numbers.items().to_vec()))
    }

    /// Whether `expr` is arithmetic on counters and whole numbers, which has no rounding errors.
    fn is_whole_number(&self, expr: Expr) -> bool {
        let graph = &self.graph;
        graph.reachable(&[expr], |_| true).into_iter().all(|expr| match graph.node(expr) {
            Node::Const(bits) => f64::from_bits(bits).fract() == 0.0,
            Node::Tensor(..) => self.tracing.counters.contains(&expr),
            Node::Unary(function, _) => {
                matches!(function, Unary::Neg | Unary::Abs) || is_jump(graph, expr)
            }
            Node::Binary(function, ..) => {
                !matches!(function, Binary::Div | Binary::Pow | Binary::Atan2 | Binary::Huber)
            }
            node => !matches!(node, Node::Norm2(_)),
        })
    }
}
