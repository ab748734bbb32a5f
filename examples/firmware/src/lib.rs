//! A controller that balances a pole on a cart. The board and the host run this same code.
#![no_std]

pub mod mpc;

use mpc::{Failure, Params, Solution, Solver, Start};

/// The length of the run, in control periods.
pub const STEPS: usize = 120;

/// The cart's position, the pole's angle from upright, and their rates, at first.
const FIRST_STATE: [f32; 4] = [0.5, 0.3, 0.0, 0.0];

/// The step at which someone knocks the pole, and the angular rate that this adds.
const KNOCK: (usize, f32) = (60, 1.5);

/// The force in mN, the cart's position in µm and the pole's angle in µrad.
pub fn readings(solution: &Solution) -> [i32; 3] {
    let ([force], [cart, pole, ..]) = (solution.outputs.first_move, solution.outputs.next_state);
    [(1e3 * force) as i32, (1e6 * cart) as i32, (1e6 * pole) as i32]
}

/// The controller, and a simulated cart in place of a sensor and a motor.
pub struct ClosedLoop<'a> {
    solver: &'a mut Solver,
    params: Params,
    steps: usize,
}

impl<'a> ClosedLoop<'a> {
    /// Puts the cart in its first state.
    pub fn new(solver: &'a mut Solver) -> Self {
        Self { solver, params: Params { x0: FIRST_STATE, ..Params::DEFAULT }, steps: 0 }
    }

    /// Plans from the present state, and moves the cart on by one period.
    pub fn step(&mut self) -> Result<&Solution, Failure> {
        if self.steps == KNOCK.0 {
            self.params.x0[3] += KNOCK.1;
        }
        self.steps += 1;
        // A new solver has nothing to shift or to resume, and so starts cold.
        self.solver.shift();
        let solution = self.solver.solve_with(&self.params, Start::Warm, &mpc::SETTINGS)?;
        self.params.x0 = solution.outputs.next_state;
        Ok(solution)
    }

    /// Plans from a faulty reading, with the cart far off its track. No plan exists, and finding
    /// that out takes the solver through its longest and deepest paths.
    pub fn misread(&mut self) -> Result<&Solution, Failure> {
        self.params.x0[0] = 10.0 * self.params.track;
        self.step()
    }
}
