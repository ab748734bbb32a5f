//! Decides whether a point is progress: it must lower the violation `θ` or the barrier cost `φ`,
//! against the iterate and against each pair in the filter (Wächter and Biegler, 2006).

const CAPACITY: usize = 12;
/// The share of `θ` by which a point must lower `θ`, or `φ`.
const VIOLATION_MARGIN: f64 = 1e-5;
const COST_MARGIN: f64 = 1e-8;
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
    /// It is no better than the iterate, or than an earlier one.
    Refused,
}

/// The pairs that no later iterate may be worse than in both respects.
#[derive(Clone, Debug)]
pub struct Filter {
    entries: [Merit; CAPACITY],
    len: usize,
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
        Self { entries, len: 0, most_violation: 1e4 * unit, small_violation: 1e-4 * unit }
    }

    /// Forgets the past, when `φ` has become another function.
    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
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
        let is_better = if descends {
            merit.cost <= from.cost - ARMIJO * fall + origin.noise
        } else {
            merit.beats(from.envelope(), origin.noise)
        };
        let is_admitted =
            merit.violation <= self.most_violation && self.admits(merit, origin.noise);
        match (is_better && is_admitted, descends) {
            (false, _) => Verdict::Refused,
            (true, true) => Verdict::Descent,
            (true, false) => Verdict::Trade,
        }
    }
}

impl Origin {
    /// The length below which no point along the direction can be expected to pass.
    pub fn least_length(&self) -> f64 {
        let (violation, fall) = (self.merit.violation, -self.slope);
        let mut least = VIOLATION_MARGIN;
        if fall > 0.0 {
            least = least.min(COST_MARGIN * violation / fall).min(violation / (fall * fall));
        }
        0.05 * least
    }
}
