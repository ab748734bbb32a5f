//! Routes traffic across a grid of streets by Newton's method on the dual problem, whose unknowns
//! are the potentials of the crossings (Boyd and Vandenberghe, section 10.4.3).
//!
//!     cargo run --release --bin network_flow

use karush_examples::{Outcome, check};

karush::solver! {
    mod streets {
        options { method = dual_newton; }
        const ROWS = 4;
        const COLUMNS = 6;

        /// What enters at each crossing. It must add up to zero.
        param supply: [ROWS, COLUMNS] = 0;
        param east_toll: [ROWS, COLUMNS - 1] = 1;
        var east: [ROWS, COLUMNS - 1];
        var south: [ROWS - 1, COLUMNS];

        let east_side = zeros([ROWS, 1]);
        let south_side = zeros([1, COLUMNS]);
        let leaving = concat(east, east_side, axis = 1) + concat(south, south_side);
        let arriving = concat(east_side, east, axis = 1) + concat(south_side, south);

        minimize sum(east_toll .* cosh(east)) + sum(cosh(south));
        // One of these follows from the others, so only differences of potentials are determined.
        subject_to { potential: arriving + supply == leaving; }
    }
}

use streets::{COLUMNS, ROWS};

const TRAFFIC: f64 = 6.0;

fn main() -> Outcome {
    let mut params = streets::Params::default();
    (params.supply[0][0], params.supply[ROWS - 1][COLUMNS - 1]) = (TRAFFIC, -TRAFFIC);
    // Roadworks.
    params.east_toll[1][2] = 20.0;

    let mut solver = streets::Solver::boxed();
    let solution = solver.solve(&params)?;
    let (streets::Vars { east, south }, potential) = (&solution.vars, solution.duals.potential);
    println!(
        "cost {:.4} after {} iterations\n",
        solution.report.objective, solution.report.iterations
    );
    for (row, flows) in east.iter().enumerate() {
        println!("  {}o", flows.map(|flow| format!("o ─{flow:5.2}→ ")).concat());
        if let Some(flows) = south.get(row) {
            println!("{}", flows.map(|flow| format!("  ↓{flow:5.2}  ")).concat().trim_end());
        }
    }

    let crossing = |column: usize| east.iter().map(|row| row[column]).sum::<f64>() - TRAFFIC;
    check("\ntraffic lost between two columns", (0..COLUMNS - 1).map(crossing), 1e-7)?;
    // At the optimum a street's marginal cost is the drop in potential along it.
    let imbalance = |(i, j): (usize, usize)| {
        params.east_toll[i][j] * east[i][j].sinh() - (potential[i][j] - potential[i][j + 1])
    };
    let streets = (0..ROWS).flat_map(|i| (0..COLUMNS - 1).map(move |j| (i, j)));
    check("marginal cost less drop in potential", streets.map(imbalance), 1e-6)
}
