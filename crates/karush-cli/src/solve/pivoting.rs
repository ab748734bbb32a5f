//! A problem whose linear systems faer solves, by a dense Bunch-Kaufman factorisation in `f64`.

use crate::Result;
use faer::linalg::solvers::{Lblt, Solve};
use faer::{Mat, Side};
use karush::machine::Real;
use karush::problem::{Cells, Equalities, Inertia, Layout, Problem, RealOf};
use std::cell::{Cell, RefCell};

/// The largest matrix to factor. It and its factor take 1 GB.
const MAX_ORDER: usize = 8000;

/// `inner` with another factorisation.
pub struct Pivoting<'a, P> {
    inner: &'a P,
    /// The place in a vector of each row of the matrix, which has no padding.
    places: Vec<usize>,
    factors: RefCell<Option<Lblt<f64>>>,
}

impl<'a, P: Problem> Pivoting<'a, P> {
    pub fn new(inner: &'a P) -> Result<Self> {
        let layout = inner.layout();
        let parts = [
            (0, layout.variables),
            (layout.first_inequality(), layout.inequalities),
            (layout.first_equality(), layout.equalities),
        ];
        let places: Vec<usize> =
            parts.into_iter().flat_map(|(first, count)| first..first + count).collect();
        if places.len() > MAX_ORDER {
            let order = places.len();
            return Err(format!(
                "`--pivoting` takes at most {MAX_ORDER} unknowns and rows, and this model has {order}; \
                 try a smaller instance of it with `-D`"
            )
            .into());
        }
        Ok(Self { inner, places, factors: RefCell::new(None) })
    }

    /// The lower triangle of `[H Jᵀ; J 0] + diag(diagonal)`, from products with unit vectors.
    fn assemble(&self, diagonal: &Cells<P>) -> Mat<f64> {
        let (layout, order) = (self.layout(), self.places.len());
        let [unit, product] = [(); 2].map(|()| vec![Cell::default(); layout.len()]);
        let mut matrix = Mat::zeros(order, order);
        for column in 0..layout.variables {
            unit[column].set(RealOf::<P>::ONE);
            self.inner.add_hessian_product(&unit, &product);
            self.inner.add_jacobian_product(&unit, &product);
            unit[column].take();
            for (row, &place) in self.places.iter().enumerate() {
                matrix[(row, column)] = product[place].take().to_f64();
            }
        }
        for (row, &place) in self.places.iter().enumerate() {
            matrix[(row, row)] += diagonal[place].get().to_f64();
        }
        matrix
    }
}

/// Counts the negative eigenvalues of the 1 × 1 and 2 × 2 blocks on the diagonal.
fn inertia(factors: &Lblt<f64>) -> Inertia {
    let (diagonal, below) = (factors.B_diag(), factors.B_subdiag());
    let mut inertia = Inertia { negative: 0, singular: false };
    let mut row = 0;
    while row < diagonal.dim() {
        let (a, b) = (diagonal[row], below[row]);
        let pivots = if b == 0.0 {
            vec![a]
        } else {
            // The eigenvalue of larger magnitude has the sign of the trace.
            let c = diagonal[row + 1];
            let larger = (a + c) / 2.0 + ((a - c) / 2.0).hypot(b).copysign(a + c);
            vec![larger, a / larger * c - b / larger * b]
        };
        inertia.negative += pivots.iter().filter(|&&pivot| pivot < 0.0).count();
        inertia.singular |= pivots.iter().any(|pivot| !pivot.is_normal());
        row += pivots.len();
    }
    inertia
}

macro_rules! delegate {
    ($(fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        fn $name(&self $(, $argument: $type)*) $(-> $result)? {
            self.inner.$name($($argument),*)
        }
    )*};
}

impl<P: Problem> Problem for Pivoting<'_, P> {
    type Machine = P::Machine;

    fn factor(&self, diagonal: &Cells<P>, _: Equalities) -> Inertia {
        let factors = Lblt::new(self.assemble(diagonal).as_ref(), Side::Lower);
        inertia(self.factors.borrow_mut().insert(factors))
    }

    fn solve(&self, vector: &Cells<P>, _: Equalities) {
        let Some(factors) = &*self.factors.borrow() else { return };
        let mut column =
            Mat::from_fn(self.places.len(), 1, |row, _| vector[self.places[row]].get().to_f64());
        factors.solve_in_place(column.as_mut());
        for (row, &place) in self.places.iter().enumerate() {
            vector[place].set(Real::of(column[(row, 0)]));
        }
    }

    delegate! {
        fn machine() -> P::Machine;
        fn layout() -> Layout;
        fn workspace() -> &Cells<P>;
        fn prepare(start: &Cells<P>, lower: &Cells<P>, upper: &Cells<P>);
        fn evaluate(point: &Cells<P>, values: &Cells<P>) -> RealOf<P>;
        fn differentiate(point: &Cells<P>, multipliers: &Cells<P>, weight: RealOf<P>, gradient: &Cells<P>);
        fn add_jacobian_product(vector: &Cells<P>, sum: &Cells<P>);
        fn add_transposed_product(vector: &Cells<P>, sum: &Cells<P>);
        fn add_hessian_product(vector: &Cells<P>, sum: &Cells<P>);
        fn measure_rows(sizes: &Cells<P>);
        fn publish(point: &Cells<P>, multipliers: &Cells<P>);
        fn recall(point: &Cells<P>, multipliers: &Cells<P>);
        fn shift(vector: &Cells<P>);
    }
}
