//! Finds what is not finite at the iterate.

use crate::method::iterate::Iterate;
use crate::method::outcome::Stop;
use crate::method::vectors::{Vector::*, terms};
use crate::problem::Problem;
use crate::{Blame, Reason};

/// Blames a variable, a value or a derivative. If all are finite, the arithmetic has broken down.
#[cold]
pub fn not_finite<P: Problem>(iterate: &Iterate<P>) -> Stop {
    let v = iterate.view();
    let variable = |vector| v.variables().find(|&i| !v.get(vector, i).is_finite());
    let row = |vector| v.rows().find(|&i| v.get(Weight, i) > 0.0 && !v.get(vector, i).is_finite());
    terms::of_rows(iterate.problem, Weight);
    let blame = (variable(Point).map(Blame::Variable))
        .or((!iterate.cost().is_finite()).then_some(Blame::Cost))
        .or(row(Values).or(row(Target)).map(Blame::Row))
        .or(variable(Gradient).map(|_| Blame::Cost));
    terms::curvature(iterate.problem);
    let blame = blame.or(variable(Target).map(Blame::Variable));
    blame.map_or(Stop::STALLED, |blame| Stop(Reason::NotFinite, blame))
}
