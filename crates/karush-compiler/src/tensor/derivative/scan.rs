//! Recurrences: a forward loop of sensitivities, and a backward loop of adjoints.

use super::Changes;
use crate::expr::{Expr, Graph};
use crate::tensor::{Carry, Op};

/// The body of a scan, in placeholders.
struct Body {
    turns: usize,
    operands: Vec<Expr>,
    formals: Vec<Expr>,
    next: Vec<Expr>,
    /// The placeholders that change from turn to turn, each with all its values.
    sliced: Vec<(Expr, Expr)>,
    /// The others, each with its value.
    invariants: Vec<(Expr, Expr)>,
}

impl Body {
    fn new(graph: &mut Graph, expr: Expr) -> Self {
        let (tensor, operands) = (graph.tensor(expr), graph.arguments(expr).to_vec());
        let Op::Scan(scan) = &tensor.op else { unreachable!("it is a scan") };
        let ((formals, next), turns) = (graph.open(expr), tensor.shape[0]);
        let mut sliced: Vec<_> = formals.iter().copied().zip(operands.iter().copied()).collect();
        for (pair, history) in sliced.iter_mut().zip(graph.results(expr)) {
            pair.1 = graph.slices(history, 0, turns, 1);
        }
        let invariants = sliced.split_off(next.len() + scan.sliced);
        Self { turns, operands, formals, next, sliced, invariants }
    }

    /// The carries that move, given the operands that do.
    fn moving(&self, graph: &Graph, mut active: Vec<bool>) -> Vec<usize> {
        loop {
            let sources: Vec<Expr> =
                (0..active.len()).filter(|&k| active[k]).map(|k| self.formals[k]).collect();
            let readers = graph.readers(&self.next, &sources);
            let is_new = |&k: &usize| !active[k] && readers.contains(&self.next[k]);
            match (0..self.next.len()).find(is_new) {
                Some(k) => active[k] = true,
                None => return (0..self.next.len()).filter(|&k| active[k]).collect(),
            }
        }
    }

    /// The histories of `carries`, whose next values still read the placeholders of the invariants.
    fn run(
        &self,
        graph: &mut Graph,
        mut carries: Vec<Carry>,
        sliced: &[(Expr, Expr)],
    ) -> Vec<Expr> {
        let next =
            graph.substitute(&carries.iter().map(|c| c.next).collect::<Vec<_>>(), &self.invariants);
        carries.iter_mut().zip(next).for_each(|(carry, next)| carry.next = next);
        let scan = graph.scan(self.turns, &carries, sliced);
        graph.results(scan)
    }
}

pub(super) fn forward(graph: &mut Graph, expr: Expr, tangents: &[Option<Expr>]) -> Changes {
    let body = Body::new(graph, expr);
    let moving = body.moving(graph, tangents.iter().map(Option::is_some).collect());
    let (mut seeds, mut sliced) = (Vec::new(), body.sliced.clone());
    for (k, &formal) in body.formals.iter().enumerate() {
        let seed = match tangents[k] {
            Some(tangent) if k >= body.sliced.len() => tangent,
            None if !moving.contains(&k) => continue,
            _ => graph.placeholder(&graph.shape(formal)),
        };
        sliced.extend(
            tangents[k]
                .filter(|_| (body.next.len()..body.sliced.len()).contains(&k))
                .map(|all| (seed, all)),
        );
        seeds.push((formal, seed));
    }
    let next = graph.tangents(&body.next, &seeds);
    let carry = |(&k, &(_, formal)): (&usize, &(Expr, Expr))| {
        let [start, next] = [tangents[k], next[k]].map(|change| graph.or_zeros(change, formal));
        Carry { formal, start, next }
    };
    let carries = moving.iter().zip(&seeds).map(carry).collect();
    let mut changes = vec![None; body.next.len()];
    if !moving.is_empty() {
        moving
            .iter()
            .zip(body.run(graph, carries, &sliced))
            .for_each(|(&k, all)| changes[k] = Some(all));
    }
    changes
}

/// `λ[T] = h̄[T]` and `λ[t] = h̄[t] + (∂next/∂h)ᵀ λ[t + 1]`. All turns at once then give the rest.
pub(super) fn reverse(
    graph: &mut Graph,
    expr: Expr,
    weights: &[Option<Expr>],
    active: &[bool],
) -> Changes {
    let (body, histories) = (Body::new(graph, expr), graph.results(expr));
    let (turns, moving) = (body.turns, body.moving(graph, active.to_vec()));
    let mut changes = vec![None; active.len()];
    if moving.is_empty() {
        return changes;
    }
    let backward = |graph: &mut Graph, all| graph.slices(all, turns - 1, turns, -1);
    let mut sliced: Vec<_> =
        body.sliced.iter().map(|&(one, all)| (one, backward(graph, all))).collect();
    let weighted =
        moving.iter().map(|&k| (body.next[k], graph.placeholder(&graph.shape(body.next[k]))));
    let weighted: Vec<(Expr, Expr)> = weighted.collect();
    let sources = (0..active.len()).filter(|&k| moving.contains(&k) || active[k]);
    let sources: Vec<usize> = sources.collect();
    let pulled =
        graph.cotangents(&weighted, &sources.iter().map(|&k| body.formals[k]).collect::<Vec<_>>());
    let mut carries = Vec::new();
    for ((&k, &(_, formal)), pulled) in moving.iter().zip(&weighted).zip(&pulled) {
        let (shape, all) = (graph.shape(formal), graph.or_zeros(weights[k], histories[k]));
        let own = weights[k].map(|_| graph.placeholder(&shape));
        sliced.extend(own.map(|own| (own, backward(graph, all))));
        let next = graph.total(&shape, &Vec::from_iter(own.into_iter().chain(*pulled)));
        carries.push(Carry { formal, start: graph.slice(all, turns), next });
    }
    let adjoints = body.run(graph, carries, &sliced);
    let mut sliced = body.sliced.clone();
    for ((&k, &(_, formal)), adjoint) in moving.iter().zip(&weighted).zip(adjoints) {
        changes[k] = Some(graph.slice(adjoint, turns));
        sliced.push((formal, backward(graph, adjoint)));
    }
    let rest = sources.into_iter().zip(pulled).skip(moving.len());
    let (numbers, rest): (Vec<usize>, Vec<Expr>) =
        rest.filter_map(|(k, one)| Some((k, one?))).unzip();
    let rest = graph.substitute(&rest, &body.invariants);
    for (k, all) in numbers.into_iter().zip(graph.over_turns(&rest, &sliced, turns)) {
        let axes = Vec::from_iter(1..=graph.tensor(body.operands[k]).shape.len());
        changes[k] = Some(if k < body.sliced.len() { all } else { graph.arrange(all, &axes) });
    }
    changes
}
