//! Runs each case in `cases/` through the interpreter and through generated code.
//!
//! A `//> {json}` line of a model is one run. It gives `data`, `guess` and `args` as for
//! `karush solve`. It expects a `status` (`"solved"` unless told, or a list of those allowed), a
//! fragment of the `message` of a failure, at most so many `iterations`, and the `objective`,
//! `vars`, `duals` and `outputs` to `within` (1e-5 unless told, and relative above 1).

mod contracts;

use clap::Parser;
use karush::generated::{Interface, Model, Record, Zeroed, zeroed_box};
use karush::machine::{Machine, Real};
use karush::problem::Problem;
use karush::{Evaluator, Settings, Solution, Solver, Start};
use karush_cli::Console;
use karush_cli::arguments::{Arguments, Command};
use karush_cli::solve::{Dynamic, Outcome, Task, json};
use serde_json::Value;
use std::cell::Cell;
use std::io::sink;
use std::marker::PhantomData;

include!(concat!(env!("OUT_DIR"), "/cases.rs"));

fn check<M: Model>(path: &str, case: &str) {
    compare(path, case, generated::<Shared<M>>);
}

/// `M` behind a reference. The methods take far longer to compile than a small model does, and so
/// all cases share one copy of them. `tests/api` runs copies that are specialised to their model.
struct Shared<M>(PhantomData<M>);

impl<M: Model> Model for Shared<M> {
    type Real = M::Real;
    type Method = M::Method;
    type Params = M::Params;
    type Vars = M::Vars;
    type Duals = M::Duals;
    type Outputs = M::Outputs;
    type Memory = M::Memory;
    type Workspace = M::Workspace;

    const SETTINGS: Settings = M::SETTINGS;
    const INTERFACE: Interface = M::INTERFACE;
    const HAZARDS: &'static [&'static str] = M::HAZARDS;

    fn bind<'a, A: Machine<Real = M::Real>>(
        machine: A,
        memory: &'a mut M::Memory,
        workspace: &'a mut M::Workspace,
    ) -> (impl Problem<Machine = A>, &'a [Cell<M::Real>]) {
        let (problem, memory) = M::bind(machine, memory, workspace);
        (Dynamic { inner: Box::leak(Box::new(problem)), factorizer: None }, memory)
    }
}

fn compare(path: &str, case: &str, generated: fn(&Task) -> Outcome) {
    let case: Value = serde_json::from_str(case).unwrap();
    let task = task(path, &case);
    let interpreted = json(&task.model, &task.solve(None).unwrap());
    let generated = json(&task.model, &generated(&task));
    for (runner, result) in [("interpreter", &interpreted), ("generated code", &generated)] {
        if let Err(fault) = judge(&case, result) {
            panic!("{runner}: {fault} in {result}");
        }
    }
    assert_eq!(
        interpreted, generated,
        "the interpreter and generated code must give the same bits"
    );
}

fn task(path: &str, case: &Value) -> Task {
    let folder = tempfile::tempdir().unwrap();
    let mut words: Vec<String> = vec!["karush".into(), "solve".into(), path.into()];
    words.extend(
        case["args"].as_array().into_iter().flatten().map(|word| word.as_str().unwrap().into()),
    );
    for (flag, values) in
        ["data", "guess"].into_iter().filter_map(|flag| Some((flag, case.get(flag)?)))
    {
        let file = folder.path().join(flag);
        std::fs::write(&file, values.to_string()).unwrap();
        words.push(format!("--{flag}={}", file.display()));
    }
    let Command::Solve(arguments) = Arguments::parse_from(words).command else { unreachable!() };
    let mut console = Console { out: &mut sink(), log: &mut sink(), colour: false };
    Task::read(&arguments, &mut console).unwrap_or_else(|error| panic!("{error}"))
}

fn generated<M: Model>(task: &Task) -> Outcome {
    let params = record::<M::Real, M::Params>(&task.params);
    if !task.model.has_unknowns() {
        let outputs = flat(Evaluator::<M>::boxed().evaluate(&params));
        return Outcome { solution: Solution::new(Vec::new(), Vec::new(), outputs), failure: None };
    }
    let guess = task.guess.as_deref().map(record::<M::Real, M::Vars>);
    let start = guess.as_deref().map_or(Start::Cold, Start::Guess);
    let mut solver = Solver::<M>::boxed();
    let failure = solver.solve_with(&params, start, &task.settings).err();
    let found = solver.solution();
    let mut solution = Solution::new(flat(&found.vars), flat(&found.duals), flat(&found.outputs));
    solution.report = found.report;
    Outcome { solution, failure }
}

fn record<R: Real, T: Record<R> + Zeroed>(values: &[f64]) -> Box<T> {
    let (mut record, mut values) = (zeroed_box::<T>(), values.iter());
    record.each_mut(|tensor| tensor.fill_with(|| R::of(*values.next().unwrap())));
    record
}

fn flat<R: Real>(record: &impl Record<R>) -> Vec<f64> {
    let mut values = Vec::new();
    record.each(|tensor| values.extend(tensor.iter().map(|value| value.to_f64())));
    values
}

/// What is wrong with `result`.
fn judge(case: &Value, result: &Value) -> Result<(), String> {
    let require =
        |holds: bool, what: &str| holds.then_some(()).ok_or_else(|| format!("wrong {what}"));
    let status = &result["status"];
    let allowed = match &case["status"] {
        Value::Null => status == "solved",
        Value::Array(statuses) => statuses.contains(status),
        only => only == status,
    };
    require(allowed, "status")?;
    let [message, fragment] = [result, case].map(|it| it["message"].as_str().unwrap_or(""));
    require(message.contains(fragment), "message")?;
    let most = case["iterations"].as_u64().unwrap_or(u64::MAX);
    require(result["iterations"].as_u64().unwrap() <= most, "iterations")?;
    let within = case["within"].as_f64().unwrap_or(1e-5);
    ["objective", "vars", "duals", "outputs"].into_iter().try_for_each(|key| {
        require(case.get(key).is_none_or(|wanted| is_close(wanted, &result[key], within)), key)
    })
}

fn is_close(wanted: &Value, found: &Value, within: f64) -> bool {
    match (wanted, found) {
        (Value::Object(wanted), _) => {
            wanted.iter().all(|(name, w)| is_close(w, &found[name], within))
        }
        (Value::Array(wanted), Value::Array(found)) => {
            wanted.len() == found.len()
                && wanted.iter().zip(found).all(|(w, f)| is_close(w, f, within))
        }
        _ => match (wanted.as_f64(), found.as_f64()) {
            (Some(wanted), Some(found)) => (wanted - found).abs() <= within * wanted.abs().max(1.0),
            _ => wanted == found,
        },
    }
}
