//! What the caller chooses for a solve: its settings and its start.

/// When a solve ends. Copy the module's `SETTINGS` and change what you need.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// How closely the optimality conditions must hold.
    pub tolerance: f64,
    /// The most iterations that one solve may take, restarts included. It only limits: up to there
    /// the solve is the same whatever this is.
    pub max_iterations: u32,
    /// After a cold attempt that fails, others follow from other starts until the solve has taken this
    /// many iterations. With 0 a nonlinear problem gets none.
    pub restart_limit: u32,
    /// Whether a minmax is steered away from stationary points that are no local minmax. Switched
    /// off, a solve that reaches one ends there, as `Stalled`. It is for study: leave it on.
    pub instability: bool,
}

impl Settings {
    /// The defaults for `f64`.
    pub const F64: Self =
        Self { tolerance: 1e-8, max_iterations: 500, restart_limit: 400, instability: true };

    /// The defaults for `f32`.
    pub const F32: Self = Self { tolerance: 1e-4, ..Self::F64 };
}

impl Default for Settings {
    fn default() -> Self {
        Self::F64
    }
}

/// Where a solve begins.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub enum Start<'a, Vars> {
    /// From the model's start values. The result does not depend on earlier solves.
    Cold,
    /// From the caller's point.
    Guess(&'a Vars),
    /// From the stored solution, multipliers included, if the last solve succeeded, ran out of
    /// iterations or was interrupted; otherwise cold.
    Warm,
    /// From the stored solution's variables, with fresh multipliers.
    Primal,
}

// Derived, these would ask the same of `Vars`.
impl<Vars> Clone for Start<'_, Vars> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<Vars> Copy for Start<'_, Vars> {}
