//! Chooses the form of each tensor, now that the whole problem is known, and whether it stays one.
//!
//! A tensor that stays gets a dense Jacobian and a dense Hessian in all the unknowns under it. So it
//! is written out as scalars if it is affine, sparse or little work.

use super::Elaborator;
use super::epigraph::Kink;
use super::whole::SMALL;
use crate::expr::{Expr, Graph, Node};
use crate::forms::WIDEST_OPERAND;
use crate::syntax::Outcome;
use crate::tensor::Op;
use crate::tensor::facts::{NONLINEAR, Survey};
use crate::tensor::lower::Lowering;
use rustc_hash::{FxHashMap, FxHashSet};

/// The fewest operations that are worth keeping as tensors.
const LEAST_WORK: usize = 150;

/// So few unknowns are as well taken to be all coupled.
const FEW_UNKNOWNS: usize = 32;

/// An operation that ties one in this many of the unknowns together makes them count as dense.
const DENSITY: usize = 4;

/// Up to this much work on each affine operand, a function counts as element-wise.
const ELEMENTWISE_WORK: usize = 50;

/// The most elements of an element-wise function of parameters that is written out, so that signs
/// and constants can be seen through it.
const MOST_SEEN_THROUGH: usize = 10_000;

struct Policy {
    survey: Survey,
    verdicts: FxHashMap<Expr, bool>,
    /// Whether the solver takes derivatives of what is asked about.
    differentiates: bool,
    allows_lifting: bool,
    /// What only scalars can do.
    barred: FxHashSet<Expr>,
}

impl Elaborator<'_> {
    /// Gives each formula its cheapest spelling.
    pub(super) fn choose_forms(&mut self) {
        let mut log = std::mem::take(&mut self.model.rewrites);
        let mut places: Vec<&mut Expr> =
            self.model.expressions_mut().into_iter().flatten().collect();
        places.retain(|root| self.graph.reads_tensors(**root));
        let roots: Vec<Expr> = places.iter().map(|root| **root).collect();
        let images = self.graph.rewritten(&roots, true, &mut log);
        places.into_iter().zip(images).for_each(|(place, image)| *place = image);
        log.sort_by_key(|rewrite| (rewrite.place, rewrite.rule));
        log.dedup();
        self.model.rewrites = log;
    }

    /// Writes out the tensors that should not stay.
    pub(super) fn settle(&mut self) -> Outcome<()> {
        let (barred, allows_lifting) = (self.barred(), self.model.options.allows_lifting());
        let mut policy = Policy {
            survey: Survey::default(),
            verdicts: FxHashMap::default(),
            differentiates: true,
            allows_lifting,
            barred,
        };
        let mut outcome = Ok(());
        for places in self.model.expressions_mut() {
            let roots: Vec<Expr> = places.iter().map(|root| **root).collect();
            let lowers =
                |graph: &mut Graph, tensor| self.tracing.is_oracle || policy.lowers(graph, tensor);
            match Lowering::default().run(&mut self.graph, &roots, lowers) {
                Ok(images) => {
                    places.into_iter().zip(images).for_each(|(place, image)| *place = image)
                }
                Err(overflow) => outcome = outcome.and(Err(overflow)),
            }
            (policy.differentiates, policy.verdicts) = (false, FxHashMap::default());
        }
        outcome.map_err(|overflow| self.overflow(overflow))
    }

    /// The tensors above a constant of infinite slope, and above a kink unless the method can leave
    /// one that has no slope.
    fn barred(&mut self) -> FxHashSet<Expr> {
        let (roots, can_probe) = (self.model.roots(), self.can_probe());
        let mut nodes =
            self.graph.reachable(&roots, |e| self.graph.varies(e) && self.graph.reads_tensors(e));
        nodes.retain(|&expr| {
            self.graph.is_tensor(expr)
                && (!can_probe && self.kink_of(expr).is_some() || self.graph.is_singular(expr))
        });
        self.graph.readers(&roots, &nodes).into_iter().collect()
    }
}

impl Policy {
    fn lowers(&mut self, graph: &Graph, tensor: Expr) -> bool {
        if !self.verdicts.contains_key(&tensor) {
            let verdict = match graph.varies(tensor) {
                true if self.differentiates => {
                    self.is_light(graph, tensor) || !self.is_dense(graph, tensor)
                }
                true => self.is_light(graph, tensor),
                false => self.is_light(graph, tensor) || is_seen_through(graph, tensor),
            };
            self.verdicts.insert(tensor, verdict);
        }
        self.verdicts[&tensor]
    }

    /// Whether the tensors that give `tensor`, down to the nearest scalars, are little work.
    fn is_light(&self, graph: &Graph, tensor: Expr) -> bool {
        let (mut pending, mut seen, mut work) = (vec![tensor], FxHashSet::default(), 0);
        while let Some(expr) = pending.pop().filter(|_| work < LEAST_WORK) {
            if graph.reads_tensors(expr)
                && graph.varies(expr) == graph.varies(tensor)
                && seen.insert(expr)
            {
                work += graph.work(expr).min(LEAST_WORK);
                graph.operands(expr, |operand| pending.push(operand));
            }
        }
        work < LEAST_WORK
    }

    fn is_dense(&mut self, graph: &Graph, tensor: Expr) -> bool {
        let (facts, (source, result)) = (self.survey.of(graph, tensor), graph.producer(tensor));
        // A constraint on a kink itself needs no hidden unknown, if the kink can be seen.
        let is_kink = matches!(&graph.tensor(source).op, Op::Map(outputs)
            if graph.items(outputs[result].values).iter().all(|&value| Kink::of(graph, value).is_some()));
        let (size, is_product) =
            (graph.tensor(tensor).size(), matches!(graph.tensor(tensor).op, Op::Einsum(_)));
        let are_forms = is_product && graph.work(tensor) > SMALL * size;
        let is_quadratic = facts.degree == 2 && (size == 1 || are_forms);
        if facts.degree < NONLINEAR && !is_quadratic || is_kink || self.barred.contains(&tensor) {
            return false;
        }
        let (mut unknowns, mut operands, mut work) = (0, FxHashSet::default(), 0_usize);
        for expr in graph.reachable(&[tensor], |expr| graph.varies(expr)) {
            unknowns += usize::from(matches!(graph.node(expr), Node::Var(_)));
            let has_body = graph.is_tensor(expr)
                && graph.varies(expr)
                && matches!(graph.tensor(expr).op, Op::Map(_) | Op::Scan(_));
            if has_body || self.survey.of(graph, expr).degree > 1 {
                work = work.saturating_add(graph.work(expr));
                graph.operands(expr, |e| {
                    operands.extend((self.survey.of(graph, e).degree == 1).then_some(e))
                });
            }
        }
        // Few long sums under a function are cheaper with an unknown each than as a dense Hessian.
        let sums: usize = operands
            .iter()
            .map(|&e| if graph.is_tensor(e) { graph.tensor(e).size() } else { 1 })
            .sum();
        let is_lifted =
            self.allows_lifting && !is_quadratic && unknowns > WIDEST_OPERAND.max(2 * sums);
        if is_lifted && work <= ELEMENTWISE_WORK * sums {
            return false;
        }
        facts.coupling.saturating_mul(DENSITY) >= unknowns
            || unknowns <= FEW_UNKNOWNS && !is_quadratic
    }
}

/// For a tensor that is free of unknowns.
fn is_seen_through(graph: &Graph, tensor: Expr) -> bool {
    let (size, (source, _)) = (graph.tensor(tensor).size(), graph.producer(tensor));
    let is_elementwise =
        !matches!(graph.tensor(source).op, Op::Scan(_)) && graph.work(source) <= 4 * size;
    is_elementwise && size <= MOST_SEEN_THROUGH || graph.leaves(&[tensor]).is_empty()
}
