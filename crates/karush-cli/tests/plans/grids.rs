//! Factorisations that run from tables. They are too large for a dense reference, so a solution is
//! judged by its residual.

use crate::bench::Bench;
use crate::{assert_close, check_derivatives};
use fastrand::Rng;
use karush::problem::{Equalities, Problem};
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;

/// Each is convex, and has a variable `v` on a grid.
const GRIDS: [&str; 6] = [
    "var v: [40, 40]; minimize stretch(v);",
    // Pivots that stay scalar, and entries that are constants.
    "var v: [36, 30]; minimize sum_squares(v); subject_to { -1 <= down(v) <= 1; -1 <= across(v) <= 1; }",
    // Equalities, which must wait for their variables.
    "var v: [30, 30]; var u: [28, 28]; minimize sum_squares(v) + sum_squares(u);
     subject_to { down(down(v))[.., 1..29] + across(across(v))[1..29] + 2 * u == 1; }",
    // A row and a variable that are coupled to everything.
    "var v: [36, 36]; var t; minimize stretch(v) + sum_squares(v - t); subject_to { sum(v) == 1; }",
    // Two components, one of them nonlinear.
    "var v: [30, 30]; var w: [25, 35]; minimize stretch(v) + sum(exp(down(w))) + sum(exp(across(w)));",
    "var v: [9, 10, 11]; minimize stretch(v) + sum_squares(v[.., .., 1..] - v[.., .., ..10]);",
];

fn plan(grid: &str) -> Plan {
    let text = format!(
        "fn down(v) {{ v[1..] - v[..len(v) - 1] }}
         fn across(v) {{ v[.., 1..] - v[.., ..len(v[0]) - 1] }}
         fn stretch(v) {{ sum_squares(down(v)) + sum_squares(across(v)) }}
         {grid}"
    );
    Plan::new(&text.parse::<Model>().unwrap_or_else(|errors| panic!("{errors}"))).unwrap()
}

#[test]
fn tables_solve_and_count_the_rows_as_negative() {
    for text in GRIDS {
        let (plan, random) = (plan(text), &mut Rng::with_seed(1));
        assert!(plan.relaxed.elimination.is_tabled, "{text}");
        let bench = Bench::new(&plan, random);
        check_derivatives(&bench, random, text);
        bench.differentiate();
        let sign = |i| if i < plan.layout.variables { 1.0 } else { -1.0 };
        let diagonal = bench.vector(|i| sign(i) * (0.5 + random.f64()));
        let inertia = bench.problem.factor(&diagonal, Equalities::Relaxed);
        assert_eq!((inertia.singular, inertia.negative), (false, plan.layout.rows().count()));
        let given = bench.vector(|_| random.f64() - 0.5);
        let vector = given.clone();
        bench.problem.solve(&vector, Equalities::Relaxed);
        let solution: Vec<f64> = vector.iter().map(|cell| cell.get()).collect();
        let product = bench.times(&solution);
        for i in bench.indices() {
            let found = product[i] + diagonal[i].get() * solution[i];
            assert_close(found, given[i].get(), 1e-9, "product", text);
        }
    }
}

#[test]
fn a_grid_takes_few_bytes_for_each_unknown() {
    let plan = plan("var v: [60, 60]; minimize stretch(v);");
    let bytes = karush_compiler::emit::procedures(&plan).to_string().len();
    assert!(bytes <= 60 * 3600, "{bytes} bytes");
}
