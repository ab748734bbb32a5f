//! Work that is kept between solves.

use fastrand::Rng;
use karush::machine::Portable;
use karush::method::{self, Begin, InteriorPoint, Method};
use karush::problem::Problem;
use karush_cli::interpreter::Interpreter;
use karush_compiler::model::Model;
use karush_compiler::plan::{Operation, Plan, Step};
use std::cell::Cell;

type Solver<'a> = Interpreter<'a, Portable<f64>>;

/// `a` has 1200 elements, `y` 60 and `c` 40.
const FIT: &str = "param a: [60, 20]; param y: [60]; param c: [2, 20]; var x: [20];
    minimize sum_squares(a @ x - y); subject_to { c @ x == 1; }";
const A: usize = 0;
const Y: usize = 1200;
const C: usize = 1260;

fn plan() -> Plan {
    Plan::new(&FIT.parse::<Model>().unwrap()).unwrap()
}

fn solver(plan: &Plan) -> Solver<'_> {
    Interpreter::new(Portable::default(), plan, method::workspace_len(&plan.layout))
}

/// The bits of the variables, and whether they are a solution.
fn solve(solver: &Solver, plan: &Plan, parameters: &[f64]) -> (Vec<u64>, bool) {
    solver.memory().iter().zip(parameters).for_each(|(cell, &value)| cell.set(value));
    let result = InteriorPoint::solve(solver, Begin::Cold, &karush::Settings::F64, None);
    let variables = solver.memory()[plan.variables.clone()].iter();
    (variables.map(|cell| cell.get().to_bits()).collect(), result.is_ok())
}

fn random_parameters(plan: &Plan, random: &mut Rng) -> Vec<f64> {
    plan.parameters.clone().map(|_| random.f64() - 0.5).collect()
}

#[test]
fn results_are_those_of_a_new_solver() {
    let (plan, random) = (plan(), &mut Rng::with_seed(3));
    let (used, mut parameters) = (solver(&plan), random_parameters(&plan, random));
    for _ in 0..60 {
        let at = [A, Y, C, Y][random.usize(..4)] + random.usize(..40);
        let old = parameters[at];
        parameters[at] =
            [0.0, -0.0, old, 1e3 * random.f64(), random.f64(), f64::INFINITY][random.usize(..6)];
        let result = solve(&used, &plan, &parameters);
        assert_eq!(result, solve(&solver(&plan), &plan, &parameters));
        assert_eq!(result.1, parameters[at].is_finite());
        parameters[at] = if result.1 { parameters[at] } else { old };
    }
}

/// The cell in which the first matrix product of `steps` begins.
fn product(steps: &[Step]) -> Option<usize> {
    steps.iter().find_map(|step| match step {
        Step::Call(Operation::Tensor { .. }, operands) => Some(operands[0].offset),
        Step::Renew(_, _, body) => product(body),
        _ => None,
    })
}

/// A result is marked by a change in its last bit, which survives for as long as it is kept.
#[test]
fn only_what_reads_a_changed_parameter_is_computed_again() {
    let plan = plan();
    let gram = product(&plan.procedures.prepare).unwrap();
    let pivot = plan.usual_factorization().reciprocals.start;
    for (cell, changed, is_kept) in [
        (gram, Y, true),
        (gram, C, true),
        (gram, A, false),
        (pivot, Y, true),
        (pivot, C, false),
        (pivot, A, false),
    ] {
        let (solver, mut parameters) =
            (solver(&plan), random_parameters(&plan, &mut Rng::with_seed(4)));
        assert!(solve(&solver, &plan, &parameters).1);
        let marked = f64::from_bits(solver.memory()[cell].get().to_bits() ^ 1);
        solver.memory()[cell].set(marked);
        parameters[changed + 1] += 0.25;
        assert!(solve(&solver, &plan, &parameters).1);
        assert_eq!(
            solver.memory()[cell].get() == marked,
            is_kept,
            "cell {cell}, parameter {changed}"
        );
    }
}

/// The gradient of `Σ exp(aᵢ · x)` is `Σ exp(aᵢ · x) aᵢ`, whatever was evaluated before.
#[test]
fn derivatives_reuse_the_values_of_their_own_point_only() {
    let text = "param a: [200, 20]; var x: [20]; minimize sum(exp(a @ x));";
    let (plan, random) = (Plan::new(&text.parse().unwrap()).unwrap(), &mut Rng::with_seed(5));
    let [evaluate, differentiate] = [&plan.procedures.evaluate, &plan.procedures.differentiate]
        .map(|steps| {
            steps
                .iter()
                .find(|step| matches!(step, Step::Renew(.., body) if product(body).is_some()))
        });
    assert!(evaluate.is_some() && evaluate == differentiate);

    let (solver, zeros) = (solver(&plan), || vec![Cell::new(0.0); plan.layout.len()]);
    let (a, x, gradient) = (&solver.memory()[plan.parameters.clone()], zeros(), zeros());
    for turn in 0..40 {
        if turn == 0 || random.bool() {
            a.iter().for_each(|cell| cell.set(random.f64() - 0.5));
            solver.prepare(&zeros(), &zeros(), &zeros());
        }
        if random.bool() {
            solver.evaluate(&x, &zeros());
        }
        if random.bool() {
            x[[0, 7, 19][random.usize(..3)]].set(random.f64());
        }
        solver.differentiate(&x, &zeros(), 1.0, &gradient);
        let dot =
            |row: &[Cell<f64>]| row.iter().zip(&x).map(|(a, x)| a.get() * x.get()).sum::<f64>();
        let expected: f64 = a.chunks(20).map(|row| dot(row).exp() * row[3].get()).sum();
        assert!((gradient[3].get() - expected).abs() < 1e-11, "turn {turn}");
    }
}
