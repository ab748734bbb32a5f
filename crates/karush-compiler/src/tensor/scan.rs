//! Builds recurrences. Only what needs the carries stays in the loop: the rest runs before it,
//! for all turns at once.

use super::{Axis, Op, Places, Scan};
use crate::expr::{Dependence, Expr, Graph};
use rustc_hash::{FxHashMap, FxHashSet};

/// The numbers of placeholders begin here, clear of those of closed bodies.
const FIRST_PLACEHOLDER: usize = 1 << 24;

/// A value that each turn hands to the next.
#[derive(Clone, Copy)]
pub(crate) struct Carry {
    /// What stands for it when a turn begins.
    pub formal: Expr,
    pub start: Expr,
    pub next: Expr,
}

impl Graph {
    /// A tensor that is like no other, and varies.
    pub(crate) fn placeholder(&mut self, shape: &[usize]) -> Expr {
        self.placeholder_on(Dependence::Variables, shape)
    }

    /// The same for a value of this `dependence`.
    pub(crate) fn placeholder_on(&mut self, dependence: Dependence, shape: &[usize]) -> Expr {
        self.signatures.placeholders += 1;
        self.store(
            Op::Formal(FIRST_PLACEHOLDER + self.signatures.placeholders, dependence),
            shape,
            &[],
        )
    }

    /// The scan of `carries`. In each turn the first of a `sliced` pair is a slice of the second.
    pub(crate) fn scan(
        &mut self,
        turns: usize,
        carries: &[Carry],
        sliced: &[(Expr, Expr)],
    ) -> Expr {
        let (own, next): (Vec<Expr>, Vec<Expr>) =
            carries.iter().map(|c| (c.formal, c.next)).unzip();
        let mut body = self.readers(&next, &own);
        body.retain(|expr| !own.contains(expr));
        let mut seen: FxHashSet<Expr> = body.iter().chain(&own).copied().collect();
        let read = body.iter().flat_map(|&expr| self.arguments(expr).to_vec()).chain(next.clone());
        let outside: Vec<Expr> = read.filter(|&operand| seen.insert(operand)).collect();
        let changing =
            self.readers(&outside, &sliced.iter().map(|pair| pair.0).collect::<Vec<_>>());
        let (changing, invariants): (Vec<Expr>, Vec<Expr>) =
            outside.iter().partition(|expr| changing.binary_search(expr).is_ok());
        let mut operands: Vec<Expr> = carries.iter().map(|carry| carry.start).collect();
        operands.extend(self.over_turns(&changing, sliced, turns));
        operands.extend(&invariants);

        let (mut images, mut formals) = (FxHashMap::default(), Vec::new());
        for &expr in own.iter().chain(&changing).chain(&invariants) {
            let formal = Op::Formal(formals.len(), Dependence::Variables);
            formals.push(self.store(formal, &self.shape(expr), &[]));
            images.insert(expr, formals[formals.len() - 1]);
        }
        let outer = self.place;
        for expr in body {
            let (tensor, operands) = (self.tensor(expr), self.arguments(expr));
            let operands: Vec<Expr> = operands.iter().map(|operand| images[operand]).collect();
            self.place = self.place(expr);
            images.insert(expr, self.store(tensor.op.clone(), &tensor.shape, &operands));
        }
        self.place = outer;
        let next = next.iter().map(|expr| images[expr]).collect();
        self.store(Op::Scan(Scan { formals, next, sliced: changing.len() }), &[turns], &operands)
    }

    /// The values of `roots` in all turns, which are their first axis.
    pub(crate) fn over_turns(
        &mut self,
        roots: &[Expr],
        sliced: &[(Expr, Expr)],
        turns: usize,
    ) -> Vec<Expr> {
        let pairs: Vec<_> =
            sliced.iter().map(|&(one, all)| (one, self.first_to_last(all))).collect();
        self.batch(roots, &pairs, turns).into_iter().map(|all| self.last_to_first(all)).collect()
    }

    /// A placeholder for each operand of a scan, and the next carries in terms of those.
    pub(crate) fn open(&mut self, scan: Expr) -> (Vec<Expr>, Vec<Expr>) {
        let tensor = self.tensor(scan);
        let Op::Scan(Scan { formals, next, .. }) = &tensor.op else { unreachable!("it is a scan") };
        let pairs: Vec<_> =
            formals.iter().map(|&e| (e, self.placeholder(&self.shape(e)))).collect();
        (pairs.iter().map(|pair| pair.1).collect(), self.substitute(next, &pairs))
    }

    /// `count` slices along the first axis of `tensor`, from number `first` on and `step` apart.
    pub(crate) fn slices(&mut self, tensor: Expr, first: usize, count: usize, step: isize) -> Expr {
        let mut shape = self.shape(tensor);
        let size: usize = shape[1..].iter().product();
        shape[0] = count;
        let mut places = Places::run(first * size, &shape);
        places.axes[0] = Axis::Even(count, step * size as isize);
        self.gather(tensor, places, &shape)
    }

    /// One slice, without that axis.
    pub(crate) fn slice(&mut self, tensor: Expr, number: usize) -> Expr {
        let shape = &self.shape(tensor)[1..];
        self.gather(tensor, Places::run(number * shape.iter().product::<usize>(), shape), shape)
    }
}
