//! The sizes of the terms in a product with `J` or `H`, which say what rounding can explain, and in
//! what units a row is written.

use super::{Vector, Vector::*, largest, packed, packs, view};
use crate::machine::Number;
use crate::problem::{Cells, Problem};

/// A block of the KKT matrix.
#[derive(Clone, Copy, Debug)]
pub enum Block {
    Jacobian,
    Transposed,
    Hessian,
}

impl Block {
    /// Writes this block times `vector` to `Spare`.
    #[inline(never)]
    pub fn multiply<P: Problem>(self, problem: &P, vector: Vector) {
        let v = view(problem);
        packed!(problem, |v| v.fill(Spare, v.all(), 0.0));
        let (vector, sum): (&Cells<P>, _) = (v.cells(vector), v.cells(Spare));
        match self {
            Self::Jacobian => problem.add_jacobian_product(vector, sum),
            Self::Transposed => problem.add_transposed_product(vector, sum),
            Self::Hessian => problem.add_hessian_product(vector, sum),
        }
    }

    /// Estimates into `Target` how large this block times `source` would be if no terms cancelled.
    /// Scattered signs keep them from doing so.
    #[inline(never)]
    pub fn probe<P: Problem>(self, problem: &P, source: Vector) {
        packed!(problem, |v| v.fill(Target, v.all(), 0.0));
        for round in 0..2 {
            packed!(problem, |v| for at in packs(v.all()) {
                v.store(Scratch, at, v.load(source, at) * v.scattered(at, round));
            });
            self.multiply(problem, Scratch);
            packed!(problem, |v| for at in packs(v.all()) {
                v.store(Target, at, v.load(Target, at).greater(v.load(Spare, at).magnitude()));
            });
        }
    }
}

/// Writes to each row of `Target` the largest term of `J` times the variables of `source`.
pub fn of_rows<P: Problem>(problem: &P, source: Vector) {
    if !problem.layout().measured {
        return Block::Jacobian.probe(problem, source);
    }
    packed!(problem, |v| v.fill(Target, v.rows(), 0.0));
    problem.measure_terms(view(problem).cells(source), view(problem).cells(Target));
}

/// Writes to each variable of `Target` the largest term of `Jᵀ` times the rows of `source`.
pub fn of_columns<P: Problem>(problem: &P, source: Vector) {
    if !problem.layout().measured {
        return Block::Transposed.probe(problem, source);
    }
    packed!(problem, |v| v.fill(Target, v.variables(), 0.0));
    problem.measure_columns(view(problem).cells(source), view(problem).cells(Target));
}

/// How much `H` can change the cost as the variables move by their sizes, or ∞ if it is not finite.
/// Leaves the terms of that product in `Target`.
#[cold]
pub fn curvature<P: Problem>(problem: &P) -> f64 {
    let v = view(problem);
    v.assign(TrialValues, v.variables(), |i| v.size_of(i));
    Block::Hessian.probe(problem, TrialValues);
    largest(v.variables(), |i| v.get(Target, i) * v.size_of(i)).0
}
