//! Regains feasibility, or shows that it cannot be had nearby.
//!
//! It minimises `ψ = ½ ‖W (c − s)‖²` within the bounds, by a damped Newton method. With
//! `y = W² (c − s)` that has the usual Newton system, with `−W⁻²` on the diagonal of the rows.

use super::iterate::{Hessian, Interior, Iterate, centre_multipliers, push_slacks, push_variables};
use super::iterate::{step_multipliers, try_step};
use super::kkt::KktSystem;
use super::kkt::direction::aim;
use super::outcome::{Outcome, Stop};
use super::parts::Solve;
use super::termination::saddle::leave_saddle;
use super::termination::{infeasibility, not_finite};
use super::vectors::{Vector, Vector::*, precision, root};
use crate::problem::Problem;

const MOST_HALVINGS: u32 = 30;
/// The barrier is gone once its gap is this share of `ψ`.
const LEAST_SHARE: f64 = 1e-6;
/// The steps in a row that leave `ψ` as it is, after which they count as lost in rounding.
const MOST_LEVEL: u32 = 20;

/// Steps until the iterate is feasible or `θ ≤ goal`. Its multipliers are then meaningless.
#[cold]
pub fn restore<P: Problem>(solve: &mut Solve<P>, goal: f64) -> Outcome {
    let hessian = solve.iterate.hessian();
    solve.iterate.choose_hessian(Hessian::Exact);
    solve.iterate.set_restoring(true);
    let usual = core::mem::replace(&mut solve.kkt, KktSystem::new(&solve.iterate));
    let outcome = Restoration::new(&mut solve.iterate).minimize(solve, goal);
    solve.iterate.set_restoring(false);
    solve.iterate.choose_hessian(hessian);
    solve.kkt = usual;
    solve.kkt.distrust();
    solve.kkt.forget_shift();
    solve.kkt.rescale(&solve.iterate);
    outcome
}

/// `ψ`, for the rows of `values` and the slacks of `point`.
#[inline(never)]
pub fn squares<P: Problem>(iterate: &Iterate<P>, values: Vector, point: Vector) -> f64 {
    let v = iterate.view();
    let on = v.rows().filter(|&i| v.get(Weight, i) > 0.0);
    let scaled = on.map(|i| v.get(Weight, i) * (v.get(values, i) - v.get(point, i)));
    scaled.map(|residual| 0.5 * residual * residual).sum()
}

/// The parameters of the problem that restoration solves.
struct Restoration {
    /// `ψ` at the iterate.
    squares: f64,
    /// The barrier's whole gap, as a share of `ψ`.
    share: f64,
    /// The damping of the step, as a share of `√ψ`.
    damping: f64,
}

impl Restoration {
    fn new<P: Problem>(iterate: &mut Iterate<P>) -> Self {
        // The iterate may be jammed against its bounds.
        let distance = Interior::CLOSE.distance * iterate.errors().primal.min(1.0);
        push_variables(iterate.problem, Interior { distance, ..Interior::CLOSE });
        push_slacks(iterate.problem, Interior { slack: distance, ..Interior::CLOSE });
        iterate.evaluate();
        let this = Self { squares: squares(iterate, Values, Point), share: 0.1, damping: 1e-3 };
        centre_multipliers(iterate.problem, this.barrier(iterate));
        this
    }

    fn minimize<P: Problem>(&mut self, solve: &mut Solve<P>, goal: f64) -> Outcome {
        let mut level = 0;
        loop {
            linearize(&mut solve.iterate);
            let iterate = &solve.iterate;
            if solve.termination.is_feasible(iterate) || iterate.errors().violation <= goal {
                return Ok(());
            }
            solve.pause_point()?;
            let Solve { iterate, kkt, .. } = solve;
            // The barrier alone would drive out of sight any variable that `ψ` leaves free.
            kkt.set_floor(self.damping * root::<P>(self.squares) + 10.0 * self.barrier(iterate));
            if !(iterate.errors().is_finite && kkt.factor(iterate)) {
                return Err(not_finite(iterate));
            }
            let stepped = level < MOST_LEVEL && self.step(solve);
            if !(stepped || leave_saddle(solve)?) {
                let is_infeasible = infeasibility::is_stationary(&solve.iterate)
                    && !solve.termination.was_feasible();
                let verdict = || infeasibility::verdict(&solve.iterate, self.squares);
                return Err(if is_infeasible { verdict() } else { Stop::STALLED });
            }
            let before =
                core::mem::replace(&mut self.squares, squares(&solve.iterate, Values, Point));
            let is_level = (self.squares - before).abs() <= precision::<P>().negligible * before;
            level = if is_level { level + 1 } else { 0 };
        }
    }

    #[cfg_attr(target_os = "none", inline(never))]
    fn barrier<P: Problem>(&self, iterate: &Iterate<P>) -> f64 {
        let pairs = iterate.complementarity_pairs();
        let barrier = if pairs > 0.0 { self.share * self.squares / pairs } else { 0.0 };
        barrier.max(precision::<P>().tiny)
    }

    fn lower_barrier(&mut self) {
        self.share = (0.03 * self.share).max(LEAST_SHARE);
    }

    /// Takes a step that lowers `ψ` with its barrier. False if the iterate is stationary.
    #[cfg_attr(target_os = "none", inline(never))]
    fn step<P: Problem>(&mut self, solve: &mut Solve<P>) -> bool {
        let negligible = precision::<P>().negligible;
        loop {
            let (barrier, iterate) = (self.barrier(&solve.iterate), &mut solve.iterate);
            let direction = aim(iterate, &mut solve.kkt, barrier, 0.0);
            let fall = barrier * direction.log_slope - slope(iterate);
            let is_last = self.share <= LEAST_SHARE || iterate.complementarity_pairs() == 0.0;
            let is_settled =
                is_last && self.damping <= negligible && infeasibility::is_stationary(iterate);
            if is_settled && fall <= negligible * self.squares {
                return false;
            }
            if fall <= self.share * self.squares {
                self.lower_barrier();
            }
            let (mut length, dual) = direction.lengths(0.01);
            for halvings in 0..MOST_HALVINGS {
                let candidate = try_step(iterate.problem, length);
                let change = squares(iterate, TrialValues, Trial)
                    - self.squares
                    - barrier * candidate.log_change;
                if candidate.is_finite() && change < -1e-4 * length * fall.max(0.0) {
                    iterate.accept(&candidate);
                    step_multipliers(iterate.problem, 0.0, dual, barrier);
                    let factor = if halvings == 0 { 0.1 } else { 4.0 };
                    self.damping = (factor * self.damping).clamp(1e-4 * negligible, 1e3);
                    solve.count(length, false);
                    return true;
                }
                length *= 0.5;
            }
            if is_last {
                return false;
            }
            self.lower_barrier();
        }
    }
}

fn linearize<P: Problem>(iterate: &mut Iterate<P>) {
    let v = iterate.view();
    v.assign(Multiplier, v.rows(), |i| match v.get(Weight, i) {
        0.0 => 0.0,
        weight => weight * weight * (v.get(Values, i) - v.get(Point, i)),
    });
    iterate.linearize();
    // The choice of `y` has met the rows' equations.
    v.assign(Residual, v.rows(), |_| 0.0);
}

/// The slope of `ψ` along `Step`: `yᵀ (J Δx − Δs)`.
fn slope<P: Problem>(iterate: &Iterate<P>) -> f64 {
    let v = iterate.view();
    let slacks = v.inequalities().filter(|&i| v.get(Barrier, i) > 0.0);
    v.dot(Residual, Step, v.variables())
        - slacks.map(|i| v.get(Multiplier, i) * v.get(Step, i)).sum::<f64>()
}
