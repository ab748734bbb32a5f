//! The first iterate of an attempt that has no multipliers to go on.

use crate::machine::Number;
use crate::method::iterate::{Interior, Iterate, centre_multipliers, push_slacks, push_variables};
use crate::method::kkt::direction::predict;
use crate::method::outcome::Outcome;
use crate::method::parts::Solve;
use crate::method::scaling::{Scaling, infer_sizes, presume_sizes};
use crate::method::termination::not_finite;
use crate::method::vectors::{Vector::*, largest, packed, packs, precision, root, scatter};
use crate::problem::Problem;

/// How often the variables are moved off a singularity before pinned ones are suspected.
const MOST_NUDGES: u32 = 4;
/// A first predictor shorter than this shows slacks of the wrong scale.
const BLOCKED: f64 = 0.3;

/// Where the sizes of the variables come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sizes {
    /// From the model's own units, unless those leave the problem out of balance.
    Checked,
    /// From the data in any case.
    Inferred,
    /// From the model's own units in any case: the data may be rounding errors.
    Presumed,
}

/// Makes an iterate of the variables in `Point`, with its scaling, derivatives and errors.
pub fn cold<P: Problem>(solve: &mut Solve<P>, interior: Interior, sizes: Sizes) -> Outcome {
    let (problem, iterate) = (solve.iterate.problem, &mut solve.iterate);
    let mut round = 0;
    presume_sizes(problem)?;
    // On a bound, a function may be singular.
    while !scale(iterate, sizes, interior) {
        round += 1;
        match round {
            1 if push_variables(problem, interior) => {}
            ..=MOST_NUDGES => {
                if round <= 2
                    && solve.monitor.iterations() == 0
                    && !(iterate.cost().is_finite() && values_are_finite(iterate))
                {
                    solve.termination.note_singular_start(not_finite(iterate));
                }
                nudge(iterate, round);
            }
            _ if round <= MOST_NUDGES + 2 && iterate.view().bounded => {
                iterate.offset_pinned(if round == MOST_NUDGES + 1 { 1.0 } else { -1.0 });
            }
            _ => return Err(not_finite(iterate)),
        }
    }
    packed!(problem, |v| {
        for at in packs(v.rows()) {
            let (zero, on) = (v.splat(0.0), v.load(Weight, at));
            v.store(Point, at, Number::select(zero.below(on), v.load(Values, at), zero));
        }
        v.copy(Point, Lower, v.equalities());
    });
    push_slacks(problem, interior);
    centre_multipliers(problem, interior.barrier * iterate.cost_scale());
    if !problem.layout().quadratic && problem.layout().inequalities > 0 {
        iterate.differentiate();
    }
    solve.begin_attempt();
    Ok(())
}

fn values_are_finite<P: Problem>(iterate: &Iterate<P>) -> bool {
    let v = iterate.view();
    v.rows().all(|i| v.get(Weight, i) == 0.0 || v.get(Values, i).is_finite())
}

/// Finds all sizes, and moves the variables inside their bounds by those. It leaves the values and
/// the derivatives there, without multipliers. False if one of them is not finite.
pub fn scale<P: Problem>(iterate: &mut Iterate<P>, sizes: Sizes, interior: Interior) -> bool {
    let problem = iterate.problem;
    packed!(problem, |v| v.fill(Multiplier, v.all(), 0.0));
    let measure = |iterate: &mut Iterate<P>| {
        let scaling = Scaling::measure(problem).filter(|_| iterate.cost().is_finite());
        scaling.inspect(|&scaling| iterate.set_scaling(scaling))
    };
    iterate.evaluate();
    iterate.differentiate();
    let Some(scaling) = measure(iterate) else { return false };
    let infers =
        sizes == Sizes::Inferred || (sizes == Sizes::Checked && !scaling.is_balanced(problem));
    let is_spoilt = infers && infer_sizes(problem, 0.0);
    let has_moved = push_variables(problem, interior);
    if has_moved || is_spoilt {
        iterate.evaluate();
        iterate.differentiate();
    }
    // Within their sizes, the functions of a quadratic program are much the same everywhere.
    let has_changed = infers || (has_moved && !problem.layout().quadratic);
    !has_changed || measure(iterate).is_some()
}

/// Moves the variables a little, where their bounds allow: up, down, then scattered.
#[cold]
fn nudge<P: Problem>(iterate: &Iterate<P>, round: u32) {
    let v = iterate.view();
    v.assign(Point, 0..iterate.problem.layout().variables, |i| {
        let (point, scatter) = (v.get(Point, i), scatter(i, round));
        let way = match round {
            1 => scatter.abs(),
            2 => -4.0 * scatter.abs(),
            _ => 8.0 * scatter,
        };
        let moved = point + 1e-2 * way * v.size_of(i);
        if moved > v.get(Lower, i) && moved < v.get(Upper, i) { moved } else { point }
    });
}

/// If the first predictor is blocked, starts again with all slacks as far inside as it would move
/// any. Along the curved boundary of a cone, a start that is too close would crawl.
pub fn widen_if_blocked<P: Problem>(solve: &mut Solve<P>) {
    let Solve { iterate, kkt, .. } = solve;
    let (problem, v) = (iterate.problem, iterate.view());
    if !(iterate.is_finite() && kkt.factor(iterate)) || predict(iterate, kkt).length >= BLOCKED {
        return;
    }
    let moved = |i| if v.is_pinned(i) { 0.0 } else { (v.get(Step, i) * v.get(Weight, i)).abs() };
    let (distance, _) = largest(v.inequalities(), moved);
    if (1.0..root::<P>(precision::<P>().horizon)).contains(&distance) {
        push_slacks(problem, Interior { slack: distance, ..Interior::CENTRAL });
        let force = iterate.cost_scale().min(iterate.errors().steepness);
        centre_multipliers(problem, iterate.mean_gap().max(distance * force));
        iterate.differentiate();
        solve.begin_attempt();
    }
}
