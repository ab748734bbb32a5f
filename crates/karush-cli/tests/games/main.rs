//! Games beyond the listed cases, checked against closed forms and against best responses.

mod minmax;
mod nash;
mod structure;
mod table;

use fastrand::Rng;
use karush::{Reason, Settings};
use karush_cli::solve::{Outcome, Task};
use karush_compiler::expr::{Expr, Node};
use karush_compiler::model::{Cost, Goal, Model, Owner};

/// A model and where its solve ended.
struct Played {
    task: Task,
    outcome: Outcome,
}

fn task(text: &str) -> Task {
    let model: Model = text.parse().unwrap_or_else(|errors| panic!("{errors}"));
    let params = model.parameters.iter().flat_map(|p| p.default.clone().unwrap()).collect();
    Task { model, params, guess: None, settings: Settings::F64, pivoting: false }
}

fn play(task: Task) -> Played {
    Played { outcome: task.solve(None).unwrap(), task }
}

/// Solves, and checks that no player has a better answer to the others nearby.
#[track_caller]
fn equilibrium(text: &str) -> Played {
    let played = play(task(text));
    assert_eq!(played.outcome.failure, None, "{text}");
    for (player, gain) in played.gains().into_iter().enumerate() {
        assert!(gain < 1e-5, "player {player} gains {gain} at {:?} in {text}", played.vars());
    }
    played
}

#[track_caller]
fn assert_close(found: &[f64], wanted: &[f64], within: f64) {
    let is_close = found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= within);
    assert!(is_close && found.len() == wanted.len(), "{found:?} is not {wanted:?}");
}

/// A constant matrix with entries between −1 and 1, as a model spells it.
fn matrix(rng: &mut Rng, rows: usize, columns: usize) -> String {
    let row = |_| (0..columns).map(|_| 2.0 * rng.f64() - 1.0).collect::<Vec<_>>();
    format!("{:?}", (0..rows).map(row).collect::<Vec<_>>())
}

impl Played {
    fn vars(&self) -> &[f64] {
        &self.outcome.solution.vars
    }

    fn reason(&self) -> Option<Reason> {
        self.outcome.failure.map(|failure| failure.reason)
    }

    /// What each player, or the maximiser of a minmax, gains by its best response.
    fn gains(&self) -> Vec<f64> {
        let mut model = self.task.model.clone();
        let costs = match model.goal.clone() {
            Goal::Minmax(value) => vec![(Owner::MAXIMIZER, model.graph.neg(value))],
            Goal::Nash(costs) => {
                (0..).map(Owner::Player).zip(costs.iter().map(|c| c.value)).collect()
            }
            _ => panic!("not a game"),
        };
        costs.into_iter().map(|(player, cost)| self.gain(model.clone(), player, cost)).collect()
    }

    /// Minimises `cost` from the solution, with the other players' unknowns made constants.
    fn gain(&self, mut model: Model, player: Owner, cost: Expr) -> f64 {
        let is_own = |owner| owner == player || owner == Owner::Latent;
        let mut frozen = Vec::new();
        let mut values = self.vars().iter();
        for variable in &mut model.variables {
            assert!(!variable.hidden, "the values of hidden unknowns are not returned");
            for &unknown in &variable.unknowns {
                let value = model.graph.constant(*values.next().unwrap());
                let leaf = model.graph.insert(Node::Var(unknown));
                frozen.extend((!is_own(variable.owner)).then_some((leaf, value)));
            }
            variable.owner = Owner::MINIMIZER;
        }
        model.constraints.retain(|constraint| is_own(constraint.owner));
        for constraint in &mut model.constraints {
            constraint.owner = Owner::MINIMIZER;
            for row in &mut constraint.rows {
                row.body = model.graph.substitute(&[row.body], &frozen)[0];
            }
        }
        let value = model.graph.substitute(&[cost], &frozen)[0];
        let leaf = |node| match node {
            Node::Var(unknown) => self.vars()[unknown as usize],
            Node::Param(element) => self.task.params[element as usize],
            _ => unreachable!("a cost has no inputs"),
        };
        let before = model.graph.evaluate(&[value], leaf)[0];
        model.goal = Goal::Minimize(Cost { value, maximized: false });
        let (params, guess) = (self.task.params.clone(), Some(self.vars().to_vec()));
        let response = play(Task { model, params, guess, ..self.task });
        assert_eq!(response.outcome.failure, None, "the response of {player:?}");
        (before - response.outcome.solution.report.objective) / before.abs().max(1.0)
    }
}
