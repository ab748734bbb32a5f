//! Completes a covariance matrix of which only a band is known. The analytic centre of the linear
//! matrix inequality `S ≻ 0` is the completion of greatest entropy (Boyd and Vandenberghe,
//! section 10.4.3).
//!
//!     cargo run --release --bin lmi_center

use karush_examples::{Outcome, check};

karush::solver! {
    mod completion {
        options { method = newton; }
        const N = 4;

        /// The correlation of each sample with the next.
        param neighbours: [N - 1];
        var s: [N, N] symmetric = eye(N);

        maximize logdet(s);
        subject_to {
            for i in 0..N { s[i, i] == 1; }
            for i in 0..N - 1 { s[i, i + 1] == neighbours[i]; }
        }
    }
}

use completion::N;

fn main() -> Outcome {
    let neighbours = [0.9, -0.7, 0.95];
    let mut solver = completion::Solver::new();
    let solution = solver.solve(&completion::Params { neighbours })?;
    println!(
        "log det S = {:.6} after {} iterations",
        solution.report.objective, solution.report.iterations
    );
    for row in solution.vars.s {
        println!("{}", row.map(|entry| format!("{entry:9.4}")).concat());
    }

    // The centre is a Markov chain, in which correlations multiply.
    let error =
        |(i, j): (usize, usize)| solution.vars.s[i][j] - neighbours[i..j].iter().product::<f64>();
    let upper_triangle = (0..N).flat_map(|i| (i..N).map(move |j| (i, j)));
    check("distance to the closed form", upper_triangle.map(error), 1e-7)
}
