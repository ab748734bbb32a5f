//! A [`Problem`] on dense matrices.

use crate::program::{FREE, Program};
use karush::machine::{Portable, Real};
use karush::method::{self, Begin, Observer};
use karush::problem::{Equalities, Inertia, Layout, Problem};
use karush::{Failure, Report, Settings};
use std::cell::{Cell, RefCell};

pub struct Dense<R> {
    pub program: Program,
    pub settings: Settings,
    layout: Layout,
    workspace: Vec<Cell<R>>,
    /// The place in a vector of each variable, then of each row.
    places: Vec<usize>,
    /// `[H Jᵀ; J 0]`.
    matrix: RefCell<Vec<Vec<f64>>>,
    factors: RefCell<Vec<Vec<R>>>,
    /// The variables and all multipliers, as the user sees them.
    pub published: RefCell<[Vec<f64>; 2]>,
}

impl<R: Real> Dense<R> {
    pub fn new(program: &Program) -> Self {
        let layout = Layout {
            variables: program.start.len(),
            inequalities: program.inequalities.len(),
            equalities: program.equalities.len(),
            bounded: program.bounds.iter().any(|&bounds| bounds != FREE),
            quadratic: program.is_quadratic(),
            measured: true,
            ..Layout::EMPTY
        };
        let places = (0..layout.variables)
            .chain((layout.first_inequality()..).take(layout.inequalities))
            .chain((layout.first_equality()..).take(layout.equalities));
        Self {
            program: program.clone(),
            settings: if R::SINGLE { Settings::F32 } else { Settings::F64 },
            layout,
            workspace: vec![Cell::new(R::ZERO); method::workspace_len(&layout)],
            places: places.collect(),
            matrix: RefCell::default(),
            factors: RefCell::default(),
            published: RefCell::default(),
        }
    }

    /// The problem as code from release 0.1.0 presents it, which cannot measure its matrices.
    pub fn unmeasured(self) -> Self {
        Self { layout: Layout { measured: false, ..self.layout }, ..self }
    }

    pub fn run(&self, begin: Begin) -> Result<Report, Failure> {
        self.run_observed(begin, None)
    }

    pub fn run_observed(&self, begin: Begin, observer: Observer) -> Result<Report, Failure> {
        method::solve(self, begin, &self.settings, observer)
    }

    pub fn x(&self) -> Vec<f64> {
        self.published.borrow()[0].clone()
    }

    pub fn multipliers(&self) -> Vec<f64> {
        self.published.borrow()[1].clone()
    }

    /// The place in a vector of the row with this index.
    pub fn place_of_row(&self, row: usize) -> usize {
        self.places[self.layout.variables + row]
    }

    fn read(&self, vector: &[Cell<R>]) -> Vec<f64> {
        self.places.iter().map(|&place| vector[place].get().to_f64()).collect()
    }

    fn write(&self, vector: &[Cell<R>], first: usize, values: impl IntoIterator<Item = f64>) {
        for (&place, value) in self.places[first..].iter().zip(values) {
            vector[place].set(R::of(value));
        }
    }

    /// Has `fold` gather into `sum` the terms of one block of the matrix times `vector`. `false` picks
    /// the variables.
    fn gather(
        &self,
        [rows, columns]: [bool; 2],
        vector: &[Cell<R>],
        sum: &[Cell<R>],
        fold: fn(f64, f64) -> f64,
    ) {
        let count = self.layout.variables;
        let part = |rows| if rows { count..self.places.len() } else { 0..count };
        let (matrix, vector) = (self.matrix.borrow(), self.read(vector));
        for i in part(rows) {
            let terms = part(columns).map(|j| matrix[i][j] * vector[j]);
            let cell = &sum[self.places[i]];
            cell.set(R::of(fold(cell.get().to_f64(), terms.fold(0.0, fold))));
        }
    }

    fn add_product(&self, block: [bool; 2], vector: &[Cell<R>], sum: &[Cell<R>]) {
        self.gather(block, vector, sum, |sum, term| sum + term);
    }

    fn measure(&self, block: [bool; 2], vector: &[Cell<R>], sizes: &[Cell<R>]) {
        self.gather(block, vector, sizes, |most, term| {
            if most >= term.abs() || most.is_nan() { most } else { term.abs() }
        });
    }

    /// The order of the pivots: inequalities, variables, equalities.
    fn order(&self) -> Vec<usize> {
        let (count, last) =
            (self.layout.variables, self.layout.variables + self.layout.inequalities);
        (count..last).chain(0..count).chain(last..self.places.len()).collect()
    }
}

impl<R: Real> Problem for Dense<R> {
    type Machine = Portable<R>;

    fn machine(&self) -> Portable<R> {
        Portable::default()
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn workspace(&self) -> &[Cell<R>] {
        &self.workspace
    }

    fn prepare(&self, start: &[Cell<R>], lower: &[Cell<R>], upper: &[Cell<R>]) {
        self.write(start, 0, self.program.start.iter().copied());
        for (side, vector) in [lower, upper].into_iter().enumerate() {
            let bounds = self.program.bounds.iter().chain(self.program.rows().map(|row| &row.1));
            self.write(vector, 0, bounds.map(|bounds| bounds[side]));
        }
    }

    fn evaluate(&self, point: &[Cell<R>], values: &[Cell<R>]) -> R {
        let x = self.read(point);
        self.write(values, self.layout.variables, self.program.rows().map(|row| row.0.value(&x)));
        R::of(self.program.cost.value(&x))
    }

    fn differentiate(&self, point: &[Cell<R>], y: &[Cell<R>], weight: R, gradient: &[Cell<R>]) {
        let (x, y) = (self.read(point), self.read(y));
        let mut matrix = vec![vec![0.0; x.len()]; x.len()];
        self.write(gradient, 0, self.program.cost.gradient(&x));
        self.program.cost.add_hessian(&x, weight.to_f64(), &mut matrix);
        for (i, (row, _)) in (self.layout.variables..).zip(self.program.rows()) {
            row.add_hessian(&x, y[i], &mut matrix);
            for (j, slope) in row.gradient(&x).into_iter().enumerate() {
                (matrix[i][j], matrix[j][i]) = (slope, slope);
            }
        }
        self.matrix.replace(matrix);
        self.factors.take();
    }

    fn add_jacobian_product(&self, vector: &[Cell<R>], sum: &[Cell<R>]) {
        self.add_product([true, false], vector, sum);
    }

    fn add_transposed_product(&self, vector: &[Cell<R>], sum: &[Cell<R>]) {
        self.add_product([false, true], vector, sum);
    }

    fn add_hessian_product(&self, vector: &[Cell<R>], sum: &[Cell<R>]) {
        self.add_product([false, false], vector, sum);
    }

    fn measure_terms(&self, vector: &[Cell<R>], sizes: &[Cell<R>]) {
        self.measure([true, false], vector, sizes);
    }

    fn measure_columns(&self, vector: &[Cell<R>], sizes: &[Cell<R>]) {
        self.measure([false, true], vector, sizes);
    }

    fn add_hessian_diagonal(&self, sum: &[Cell<R>]) {
        let diagonal = self.matrix.borrow();
        for (i, cell) in sum.iter().enumerate().take(self.layout.variables) {
            cell.set(cell.get() + R::of(if self.layout.measured { diagonal[i][i] } else { 0.0 }));
        }
    }

    fn factor(&self, diagonal: &[Cell<R>], _: Equalities) -> Inertia {
        let (matrix, diagonal, order) = (self.matrix.borrow(), self.read(diagonal), self.order());
        let entry =
            |i: usize, j: usize| R::of(matrix[i][j] + if i == j { diagonal[i] } else { 0.0 });
        let mut rows: Vec<Vec<R>> =
            order.iter().map(|&i| order.iter().map(|&j| entry(i, j)).collect()).collect();
        let mut inertia = Inertia { negative: 0, singular: false };
        for k in 0..rows.len() {
            let above = rows[k].clone();
            inertia.negative += usize::from(above[k] < R::ZERO);
            inertia.singular |= !(above[k].finite() && (R::ONE / above[k]).finite());
            for (i, row) in rows.iter_mut().enumerate().skip(k + 1) {
                (i..row.len()).for_each(|j| row[j] -= above[i] / above[k] * above[j]);
            }
        }
        self.factors.replace(rows);
        inertia
    }

    fn solve(&self, vector: &[Cell<R>], _: Equalities) {
        let rows = self.factors.borrow();
        let cells: Vec<_> = self.order().into_iter().map(|i| &vector[self.places[i]]).collect();
        for (k, own) in cells.iter().enumerate() {
            for (i, cell) in cells.iter().enumerate().skip(k + 1) {
                cell.set(cell.get() - rows[k][i] / rows[k][k] * own.get());
            }
        }
        for (k, own) in cells.iter().enumerate().rev() {
            let rest =
                (k + 1..cells.len()).fold(own.get(), |sum, j| sum - rows[k][j] * cells[j].get());
            own.set(rest / rows[k][k]);
        }
    }

    fn publish(&self, point: &[Cell<R>], multipliers: &[Cell<R>]) {
        let x = self.read(point)[..self.layout.variables].to_vec();
        self.published.replace([x, self.read(multipliers)]);
    }

    fn recall(&self, point: &[Cell<R>], multipliers: &[Cell<R>]) {
        self.write(point, 0, self.x());
        self.write(multipliers, 0, self.multipliers());
    }

    fn shift(&self, _: &[Cell<R>]) {}
}
