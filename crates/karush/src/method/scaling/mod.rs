//! The typical sizes of the variables, the rows and the cost.
//!
//! Nothing is multiplied by them: Newton's step does not depend on scale. They are the units of
//! everything else, such as norms, shifts, tolerances and the distance of a start from its bounds.
//!
//! A row's size is its largest term when each variable has its own size. The cost's is how much one
//! variable can change it. So all follow from the variables', which are first *presumed* from the
//! model's own units. If that leaves the problem out of balance, they are *inferred*.

mod inference;
#[cfg(test)]
mod tests;

use super::cones::Cones;
use super::outcome::{Outcome, Stop};
use super::vectors::{Vector::*, View, greatest, or, packed, packs, terms, total, view};
use crate::machine::{Machine, Number};
use crate::problem::Problem;
use crate::{Blame, Reason};
pub use inference::infer_sizes;

/// The cost varies by this many of its units as one variable moves by its size.
pub const VARIATION: f64 = 5.0;
/// Sizes that are wrong by less than this factor do no harm.
const LATITUDE: f64 = 30.0;
/// The functions are measured again when the iterate has grown or shrunk by this factor.
const GROWTH: f64 = 100.0;
/// Negative curvature counts this many times more, since it says nothing of where a variable stops.
const CONCAVE: f64 = 1e4;

/// The scale of the cost. The sizes of the variables and the rows are in `Weight`.
#[derive(Clone, Copy, Debug)]
pub struct Scaling {
    cost: f64,
    reach: f64,
}

impl Scaling {
    /// The scaling that a solve left, with this unit of the cost.
    #[inline(always)]
    pub fn of_cost(cost: f64) -> Self {
        Self { cost, reach: 1.0 }
    }

    /// The unit in which costs, gaps and shifts are of ordinary size.
    #[inline(always)]
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The iterate's reach where the functions were measured, or 1 if that is more.
    #[inline(always)]
    pub fn reach(&self) -> f64 {
        self.reach
    }

    /// Whether the iterate has grown or shrunk too much, or the cost steepened, since the functions were measured.
    #[inline(always)]
    pub fn is_outgrown(&self, reach: f64, steepness: f64) -> bool {
        reach > GROWTH * self.reach
            || reach.max(1.0) * GROWTH < self.reach
            || steepness > GROWTH * GROWTH * VARIATION * self.cost
    }

    /// Whether the iterate was of about its typical size where the functions were measured.
    pub fn is_typical(&self) -> bool {
        self.reach < LATITUDE
    }

    /// Sizes the rows and the cost at a point whose values and derivatives are at hand. `None` if
    /// one of those is not finite.
    pub fn measure<P: Problem>(problem: &P) -> Option<Self> {
        packed!(problem, |v| for at in packs(v.variables()) {
            v.store(Step, at, v.size(at));
        });
        read_curvatures(problem);
        let rows = size_rows(problem);
        let (variation, reach, sum) = packed!(problem, |v| {
            let (zero, one) = (v.splat(0.0), v.splat(1.0));
            for at in packs(v.rows()) {
                let on = zero.below(v.load(Weight, at));
                v.store(Weight, at, Number::select(on, or(v.load(Step, at), one), zero));
            }
            let (mut variation, mut reach, mut sum) = (zero, one, zero);
            for at in packs(v.variables()) {
                // Curvature would promise a variable that has run far out a fall that its slope does not show.
                variation = effect_on_cost(&v, at, one / v.load(Weight, at)).greater(variation);
                reach = (v.load(Step, at) * v.load(Weight, at)).greater(reach);
                sum = sum + v.load(Gradient, at).magnitude() + v.load(Point, at).magnitude();
            }
            (greatest(variation), greatest(reach), total(sum))
        });
        let (mut cost, layout) = (or(variation * (1.0 / VARIATION), 1.0), problem.layout());
        if layout.quadratic && !layout.bounded && layout.inequalities == 0 {
            // The matrix is then fixed. A coarse scale keeps its diagonal, and so its factors, too.
            cost = nearest_power_of_256(cost);
        }
        (rows + sum).is_finite().then_some(Self { cost, reach })
    }

    /// Whether every variable matters at its size, and the data are neither tiny nor huge beside
    /// those sizes. It must follow [`Scaling::measure`] at once.
    pub fn is_balanced<P: Problem>(&self, problem: &P) -> bool {
        let (data, variation) = packed!(problem, |v| {
            let [mut data, mut variation] = [v.splat(0.0); 2];
            for at in packs(v.variables()) {
                // Where its own curvature would stop a variable, if that is within its size.
                let (size, slope) = (v.load(Step, at), v.load(Gradient, at).magnitude());
                let newton = or(slope / v.load(Diagonal, at).magnitude(), v.splat(0.0));
                let newton = Number::select(newton.below(size), newton, v.splat(0.0));
                let own = v.load(Point, at).magnitude().greater(newton);
                data = (own / size).greater(data);
                variation = (slope.greater(v.load(Diagonal, at).magnitude() * own) * own)
                    .greater(variation);
            }
            for at in packs(v.rows()) {
                let value = v.load(Values, at);
                let demand = (value - v.clamp(value, at)).magnitude().greater(value.magnitude());
                data = or(demand / v.load(Target, at), v.splat(0.0)).greater(data);
            }
            (greatest(data), greatest(variation))
        });
        let all_matter = |in_rows: bool| {
            packed!(problem, |v| {
                let (mut idle, least) = (false, v.splat(1.0 / LATITUDE));
                for at in packs(v.variables()) {
                    let rate = cost_rate(&v, at, VARIATION * self.cost);
                    let rate = if in_rows { rate.greater(v.load(Target, at)) } else { rate };
                    idle |= v.any((rate * v.load(Step, at)).below(least) & !v.pinned(at));
                }
                !idle
            })
        };
        // One variable that is far below its size can swell the cost's scale beyond all the data.
        let is_swollen = variation > 0.0 && variation * GROWTH * GROWTH * GROWTH < self.cost;
        (1.0 / LATITUDE..=LATITUDE).contains(&data)
            && !is_swollen
            && (all_matter(false) || {
                terms::of_columns(problem, Step);
                all_matter(true)
            })
    }
}

/// `size`, unless the model's own unit will do for it.
pub fn or_unit(size: f64) -> f64 {
    if (1.0 / LATITUDE..=LATITUDE).contains(&size) { 1.0 } else { size }
}

/// Gives every variable the size 1, if that will do for all of them.
pub fn prefer_own_units<P: Problem>(problem: &P) {
    let v = view(problem);
    if v.variables().all(|i| or_unit(v.get(Weight, i)) == 1.0) {
        v.assign(Weight, v.variables(), |_| 1.0);
    }
}

/// Moves the variables within their bounds, and gives each its declared size. The others get their
/// magnitude, or if that is less the model's own unit, or if that is more the room they have.
pub fn presume_sizes<P: Problem>(problem: &P) -> Outcome {
    read_declared_sizes(problem);
    let invalid = packed!(problem, |v| {
        let (zero, one, mut invalid) = (v.splat(0.0), v.splat(1.0), v.splat(0.0));
        for at in packs(v.variables()) {
            let (point, declared) = (v.clamp(v.load(Point, at), at), v.load(TrialValues, at));
            let unit = or(v.load(Upper, at) - v.load(Lower, at), one).lesser(one);
            v.store(Point, at, point);
            v.store(Weight, at, one / or(declared, point.magnitude().greater(unit)));
            invalid = invalid + Number::select(or(declared, zero).equals(declared), zero, one);
        }
        total(invalid)
    });
    if invalid == 0.0 {
        return Ok(());
    }
    let v = view(problem);
    let is_invalid = |&i: &usize| or(v.get(TrialValues, i), 0.0) != v.get(TrialValues, i);
    Err(Stop(
        Reason::InvalidParameter,
        v.variables().find(is_invalid).map_or(Blame::Nothing, Blame::Scale),
    ))
}

/// Writes each variable's `#[scale]`, or 0, to `TrialValues`.
#[inline(always)]
fn read_declared_sizes<P: Problem>(problem: &P) {
    packed!(problem, |v| v.fill(TrialValues, v.variables(), 0.0));
    problem.declare_sizes(view(problem).cells(TrialValues));
}

/// Writes the diagonal of `H` to `Diagonal`.
fn read_diagonal<P: Problem>(problem: &P) {
    packed!(problem, |v| v.fill(Diagonal, v.variables(), 0.0));
    problem.add_hessian_diagonal(view(problem).cells(Diagonal));
}

/// Writes the curvature in each variable to `Diagonal`: the diagonal of `H`, or where that shows
/// nothing, as in `x y`, an estimate from its rows.
fn read_curvatures<P: Problem>(problem: &P) {
    let (v, layout) = (view(problem), problem.layout());
    read_diagonal(problem);
    let is_shown = (layout.measured && layout.least_squares)
        || v.cells(Diagonal)
            .iter()
            .take(layout.variables)
            .any(|cell| cell.get() != crate::machine::Real::ZERO);
    if !is_shown {
        terms::curvature(problem);
        // The last probe is still in `Scratch`, and its product in `Spare`.
        let sign = |i| v.get(Scratch, i) * v.get(Spare, i);
        v.assign(Diagonal, v.variables(), |i| (v.get(Target, i) / v.size_of(i)).copysign(sign(i)));
    }
}

/// Writes to the rows of `Step` the reciprocals of their sizes, or 0 where nothing shows one, for
/// the sizes of the variables there. Leaves their largest terms in `Target`. Returns a sum that is
/// finite if all of those are.
fn size_rows<P: Problem>(problem: &P) -> f64 {
    terms::of_rows(problem, Step);
    let sum = packed!(problem, |v| {
        let (zero, mut sum) = (v.splat(0.0), v.splat(0.0));
        for at in packs(v.rows()) {
            let (terms, value) = (v.load(Target, at), v.load(Values, at));
            // A row may only happen to be flat here, but then its value or its bound shows its size.
            let room = (value - v.load(Lower, at)).magnitude();
            let room = or(room.lesser((v.load(Upper, at) - value).magnitude()), zero);
            let size = terms.greater(room).greater(value.magnitude());
            let on = zero.below(v.load(Weight, at));
            v.store(Step, at, Number::select(on, or(v.splat(1.0) / size, zero), zero));
            sum = sum + Number::select(on, terms + value.magnitude(), zero);
        }
        total(sum)
    });
    if let Some(cones) = Cones::of(problem) {
        cones.share_sizes(Step);
    }
    sum
}

/// How much each variable changes the cost by its slope over the size in `Step`, or by its curvature
/// over the `typical` one.
#[inline(always)]
fn effect_on_cost<M: Machine>(v: &View<M>, at: usize, typical: M::Pack) -> M::Pack {
    let curved = or(v.load(Diagonal, at).magnitude() * typical * typical, v.splat(0.0));
    let effect = curved.greater(v.load(Gradient, at).magnitude() * v.load(Step, at));
    M::Pack::select(v.pinned(at), v.splat(0.0), effect)
}

/// The reciprocal of the distance over which each variable changes the cost by `variation`.
#[inline(always)]
fn cost_rate<M: Machine>(v: &View<M>, at: usize, variation: f64) -> M::Pack {
    let variation = v.splat(variation);
    let curvature = v.load(Diagonal, at);
    let curved = curvature.greater(curvature * v.splat(-CONCAVE)).root() / variation.root();
    or(curved.greater(v.load(Gradient, at).magnitude() / variation), v.splat(0.0))
}

/// The `256ᵏ` that is within a factor of 16 of `value`, which must be positive and normal.
pub fn nearest_power_of_256(value: f64) -> f64 {
    // The exponent of 1 is stored as 1023.
    let exponent = (((value.to_bits() >> 52) + 5) & !7) - 1;
    f64::from_bits(exponent << 52)
}
