//! A cone's part in the search for a ray.

use super::Cones;
use crate::machine::Real;
use crate::method::vectors::{Vector::*, view};
use crate::problem::Problem;

/// The rounds in which a direction may slide along a cone's boundary, before it is held to the apex.
const SLIDING_ROUNDS: u32 = 4;
/// How far inside the cone the plane lies that it slides along, since that plane is tangent only nearly.
const INSET: f64 = 0.01;

impl<P: Problem> Cones<'_, P> {
    /// Has `hold` hold each cone that the rates in `Spare` leave by more than `noise`, and tells
    /// whether there is any. The rows of `TrialValues` keep the tilts from one `round` to the next.
    pub fn hold_blocking(self, noise: f64, round: u32, hold: &dyn Fn(usize, bool)) -> bool {
        let mut blocks = false;
        for cone in self.on() {
            let rates = cone.rows(Spare);
            let (head, radius) = (rates.head().to_f64(), rates.radius().to_f64());
            if radius - head > noise * head {
                let at_apex = round >= SLIDING_ROUNDS || head < 0.5 * radius;
                let slope = if at_apex { 0.0 } else { (1.0 + INSET) / radius };
                cone.rows(TrialValues).assign(Real::of(slope), rates);
                (0..rates.0.len()).for_each(|k| hold(cone.first + k, at_apex || k == 0));
                blocks = true;
            }
        }
        self.problem.tilt(view(self.problem).cells(TrialValues));
        blocks
    }
}
