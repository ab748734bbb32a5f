//! `--pivoting`: a dense Bunch-Kaufman factorisation by faer, in `f64`.

use super::dynamic::Factorizer;
use crate::Result;
use faer::linalg::solvers::{Lblt, Solve};
use faer::{Mat, Side};
use karush::machine::Real;
use karush::problem::{Cells, Inertia, Problem, RealOf};
use std::cell::{Cell, RefCell};

/// The largest matrix to factor. It and its factor take 1 GB.
const MAX_ORDER: usize = 8000;

/// Factors the matrix of `inner`.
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
        let (layout, order) = (self.inner.layout(), self.places.len());
        let [unit, product] = [(); 2].map(|()| vec![Cell::default(); layout.len()]);
        let mut matrix = Mat::zeros(order, order);
        for column in 0..layout.variables {
            unit[column].set(RealOf::<P>::ONE);
            self.inner.add_hessian_product(&unit, &product);
            self.inner.add_jacobian_product(&unit, &product);
            self.inner.add_tilt_product(&unit, &product);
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

impl<P: Problem> Factorizer<RealOf<P>> for Pivoting<'_, P> {
    fn factor(&self, diagonal: &Cells<P>) -> Inertia {
        let factors = Lblt::new(self.assemble(diagonal).as_ref(), Side::Lower);
        inertia(self.factors.borrow_mut().insert(factors))
    }

    fn solve(&self, vector: &Cells<P>) {
        let Some(factors) = &*self.factors.borrow() else { return };
        let mut column =
            Mat::from_fn(self.places.len(), 1, |row, _| vector[self.places[row]].get().to_f64());
        factors.solve_in_place(column.as_mut());
        for (row, &place) in self.places.iter().enumerate() {
            vector[place].set(Real::of(column[(row, 0)]));
        }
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
