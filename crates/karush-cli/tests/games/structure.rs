//! What the planner makes of games, and what it keeps between solves.

use karush::Settings;
use karush::machine::Portable;
use karush::method::{self, Begin, Equilibrium, Method, workspace_len};
use karush_cli::interpreter::Interpreter;
use karush_cli::solve::Dynamic;
use karush_compiler::model::Model;
use karush_compiler::plan::Plan;
use karush_compiler::plan::game::Game;

pub fn chauffeur(horizon: usize) -> String {
    let text = include_str!("../../../../examples/models/chauffeur.kar");
    text.replace("const N = 20;", &format!("const N = {horizon};"))
}

fn tug_of_war(horizon: usize) -> String {
    format!(
        "const N = {horizon}; param x0 = [1, 0]; var u: [N]; var d: [N]; var x: [N + 1, 2];
         player(u) {{ minimize sum_squares(x - 1) + sum_squares(u); subject_to {{ -1 <= u <= 1; }} }}
         player(d) {{ minimize sum_squares(x + 1) + 3 * sum_squares(d); }}
         latent(x) {{
             x[0] == x0;
             for k in 0..N {{ x[k + 1] == x[k] + 0.1 * [x[k, 1], u[k] + d[k] - sin(x[k, 0])]; }}
         }}
         options {{ horizon = N; }}"
    )
}

/// The multiply-adds of the two factorisations in an iteration.
fn multiply_adds(plan: &Plan) -> usize {
    let game = plan.game.as_ref().unwrap();
    let whole = match game {
        Game::Minmax(_) => plan.usual_factorization().elimination.multiply_adds(),
        Game::Nash(nash) => nash.coupled.multiply_adds(),
    };
    whole + game.own_factorization().elimination.multiply_adds()
}

#[test]
fn work_and_memory_are_linear_in_the_horizon() {
    for model in [chauffeur, tug_of_war] {
        let [short, long] =
            [20, 320].map(|horizon| Plan::new(&model(horizon).parse().unwrap()).unwrap());
        let work = [&short, &long].map(multiply_adds);
        assert!(work[1] <= 18 * work[0], "{work:?}");
        assert!(long.memory <= 18 * short.memory, "{} and {}", short.memory, long.memory);
    }
}

#[test]
fn a_warm_start_after_a_shift_is_shorter_and_agrees() {
    for text in [chauffeur(20) + "options { horizon = N; }", tug_of_war(20)] {
        let model: Model = text.parse().unwrap();
        let (plan, params) = (Plan::new(&model).unwrap(), crate::task(&text).params);
        let inner =
            &Interpreter::new(Portable::<f64>::default(), &plan, workspace_len(&plan.layout));
        let (problem, memory) = (Dynamic { inner, factorizer: None }, inner.memory());
        let solve = |begin| {
            let report = Equilibrium::solve(&problem, begin, &Settings::F64, None).unwrap();
            let vars: Vec<f64> =
                memory[plan.variables.clone()].iter().map(|cell| cell.get()).collect();
            (report.iterations, vars)
        };
        memory.iter().zip(params).for_each(|(cell, value)| cell.set(value));
        solve(Begin::Cold);
        assert_eq!(solve(Begin::Warm).0, 0);
        method::shift(&problem);
        memory[0].set(memory[0].get() + 0.05);
        let (warm, cold) = (solve(Begin::Warm), solve(Begin::Cold));
        assert!(warm.0 < cold.0, "{} against {}", warm.0, cold.0);
        crate::assert_close(&warm.1, &cold.1, 1e-4);
    }
}

#[test]
fn what_only_a_minimisation_has_is_refused() {
    for (rest, what) in [
        ("maximizer(y) { norm2(y) <= 1; }", "a second-order cone"),
        ("maximizer(y); output s = sensitivity(x, p);", "`sensitivity`"),
    ] {
        let text =
            format!("param p; var x; var y: [2]; minmax p * x * sum(y); minimizer(x); {rest}");
        let errors = text.parse::<Model>().unwrap_err().to_string();
        assert!(errors.contains(&format!("a game cannot use {what}")), "{errors}");
    }
}
