//! Finds the cheapest spelling of the tensors in an egg e-graph, costed by their shapes.
//!
//! Bodies are closed and scalars end at a stack, so the language needs no binders. egg's own runner
//! is not used: it stops by the clock, and the same input must give the same code.

mod rules;
mod term;

use super::Op;
use crate::expr::{Expr, Graph, Node, Place};
use egg::{Extractor, Id, Language};
pub use rules::Rule;
use rustc_hash::{FxHashMap, FxHashSet};
use term::{Cost, EGraph, Term};

const ROUNDS: usize = 8;

/// The e-graph may hold this many times the nodes that it began with, and so many more.
const GROWTH: (usize, usize) = (4, 400);

/// One change that was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rewrite {
    /// Where the formula is written.
    pub place: Place,
    /// The last rule that led to its new form.
    pub rule: Rule,
    /// Its cost as written, in operations and elements moved.
    pub before: u64,
    /// Its cost now.
    pub after: u64,
}

struct Search<'a> {
    graph: &'a mut Graph,
    egraph: EGraph,
    classes: FxHashMap<Expr, Id>,
    /// What has several users. It is computed anyway, so no rule takes it apart.
    shared: FxHashSet<Expr>,
}

impl Graph {
    /// `roots` in their cheapest form. Derivatives do not `fuse`, as their products must stay.
    pub(crate) fn rewritten(
        &mut self,
        roots: &[Expr],
        fuses: bool,
        log: &mut Vec<Rewrite>,
    ) -> Vec<Expr> {
        let mut nodes = self.reachable(roots, |expr| self.reads_tensors(expr));
        nodes.retain(|&expr| self.reads_tensors(expr));
        let tensors: Vec<Expr> =
            nodes.iter().copied().filter(|&expr| self.is_tensor(expr)).collect();
        let (shared, outer) = (self.shared(&nodes, roots), self.place);
        let mut search = Search {
            graph: self,
            egraph: EGraph::default(),
            classes: FxHashMap::default(),
            shared,
        };
        let written: Vec<Term> = tensors.iter().map(|&expr| search.add(expr, None).1).collect();
        if fuses {
            search.fuse(&tensors);
        }
        search.saturate(GROWTH.0 * tensors.len() + GROWTH.1);
        let images = search.extract(&nodes, written, roots, log);
        self.place = outer;
        images
    }

    fn shared(&self, nodes: &[Expr], roots: &[Expr]) -> FxHashSet<Expr> {
        let sources = nodes.iter().filter_map(|&expr| Some(self.source(expr)?.0));
        let mut used: FxHashSet<Expr> = sources.chain(roots.iter().copied()).collect();
        let operands = nodes.iter().filter(|&&expr| self.is_tensor(expr));
        let operands = operands.flat_map(|&expr| self.arguments(expr).to_vec());
        operands.filter(|&operand| self.is_tensor(operand) && !used.insert(operand)).collect()
    }
}

impl Search<'_> {
    /// Adds `expr`, whose operands may be new too.
    fn add(&mut self, expr: Expr, rule: Option<Rule>) -> (Id, Term) {
        let is_leaf = self.graph.tensor(expr).op == Op::Stack;
        let operands = if is_leaf { [].into() } else { self.graph.arguments(expr) };
        let children = operands.iter().map(|&operand| self.class(operand, rule)).collect();
        let term = Term::new(self.graph, expr, children, rule);
        let id = self.egraph.add(term.clone());
        self.classes.insert(expr, id);
        (id, term)
    }

    fn class(&mut self, expr: Expr, rule: Option<Rule>) -> Id {
        self.classes.get(&expr).copied().unwrap_or_else(|| self.add(expr, rule).0)
    }

    /// The oldest member of a class.
    fn representative(&self, id: Id) -> Expr {
        self.egraph[id].data
    }

    /// Each chain of element-wise operations gets one more form, in which it is a single map.
    fn fuse(&mut self, tensors: &[Expr]) {
        let mut fused = FxHashMap::default();
        for &expr in tensors {
            self.graph.place = self.graph.place(expr);
            let inner = |operand| {
                (!self.shared.contains(&operand)).then(|| *fused.get(&operand).unwrap_or(&operand))
            };
            if let Some(map) = rules::fuse(self.graph, expr, inner) {
                let id = self.class(map, Some(Rule::Fuse));
                self.egraph.union(self.classes[&expr], id);
                fused.insert(expr, map);
            }
        }
        self.egraph.rebuild();
    }

    fn saturate(&mut self, limit: usize) {
        let mut tried = FxHashSet::default();
        for _ in 0..ROUNDS {
            let mut matches = self.matches();
            matches.retain(|&(_, outer, k, inner)| tried.insert((outer, k, inner)));
            if matches.is_empty() {
                return;
            }
            for (id, outer, k, inner) in matches {
                if self.egraph.total_size() > limit {
                    break;
                }
                self.graph.place = self.graph.place(self.representative(id));
                for (rule, expr) in rules::apply(self.graph, outer, k, inner) {
                    let found = self.class(expr, Some(rule));
                    self.egraph.union(id, found);
                }
            }
            self.egraph.rebuild();
        }
    }

    /// `(class, product, k, operand)` for each form of a product and of its operand `k`.
    fn matches(&mut self) -> Vec<(Id, Expr, usize, Expr)> {
        let mut found = Vec::new();
        for class in self.egraph.classes() {
            for term in class.iter().filter(|term| term.is_product) {
                for (k, &child) in term.children().iter().enumerate() {
                    if !self.shared.contains(&self.representative(child)) {
                        found.extend(
                            self.egraph[child]
                                .iter()
                                .map(|inner| (class.id, term.expr, k, inner.expr)),
                        );
                    }
                }
            }
        }
        found
    }

    fn extract(
        self,
        nodes: &[Expr],
        written: Vec<Term>,
        roots: &[Expr],
        log: &mut Vec<Rewrite>,
    ) -> Vec<Expr> {
        let Self { graph, egraph, classes, shared } = self;
        let mut cost =
            Cost { shared: shared.iter().map(|expr| egraph.find(classes[expr])).collect() };
        let extractor = Extractor::new(&egraph, cost.clone());
        let (mut choices, mut changes) = (FxHashMap::default(), Vec::new());
        let mut as_written = FxHashMap::<Id, u64>::default();
        for term in written {
            use egg::CostFunction;
            let (id, term) =
                (egraph.find(classes[&term.expr]), term.map_children(|id| egraph.find(id)));
            let before = cost.cost(&term, |child| as_written.get(&child).copied().unwrap_or(0));
            let (after, best) = (extractor.find_best_cost(id), extractor.find_best_node(id));
            as_written.insert(id, before);
            match best.rule.filter(|_| after < cost.cost(&term, |id| extractor.find_best_cost(id)))
            {
                Some(rule) => changes.push((
                    term.expr,
                    Rewrite { place: graph.place(term.expr), rule, before, after },
                )),
                None => _ = choices.entry(id).or_insert(term),
            }
        }
        if changes.is_empty() {
            return roots.to_vec();
        }
        let choose = |id| choices.get(&id).unwrap_or_else(|| extractor.find_best_node(id));
        let (mut images, mut built) = (FxHashMap::default(), FxHashMap::default());
        for &expr in nodes {
            let image = match classes.get(&expr) {
                Some(&id) => build(graph, egraph.find(id), &choose, &images, &mut built),
                None => rebuilt(graph, expr, &images),
            };
            images.insert(expr, image);
        }
        let roots: Vec<Expr> = roots.iter().map(|root| *images.get(root).unwrap_or(root)).collect();
        let live = graph.reachable(&roots, |expr| graph.reads_tensors(expr));
        log.extend(
            changes
                .iter()
                .filter(|(expr, _)| live.binary_search(&images[expr]).is_ok())
                .map(|c| c.1),
        );
        roots
    }
}

fn rebuilt(graph: &mut Graph, expr: Expr, images: &FxHashMap<Expr, Expr>) -> Expr {
    graph.place = graph.place(expr);
    graph.rebuild(None, graph.node(expr), |operand| *images.get(&operand).unwrap_or(&operand))
}

/// The node of the term that is chosen for a class. Older classes are built first, so this only
/// descends through what rules have added.
fn build<'t>(
    graph: &mut Graph,
    id: Id,
    choose: &impl Fn(Id) -> &'t Term,
    images: &FxHashMap<Expr, Expr>,
    built: &mut FxHashMap<Id, Expr>,
) -> Expr {
    if let Some(&expr) = built.get(&id) {
        return expr;
    }
    let term = choose(id);
    let operands: Vec<Expr> =
        term.children().iter().map(|&id| build(graph, id, choose, images, built)).collect();
    let expr = match graph.node(term.expr) {
        Node::Tensor(signature, _) if !operands.is_empty() => {
            let tensor = graph.signatures[signature].clone();
            graph.place = graph.place(term.expr);
            graph.apply(&tensor.op, &tensor.shape, &operands)
        }
        _ => rebuilt(graph, term.expr, images),
    };
    built.insert(id, expr);
    expr
}
