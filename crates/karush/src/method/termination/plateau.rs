//! Leaves a point where the cost has neither slope nor curvature, and yet is no minimum.
//!
//! The default start, 0, is such a point of `x³` and of `x y z`. Newton's method never moves those
//! variables, and from elsewhere it may creep up to them. No pivot shows a way down. Only the
//! function's values can. The same holds at the apex of `(‖x‖ − 1)²`.

use super::least_gain;
use super::saddle::{iterate_inversely, lagrangian};
use crate::machine::Real;
use crate::method::iterate::Iterate;
use crate::method::kkt::KktSystem;
use crate::method::vectors::{Vector::*, precision, scatter};
use crate::problem::Problem;

const DIRECTIONS: u32 = 4;
const LENGTHS: [f64; 8] = [0.9, -0.9, 0.2, -0.2, 0.02, -0.02, 1e-3, -1e-3];
/// A curvature below this many times the root of the tolerance is none.
const FLAT: f64 = 10.0;

/// Looks around the stationary points of one attempt.
#[derive(Clone, Copy, Debug)]
pub struct Plateaus {
    /// Whether the last step was long for the errors that drove it.
    crept: bool,
    /// The cost of the last plateau. The next must be lower, lest the method return to it for ever.
    cost: f64,
}

impl Plateaus {
    pub const NONE: Self = Self { crept: false, cost: f64::INFINITY };

    /// Takes note of a step that moved the variables by `distance`, before its end is measured.
    #[inline(always)]
    pub fn note_step<P: Problem>(&mut self, iterate: &Iterate<P>, distance: f64) {
        self.crept = may_have_any(iterate) && {
            let error =
                iterate.distance_to_solution().max(iterate.mean_gap() / iterate.cost_scale());
            error < FLAT * iterate.accuracy().root * distance
        };
    }

    /// Whether a flat direction leads from a stationary iterate to a better point, in `Trial`.
    #[inline(always)]
    pub fn find_way_down<P: Problem>(&mut self, iterate: &Iterate<P>, kkt: &mut KktSystem) -> bool {
        let epsilon = precision::<P>().epsilon;
        let slope = if self.crept {
            iterate.tolerances().gap
        } else {
            epsilon * epsilon * iterate.cost_scale()
        };
        may_have_any(iterate)
            && (0..iterate.problem.layout().variables).any(|i| is_untouched(iterate, i, slope))
            && iterate.cost() + least_gain(iterate)
                < core::mem::replace(&mut self.cost, iterate.cost())
            && probe(iterate, kkt, slope)
    }
}

#[inline(always)]
fn may_have_any<P: Problem>(iterate: &Iterate<P>) -> bool {
    let layout = iterate.problem.layout();
    !layout.quadratic && (layout.kinked || !layout.strictly_convex)
}

/// Whether nothing pulls on a variable by more than `slope`.
#[inline(always)]
fn is_untouched<P: Problem>(iterate: &Iterate<P>, i: usize, slope: f64) -> bool {
    let v = iterate.view();
    v.get(Residual, i).abs().max(v.get(Gradient, i).abs()) <= slope * v.get(Weight, i)
}

#[cold]
fn probe<P: Problem>(iterate: &Iterate<P>, kkt: &mut KktSystem, slope: f64) -> bool {
    let (v, layout) = (iterate.view(), iterate.problem.layout());
    if !kkt.factor(iterate) {
        return false;
    }
    for round in 0..DIRECTIONS {
        v.assign(Step, v.variables(), |i| {
            if i >= layout.variables || !is_untouched(iterate, i, slope) {
                return 0.0;
            }
            // The first direction leads away from the nearer bounds.
            let (point, size) = (v.get(Point, i), scatter(i, round) * v.size_of(i));
            let upwards = v.get(Upper, i) - point >= point - v.get(Lower, i);
            if round > 0 || upwards == (size > 0.0) { size } else { -size }
        });
        let is_curved = iterate_inversely(iterate, kkt) * FLAT * iterate.accuracy().root < 1.0;
        if is_curved && !layout.kinked {
            break;
        }
        if LENGTHS.iter().any(|&length| gains_at(iterate, length)) {
            return true;
        }
    }
    false
}

/// Whether the point at `length` along `Step`, which goes to `Trial`, is better. It may break a row
/// that has a multiplier, if the Lagrangian shows a gain even once that row is met again.
fn gains_at<P: Problem>(iterate: &Iterate<P>, length: f64) -> bool {
    let (v, tolerance) = (iterate.view(), iterate.accuracy().tolerance);
    v.assign(Trial, v.variables(), |i| {
        (v.get(Point, i) + length * v.get(Step, i)).max(v.get(Lower, i)).min(v.get(Upper, i))
    });
    let cost = iterate.problem.evaluate(v.cells(Trial), v.cells(TrialValues)).to_f64();
    let is_within = |i, excess: f64| excess * v.get(Weight, i) <= tolerance;
    let holds = |i| is_within(i, v.excess(TrialValues, i));
    if iterate.cones().is_some_and(|it| !it.excesses(TrialValues).all(|(i, by)| is_within(i, by))) {
        return false;
    }
    if iterate.cost() - cost > least_gain(iterate) && v.rows().all(holds) {
        return true;
    }
    let least_price = iterate.accuracy().root * iterate.cost_scale();
    let is_priced = |i| v.get(Multiplier, i).abs() > least_price * v.get(Weight, i);
    let gain = lagrangian(iterate, iterate.cost(), Values, Point)
        - lagrangian(iterate, cost, TrialValues, Trial);
    gain > least_price.max(least_gain(iterate)) && v.rows().all(|i| is_priced(i) || holds(i))
}
