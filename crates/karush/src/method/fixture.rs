//! A small dense problem, on which each part of the method can be tested alone.

#[allow(dead_code)]
#[path = "../../tests/method/dense.rs"]
mod dense;

use super::parts::Solve;
use super::vectors::{Vector, Vector::*, view};
use super::{Begin, start};
use crate::Settings;
use crate::machine::Portable;
use crate::problem::{Equalities, Inertia, Layout, Problem};
pub use crate::program::{FREE, INF, LN, Program, linear, minimize};
use core::cell::Cell;
use dense::Dense;

type Cells = [Cell<f64>];

/// The dense problem, which here also measures its matrices and may declare sizes.
pub struct Model {
    dense: Dense<f64>,
    pub layout: Layout,
    /// The `#[scale]` of the first variables, or 0.
    pub declared: Vec<f64>,
}

impl Model {
    pub fn new(program: Program) -> Self {
        let dense = Dense::new(&program);
        Self { layout: Layout { measured: true, ..dense.layout() }, dense, declared: vec![] }
    }

    /// The place in a vector of a row. Inequalities count first.
    pub fn row(&self, index: usize) -> usize {
        self.dense.place_of_row(index)
    }

    pub fn get(&self, vector: Vector, place: usize) -> f64 {
        view(self).get(vector, place)
    }

    pub fn set(&self, vector: Vector, place: usize, value: f64) {
        view(self).set(vector, place, value);
    }

    /// The variables of `vector`.
    pub fn variables(&self, vector: Vector) -> Vec<f64> {
        (0..self.layout.variables).map(|i| self.get(vector, i)).collect()
    }

    /// A solve that has done nothing yet.
    pub fn unloaded(&self) -> Solve<'_, 'static, Self> {
        Solve::new(self, &Settings::F64, None, false)
    }

    /// A solve that has read the start and the bounds. All sizes and the cost's scale are 1.
    pub fn loaded(&self) -> Solve<'_, 'static, Self> {
        let mut solve = self.unloaded();
        start::load(&mut solve, Begin::Cold).unwrap();
        solve
    }

    /// A loaded solve, measured at the start itself with the multipliers that were `set`. Each slack
    /// is as near its row as its bounds allow.
    pub fn measured(&self) -> Solve<'_, 'static, Self> {
        let (mut solve, v) = (self.loaded(), view(self));
        solve.iterate.evaluate();
        v.assign(Point, v.rows(), |i| v.get(Values, i).clamp(v.get(Lower, i), v.get(Upper, i)));
        solve.iterate.differentiate();
        solve.begin_attempt();
        solve
    }

    /// Column `j` of `[H; J]`.
    fn column(&self, j: usize) -> Vec<f64> {
        let [unit, sum] = [(); 2].map(|()| vec![Cell::new(0.0); self.layout.len()]);
        unit[j].set(1.0);
        self.add_hessian_product(&unit, &sum);
        self.add_jacobian_product(&unit, &sum);
        sum.iter().map(Cell::get).collect()
    }

    /// Visits `i`, `j` and `Jᵢⱼ`.
    fn each_slope(&self, visit: impl Fn(usize, usize, f64)) {
        for j in 0..self.layout.variables {
            let column = self.column(j);
            self.layout.rows().for_each(|i| visit(i, j, column[i]));
        }
    }
}

fn raise(size: &Cell<f64>, term: f64) {
    if term.is_nan() || term.abs() > size.get() {
        size.set(term.abs());
    }
}

/// Hands these methods on to the dense problem.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)?;)*) => {
        $(fn $name(&self, $($argument: $kind),*) $(-> $result)? {
            self.dense.$name($($argument),*)
        })*
    };
}

impl Problem for Model {
    type Machine = Portable<f64>;

    forward! {
        fn machine() -> Portable<f64>;
        fn workspace() -> &Cells;
        fn prepare(start: &Cells, lower: &Cells, upper: &Cells);
        fn evaluate(point: &Cells, values: &Cells) -> f64;
        fn differentiate(point: &Cells, y: &Cells, weight: f64, gradient: &Cells);
        fn add_jacobian_product(vector: &Cells, sum: &Cells);
        fn add_transposed_product(vector: &Cells, sum: &Cells);
        fn add_hessian_product(vector: &Cells, sum: &Cells);
        fn factor(diagonal: &Cells, equalities: Equalities) -> Inertia;
        fn solve(vector: &Cells, equalities: Equalities);
        fn publish(point: &Cells, multipliers: &Cells);
        fn recall(point: &Cells, multipliers: &Cells);
        fn shift(vector: &Cells);
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn measure_terms(&self, vector: &Cells, sizes: &Cells) {
        self.each_slope(|i, j, slope| raise(&sizes[i], slope * vector[j].get()));
    }

    fn measure_columns(&self, vector: &Cells, sizes: &Cells) {
        self.each_slope(|i, j, slope| raise(&sizes[j], slope * vector[i].get()));
    }

    fn add_hessian_diagonal(&self, sum: &Cells) {
        (0..self.layout.variables).for_each(|j| sum[j].set(sum[j].get() + self.column(j)[j]));
    }

    fn declare_sizes(&self, sizes: &Cells) {
        sizes.iter().zip(&self.declared).for_each(|(cell, &size)| cell.set(size));
    }
}

/// `Σ weights[i] · x[i]²`.
pub fn weighted_squares(weights: &[f64]) -> crate::program::Function {
    let zero = linear(&vec![0.0; weights.len()]);
    weights.iter().enumerate().fold(zero, |sum, (i, &weight)| sum.product(i, i, weight))
}

/// Each number is within a share of `1e-8` of the one that is wanted.
#[track_caller]
pub fn assert_close(found: &[f64], wanted: &[f64]) {
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-8 * b.abs();
    let all_close = found.len() == wanted.len() && found.iter().zip(wanted).all(close);
    assert!(all_close, "{found:?} is not {wanted:?}");
}
