//! Shows that a problem is unbounded, where rounding halts its iterates on their way out.
//!
//! The sign is a ray: a direction `d` with `H d = 0` that approaches no bound, and along which the
//! cost falls. For a quadratic program that is proof. Other problems are evaluated far ahead too.

use super::convergence::ROUNDINGS;
use super::run::{Outcome, Run, Stop};
use super::sweep::largest;
use super::workspace::Vector::*;
use crate::machine::Real;
use crate::problem::{Equalities, Problem, RealOf};
use crate::{Blame, Reason};

const INVERSE_ITERATIONS: u32 = 4;
/// The iterate has left a bound behind if it is this share of its own size away.
const BEHIND: f64 = 1e-3;

impl<P: Problem> Run<'_, '_, P> {
    /// Looks for a ray as soon as the iterate of a quadratic program is far out.
    #[inline(always)]
    pub fn check_iterate_for_ray(&mut self) -> Outcome {
        let applies = self.problem.layout().quadratic && self.is_beyond(Self::PRECISION.negligible);
        if applies { self.find_ray() } else { Ok(()) }
    }

    /// Looks for one where an attempt has ended, if rounding may have hidden the slope there.
    #[inline(always)]
    pub fn check_end_for_ray(&mut self) -> Outcome {
        // A cost that has levelled off near 0 has no ray, however steep it was before.
        let falls = self.cost.abs() > Self::PRECISION.negligible * self.errors.reach;
        let is_likely = self.is_beyond(Self::PRECISION.epsilon)
            && (self.problem.layout().quadratic || (falls && self.follows_rows()));
        if is_likely { self.find_ray() } else { Ok(()) }
    }

    /// Whether the iterate has run far out along the rows, and downhill.
    #[inline(always)]
    pub fn may_be_on_ray(&self) -> bool {
        self.is_beyond(Self::PRECISION.negligible) && self.cost < 0.0 && self.follows_rows()
    }

    /// Whether the iterate is beyond `1 / √small`, in a problem where a ray can be found.
    #[inline(always)]
    fn is_beyond(&self, small: f64) -> bool {
        let is_exempt = self.has_cones() || self.problem.layout().least_squares;
        !is_exempt && self.errors.reach * self.errors.reach * small > 1.0
    }

    #[cold]
    fn find_ray(&mut self) -> Outcome {
        self.find_flat_direction();
        self.relax_rows(self.regularization.relaxation);
        if self.approaches_no_bound() && self.is_straight() { self.check_slope() } else { Ok(()) }
    }

    /// Puts in `Step` the part of the iterate that neither `H` nor any nearby constraint resists.
    /// All of those weigh alike here, so that inverse iteration keeps its accuracy.
    fn find_flat_direction(&self) {
        let (v, least) = (self.view(), Self::root(Self::PRECISION.epsilon));
        let scale = self.curvature_size().max(self.cost_scale);
        v.assign(Diagonal, v.all(), |i| {
            let (point, weight) = (v.get(Point, i), v.get(Weight, i));
            let room = (point - v.get(Lower, i)).min(v.get(Upper, i) - point);
            let is_near = room * weight < BEHIND * self.errors.reach;
            let stiffness = scale * if is_near { 1.0 } else { least };
            match i < v.variables().end {
                true => stiffness,
                false if weight > 0.0 => -1.0 / (stiffness * weight * weight),
                false => -1.0 / Self::PRECISION.tiny,
            }
        });
        self.problem.factor(v.cells(Diagonal), Equalities::Relaxed);
        v.assign(Step, v.variables(), |i| v.get(Point, i));
        for _ in 0..INVERSE_ITERATIONS {
            v.assign(Step, v.rows(), |_| 0.0);
            self.problem.solve(v.cells(Step), Equalities::Relaxed);
            let size = self.norm_of_variables(Step);
            v.assign(Step, v.variables(), |i| {
                Some(v.get(Step, i) / size).filter(|step| step.abs() > least).unwrap_or(0.0)
            });
        }
    }

    fn approaches_no_bound(&self) -> bool {
        let v = self.view();
        let is_open = |i, rate: f64| {
            rate == 0.0 || v.get(if rate > 0.0 { Upper } else { Lower }, i).is_infinite()
        };
        self.multiply_step(&|| self.problem.add_jacobian_product(v.cells(Scratch), v.cells(Spare)));
        v.variables().all(|i| is_open(i, v.get(Step, i)))
            && v.rows().all(|i| is_open(i, v.get(Spare, i)))
    }

    fn is_straight(&self) -> bool {
        let v = self.view();
        self.multiply_step(&|| self.problem.add_hessian_product(v.cells(Scratch), v.cells(Spare)));
        v.variables().all(|i| v.get(Spare, i) == 0.0)
    }

    /// Writes `A · Step` to `Spare`, with 0 where its terms cancel to three quarters of their digits.
    fn multiply_step(&self, product: &dyn Fn()) {
        let (v, root) = (self.view(), Self::root(Self::PRECISION.epsilon));
        self.size_terms(Step, product);
        v.assign(Scratch, v.all(), |i| v.get(Step, i));
        v.assign(Spare, v.all(), |_| 0.0);
        product();
        v.assign(Spare, v.all(), |i| {
            let (sum, noise) = (v.get(Spare, i), root * Self::root(root) * v.get(Target, i));
            if sum.abs() <= noise { 0.0 } else { sum }
        });
    }

    /// Ends the attempt if the cost falls along `Step`. Its slope is taken where the ray begins,
    /// since far out it is lost in rounding.
    fn check_slope(&self) -> Outcome {
        let (v, one) = (self.view(), RealOf::<P>::ONE);
        let (_, lead) = largest(v.variables(), |i| v.get(Step, i).abs());
        let length = v.get(Point, lead) * v.get(Step, lead);
        v.assign(Scratch, v.variables(), |i| v.get(Point, i) - length * v.get(Step, i));
        self.problem.differentiate(v.cells(Scratch), v.cells(Multiplier), one, v.cells(Spare));
        self.differentiate(1.0);
        let fall = |i| -v.get(Spare, i) * v.get(Step, i);
        let (most, blamed) = largest(v.variables(), |i| fall(i).abs());
        let noise = self.tolerance * self.cost_scale.min(1.0).max(most);
        let rate = v.variables().map(fall).sum::<f64>();
        let is_quadratic = self.problem.layout().quadratic;
        if rate > noise && !self.bends(rate) && (is_quadratic || self.goes_on_falling(rate)) {
            return Err(Stop(Reason::Unbounded, Blame::Variable(blamed)));
        }
        Ok(())
    }

    /// Whether the cost has a curvature along `Step` that `H` has rounded away. Unlike noise, it is
    /// the same over two lengths. `Target` must hold the size of the terms of `H · Step`.
    fn bends(&self, rate: f64) -> bool {
        let [near, far] = [0.7, 3.1].map(|share| {
            let length = share * self.errors.reach / BEHIND;
            ((self.cost_ahead(length) - self.cost) / length + rate) / length
        });
        // An error in the direction gives a curvature too, but of the order of its square.
        let least = Self::PRECISION.epsilon * Self::root(Self::PRECISION.epsilon);
        near > least * self.norm_of_variables(Target) && (far - near).abs() < 0.01 * near
    }

    /// The cost at `length` along `Step`. The rows go to `TrialValues`.
    fn cost_ahead(&self, length: f64) -> f64 {
        let v = self.view();
        v.assign(Scratch, v.variables(), |i| v.get(Point, i) + length * v.get(Step, i));
        self.problem.evaluate(v.cells(Scratch), v.cells(TrialValues)).to_f64()
    }

    /// Whether far ahead the rows still hold and the cost has kept half of its `rate` of falling,
    /// as far as rounding lets one tell. `Target` must hold the size of the terms of `H · Step`.
    fn goes_on_falling(&self, rate: f64) -> bool {
        let length = self.errors.reach / BEHIND;
        let blur = ROUNDINGS * Self::PRECISION.epsilon * length * self.norm_of_variables(Target);
        self.cost_ahead(length) < self.cost + length * (blur - 0.5 * rate)
            && self.trial_holds_within(Self::PRECISION.negligible * length)
    }
}
