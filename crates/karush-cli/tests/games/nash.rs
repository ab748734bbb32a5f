use crate::{assert_close, equilibrium, matrix, play, task};
use fastrand::Rng;
use karush::Reason;

#[test]
fn bimatrix_games_are_solved() {
    let mut rng = Rng::with_seed(4);
    for (rows, columns) in [(2, 2), (3, 3), (8, 6), (8, 6), (8, 6), (20, 20), (20, 20)] {
        let (a, b) = (matrix(&mut rng, rows, columns), matrix(&mut rng, rows, columns));
        equilibrium(&format!(
            "param a = {a}; param b = {b}; var p: [{rows}]; var q: [{columns}];
             player(p) {{ minimize p @ a @ q; subject_to {{ sum(p) == 1; p >= 0; }} }}
             player(q) {{ maximize p @ b @ q; subject_to {{ sum(q) == 1; q >= 0; }} }}"
        ));
    }
}

#[test]
fn players_without_curvature_or_bounds_are_solved() {
    let played = play(task(
        "var u = 3; var d = -5; player(u) { minimize u * (d - 2); } player(d) { maximize d * (u - 1); }",
    ));
    assert_eq!(played.reason(), None);
    assert_close(played.vars(), &[1.0, 2.0], 1e-8);
}

fn market(firms: usize, price: &str, cost: impl Fn(usize) -> f64) -> String {
    let names: Vec<String> = (0..firms).map(|firm| format!("q{firm}")).collect();
    let variables = names.iter().map(|name| format!("var {name} = 1;"));
    let player = |(firm, q)| {
        format!(
            "player({q}) {{ maximize (price - {}) * {q}; subject_to {{ {q} >= 0; }} }}",
            cost(firm)
        )
    };
    let price = format!("let total = {}; let price = {price};", names.join(" + "));
    variables.chain([price]).chain(names.iter().enumerate().map(player)).collect()
}

/// With the price `a − Σ q`, firm `i` sells `(a + Σ c) / (n + 1) − cᵢ`.
#[test]
fn many_firms_reach_cournots_quantities() {
    let cost = |firm: usize| 1.0 + 0.02 * firm as f64;
    let played = play(task(&market(40, "100 - total", cost)));
    let price = (100.0 + (0..40).map(cost).sum::<f64>()) / 41.0;
    assert_close(played.vars(), &(0..40).map(|firm| price - cost(firm)).collect::<Vec<_>>(), 1e-7);
    assert_close(&[played.outcome.solution.report.objective], &[(price - cost(0)).powi(2)], 1e-6);
}

/// With the price `a / Σ q` and equal costs, each firm sells `a (n − 1) / (c n²)`.
#[test]
fn a_nonlinear_price_of_a_wide_sum_is_solved() {
    let played = play(task(&market(30, "900 / total", |_| 2.0)));
    assert_close(played.vars(), &[14.5; 30], 1e-6);
}

/// Every point with `u + d = 1`, `u ≥ ½` and `d ≤ ½` is an equilibrium. This one has equal multipliers.
#[test]
fn players_who_share_a_constraint_price_it_alike() {
    for relation in ["<=", "=="] {
        let played = equilibrium(&format!(
            "var u; var d;
             player(u) {{ minimize (u - 1)^2; subject_to {{ mine: u + d {relation} 1; }} }}
             player(d) {{ minimize (d - 0.5)^2; subject_to {{ yours: u + d {relation} 1; }} }}"
        ));
        assert_close(played.vars(), &[0.75, 0.25], 1e-4);
        assert_close(&played.outcome.solution.duals, &[0.5, 0.5], 2e-4);
    }
}

#[test]
fn convex_games_that_are_not_monotone_are_solved() {
    let mut rng = Rng::with_seed(5);
    for _ in 0..6 {
        let player = |[a, b, c]: [&str; 3]| {
            let [m, n] = [(); 2].map(|()| matrix(&mut rng, 3, 3));
            format!(
                "player({a}) {{ minimize sum_squares({a} - 1) + 5 * {a} @ {m} @ sin({b}) + 4 * {a} @ {n} @ {c};
                 subject_to {{ sum_squares({a}) <= 2; sum(x + y + z) <= 1; }} }}"
            )
        };
        let players = [["x", "y", "z"], ["y", "z", "x"], ["z", "x", "y"]].map(player).concat();
        equilibrium(&format!("var x: [3]; var y: [3]; var z: [3]; {players}"));
    }
}

#[test]
fn a_player_at_a_maximum_or_a_saddle_is_no_answer() {
    for cost in ["-sum_squares(u)", "u[0] * u[1]", "u[0]^2 - 1e-4 * u[1]^2 + d * u[1]"] {
        let played = play(task(&format!(
            "var u: [2]; var d; player(d) {{ minimize (d - u[0])^2; }} player(u) {{ minimize {cost}; }}"
        )));
        assert!(played.reason().is_some(), "{cost} is solved at {:?}", played.vars());
    }
}

/// The second player is convex in its own unknown, and concave once the state follows it.
#[test]
fn curvature_through_the_latent_state_counts() {
    let game = |limit| {
        format!(
            "var u; var d; var x; latent(x) {{ x == u + d; }} player(u) {{ minimize u^2; }}
             player(d) {{ minimize d^2 - 2 * x^2; {limit} }}"
        )
    };
    assert!(play(task(&game(""))).reason().is_some());
    let played = equilibrium(&game("subject_to { -1 <= x <= 1; }"));
    assert_close(&[played.vars()[1].abs()], &[1.0], 1e-7);
}

/// A limit on the state binds only the player who states it.
#[test]
fn a_bound_on_a_latent_variable_is_one_players_own() {
    let played = equilibrium(
        "var u; var d; var x; latent(x) { x == u + d; }
         player(u) { minimize (u - 1)^2; subject_to { x <= 1; } } player(d) { minimize (d - 3)^2; }",
    );
    assert_close(played.vars(), &[-2.0, 3.0, 1.0], 1e-7);
}

/// Three players push one state, whose equations are explicit, implicit, or written out.
#[test]
fn a_latent_state_gives_the_equilibrium_of_the_condensed_game() {
    let head = "const N = 12; var u: [N]; var d: [N]; var w: [N];
                fn step(x, u, d, w) { [x[0] + 0.2 * x[1] + 0.1 * w, x[1] - 0.2 * sin(x[0]) + 0.2 * (u + d)] }";
    let players = "player(u) { minimize sum_squares(x[.., 0] - 1) + sum_squares(u); subject_to { u <= 0.6; } }
                   player(d) { minimize sum_squares(x[.., 0] + 1) + 2 * sum_squares(d); }
                   player(w) { minimize sum_squares(x) + sum(cosh(w)); }";
    let latent = |equation| {
        format!("var x: [N + 1, 2]; latent(x) {{ x[0] == 0.5; for k in 0..N {{ {equation}; }} }}")
    };
    let states = [
        "let mut x = [[0.5; 2]; N + 1]; for k in 0..N { x[k + 1] = step(x[k], u[k], d[k], w[k]); }"
            .into(),
        latent("x[k + 1] == step(x[k], u[k], d[k], w[k])"),
        latent("[[0, 2], [3, 1]] @ sinh(x[k + 1] - step(x[k], u[k], d[k], w[k])) == 0"),
    ];
    let [condensed, explicit, implicit] =
        states.map(|state| equilibrium(&format!("{head}{state}{players}")));
    assert_close(&explicit.vars()[..36], condensed.vars(), 1e-6);
    assert_close(implicit.vars(), explicit.vars(), 1e-6);
}

#[test]
fn failures_name_their_cause() {
    for (second, reason, culprit) in [
        ("minimize d^2; subject_to { far: d^2 + x^2 <= -1; }", Reason::Infeasible, "`far`"),
        ("minimize d^2; subject_to { d <= 0; far: x >= 2; }", Reason::Infeasible, ""),
        ("minimize d^2 + ln(-1 - d^2);", Reason::NotFinite, "the cost"),
        ("minimize u * u - d;", Reason::Unbounded, ""),
    ] {
        let played = play(task(&format!(
            "var u; var d; var x; latent(x) {{ x == u + d; }}
             player(u) {{ minimize u^2; subject_to {{ u <= 1; }} }} player(d) {{ {second} }}"
        )));
        let failure = played.outcome.failure.unwrap();
        assert!(
            failure.reason == reason && failure.to_string().contains(culprit),
            "{second}: {failure}"
        );
    }
}
