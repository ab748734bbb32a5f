//! What a solve returns.

/// How far a solve has come, in the model's own units and sign.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The steps taken.
    pub iterations: u32,
    /// The cost.
    pub objective: f64,
    /// The largest violation of a constraint.
    pub primal_residual: f64,
    /// The largest entry of the gradient of the Lagrangian.
    pub dual_residual: f64,
    /// The largest product of a multiplier and the distance to its bound.
    pub gap: f64,
    /// The fraction of the last Newton step that was taken.
    pub step: f64,
    /// What the last step added to the Hessian's diagonal to correct its curvature.
    pub regularization: f64,
    /// Whether the last step ignored the cost, to regain feasibility.
    pub restoring: bool,
}

impl Report {
    /// The report of a solver that has not run.
    pub const ZERO: Self = Self {
        iterations: 0,
        objective: 0.0,
        primal_residual: 0.0,
        dual_residual: 0.0,
        gap: 0.0,
        step: 0.0,
        regularization: 0.0,
        restoring: false,
    };
}

/// The iterate that a solve ended with.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Solution<Vars, Duals, Outputs> {
    /// The unknowns. They are always finite.
    pub vars: Vars,
    /// The multipliers of the labelled constraints.
    pub duals: Duals,
    /// The model's outputs.
    pub outputs: Outputs,
    /// How good the iterate is.
    pub report: Report,
}

impl<Vars, Duals, Outputs> Solution<Vars, Duals, Outputs> {
    #[doc(hidden)]
    pub const fn new(vars: Vars, duals: Duals, outputs: Outputs) -> Self {
        Self { vars, duals, outputs, report: Report::ZERO }
    }
}
