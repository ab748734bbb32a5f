//! Turns the scalars between tensors into maps, so that what is left can be batched and
//! differentiated as tensors.
//!
//! Each scalar is computed as late as it can be. So a choice and its branches share a kernel, which
//! keeps a NaN in the branch not taken out of the derivatives.

use super::alike::{batches, components};
use super::{Op, Places};
use crate::expr::{Binary, Expr, Graph, List, Node, Unary};
use crate::lists::group_by;
use rustc_hash::{FxHashMap, FxHashSet};

/// A sum of this many terms becomes a product of tensors, and a scalar with this many users is
/// computed before them.
const LONG: usize = 32;

/// The fewest like expressions that get a map of their own, and the fewest operations in them all.
const FEWEST_ALIKE: (usize, usize) = (8, 32);

impl Graph {
    /// The tensors `roots`, with no scalar between them and the tensors `sources`.
    pub(crate) fn vectorize(&mut self, roots: &[Expr], sources: &[Expr]) -> Vec<Expr> {
        let outer = self.place;
        let roots = self.guarded(roots, sources);
        let roots = self.with_long_sums(&roots, sources);
        let nodes = self.readers(&roots, sources);
        let (levels, exported) = self.levels(&nodes);
        let moving = nodes.iter().copied().collect();
        let mut pass =
            Pass { graph: self, moving, images: FxHashMap::default(), homes: FxHashMap::default() };
        for level in levels.iter().rev() {
            for &tensor in level.iter().filter(|&&e| pass.graph.is_tensor(e)).collect::<Vec<_>>() {
                pass.tensor(tensor);
            }
            let scalars = level.iter().copied().filter(|&expr| is_operation(pass.graph, expr));
            let scalars: FxHashSet<Expr> = scalars.collect();
            let outputs = exported.iter().copied().filter(|expr| scalars.contains(expr));
            for outputs in group_by(outputs, |&expr| pass.graph.varies(expr)) {
                pass.scalars(outputs, &scalars);
            }
        }
        let images = roots.iter().map(|&root| pass.image(root)).collect();
        self.place = outer;
        images
    }

    fn with_long_sums(&mut self, roots: &[Expr], sources: &[Expr]) -> Vec<Expr> {
        let (mut images, sure) = (FxHashMap::default(), self.surely_read(roots));
        for expr in self.readers(roots, sources) {
            self.place = self.place(expr);
            let rebuilt = self.rebuild(None, self.node(expr), |e| *images.get(&e).unwrap_or(&e));
            let is_sure = sure.contains(&expr);
            let image = match self.node(rebuilt) {
                Node::Sum(list) => self.long_sum(&[list], is_sure),
                Node::Dot(a, b) => self.long_sum(&[a, b], is_sure),
                Node::Norm2(list) => self.long_sum(&[list; 2], is_sure).map(|sum| self.root(sum)),
                Node::Unary(Unary::Sqrt, x)
                    if self.is_never_negative(x) && !is_operation(self, x) =>
                {
                    Some(self.root(x))
                }
                _ => None,
            };
            let image = image.unwrap_or(rebuilt);
            images.insert(expr, image);
        }
        roots.iter().map(|root| *images.get(root).unwrap_or(root)).collect()
    }

    /// The sum of the products of `lists`, as a tensor's. One that only a branch reads is left
    /// with its choice, unless its terms lie in tensors anyway.
    fn long_sum(&mut self, lists: &[List], is_sure: bool) -> Option<Expr> {
        let all: Vec<_> = lists.iter().map(|&list| self.items(list)).collect();
        let is_at_hand = || !all.concat().into_iter().any(|item| is_operation(self, item));
        (all[0].len() >= LONG && (is_sure || is_at_hand())).then(|| {
            let factors = all.iter().map(|items| (self.stack(&[items.len()], items), &[0][..]));
            let factors: Vec<_> = factors.collect();
            let total = self.einsum(&factors, &[], &[]);
            self.element(total, 0)
        })
    }

    /// The root of a `square`, in a form that tells a kernel that its input is not negative.
    fn root(&mut self, square: Expr) -> Expr {
        let square = self.binary(Binary::Max, square, Expr::ZERO);
        self.unary(Unary::Sqrt, square)
    }

    /// `nodes` by the number of stacks above them, and the scalars that a lower level reads.
    fn levels(&self, nodes: &[Expr]) -> (Vec<Vec<Expr>>, Vec<Expr>) {
        let mut depths: FxHashMap<Expr, (usize, usize)> =
            nodes.iter().map(|&e| (e, (0, 0))).collect();
        let mut levels: Vec<Vec<Expr>> = Vec::new();
        for &expr in nodes.iter().rev() {
            let (depth, users) = depths[&expr];
            let depth = depth + usize::from(users >= LONG && is_operation(self, expr));
            depths.insert(expr, (depth, users));
            levels.resize_with(levels.len().max(depth + 1), Vec::new);
            levels[depth].push(expr);
            self.operands(expr, |operand| {
                // What reads no unknown gets a map of its own, which runs once a solve.
                let is_apart = self.is_tensor(expr) || self.varies(expr) != self.varies(operand);
                let below = depth + usize::from(is_apart && !self.is_tensor(operand));
                if let Some((depth, users)) = depths.get_mut(&operand) {
                    (*depth, *users) = (below.max(*depth), *users + 1);
                }
            });
        }
        levels.iter_mut().for_each(|level| level.reverse());
        let (mut exported, mut seen) = (Vec::new(), FxHashSet::default());
        for &expr in nodes {
            self.operands(expr, |operand| {
                let is_deeper = depths.get(&operand).is_some_and(|own| own.0 > depths[&expr].0);
                exported.extend((is_deeper && seen.insert(operand)).then_some(operand));
            });
        }
        (levels, exported)
    }
}

/// Whether `expr` is a scalar that takes arithmetic.
fn is_operation(graph: &Graph, expr: Expr) -> bool {
    use Node::{Const, Element, Input, Param, Tensor, Var};
    !matches!(graph.node(expr), Const(_) | Param(_) | Var(_) | Input(_) | Tensor(..) | Element(..))
}

struct Pass<'a> {
    graph: &'a mut Graph,
    moving: FxHashSet<Expr>,
    /// What each tensor has become.
    images: FxHashMap<Expr, Expr>,
    /// The result of a map that holds each scalar, and its place there.
    homes: FxHashMap<Expr, (Expr, usize)>,
}

impl Pass<'_> {
    fn image(&self, tensor: Expr) -> Expr {
        *self.images.get(&tensor).unwrap_or(&tensor)
    }

    /// Where `scalar` lies, unless it does not move.
    fn home(&self, scalar: Expr) -> Option<(Expr, usize)> {
        match self.graph.node(scalar) {
            _ if !self.moving.contains(&scalar) => None,
            Node::Element(tensor, index) => Some((self.image(tensor), index as usize)),
            _ => Some(self.homes[&scalar]),
        }
    }

    fn tensor(&mut self, expr: Expr) {
        let (tensor, operands) = (self.graph.tensor(expr), self.graph.arguments(expr));
        self.graph.place = self.graph.place(expr);
        let image = if tensor.op == Op::Stack {
            self.assemble(&tensor.shape, &operands)
        } else {
            let operands: Vec<Expr> = operands.iter().map(|&e| self.image(e)).collect();
            self.graph.apply(&tensor.op, &tensor.shape, &operands)
        };
        self.images.insert(expr, image);
    }

    /// The tensor of `items`, each fetched from its home.
    fn assemble(&mut self, shape: &[usize], items: &[Expr]) -> Expr {
        let wanted = (0..items.len()).filter(|&k| items[k] != Expr::ZERO);
        let mut terms = Vec::new();
        for group in group_by(wanted, |&k| self.home(items[k]).map(|home| home.0)) {
            let own: Vec<Expr> = group.iter().map(|&k| items[k]).collect();
            let part = self.fetch(&own);
            terms.push(self.graph.scatter(part, Places::of(&group), shape));
        }
        self.graph.total(shape, &terms)
    }

    /// The vector of `items`, which have one home.
    fn fetch(&mut self, items: &[Expr]) -> Expr {
        let homes: Vec<(Expr, usize)> = items.iter().filter_map(|&item| self.home(item)).collect();
        let Some(&(source, _)) = homes.first() else {
            return self.graph.stack(&[items.len()], items);
        };
        let places: Vec<usize> = homes.iter().map(|home| home.1).collect();
        self.graph.gather(source, Places::of(&places), &[items.len()])
    }

    /// Gives `outputs` their homes. They are computed from others of this `level`, and from what has one.
    fn scalars(&mut self, mut outputs: Vec<Expr>, level: &FxHashSet<Expr>) {
        if outputs.len() >= FEWEST_ALIKE.0 {
            let labels = components(self.graph, &outputs, |expr| level.contains(&expr));
            let groups = group_by(outputs.iter().zip(labels), |&(_, label)| label).into_iter();
            let lists: Vec<Vec<Expr>> = groups.map(|g| g.iter().map(|g| *g.0).collect()).collect();
            for batch in batches(self.graph, &lists, |expr| !level.contains(&expr)) {
                let runs = batch.members.len();
                if runs < FEWEST_ALIKE.0 || runs * batch.operations() < FEWEST_ALIKE.1 {
                    continue;
                }
                self.graph.place = self.graph.place(lists[batch.members[0]][0]);
                let operands: Vec<Expr> =
                    batch.columns.iter().map(|c| self.assemble(&[runs], c)).collect();
                let inputs = self.graph.inputs(0..operands.len());
                let values = batch.instance(self.graph, &inputs);
                let each = values.iter().map(|&value| self.graph.output(&[], &[value])).collect();
                let results = self.graph.map(each, &[runs], &operands);
                for (run, &member) in batch.members.iter().enumerate() {
                    self.homes.extend(
                        lists[member].iter().zip(&results).map(|(&e, &all)| (e, (all, run))),
                    );
                }
            }
            outputs.retain(|output| !self.homes.contains_key(output));
        }
        if !outputs.is_empty() {
            self.call(&outputs, level);
        }
    }

    /// One map with no frame, and an operand for each tensor that it reads.
    fn call(&mut self, outputs: &[Expr], level: &FxHashSet<Expr>) {
        let mut leaves = self.graph.reachable(outputs, |expr| level.contains(&expr));
        leaves.retain(|&expr| !level.contains(&expr) && self.graph.value(expr).is_none());
        leaves.sort_by_key(|&leaf| self.home(leaf));
        self.graph.place = self.graph.place(outputs[0]);
        let groups = group_by(leaves.iter().copied(), |&leaf| self.home(leaf).map(|home| home.0));
        let operands: Vec<Expr> = groups.iter().map(|group| self.fetch(group)).collect();
        let inputs = self.graph.inputs(0..leaves.len());
        let values =
            self.graph.substitute(outputs, &leaves.into_iter().zip(inputs).collect::<Vec<_>>());
        let output = self.graph.output(&[outputs.len()], &values);
        let result = self.graph.map(vec![output], &[], &operands)[0];
        self.homes.extend(outputs.iter().enumerate().map(|(k, &output)| (output, (result, k))));
    }
}
