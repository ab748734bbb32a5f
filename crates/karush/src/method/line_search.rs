//! Searches along a Newton direction for a point that the filter accepts.

use super::direction::Direction;
use super::filter::{Filter, Merit, Origin, Verdict};
use super::residuals::row_residual;
use super::run::{LastStep, Run, packed};
use super::step::Candidate;
use super::sweep::{packs, total};
use super::workspace::Vector::*;
use crate::machine::Number;
use crate::problem::Problem;

const MOST_CORRECTIONS: u32 = 4;
const MOST_CUTS: u32 = 60;
/// A step that is cut more often overshoots, and would bounce from side to side if it might climb.
const LENIENT_CUTS: u32 = 6;
/// Later cuts are to a tenth: where the cost is straight, a step can be too long by any factor.
const GENTLE_CUTS: u32 = 20;
/// After this many searches in a row that old pairs cut short, the filter is cleared…
const MOST_BARRED: u32 = 5;
/// …but only this often, so that it still ends any cycle.
const MOST_CLEARINGS: u32 = 5;

/// What a line search remembers from one iteration to the next.
pub struct Search {
    pub filter: Filter,
    /// `μ`, in the user's units.
    pub barrier: f64,
    /// The share of the distance to each bound that a step leaves.
    pub margin: f64,
    /// `Σ ln g` at the iterate, less its value at the first.
    pub log_distance: f64,
    barred: u32,
    /// The share of the longest step within the bounds that the last search took.
    pub cut: f64,
    /// Whether that step was long for the errors that drove it.
    pub was_flat: bool,
    clearings: u32,
}

impl Search {
    pub fn new(violation: f64) -> Self {
        let filter = Filter::new(violation);
        Self {
            filter,
            barrier: 0.0,
            margin: 0.0,
            log_distance: 0.0,
            barred: 0,
            cut: 1.0,
            was_flat: false,
            clearings: 0,
        }
    }

    fn note_barred(&mut self, barred: bool) {
        self.barred = if barred { self.barred + 1 } else { 0 };
        if self.barred >= MOST_BARRED && self.clearings < MOST_CLEARINGS {
            (self.barred, self.clearings) = (0, self.clearings + 1);
            self.filter.clear();
        }
    }
}

impl<P: Problem> Run<'_, '_, P> {
    fn merit(&self, search: &Search, candidate: &Candidate) -> Merit {
        let barrier = search.barrier * (search.log_distance + candidate.log_change);
        Merit { violation: candidate.violation, cost: (candidate.cost - barrier) / self.cost_scale }
    }

    /// The merit of the iterate, and its slope along `direction`.
    fn origin(&self, search: &Search, direction: &Direction) -> Origin {
        let cost_slope = packed!(self, |v| {
            let mut sum = v.splat(0.0);
            for at in packs(v.variables()) {
                sum = v.load(Gradient, at).times_plus(v.load(Step, at), sum);
            }
            total(sum)
        });
        let here = Candidate { cost: self.cost, violation: self.errors.violation, log_change: 0.0 };
        let size = self.cost.abs() + search.barrier * (self.pairs + search.log_distance.abs());
        Origin {
            merit: self.merit(search, &here),
            slope: (cost_slope - search.barrier * direction.log_slope) / self.cost_scale,
            noise: 10.0 * Self::PRECISION.epsilon * size / self.cost_scale,
        }
    }

    /// Takes the longest step along `direction`, if the filter accepts it.
    pub fn try_whole_step(&mut self, search: &mut Search, direction: &Direction) -> bool {
        let (origin, lengths) = (self.origin(search, direction), direction.lengths(search.margin));
        let candidate = self.try_step(lengths.0);
        let verdict = self.judge(search, &origin, lengths.0, &candidate);
        self.take_if_accepted(search, &origin, verdict, &candidate, lengths)
    }

    /// Takes a step along Newton's direction for `search.barrier`, shortened until it is accepted.
    pub fn search_line(&mut self, search: &mut Search) -> bool {
        let direction = self.aim(search.barrier, 0.0);
        let origin = self.origin(search, &direction);
        let (mut length, dual) = direction.lengths(search.margin);
        let (least, mut barred) = (search.filter.least_length(&origin), false);
        for cuts in 0..MOST_CUTS {
            let candidate = self.try_step(length);
            let verdict = self.judge(search, &origin, length, &candidate);
            if self.take_if_accepted(search, &origin, verdict, &candidate, (length, dual)) {
                search.note_barred(barred);
                search.cut = length / direction.lengths(search.margin).0;
                return true;
            }
            barred = verdict == Verdict::Barred;
            let curved = candidate.violation > 0.0 && candidate.violation >= origin.merit.violation;
            if cuts == 0 && curved && candidate.is_finite() {
                if self.correct_curvature(search, &origin, length, candidate.violation) {
                    return true;
                }
                self.aim(search.barrier, 0.0);
            }
            self.regularization.wary |= cuts > 2;
            if cuts == LENIENT_CUTS {
                search.filter.forget_costs();
            }
            length *= if cuts < GENTLE_CUTS { 0.5 } else { 0.1 };
            if length < least {
                break;
            }
        }
        false
    }

    /// The second-order correction: solves again, with the rows' residuals at the rejected point
    /// added, so that the step bends with the constraints.
    #[cold]
    fn correct_curvature(
        &mut self,
        search: &mut Search,
        origin: &Origin,
        first_length: f64,
        mut violation: f64,
    ) -> bool {
        let mut length = first_length;
        for _ in 0..MOST_CORRECTIONS {
            packed!(self, |v| for at in packs(v.rows()) {
                let missed = row_residual(&v, TrialValues, Trial, at);
                v.store(Residual, at, v.load(Residual, at).times_plus(v.splat(length), missed));
            });
            let lengths = self.aim(search.barrier, 0.0).lengths(search.margin);
            let candidate = self.try_step(lengths.0);
            let verdict = self.judge(search, origin, first_length, &candidate);
            if self.take_if_accepted(search, origin, verdict, &candidate, lengths) {
                return true;
            }
            if !candidate.is_finite() || candidate.violation > 0.99 * violation {
                break;
            }
            (length, violation) = (lengths.0, candidate.violation);
        }
        self.form_residuals();
        false
    }

    fn judge(
        &self,
        search: &Search,
        origin: &Origin,
        length: f64,
        candidate: &Candidate,
    ) -> Verdict {
        if !candidate.is_finite() {
            return Verdict::Worse;
        }
        search.filter.judge(origin, length, self.merit(search, candidate))
    }

    fn take_if_accepted(
        &mut self,
        search: &mut Search,
        origin: &Origin,
        verdict: Verdict,
        candidate: &Candidate,
        lengths: (f64, f64),
    ) -> bool {
        match verdict {
            Verdict::Barred | Verdict::Worse => return false,
            Verdict::Trade => search.filter.add(origin.merit),
            Verdict::Descent => {}
        }
        search.filter.remember(origin.merit.cost);
        self.take(search, candidate, lengths);
        true
    }

    /// Makes the point on trial the iterate, with multipliers to match.
    pub fn take(&mut self, search: &mut Search, candidate: &Candidate, (primal, dual): (f64, f64)) {
        search.cut = 1.0;
        let moved = self.accept_point(candidate);
        // With one length for `y` and `z`, what they cancel in the dual residual stays cancelled.
        self.accept_multipliers(dual, dual, search.barrier);
        search.log_distance += candidate.log_change;
        search.was_flat = self.is_flat_over(moved);
        let (shift, vouches) = (self.regularization.shift, self.vouches_after(moved));
        self.count(LastStep { length: primal, shift, vouches, restoring: false });
    }
}
