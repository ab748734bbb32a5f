//! Computes expressions of any form: coefficients, bounds, start values and outputs.
//!
//! Only some nodes get a cell: the roots, nodes with many users, and long sums with their operands.
//! They are computed level by level, each level as moves where one will do and else as kernels.
//! A level's tensors come before its scalars.

use super::builder::Builder;
use super::code::{Address, Code, Instruction, Value};
use super::reuse::{self, Reads};
use super::tensor::{View, Views};
use super::{Move, Operation, Space, Step, dots};
use crate::expr::{Binary, Expr, Graph, List, Node, Unary};
use crate::lists::group_by;
use crate::tensor::alike::{batches, components};
use rustc_hash::{FxHashMap, FxHashSet};

/// A sum of this many terms is a loop, and a node with this many users is stored.
const MANY: usize = 8;

/// A procedure that computes expressions of the unknowns.
pub(super) struct Scope {
    pub code: Code,
    /// The vector that holds the unknowns.
    point: Space,
    known: FxHashMap<Expr, Value>,
    pub views: Views,
    pub is_prepare: bool,
}

impl Scope {
    pub fn new(point: Space) -> Self {
        let (code, known, views) = Default::default();
        Self { code, point, known, views, is_prepare: false }
    }

    /// Another procedure, whose `code` so far computes all that this one has at hand.
    pub fn continued(&self, code: Code) -> Self {
        Self { code, known: self.known.clone(), views: self.views.clone(), ..*self }
    }

    /// Says where a `Node::Input` lies.
    pub fn bind(&mut self, input: Expr, address: Address) {
        self.known.insert(input, address.into());
    }

    /// Computes `roots`, leaving to `prepare` what it can do.
    pub fn values(&mut self, builder: &mut Builder, roots: &[Expr]) -> Vec<Value> {
        self.compute(builder, roots);
        let mut evaluator = Evaluator { builder, scope: self };
        roots.iter().map(|&root| evaluator.value(root)).collect()
    }

    /// The same for tensors. Their cells keep their values until the procedure runs again.
    pub fn tensors(&mut self, builder: &mut Builder, roots: &[Expr]) -> Vec<View> {
        self.compute(builder, roots);
        roots.iter().map(|root| self.views[root][0].clone()).collect()
    }

    /// Computes scalars and tensors, so that asking for them costs nothing more. The tensors on the
    /// way to them are forgotten, so roots that share work should come in one call.
    pub fn compute(&mut self, builder: &mut Builder, roots: &[Expr]) {
        let graph = &builder.graph;
        let mut fixed = graph.needed(roots, |e| graph.varies(e) && !self.views.contains_key(&e));
        fixed.retain(|&expr| !graph.varies(expr));
        let (tensors, scalars): (Vec<Expr>, Vec<Expr>) =
            fixed.iter().partition(|&&e| graph.is_tensor(e));
        let values = builder.in_prepare(|evaluator| {
            evaluator.compute(&fixed);
            scalars.iter().map(|&expr| evaluator.value(expr)).collect::<Vec<_>>()
        });
        self.known.extend(scalars.into_iter().zip(values));
        self.views.extend(tensors.into_iter().map(|e| (e, builder.tensors.views[&e].clone())));
        Evaluator { builder, scope: self }.compute(roots);
    }

    /// Computes `roots` into the cells from `first` on.
    pub fn store(&mut self, builder: &mut Builder, roots: &[Expr], first: Address) {
        let values = self.values(builder, roots).into_iter().enumerate();
        self.code.batch(values.map(|(k, value)| Instruction::copy(first + k, value)));
    }
}

impl Builder {
    /// Has `prepare` compute `roots`, which are free of unknowns.
    pub fn values(&mut self, roots: &[Expr]) -> Vec<Value> {
        self.in_prepare(|evaluator| {
            evaluator.compute(roots);
            roots.iter().map(|&root| evaluator.value(root)).collect()
        })
    }

    fn in_prepare<T>(&mut self, work: impl FnOnce(&mut Evaluator) -> T) -> T {
        let (code, known) = (std::mem::take(&mut self.prepare), std::mem::take(&mut self.known));
        let views = std::mem::take(&mut self.tensors.views);
        let mut scope = Scope { code, point: Space::First, known, views, is_prepare: true };
        let result = work(&mut Evaluator { builder: self, scope: &mut scope });
        (self.prepare, self.known, self.tensors.views) = (scope.code, scope.known, scope.views);
        result
    }

    /// [`Builder::values`] of each column.
    pub fn columns(&mut self, columns: &[Vec<Expr>]) -> Vec<Vec<Value>> {
        let mut values = self.values(&columns.concat()).into_iter();
        columns.iter().map(|column| values.by_ref().take(column.len()).collect()).collect()
    }
}

pub(super) struct Evaluator<'a> {
    pub builder: &'a mut Builder,
    pub scope: &'a mut Scope,
}

impl Evaluator<'_> {
    fn compute(&mut self, roots: &[Expr]) {
        let unsigned = roots.iter().map(|&root| self.unsigned(root).0);
        let missing: Vec<Expr> = unsigned.filter(|&root| !self.is_known(root)).collect();
        let mut levels = self.levels(&missing);
        let (parts, mut schedule) = self.schedule(&mut levels, &missing);
        for (mut level, parts) in levels.into_iter().zip(parts) {
            parts.into_iter().for_each(|part| self.run_tensors(part, &mut schedule));
            self.find_elements(&mut level);
            if self.is_worth_keeping(&level) { self.run_and_keep(level) } else { self.run(level) }
        }
    }

    /// Computes nodes that do not need each other.
    fn run(&mut self, level: Vec<Expr>) {
        let (direct, nested): (Vec<Expr>, Vec<Expr>) =
            level.into_iter().partition(|&expr| self.is_direct(expr));
        let (sums, simple): (Vec<Expr>, Vec<Expr>) =
            direct.into_iter().partition(|&expr| lists(&self.builder.graph, expr).is_some());
        self.run_kernels(&nested);
        self.run_moves(&simple);
        dots::run(self, &sums);
    }

    /// Whether `level` is free of unknowns, and may be much work.
    fn is_worth_keeping(&self, level: &[Expr]) -> bool {
        let graph = &self.builder.graph;
        if level.iter().any(|&expr| graph.varies(expr)) {
            return false;
        }
        let work = |expr: Expr| match lists(graph, expr) {
            Some(lists) => graph.items(lists[0]).len(),
            None if simple_move(graph.node(expr)).is_some() => 1,
            None => 20,
        };
        let is_short = |expr| !self.is_known(expr) && long(graph, expr).is_none();
        let nodes =
            graph.reachable(level, is_short).into_iter().filter(|&expr| !self.is_known(expr));
        nodes.map(work).sum::<usize>() >= reuse::LEAST_CYCLES
    }

    /// Computes apart what reads different parameters, so that each part can be kept on its own.
    fn run_and_keep(&mut self, level: Vec<Expr>) {
        let reads = self.builder.reads(&level);
        for part in group_by(level.into_iter().zip(reads), |(_, reads)| reads.clone()) {
            let before = std::mem::take(&mut self.scope.code);
            self.run(part.iter().map(|&(expr, _)| expr).collect());
            let steps = std::mem::replace(&mut self.scope.code, before).finish();
            self.keep(&part[0].1, steps);
        }
    }

    /// Adds `steps`, to be skipped while the parameters that they read stay the same if that pays.
    pub fn keep(&mut self, reads: &Reads, steps: Vec<Step>) {
        let stamp = self.builder.stamp(reads, Step::cycles(&steps, &self.builder.kernels));
        self.scope.code.append(match stamp {
            Some(stamp) => vec![reuse::once(stamp, steps)],
            None => steps,
        });
    }

    /// `expr` without a leading minus, and whether it had one.
    fn unsigned(&self, expr: Expr) -> (Expr, bool) {
        match self.builder.graph.node(expr) {
            Node::Unary(Unary::Neg, inner) if !self.scope.known.contains_key(&expr) => {
                (inner, true)
            }
            _ => (expr, false),
        }
    }

    fn is_known(&self, expr: Expr) -> bool {
        matches!(self.builder.graph.node(expr), Node::Const(_) | Node::Param(_) | Node::Var(_))
            || self.scope.known.contains_key(&expr)
            || self.scope.views.contains_key(&expr)
    }

    /// Where a leaf, or a node that has been computed, lies.
    pub fn value(&mut self, expr: Expr) -> Value {
        let (expr, negative) = self.unsigned(expr);
        let value = match self.builder.graph.node(expr) {
            Node::Param(element) => Space::Memory.at(element as usize).into(),
            Node::Var(unknown) => self.scope.point.at(unknown as usize).into(),
            Node::Const(bits) => self.constant(expr, f64::from_bits(bits)),
            _ => self.scope.known[&expr],
        };
        value.negated_if(negative)
    }

    fn constant(&mut self, expr: Expr, value: f64) -> Value {
        if value == -1.0 {
            return Value::ONE.negated_if(true);
        }
        let Builder { constants, known, .. } = &mut *self.builder;
        // While `prepare` is being written, the scope holds what the builder knows.
        let known = if self.scope.is_prepare { &mut self.scope.known } else { known };
        *known.entry(expr).or_insert_with(|| {
            constants.push(value);
            Space::Constants.at(constants.len() - 1).into()
        })
    }

    pub fn learn(&mut self, expr: Expr, address: Address) {
        self.scope.known.insert(expr, address.into());
    }

    /// The nodes that get a cell, grouped so that each needs only those of earlier groups.
    fn levels(&self, roots: &[Expr]) -> Vec<Vec<Expr>> {
        let graph = &self.builder.graph;
        let mut nodes = graph.needed(roots, |expr| !self.is_known(expr));
        nodes.retain(|&expr| !self.is_known(expr));
        let mut users: FxHashMap<Expr, usize> = roots.iter().map(|&root| (root, MANY)).collect();
        let mut long_lists = FxHashSet::default();
        for &expr in &nodes {
            let Some(lists) = long(graph, expr) else {
                graph.prerequisites(expr, |operand| *users.entry(operand).or_default() += 1);
                if matches!(graph.node(expr), Node::Tensor(..) | Node::Element(..)) {
                    users.insert(expr, MANY);
                    graph.prerequisites(expr, |operand| {
                        _ = users.insert(self.unsigned(operand).0, MANY)
                    });
                }
                continue;
            };
            users.insert(expr, MANY);
            for list in lists.into_iter().filter(|&list| long_lists.insert(list)) {
                let items = graph.items(list);
                users.extend(items.iter().filter(|&&e| !self.is_known(e)).map(|&e| (e, MANY)));
            }
        }
        // The first level at which each node, or each long list, is at hand.
        let (mut ready, mut lists_ready) = (FxHashMap::default(), FxHashMap::default());
        let mut levels: Vec<Vec<Expr>> = Vec::new();
        for expr in nodes {
            let (mut level, of) = (0, |operand: &Expr| *ready.get(operand).unwrap_or(&0));
            match long(graph, expr) {
                Some(lists) => lists.into_iter().for_each(|list| {
                    let latest = || graph.items(list).iter().map(of).max().unwrap_or(0);
                    level = level.max(*lists_ready.entry(list).or_insert_with(latest));
                }),
                None => graph.prerequisites(expr, |operand| level = level.max(of(&operand))),
            }
            let is_stored = users[&expr] >= MANY;
            if is_stored {
                levels.resize_with(levels.len().max(level + 1), Vec::new);
                levels[level].push(expr);
            }
            ready.insert(expr, level + usize::from(is_stored && !graph.is_tensor(expr)));
        }
        levels
    }

    /// Whether moves can compute `expr` from what is known.
    fn is_direct(&self, expr: Expr) -> bool {
        let graph = &self.builder.graph;
        let mut direct = lists(graph, expr).is_some() || simple_move(graph.node(expr)).is_some();
        if long(graph, expr).is_none() {
            graph.operands(expr, |operand| direct &= self.is_known(operand));
        }
        direct
    }

    fn run_moves(&mut self, nodes: &[Expr]) {
        let first = self.builder.allocate(nodes.len());
        let mut moves = Vec::new();
        for (k, &expr) in nodes.iter().enumerate() {
            let Some((action, a, b)) = simple_move(self.builder.graph.node(expr)) else { continue };
            let (a, b, target) = (self.value(a), self.value(b), first + k);
            let one = |action| Instruction { action, operands: [target, a.address, b.address] };
            // The result keeps a sign outside, as its operands do.
            let (instruction, negative) = match action {
                Move::Negate => (Instruction::copy(target, a.negated_if(true)), false),
                Move::Product => (one(action), a.negative != b.negative),
                _ if (action == Move::Sum) == (a.negative == b.negative) => {
                    (one(Move::Sum), a.negative)
                }
                _ => (one(Move::Difference), a.negative),
            };
            moves.push(instruction);
            self.scope.known.insert(expr, Value { address: target, negative });
        }
        self.scope.code.batch(moves);
    }

    fn run_kernels(&mut self, roots: &[Expr]) {
        let labels = components(&self.builder.graph, roots, |expr| !self.is_known(expr));
        let groups = group_by(roots.iter().zip(labels), |&(_, label)| label).into_iter();
        let lists: Vec<Vec<Expr>> =
            groups.map(|group| group.iter().map(|g| *g.0).collect()).collect();
        for batch in batches(&self.builder.graph, &lists, |expr| self.is_known(expr)) {
            let mut values = |column: &Vec<Expr>| column.iter().map(|&e| self.value(e)).collect();
            let columns: Vec<Vec<Value>> = batch.columns.iter().map(&mut values).collect();
            let stage = self.builder.stage(batch.members.len(), &columns);
            stage.fill(&mut self.scope.code, 0, &columns);
            let programs = self.builder.programs.entry(batch.shape.clone());
            let program = programs.or_insert_with(|| batch.kernel().compiled()).clone();
            let (map, operands) = self.builder.map(program, &stage, lists[batch.members[0]].len());
            self.scope.code.call(map, &operands);
            if let Operation::Map(map) = map {
                let places = self
                    .builder
                    .graph
                    .places_under(&lists[batch.members[0]], |e| !self.is_known(e));
                self.builder.cite(map.kernel, &places);
            }
            for (run, &member) in batch.members.iter().enumerate() {
                for (output, &expr) in lists[member].iter().enumerate() {
                    self.learn(expr, operands[0] + output * stage.width + run);
                }
            }
        }
    }
}

fn simple_move(node: Node) -> Option<(Move, Expr, Expr)> {
    match node {
        Node::Unary(Unary::Neg, a) => Some((Move::Negate, a, a)),
        Node::Binary(Binary::Add, a, b) => Some((Move::Sum, a, b)),
        Node::Binary(Binary::Sub, a, b) => Some((Move::Difference, a, b)),
        Node::Binary(Binary::Mul, a, b) => Some((Move::Product, a, b)),
        _ => None,
    }
}

/// The terms of a sum, or the two sides of a dot product.
pub(super) fn lists(graph: &Graph, expr: Expr) -> Option<Vec<List>> {
    match graph.node(expr) {
        Node::Sum(list) => Some(vec![list]),
        Node::Dot(a, b) => Some(vec![a, b]),
        _ => None,
    }
}

fn long(graph: &Graph, expr: Expr) -> Option<Vec<List>> {
    lists(graph, expr).filter(|lists| graph.items(lists[0]).len() >= MANY)
}
