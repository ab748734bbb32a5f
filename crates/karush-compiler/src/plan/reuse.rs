//! Keeps work from one solve to the next while the parameters that it reads stay the same.
//!
//! Each kept piece has a stamp, a cell that is 1 while its results hold. `prepare` begins by
//! comparing each watched parameter with a copy, bit for bit, and a change clears the stamps of its
//! readers. So the results are always those that a new solver would compute.

use super::builder::Builder;
use super::code::{Address, Code, Value};
use super::matrix::Matrix;
use super::{Factorization, Operand, Space, Step};
use crate::expr::{Dependence, Expr, List, Node};
use crate::model::Model;
use crate::split::Split;
use crate::tensor::Op;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::ops::Range;
use std::rc::Rc;

/// Less work than this is not worth a branch and a copy of its parameters.
pub(super) const LEAST_CYCLES: usize = 500;

/// Indices in the model's parameters.
pub(super) type Reads = Rc<BTreeSet<usize>>;

pub(super) struct Reuse {
    /// The cells of each parameter, and the stamps of what reads it.
    parameters: Vec<(Range<usize>, Vec<Address>)>,
    /// The set of each parameter alone, and the empty one. A large matrix shares them.
    singles: Vec<Reads>,
    none: Reads,
    nodes: FxHashMap<Expr, Reads>,
    lists: FxHashMap<List, Reads>,
}

impl Reuse {
    pub fn new(model: &Model) -> Self {
        let mut end = 0;
        let parameters = model.parameters.iter().map(|parameter| {
            end += parameter.field.size();
            (end - parameter.field.size()..end, Vec::new())
        });
        Self {
            parameters: parameters.collect(),
            singles: (0..model.parameters.len()).map(|k| Rc::new([k].into())).collect(),
            none: Reads::default(),
            nodes: FxHashMap::default(),
            lists: FxHashMap::default(),
        }
    }

    fn owner(&self, cell: usize) -> usize {
        self.parameters.partition_point(|(cells, _)| cells.end <= cell)
    }

    fn of(&self, node: Node, expr: Expr) -> &Reads {
        match node {
            Node::Param(cell) => &self.singles[self.owner(cell as usize)],
            _ => self.nodes.get(&expr).unwrap_or(&self.none),
        }
    }
}

/// It makes a new set only if neither holds the other.
fn join(mut reads: Reads, more: &Reads) -> Reads {
    if Rc::ptr_eq(&reads, more) || more.is_subset(&reads) {
        return reads;
    }
    if reads.is_subset(more) {
        return more.clone();
    }
    Rc::make_mut(&mut reads).extend(more.iter());
    reads
}

impl Builder {
    /// The parameters that each of `roots` reads.
    pub fn reads(&mut self, roots: &[Expr]) -> Vec<Reads> {
        let Self { graph, reuse, .. } = self;
        let is_new = |expr| {
            graph.dependence(expr) == Dependence::Parameters && !reuse.nodes.contains_key(&expr)
        };
        let mut nodes = graph.operations(roots, is_new);
        nodes.retain(|&expr| is_new(expr));
        let union = |reuse: &Reuse, exprs: &[Expr]| {
            exprs
                .iter()
                .map(|&expr| reuse.of(graph.node(expr), expr))
                .fold(reuse.none.clone(), join)
        };
        for expr in nodes {
            let tensor = graph.is_tensor(expr).then(|| graph.tensor(expr));
            let reads = if let Node::Dot(a, b) = graph.node(expr) {
                let [a, b] = [a, b].map(|list| {
                    let reads = reuse.lists.get(&list).cloned();
                    let reads = reads.unwrap_or_else(|| union(reuse, &graph.items(list)));
                    reuse.lists.insert(list, reads.clone());
                    reads
                });
                join(a, &b)
            } else if let Some(&Op::Parameter(first)) = tensor.as_ref().map(|tensor| &tensor.op) {
                reuse.singles[reuse.owner(first)].clone()
            } else {
                let mut operands = Vec::new();
                graph.operands(expr, |operand| operands.push(operand));
                union(reuse, &operands)
            };
            reuse.nodes.insert(expr, reads);
        }
        roots.iter().map(|&root| union(reuse, &[root])).collect()
    }

    /// A stamp for work of so many `cycles`, if keeping it costs much less than doing it.
    pub fn stamp(&mut self, reads: &BTreeSet<usize>, cycles: usize) -> Option<Address> {
        let unwatched = reads.iter().map(|&k| &self.reuse.parameters[k]).filter(|p| p.1.is_empty());
        let copied: usize = unwatched.map(|(cells, _)| cells.len()).sum();
        if self.is_small || cycles < LEAST_CYCLES.max(2 * copied) {
            return None;
        }
        let stamp = self.allocate(1);
        reads.iter().for_each(|&k| self.reuse.parameters[k].1.push(stamp));
        Some(stamp)
    }

    /// The steps with which `prepare` begins.
    pub fn watches(&mut self) -> Vec<Step> {
        let parameters = std::mem::take(&mut self.reuse.parameters);
        let watched = parameters.into_iter().filter(|(_, stamps)| !stamps.is_empty());
        watched
            .map(|(cells, stamps)| self.watch(Space::Memory.at(cells.start), cells.len(), &stamps))
            .collect()
    }

    /// Clears the `stamps` if the `count` cells from `source` on have changed since it last ran.
    pub fn watch(&mut self, source: Address, count: usize, stamps: &[Address]) -> Step {
        renew(source, self.allocate(count), count, clear(stamps))
    }

    /// Without inequalities a quadratic program has one matrix, whose factors are then kept.
    pub fn keep_factors(
        &mut self,
        split: &Split,
        matrix: &Matrix,
        relaxed: &mut Factorization,
        substituted: Option<&mut Factorization>,
    ) {
        let layout = split.layout;
        if !layout.quadratic || layout.bounded || layout.inequalities > 0 {
            return;
        }
        let weights = split.rows.iter().flat_map(|row| &row.linear).map(|term| term.1);
        let entries: Vec<Expr> =
            weights.chain(split.cost.curvatures.iter().flat_map(|term| term.2)).collect();
        let reads = self.reads(&entries).iter().fold(Reads::default(), join);
        let (usual, other) = match substituted {
            Some(substituted) => (substituted, Some(relaxed)),
            None => (relaxed, None),
        };
        let Some(stamp) = self.stamp(&reads, usual.elimination.cycles()) else { return };
        // Pairs ignore the diagonal of their rows.
        let diagonal =
            if usual.pairs == layout.equalities { layout.variables } else { layout.len() };
        usual.factor = vec![
            self.watch(Space::First.at(0), diagonal, &[stamp]),
            self.watch(matrix.cost_weight, 1, &[stamp]),
            once(stamp, std::mem::take(&mut usual.factor)),
        ];
        // It overwrites the same memory.
        other.into_iter().for_each(|other| other.factor.extend(clear(&[stamp])));
    }
}

/// Does `steps` unless their results still hold.
pub(super) fn once(stamp: Address, steps: Vec<Step>) -> Step {
    renew(Value::ONE.address, stamp, 1, steps)
}

fn renew(
    Address { space, offset }: Address,
    copy: Address,
    count: usize,
    steps: Vec<Step>,
) -> Step {
    Step::Renew(
        Operand { space, offset, strides: Vec::new() },
        copy.offset..copy.offset + count,
        steps,
    )
}

fn clear(stamps: &[Address]) -> Vec<Step> {
    let mut code = Code::default();
    stamps.iter().for_each(|&stamp| code.clear(stamp, 1));
    code.finish()
}
