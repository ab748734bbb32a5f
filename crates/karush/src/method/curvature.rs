//! Tells a minimum from a saddle point, and leaves the saddle along its negative curvature.

use super::kkt::Signs;
use super::run::{LastStep, Outcome, Run};
use super::scatter::scatter;
use super::sweep::largest;
use super::workspace::{SIDES, Side, Vector, Vector::*};
use crate::problem::Problem;

const MOST_INVERSE_ITERATIONS: u32 = 40;
const MOST_HALVINGS: u32 = 24;
/// A barrier up to this many tolerances strong hides no curvature that matters.
const WEAK_BARRIER: f64 = 1e3;
/// A factorisation speaks for the curvature this far away.
const NEARBY: f64 = 1e-2;

impl<P: Problem> Run<'_, '_, P> {
    /// Whether the factorisation at hand shows that there is no negative curvature here.
    #[inline(always)]
    pub fn vouches(&self) -> bool {
        self.regularization.shift == 0.0
            && self.errors.mean_gap <= WEAK_BARRIER * self.dual_tolerance()
    }

    /// Whether it still does after a step that moved the variables by `distance`.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn vouches_after(&self, distance: f64) -> bool {
        // The Hessian depends on the multipliers too, which move by about the dual error.
        let near = distance <= NEARBY && self.distance_to_solution() <= NEARBY;
        self.vouches() && (self.problem.layout().quadratic || near)
    }

    /// Whether the pivots show no negative curvature at a stationary iterate.
    #[inline(always)]
    pub fn is_minimum(&mut self) -> bool {
        self.stop_approximating();
        self.last.vouches
            || self.factor_with(0.0) == Signs::Minimum
            || !self.find_negative_curvature()
    }

    /// Steps along negative curvature. False if there is none, or it gains nothing.
    #[cold]
    pub fn leave_saddle(&mut self) -> Outcome<bool> {
        if !self.find_negative_curvature() {
            return Ok(false);
        }
        let level = self.lagrangian(self.cost, Values, Point);
        let noise = 100.0 * Self::PRECISION.epsilon * level.abs();
        let mut length = self.errors.reach.max(1.0);
        for _ in 0..MOST_HALVINGS {
            for way in [length, -length] {
                if !self.has_room(way) {
                    continue;
                }
                let candidate = self.try_step(way);
                let gain = level - self.lagrangian(candidate.cost, TrialValues, Trial);
                let near = candidate.violation <= self.errors.violation + 0.1 * length;
                let needed = if self.regularization.elastic {
                    Self::PRECISION.negligible * level
                } else {
                    self.dual_tolerance()
                };
                if candidate.is_finite() && near && gain > noise + needed {
                    self.pause_point()?;
                    self.accept_point(&candidate);
                    let restoring = self.regularization.elastic;
                    self.count(LastStep { length: 1.0, shift: 0.0, vouches: false, restoring });
                    return Ok(true);
                }
            }
            length *= 0.5;
        }
        Ok(false)
    }

    /// The function whose curvature `H` is: the Lagrangian, or in restoration `ψ`.
    pub fn lagrangian(&self, cost: f64, values: Vector, point: Vector) -> f64 {
        if self.regularization.elastic {
            return self.squares(values, point);
        }
        let v = self.view();
        let on = v.rows().filter(|&i| v.get(Weight, i) > 0.0);
        cost + on.map(|i| v.get(Multiplier, i) * (v.get(values, i) - v.get(Point, i))).sum::<f64>()
    }

    /// Whether `length` along `Step` stays well within the bounds.
    fn has_room(&self, length: f64) -> bool {
        let v = self.view();
        let ratio = |side: Side, i| side.sign * v.get(Step, i) * v.get(side.nearness, i);
        SIDES.into_iter().all(|side| v.barred().all(|i| length * ratio(side, i) > -0.99))
            && (!self.has_cones() || self.cones_have_room(length / 0.99))
    }

    /// Looks for a direction of negative curvature along the constraints, and puts it in `Step`.
    ///
    /// The shift that corrects the inertia is just above the most negative eigenvalue, so inverse
    /// iteration with that factorisation turns towards its eigenvector.
    #[cold]
    fn find_negative_curvature(&mut self) -> bool {
        if !self.factor() || self.regularization.shift == 0.0 {
            return false;
        }
        let mut enough = self.regularization.shift;
        while self.factor_with(0.25 * enough) == Signs::Minimum {
            enough *= 0.25;
            if enough < Self::PRECISION.negligible * self.present_share() {
                return false;
            }
        }
        self.factor_with(enough);
        let (v, variables) = (self.view(), self.problem.layout().variables);
        v.assign(Step, v.all(), |i| if i < variables { scatter(i, 0) } else { 0.0 });
        let mut found = 0;
        for _ in 0..MOST_INVERSE_ITERATIONS {
            self.iterate_inversely();
            found += u32::from(self.curvature_of_step() < 0.0);
            if found == 4 {
                break;
            }
        }
        v.assign(Step, v.inequalities(), |i| v.get(Barrier, i) * v.get(Step, i));
        if self.has_cones() {
            self.follow_with_cones();
        }
        found > 0
    }

    /// Turns `Step` towards the least curvature along the constraints, and gives it a size of 1.
    /// Returns the size that it had.
    #[inline(never)]
    pub fn iterate_inversely(&self) -> f64 {
        let v = self.view();
        v.assign(Step, v.rows(), |_| 0.0);
        if self.has_cones() {
            self.clear_ties();
        }
        self.back_solve(Step);
        let (size, _) = largest(v.variables(), |i| v.get(Step, i).abs());
        v.assign(Step, v.all(), |i| v.get(Step, i) / size);
        size
    }

    /// `ΔxᵀHΔx` plus the curvature of the barriers and of the rows' own diagonal.
    fn curvature_of_step(&self) -> f64 {
        let v = self.view();
        v.assign(Scratch, v.variables(), |i| {
            if v.bounded { v.get(Barrier, i) * v.get(Step, i) } else { 0.0 }
        });
        v.assign(Scratch, v.rows(), |i| -v.get(Diagonal, i) * v.get(Step, i));
        self.problem.add_hessian_product(v.cells(Step), v.cells(Scratch));
        let ties = if self.has_cones() { self.curvature_of_ties() } else { 0.0 };
        ties + v.all().map(|i| v.get(Scratch, i) * v.get(Step, i)).sum::<f64>()
    }
}
