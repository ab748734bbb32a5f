//! Where a solver can live.

use crate::{assert_close, far};
use codegen_tests::cart;
use std::sync::Mutex;
use std::thread;

#[test]
fn a_static_solver_serves_any_thread() {
    static SOLVER: Mutex<cart::Solver> = Mutex::new(cart::Solver::new());
    let shared = thread::spawn(|| SOLVER.lock().unwrap().solve(&far()).cloned());
    let mut moved = cart::Solver::boxed();
    let own = thread::spawn(move || moved.solve(&far()).cloned());
    assert_eq!(shared.join().unwrap().unwrap(), own.join().unwrap().unwrap());
}

karush::solver! {
    mod wide {
        const N = 20000;
        param target: [N] = [2; N];
        var x: [N];
        minimize sum_squares(x - target);
        subject_to {
            cap: x <= 1;
        }
        output doubled = 2 * x;
    }
}

#[test]
fn no_array_passes_through_the_stack() {
    const STACK: usize = 96 * 1024;
    assert!(size_of::<wide::Params>() > STACK);
    let solve = || {
        let (mut solver, mut params) = (wide::Solver::boxed(), wide::Params::boxed());
        params.target[1] = -3.0;
        let guess = wide::Vars::boxed();
        let solution =
            solver.solve_with(&params, wide::Start::Guess(&guess), &wide::SETTINGS).unwrap();
        assert_close(&solution.outputs.doubled[..3], &[2.0, -6.0, 2.0], 1e-5);
    };
    thread::Builder::new().stack_size(STACK).spawn(solve).unwrap().join().unwrap();
}
