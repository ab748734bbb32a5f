use crate::{assert_close, equilibrium, matrix, play, task};
use fastrand::Rng;
use karush::Reason;

/// Each has only stationary points that are no local minmax, and starts on one.
#[test]
fn other_stationary_points_are_refused() {
    for cost in
        ["x^2 + y^2", "-x^2 - y^2", "y^2 - x^2", "-x^2 + x * y - y^2", "1e6 * x^2 + 1e-3 * y^2"]
    {
        let played =
            play(task(&format!("var x; var y; minmax {cost}; minimizer(x); maximizer(y);")));
        assert!(played.reason().is_some(), "{cost} is solved at {:?}", played.vars());
    }
}

#[test]
fn a_start_on_a_wrong_stationary_point_is_left() {
    let played =
        equilibrium("var x; var y; minmax (x^2 - 1)^2 - (y^2 - 4)^2; minimizer(x); maximizer(y);");
    assert_close(&played.vars().iter().map(|v| v.abs()).collect::<Vec<_>>(), &[1.0, 2.0], 1e-7);
}

/// The worst disturbance is `d = 1`, where the convex cost is largest.
#[test]
fn a_convex_maximiser_goes_to_its_bound() {
    let played = equilibrium(
        "var u; var d; minmax (5 + u + d)^2 + u^2; minimizer(u); maximizer(d) { reach: -1 <= d <= 1; }",
    );
    assert_close(played.vars(), &[-3.0, 1.0], 1e-7);
    assert_close(&played.outcome.solution.duals, &[6.0], 1e-6);
}

/// `max (‖x − c‖² + d·x)` over the unit ball is `‖x − c‖² + ‖x‖`, so `x = c − c / (2 ‖c‖)`.
#[test]
fn a_worst_case_over_a_ball_shrinks_the_answer() {
    let played = equilibrium(
        "var x: [2]; var d: [2]; minmax sum_squares(x - [3, 4]) + d @ x;
         minimizer(x); maximizer(d) { sum_squares(d) <= 1; }",
    );
    assert_close(played.vars(), &[2.7, 3.6, 0.6, 0.8], 1e-7);
}

/// With `y = 2 x` the cost is `3 x² − 6 x`, although it is concave in `x` and convex in `y`.
#[test]
fn the_minimiser_foresees_the_maximisers_equality() {
    let played = equilibrium(
        "var x; var y; minmax y^2 - x^2 - 6 * x; minimizer(x); maximizer(y) { y == 2 * x; }",
    );
    assert_close(played.vars(), &[1.0, 2.0], 1e-8);
}

#[test]
fn kinks_are_rewritten_for_the_side_that_owns_them() {
    let played = play(task(
        "var x; var y; minmax 2 * abs(x) + (x - 0.5)^2 + x * y + 3 * y - y^2 - abs(y - 1);
         minimizer(x); maximizer(y);",
    ));
    assert_eq!(played.reason(), None);
    assert_close(played.vars(), &[0.0, 1.0], 1e-3);
}

#[test]
fn matrix_games_are_solved() {
    let mut rng = Rng::with_seed(2);
    for (rows, columns) in [(2, 2), (3, 7), (12, 9), (30, 30)] {
        let a = matrix(&mut rng, rows, columns);
        let played = equilibrium(&format!(
            "param a = {a}; var p: [{rows}]; var q: [{columns}]; minmax p @ a @ q;
             minimizer(p) {{ sum(p) == 1; p >= 0; }} maximizer(q) {{ sum(q) == 1; q >= 0; }}
             output gap = max(p @ a) - min(a @ q);"
        ));
        assert!(played.outcome.solution.outputs[0] < 1e-6);
    }
}

/// A sum of many unknowns inside a function gets an unknown of its own, which must join the right side.
#[test]
fn wide_sums_stay_with_their_side() {
    let played = equilibrium(
        "var x: [30]; var y: [30]; minimizer(x); maximizer(y);
         minmax sum_squares(x - 1) + cosh(sum(x) / 30 - 1) - sum_squares(y - 2) - cosh(mean(y) - 2 * mean(x));",
    );
    assert_close(played.vars(), &[[1.0; 30], [2.0; 30]].concat(), 1e-7);
}

#[test]
fn nonconvex_games_with_coupled_constraints_are_solved() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..4 {
        let (h, c) = (matrix(&mut rng, 4, 4), matrix(&mut rng, 4, 4));
        equilibrium(&format!(
            "param h = {h}; param c = {c}; var x: [4] = 1; var y: [4];
             minmax 3 * x @ h @ x + sum(x^4) + 5 * sin(x) @ c @ y - sum(cosh(y));
             minimizer(x) {{ sum_squares(x) <= 4; }} maximizer(y) {{ y <= 1 + x^2; }}"
        ));
    }
}

#[test]
fn the_chauffeur_is_solved_at_any_horizon() {
    // The same chase on finer grids: the limits shrink with the time step, and the weights grow.
    for (horizon, finer) in [(20, 1.0), (80, 4.0), (320, 16.0)] {
        let mut task = task(&crate::structure::chauffeur(horizon));
        task.params[5..8].iter_mut().for_each(|limit| *limit /= finer);
        task.params[8..].iter_mut().for_each(|weight| *weight *= finer * finer);
        let played = play(task);
        assert_eq!(played.reason(), None, "N = {horizon}");
        assert_close(&[played.outcome.solution.report.objective * finer], &[0.039], 3e-3);
    }
}

#[test]
fn failures_name_their_cause() {
    for (blocks, reason, culprit) in [
        ("minimizer(x) { far: x^2 <= -1; } maximizer(y);", Reason::Infeasible, "`far`"),
        (
            "minimizer(x) { x <= 0; } maximizer(y) { y >= 1; far: y <= x; }",
            Reason::Infeasible,
            "`far`",
        ),
        ("minimizer(x); maximizer(y) { odd: sqrt(-1 - y^2) <= 1; }", Reason::NotFinite, "`odd`"),
    ] {
        let played = play(task(&format!("var x; var y; minmax x^2 - y^2; {blocks}")));
        let failure = played.outcome.failure.unwrap();
        assert!(failure.reason == reason && failure.to_string().contains(culprit), "{failure}");
    }
}
