//! Sorts the carries of a loop by what they need of each other. Only those on a cycle take a scan:
//! a total is a sum over all turns at once, and a mere delay is a shift.

use crate::elaborate::Elaborator;
use crate::expr::{Binary, Expr, Graph, Node};
use crate::syntax::Outcome;
use crate::tensor::{Carry, Op, Places};
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

/// A loop's body, as the values of its carries are worked out.
pub(super) struct Recurrence {
    pub turns: usize,
    pub carries: Vec<Carry>,
    /// All else that a turn computes.
    pub roots: Vec<Expr>,
    /// The placeholders whose values in all turns are known.
    pub sliced: Vec<(Expr, Expr)>,
    pub scans: Vec<Expr>,
}

impl Recurrence {
    /// The next values of the carries, and then the `roots`.
    pub fn all_roots(&self) -> Vec<Expr> {
        self.carries.iter().map(|carry| carry.next).chain(self.roots.iter().copied()).collect()
    }

    pub fn set_all_roots(&mut self, mut all: Vec<Expr>) {
        self.roots = all.split_off(self.carries.len());
        self.carries.iter_mut().zip(all).for_each(|(carry, next)| carry.next = next);
    }

    pub fn substitute(&mut self, graph: &mut Graph, pairs: &[(Expr, Expr)]) {
        self.set_all_roots(graph.substitute(&self.all_roots(), pairs));
    }
}

impl Elaborator<'_> {
    /// The last value of each carry. Afterwards `roots` read only what is `sliced`.
    pub(super) fn solve_recurrence(&mut self, body: &mut Recurrence) -> Outcome<Vec<Expr>> {
        self.fold_known(body)?;
        let mut needs = DiGraph::<(), ()>::new();
        let numbers: Vec<NodeIndex> = body.carries.iter().map(|_| needs.add_node(())).collect();
        for (carry, &user) in body.carries.iter().zip(&numbers) {
            let leaves = self.graph.leaves(&[carry.next]);
            let used = body
                .carries
                .iter()
                .zip(&numbers)
                .filter(|(other, _)| leaves.contains(&other.formal));
            needs.extend_with_edges(used.map(|(_, &operand)| (user, operand)));
        }
        let totals = totals(&self.graph, body);
        let mut finals = vec![Expr::ZERO; numbers.len()];
        for mut group in tarjan_scc(&needs) {
            group.sort_unstable();
            let (first, members): (_, Vec<usize>) =
                (group[0], group.iter().map(|node| node.index()).collect());
            if totals[first.index()] {
                finals[first.index()] = self.summed(body, body.carries[first.index()]);
                continue;
            }
            let histories = match members.len() > 1 || needs.contains_edge(first, first) {
                true => self.scanned(body, &members),
                false => vec![self.delayed(body, body.carries[first.index()])],
            };
            let is_known = self.are_known(&histories);
            for (k, mut history) in members.into_iter().zip(histories) {
                if is_known {
                    history = self.folded_history(history, body.carries[k].next)?;
                }
                finals[k] = self.graph.slice(history, body.turns);
                self.learn(body, k, history);
            }
            if is_known {
                self.fold_known(body)?;
            }
        }
        Ok(finals)
    }

    fn summed(&mut self, body: &Recurrence, Carry { formal, start, next }: Carry) -> Expr {
        let shape = self.graph.shape(formal);
        let zeros = self.graph.total(&shape, &[]);
        let term = self.graph.substitute(&[next], &[(formal, zeros)]);
        let all = self.in_all_turns(&term, &body.sliced, body.turns)[0];
        let sum = self.graph.arrange(all, &Vec::from_iter(1..=shape.len()));
        self.graph.total(&shape, &[start, sum])
    }

    fn delayed(&mut self, body: &Recurrence, Carry { start, next, .. }: Carry) -> Expr {
        let (one, all) =
            (self.graph.shape(start), self.in_all_turns(&[next], &body.sliced, body.turns)[0]);
        let shape = [&[body.turns + 1], &one[..]].concat();
        let later = Places::run(one.iter().product(), &self.graph.shape(all));
        let parts = [(start, Places::run(0, &one)), (all, later)];
        let parts = parts.map(|(part, places)| self.graph.scatter(part, places, &shape));
        self.graph.total(&shape, &parts)
    }

    fn scanned(&mut self, body: &mut Recurrence, members: &[usize]) -> Vec<Expr> {
        let mut carries: Vec<Carry> = members.iter().map(|&k| body.carries[k]).collect();
        let sources: Vec<Expr> =
            carries.iter().map(|c| c.formal).chain(body.sliced.iter().map(|p| p.0)).collect();
        let next = self
            .graph
            .vectorize(&carries.iter().map(|carry| carry.next).collect::<Vec<_>>(), &sources);
        carries.iter_mut().zip(next).for_each(|(carry, next)| carry.next = next);
        let scan = self.graph.scan(body.turns, &carries, &body.sliced);
        body.scans.push(scan);
        self.graph.results(scan)
    }

    /// Has all else read carry `k` from its `history`, as it enters a turn and as it leaves it.
    fn learn(&mut self, body: &mut Recurrence, k: usize, history: Expr) {
        let Carry { formal, next, .. } = body.carries[k];
        let dependence = match self.are_known(&[history]) {
            true => crate::expr::Dependence::Constant,
            false => self.graph.dependence(history),
        };
        let [before, after] = [0, 1].map(|first| {
            let one = self.stand_in(dependence, &self.graph.shape(formal));
            body.sliced.push((one, self.graph.slices(history, first, body.turns, 1)));
            one
        });
        let mut pairs = vec![(formal, before)];
        if self.graph.tensor(next).op == Op::Stack {
            for (index, &item) in self.graph.arguments(next).iter().enumerate() {
                let is_worth =
                    self.graph.work(item) > 0 && self.graph.dependence(item) >= dependence;
                pairs.extend(is_worth.then(|| (item, self.graph.element(after, index))));
            }
        } else if self.graph.varies(next) && !self.graph.arguments(next).is_empty() {
            pairs.push((next, after));
        }
        body.substitute(&mut self.graph, &pairs);
    }
}

/// For each carry, whether a turn only adds to it, and nothing else reads it.
fn totals(graph: &Graph, body: &Recurrence) -> Vec<bool> {
    let roots = body.all_roots();
    let mut users: FxHashMap<Expr, Vec<Option<Expr>>> = FxHashMap::default();
    roots.iter().for_each(|&root| users.entry(root).or_default().push(None));
    for expr in
        graph.readers(&roots, &body.carries.iter().map(|carry| carry.formal).collect::<Vec<_>>())
    {
        graph.operands(expr, |operand| users.entry(operand).or_default().push(Some(expr)));
    }
    let only_user = |expr: Expr| if let [only] = users.get(&expr)?[..] { only } else { None };
    // The last of the sums that `term` is added in.
    let climb = |mut term: Expr| {
        while let Some(sum) = only_user(term).filter(|&user| adds(graph, user, term)) {
            term = sum;
        }
        term
    };
    let is_total = |&Carry { formal, next, .. }: &Carry| {
        let ends_in_place =
            |user: &Option<Expr>| match user.map(|element| (graph.node(element), climb(element))) {
                Some((Node::Element(_, index), sum)) => {
                    only_user(sum) == Some(next) && graph.arguments(next)[index as usize] == sum
                }
                _ => false,
            };
        let elements = users.get(&formal).filter(|all| all.len() == graph.tensor(formal).size());
        let is_listed = graph.tensor(next).op == Op::Stack
            && elements.is_some_and(|all| all.iter().all(ends_in_place));
        users[&next].len() == 1 && (is_listed || climb(formal) == next)
    };
    body.carries.iter().map(is_total).collect()
}

fn adds(graph: &Graph, sum: Expr, term: Expr) -> bool {
    match graph.node(sum) {
        Node::Binary(Binary::Add, ..) | Node::Sum(_) => true,
        Node::Binary(Binary::Sub, first, _) => first == term,
        Node::Tensor(..) => graph.tensor(sum).op == Op::Add,
        _ => false,
    }
}
