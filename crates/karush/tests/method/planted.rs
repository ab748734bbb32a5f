//! Random convex problems, built around an optimum that is chosen first.

use crate::program::{EXP, FREE, Function, INF, Program, linear, minimize};
use fastrand::Rng;

/// A problem, its only solution, and the size of each variable's unit.
pub struct Planted {
    pub program: Program,
    pub solution: Vec<f64>,
    pub units: Vec<f64>,
}

pub fn uniform(rng: &mut Rng, lower: f64, upper: f64) -> f64 {
    lower + (upper - lower) * rng.f64()
}

fn vector(rng: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| uniform(rng, -2.0, 2.0)).collect()
}

/// Bounds for something whose optimal value is `value`, and their net multiplier. A convex
/// function may only be bounded above. At most `active` more bounds may bind.
fn bounds_around(rng: &mut Rng, value: f64, convex: bool, active: &mut usize) -> ([f64; 2], f64) {
    let (room, force) = (uniform(rng, 0.1, 3.0), uniform(rng, 0.1, 3.0));
    let (mut bounds, multiplier) = match rng.u32(..if *active > 0 { 8 } else { 3 }) {
        0 => (FREE, 0.0),
        1 => ([value - room, value + force], 0.0),
        2 => ([-INF, value + room], 0.0),
        3 => ([value - room, value], force),
        4 => ([value, INF], -force),
        5 => ([value, value + room], -force),
        6 => ([value, value], force - room),
        _ => ([-INF, value], force),
    };
    if convex {
        bounds[0] = -INF;
    }
    let multiplier = if convex { multiplier.max(0.0) } else { multiplier };
    *active -= usize::from(bounds.contains(&value));
    (bounds, multiplier)
}

/// A strictly convex cost, which is quadratic unless `curved`.
fn convex_function(rng: &mut Rng, count: usize, curved: bool) -> Function {
    let (mut function, direction) = (linear(&vector(rng, count)), vector(rng, count));
    for i in 0..count {
        function = function.product(i, i, uniform(rng, 0.1, 1.0));
        for j in 0..count {
            function = function.product(i, j, 0.3 * direction[i] * direction[j]);
        }
        if curved && rng.bool() {
            function = function.term(i, uniform(rng, 0.1, 1.0), EXP);
        }
    }
    function
}

impl Planted {
    /// A quadratic program, or if `curved` one with exponentials and convex rows.
    pub fn new(rng: &mut Rng, curved: bool) -> Self {
        let count = rng.usize(1..=9);
        let (solution, start) = (vector(rng, count), vector(rng, count));
        let mut program = minimize(convex_function(rng, count, curved)).from(&start);
        let mut residual = program.cost.gradient(&solution);
        let mut press = |row: &Function, multiplier: f64| {
            residual
                .iter_mut()
                .zip(row.gradient(&solution))
                .for_each(|(r, a)| *r += multiplier * a);
        };
        let equalities = rng.usize(..=count / 2);
        let mut active = count - equalities;
        for _ in 0..equalities {
            let row = linear(&vector(rng, count));
            press(&row, uniform(rng, -3.0, 3.0));
            program = program.equal(row.clone(), row.value(&solution));
        }
        for _ in 0..rng.usize(..6) {
            let convex = curved && rng.bool();
            let row = if convex {
                convex_function(rng, count, true)
            } else {
                linear(&vector(rng, count))
            };
            let (bounds, multiplier) =
                bounds_around(rng, row.value(&solution), convex, &mut active);
            press(&row, multiplier);
            program.inequalities.push((row, bounds));
        }
        for i in 0..count {
            let (bounds, multiplier) = bounds_around(rng, solution[i], false, &mut active);
            program.bounds[i] = bounds;
            program.cost.linear[i] -= residual[i] + multiplier;
        }
        Self { program, solution, units: vec![1.0; count] }
    }

    /// Multiplies the cost, each row and each variable by up to 10 to these powers, either way.
    pub fn rescale(&mut self, rng: &mut Rng, [cost, rows, variables]: [f64; 3]) {
        let mut factor = |decades: f64| 10f64.powf(uniform(rng, -decades, decades));
        let program = &mut self.program;
        self.units = self.units.iter().map(|_| factor(variables)).collect();
        program.cost.rescale(factor(cost), &self.units);
        for (row, bounds) in program.rows_mut() {
            let factor = factor(rows);
            row.rescale(factor, &self.units);
            *bounds = bounds.map(|bound| factor * bound);
        }
        for (i, unit) in self.units.iter().enumerate() {
            program.start[i] *= unit;
            program.bounds[i] = program.bounds[i].map(|bound| unit * bound);
        }
    }

    /// Reverses the variables and shuffles the rows.
    pub fn permute(&mut self, rng: &mut Rng) {
        let program = &mut self.program;
        program.start.reverse();
        program.bounds.reverse();
        program.cost.reverse();
        program.rows_mut().for_each(|(row, _)| row.reverse());
        rng.shuffle(&mut program.inequalities);
        rng.shuffle(&mut program.equalities);
        self.solution.reverse();
    }

    /// Writes every row twice.
    pub fn repeat_rows(&mut self) {
        self.program.inequalities.extend_from_within(..);
        self.program.equalities.extend_from_within(..);
    }

    /// Adds rows that pass through the solution, so that they bind with a multiplier of 0.
    pub fn crowd(&mut self, rng: &mut Rng, add: impl Fn(Program, Function, f64) -> Program) {
        for _ in 0..rng.usize(1..8) {
            let row = linear(&vector(rng, self.solution.len()));
            let value = row.value(&self.solution);
            self.program = add(self.program.clone(), row, value);
        }
    }

    /// Adds two variables, and a ray in their plane along which the cost falls for ever.
    pub fn open_ray(&mut self, rng: &mut Rng) {
        let slope = 10f64.powf(uniform(rng, -5.0, 2.0));
        let (program, count) = (&mut self.program, self.solution.len());
        let (ratio, bounded) = (uniform(rng, 0.2, 3.0), rng.bool());
        program.start.extend(vector(rng, 2));
        program.bounds.extend([FREE, if bounded { [-1.0, INF] } else { FREE }]);
        program.cost.linear.extend([0.0, -slope]);
        // The ray is `(ratio, 1)`. Neither the rows nor the square change along it.
        for (row, _) in program.rows_mut() {
            let weight = uniform(rng, -1.0, 1.0);
            row.linear.extend([weight, -weight * ratio]);
        }
        let square = [(0, 0, 1.0), (0, 1, -2.0 * ratio), (1, 1, ratio * ratio)];
        program.cost.products.extend(square.map(|(i, j, weight)| (count + i, count + j, weight)));
    }

    /// Adds three rows, of which the first two imply that the third fails.
    pub fn contradict(&mut self, rng: &mut Rng) {
        let [a, b] = [(); 2].map(|()| linear(&vector(rng, self.solution.len())));
        let sum = linear(&a.linear.iter().zip(&b.linear).map(|(a, b)| a + b).collect::<Vec<_>>());
        let [most_a, most_b] = [&a, &b].map(|row| row.value(&self.solution));
        let least = most_a + most_b + 10f64.powf(uniform(rng, -3.0, 1.0));
        let rows = [(a, [-INF, most_a]), (b, [-INF, most_b]), (sum, [least, INF])];
        self.program.inequalities.extend(rows);
    }
}
