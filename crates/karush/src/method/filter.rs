//! Decides whether a point is progress: it must lower the violation `θ` or the barrier cost `φ`,
//! against the iterate and against each pair in the filter (Wächter and Biegler, 2006).

const CAPACITY: usize = 12;
const MEMORY: usize = 8;
/// The share of `θ` by which a point must lower `θ`, or `φ`.
const VIOLATION_MARGIN: f64 = 1e-5;
const COST_MARGIN: f64 = 1e-8;
/// A `θ` this small may be mere rounding or regularisation.
const SLIGHT: f64 = 1e-8;
/// The share of its predicted fall that `φ` must achieve.
const ARMIJO: f64 = 1e-8;

/// `θ` and `φ`, both scaled.
#[derive(Clone, Copy, Debug, Default)]
pub struct Merit {
    pub violation: f64,
    pub cost: f64,
}

impl Merit {
    /// What a point must beat in one respect to be better than this one.
    fn envelope(self) -> Self {
        let Self { violation, cost } = self;
        Self {
            violation: (1.0 - VIOLATION_MARGIN) * violation,
            cost: cost - COST_MARGIN * violation,
        }
    }

    fn beats(self, envelope: Self, noise: f64) -> bool {
        self.violation < envelope.violation || self.cost <= envelope.cost + noise
    }
}

/// Where a line search sets out from.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub merit: Merit,
    /// The slope of `φ` along the direction.
    pub slope: f64,
    /// The rounding error of `φ`.
    pub noise: f64,
}

/// What the filter makes of a point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It lowers the cost as predicted, from a nearly feasible iterate.
    Descent,
    /// It is better in one respect. The iterate must join the filter, lest the method return to it.
    Trade,
    /// It is better than the iterate, but not than an earlier one.
    Barred,
    Worse,
}

/// The pairs that no later iterate may be worse than in both respects.
#[derive(Clone, Debug)]
pub struct Filter {
    entries: [Merit; CAPACITY],
    len: usize,
    /// `φ` of the last iterates. A step need only beat the worst, which lets it cut across bends.
    recent: [f64; MEMORY],
    /// No point may have a greater `θ`.
    most_violation: f64,
    /// Below this `θ` an iterate is nearly feasible.
    small_violation: f64,
}

impl Filter {
    /// An empty filter for an attempt whose first iterate has this `θ`.
    pub fn new(violation: f64) -> Self {
        let unit = violation.max(1.0);
        let entries = [Merit::default(); CAPACITY];
        Self {
            entries,
            len: 0,
            recent: [f64::NEG_INFINITY; MEMORY],
            most_violation: 1e4 * unit,
            small_violation: 1e-4 * unit,
        }
    }

    /// Forgets the past, when `φ` has become another function.
    #[cfg_attr(not(target_os = "none"), inline)]
    #[cfg_attr(target_os = "none", inline(never))]
    pub fn clear(&mut self) {
        self.len = 0;
        self.forget_costs();
    }

    /// Demands that the next step lower `φ` itself.
    #[inline]
    pub fn forget_costs(&mut self) {
        self.recent = [f64::NEG_INFINITY; MEMORY];
    }

    /// Takes note of the `φ` of an iterate that is being left.
    #[inline]
    pub fn remember(&mut self, mut cost: f64) {
        self.recent.iter_mut().for_each(|past| core::mem::swap(past, &mut cost));
    }

    /// Adds a pair. A full filter lets its most violated pair become the limit on `θ`.
    pub fn add(&mut self, merit: Merit) {
        let mut carried = merit.envelope();
        for entry in self.entries.iter_mut().take(self.len) {
            if carried.violation <= entry.violation && carried.cost <= entry.cost {
                *entry = carried;
                return;
            }
            if carried.violation < entry.violation {
                core::mem::swap(entry, &mut carried);
            }
        }
        match self.entries.get_mut(self.len) {
            Some(entry) => (*entry, self.len) = (carried, self.len + 1),
            None => self.most_violation = carried.violation.max(self.small_violation),
        }
    }

    /// Whether no pair bars `merit`.
    fn admits(&self, merit: Merit, noise: f64) -> bool {
        self.entries.iter().take(self.len).all(|&entry| merit.beats(entry, noise))
    }

    /// Judges the point at `length` along the direction from `origin`.
    pub fn judge(&self, origin: &Origin, length: f64, merit: Merit) -> Verdict {
        let (from, fall) = (origin.merit, -length * origin.slope);
        let descends = from.violation <= self.small_violation
            && origin.slope < 0.0
            && fall * -origin.slope > from.violation;
        let better = if descends {
            merit.cost
                <= self.recent.into_iter().fold(from.cost, f64::max) - ARMIJO * fall + origin.noise
        } else {
            // A cost that explodes is no price for a little feasibility.
            let most_rise = if from.violation < SLIGHT { 1e-2 } else { 1e5 };
            merit.beats(from.envelope(), origin.noise)
                && merit.cost - from.cost <= most_rise * from.cost.abs().max(1.0)
        };
        match (better && merit.violation <= self.most_violation, descends) {
            (false, _) => Verdict::Worse,
            _ if !self.admits(merit, origin.noise) => Verdict::Barred,
            (true, true) => Verdict::Descent,
            (true, false) => Verdict::Trade,
        }
    }

    /// The length below which no point along the direction can be expected to pass.
    pub fn least_length(&self, origin: &Origin) -> f64 {
        let (violation, fall) = (origin.merit.violation, -origin.slope);
        let mut least = VIOLATION_MARGIN;
        if fall > 0.0 {
            least = least.min(COST_MARGIN * violation / fall).min(violation / (fall * fall));
        }
        0.05 * least
    }
}
