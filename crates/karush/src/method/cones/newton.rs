//! A cone's part in Newton's system.
//!
//! Its rows read `J Δx − W² Δy = d − r`, where `Δs + W² Δz = d` linearises `s ∘ z = (μ, 0)`. `W²` is
//! dense, and its eigenvalues span `μ` to `1/μ`. So the head row is *tilted*: less `pᵀ` times the
//! tail rows, with `p` along `w₁`. That parts the least eigenvalue from the rest, as a diagonal
//! entry like an active bound's. The tail keeps `η² (I + 2 w₁w₁ᵀ)`, which is a diagonal and one more
//! variable `τ` whose column is `p`. The matrix stays sparse and quasi-definite.

use super::{Cone, Cones, Lorentz};
use crate::machine::{Number, Real};
use crate::method::kkt::direction::Direction;
use crate::method::vectors::{Vector, Vector::*, view};
use crate::problem::{Problem, RealOf};

/// The share of the way to a cone's boundary that a step may go. It is curved, so an iterate that
/// came closer could hardly move along it.
const REACH: f64 = 0.99;
/// A step that aims to keep this share of a cone's gap only centres it, and is better uncorrected.
const CENTRING: f64 = 0.3;

/// The numbers of a cone's tilted block.
struct Tilt<R> {
    /// `p = slope · w₁`.
    slope: R,
    /// `η²`.
    compliance: R,
    /// The first diagonal entry of `W²`.
    radial: R,
    /// The elasticity of the rows in restoration, which is added to `W²` before the tilt, or 0.
    elasticity: R,
}

/// What the cones add to the measures of a step.
#[derive(Clone, Copy, Default)]
pub struct Stride {
    /// The reciprocal of the length at which a slack would reach its boundary, or 0.
    pub primal: f64,
    /// Likewise for a multiplier.
    pub dual: f64,
    log_slope: f64,
    /// `Σ zᵀΔs`.
    pub first: f64,
    /// `Σ ΔsᵀΔz`.
    pub product: f64,
}

impl<R: Real> Cone<'_, R> {
    #[inline(always)]
    fn tilt(&self, elastic: bool) -> Tilt<R> {
        let ((slack, dual), w) = (self.sizes(), self.scaling.head());
        let elasticity = if elastic { -self.rows(Base).head() } else { R::ZERO };
        let (compliance, two) = (slack / dual, R::of(2.0));
        let radial = compliance * (two * w * w - R::ONE);
        Tilt { slope: two * compliance * w / (radial + elasticity), compliance, radial, elasticity }
    }

    /// Takes `pᵀ` times the tail of `rows` from their head.
    #[inline(always)]
    fn tilt_rows(&self, rows: Lorentz<R>, elastic: bool) {
        let along = self.scaling.tail().dot(rows.tail());
        rows.set_head(rows.head() - self.tilt(elastic).slope * along);
    }

    /// Writes `d = μ z⁻¹ − s` to `slack_step`, less `trust` times the predictor's second-order term
    /// `W ((W⁻¹Δs ∘ WΔz) / Wz)`, in which `η` cancels.
    #[inline(always)]
    fn aim(&self, barrier: R, trust: R) {
        let Self { slack, dual, slack_step: aim, dual_step, scaling, .. } = *self;
        let size = self.sizes().1;
        let barrier = barrier + self.floor();
        if trust > R::ZERO && barrier <= R::of(CENTRING) * slack.dot(dual) {
            aim.boost(scaling, -R::ONE);
            dual_step.boost(scaling, R::ONE);
            aim.multiply(dual_step);
            dual_step.assign(R::ONE, dual);
            dual_step.boost(scaling, R::ONE);
            aim.divide(dual_step, size);
            aim.boost(scaling, R::ONE);
            aim.update(slack, |second, s| -(s + trust * second));
        } else {
            aim.assign(-R::ONE, slack);
        }
        let pull = barrier / (size * size);
        aim.set_head(aim.head() + pull * dual.head());
        aim.tail().add(-pull, dual.tail());
    }

    /// Finds `Δs` and `Δz` from the tilted solution in `Step` and `r + J Δx` in `Scratch`.
    #[inline(always)]
    fn recover(&self, tie: R, elastic: bool, cost_scale: R) {
        let Self { slack_step, dual_step, scaling, weight, .. } = *self;
        let Tilt { slope, compliance, radial, elasticity } = self.tilt(elastic);
        let (solved, linear, w) = (self.rows(Step), self.rows(Scratch), scaling.tail());
        dual_step.assign(-R::ONE, solved);
        dual_step.tail().add(slope * solved.head(), w);
        if elastic {
            slack_step.assign(R::ONE, linear);
            for part in [dual_step, self.dual, self.rows(Multiplier)] {
                slack_step.add(elasticity, part);
            }
            return;
        }
        let known = w.dot(slack_step.tail());
        // A soft tail would magnify the errors of `Δy`, and a stiff one cannot bear those of `Δx`.
        if radial * weight * weight * cost_scale > R::ONE {
            slack_step.tail().assign(R::ONE, linear.tail());
        } else {
            slack_step.tail().add(compliance, solved.tail());
            slack_step.tail().add(-slope * tie, w);
        }
        let give = compliance / radial * compliance * solved.head();
        slack_step.set_head(slack_step.head() + give + slope * (w.dot(slack_step.tail()) - known));
    }
}

impl Stride {
    /// `direction`, as far as the cones too allow it. The point and the multipliers get one length:
    /// two would turn `s` and `z` by different angles.
    #[inline(always)]
    pub fn limit(&self, direction: Direction) -> Direction {
        let room = direction.primal_room.min(direction.dual_room);
        let room = (REACH / self.primal.max(self.dual)).lesser(room);
        Direction {
            primal_room: room,
            dual_room: room,
            log_slope: direction.log_slope + self.log_slope,
        }
    }
}

impl<P: Problem> Cones<'_, P> {
    /// Writes the cones' part of `Diagonal`, and has the problem tilt their rows.
    pub fn tilt(self, elastic: bool) {
        let v = view(self.problem);
        for cone in self.all() {
            let (slopes, diagonal) = (cone.rows(Scratch), cone.rows(Diagonal));
            if cone.weight == Real::ZERO {
                slopes.fill(Real::ZERO);
                v.set(Diagonal, cone.tie, 1.0);
                continue;
            }
            let Tilt { slope, compliance, radial, elasticity } = cone.tilt(elastic);
            let (base, total) = (cone.rows(Base).head(), radial + elasticity);
            slopes.assign(slope, cone.scaling);
            diagonal.fill(base - compliance);
            // The Schur complement of the tail, less the elasticity, which `Base` holds.
            diagonal
                .set_head(base - (compliance / total * compliance + radial / total * elasticity));
            v.set(Diagonal, cone.tie, (slope / (compliance + compliance) * slope).to_f64());
        }
        self.problem.tilt(v.cells(Scratch));
    }

    /// Tilts a right-hand side.
    pub fn tilt_right_side(self, vector: Vector) {
        self.on().for_each(|cone| cone.tilt_rows(cone.rows(vector), false));
    }

    /// Writes the cones' rows of the right-hand side in `Step`.
    pub fn aim(self, barrier: f64, trust: f64, elastic: bool) {
        let v = view(self.problem);
        if elastic {
            v.assign(Scratch, v.rows(), |_| 0.0);
        }
        for cone in self.on() {
            let side = cone.rows(Step);
            cone.aim(Real::of(barrier), Real::of(trust));
            side.assign(Real::ONE, cone.slack_step);
            side.add(-RealOf::<P>::ONE, cone.rows(Residual));
            if elastic {
                // Here `y` is not `−z`. The unknown is `−Δz = Δy + (y + z)`, which `W²` multiplies.
                let mismatch = cone.rows(Scratch);
                mismatch.assign(Real::ONE, cone.dual);
                mismatch.add(Real::ONE, cone.rows(Multiplier));
                side.add(cone.rows(Base).head(), mismatch);
            }
            cone.tilt_rows(side, elastic);
        }
        if elastic {
            self.problem.add_transposed_product(v.cells(Scratch), v.cells(Step));
        }
    }

    /// Finds each cone's `Δs` and `Δz` from the solution in `Step`, and measures them.
    pub fn recover(self, elastic: bool, cost_scale: f64) -> Stride {
        let (v, mut stride) = (view(self.problem), Stride::default());
        self.on().for_each(|cone| cone.rows(Scratch).assign(Real::ONE, cone.rows(Residual)));
        self.problem.add_jacobian_product(v.cells(Step), v.cells(Scratch));
        for cone in self.on() {
            let tie = Real::of(v.get(Step, cone.tie));
            cone.recover(tie, elastic, Real::of(cost_scale));
            let (slack, dual) = cone.sizes();
            let (mean, least) = cone.slack.ratios(slack, cone.slack_step);
            stride.primal = (-least.to_f64()).greater(stride.primal);
            stride.dual = (-cone.dual.ratios(dual, cone.dual_step).1.to_f64()).greater(stride.dual);
            stride.log_slope += mean.to_f64();
            stride.first += cone.dual.dot(cone.slack_step).to_f64();
            stride.product += cone.slack_step.dot(cone.dual_step).to_f64();
        }
        stride
    }

    /// Puts each cone's `Δs` in `Step`.
    pub fn place_steps(self) {
        self.on().for_each(|cone| cone.rows(Step).assign(Real::ONE, cone.slack_step));
        self.clear_ties();
    }

    /// Zeroes each `τ` in `Step`: it belongs to the matrix, and not to the iterate.
    pub fn clear_ties(self) {
        self.all().for_each(|cone| view(self.problem).set(Step, cone.tie, 0.0));
    }

    /// The share of the variables `τ` in the curvature of the solution in `Step`.
    pub fn curvature_of_ties(self) -> f64 {
        let v = view(self.problem);
        let term = |i| v.get(Diagonal, i) * v.get(Step, i) * v.get(Step, i);
        self.on().map(|cone| term(cone.tie)).sum()
    }

    /// Has the cones' slacks follow the variables' `Step`, which leaves their residuals alone.
    pub fn follow_variables(self) {
        let v = view(self.problem);
        self.on().for_each(|cone| cone.rows(Scratch).fill(Real::ZERO));
        self.problem.add_jacobian_product(v.cells(Step), v.cells(Scratch));
        self.on().for_each(|cone| cone.slack_step.assign(Real::ONE, cone.rows(Scratch)));
        self.place_steps();
    }
}
