//! What one solve leaves for the next.

use crate::assert_close;
use crate::dense::Dense;
use crate::planted::Planted;
use crate::program::{INF, Program, linear, minimize};
use fastrand::Rng;
use karush::Reason;
use karush::method::{self, Begin};

/// Feasible problems of both kinds, with a row at least.
fn programs() -> impl Iterator<Item = Program> {
    let planted = (0..40).map(|seed| Planted::new(&mut Rng::with_seed(seed), seed % 2 == 1));
    planted.map(|planted| planted.program).filter(|program| !program.inequalities.is_empty())
}

/// Ways to spoil a problem's data.
const SPOILERS: [fn(&mut Program); 5] = [
    |program| program.cost.linear[0] = f64::NAN,
    |program| program.cost.linear[0] = INF,
    |program| program.inequalities[0].1 = [f64::NAN, 0.0],
    |program| program.inequalities[0].1 = [1.0, 0.0],
    |program| program.inequalities[0] = (linear(&vec![0.0; program.start.len()]), [1.0, 2.0]),
];

#[test]
fn after_a_failure_the_next_solve_is_a_new_solvers_bit_for_bit() {
    for program in programs() {
        let mut solver = Dense::<f64>::new(&program);
        let fresh = (solver.run(Begin::Cold), solver.x(), solver.multipliers());
        for (spoil, begin) in SPOILERS.iter().flat_map(|s| [(s, Begin::Cold), (s, Begin::Warm)]) {
            spoil(&mut solver.program);
            assert!(solver.run(begin).is_err());
            assert!(solver.x().iter().all(|x| x.is_finite()));
            solver.program = program.clone();
            assert_eq!((solver.run(begin), solver.x(), solver.multipliers()), fresh);
        }
    }
}

#[test]
fn a_cold_solve_owes_nothing_to_earlier_ones() {
    for program in programs() {
        let mut solver = Dense::<f32>::new(&program);
        let fresh = (solver.run(Begin::Cold), solver.x(), solver.multipliers());
        solver.program.cost.linear[0] += 5.0;
        solver.program.inequalities[0].1 = [-INF, INF];
        solver.run(Begin::Warm).unwrap();
        solver.program = program;
        assert_eq!((solver.run(Begin::Cold), solver.x(), solver.multipliers()), fresh);
    }
}

#[test]
fn bounds_may_cross_meet_and_part_between_warm_solves() {
    let program = minimize(linear(&[0.0]).product(0, 0, 1.0)).within(&[[0.0, 1.0]]);
    let mut solver = Dense::<f64>::new(&program);
    for low in [2.0, 2.0, 0.5, 1.0, 0.25, -INF, 0.75] {
        solver.program.bounds[0][0] = low;
        match solver.run(Begin::Warm) {
            Ok(_) => assert_close(&solver.x(), &[low.max(0.0)], 1e-7),
            Err(failure) => assert_eq!((failure.reason, low), (Reason::Infeasible, 2.0)),
        }
    }
}

#[test]
fn a_warm_start_from_the_solution_takes_no_step_unless_it_is_forgotten() {
    for program in programs() {
        let solver = Dense::<f64>::new(&program);
        let cold = solver.run(Begin::Cold).unwrap();
        assert_eq!(solver.run(Begin::Warm).unwrap().iterations, 0);
        method::forget(&solver);
        assert_eq!(solver.run(Begin::Warm), Ok(cold));
    }
}

#[test]
fn a_warm_start_from_a_spoilt_solution_starts_again_cold() {
    for (program, part) in programs().zip([0, 1].into_iter().cycle()) {
        let solver = Dense::<f64>::new(&program);
        solver.run(Begin::Cold).unwrap();
        let wanted = solver.x();
        solver.published.borrow_mut()[part].fill(f64::NAN);
        solver.run(Begin::Warm).unwrap();
        assert_close(&solver.x(), &wanted, 1e-4);
    }
}

#[test]
fn a_guess_chooses_among_local_minima() {
    let concave = minimize(linear(&[0.0]).product(0, 0, -1.0)).within(&[[-1.0, 2.0]]);
    let solver = Dense::<f64>::new(&concave);
    for (guess, wanted) in [(-0.9, -1.0), (1.5, 2.0)] {
        solver.published.borrow_mut()[0] = vec![guess];
        solver.run(Begin::Guess).unwrap();
        assert_close(&solver.x(), &[wanted], 1e-7);
    }
}
