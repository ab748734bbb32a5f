//! Runs each kind of standalone code, unoptimised.

mod cartpole;

use user::{affine, disc};

fn main() {
    let a = [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
    let outputs = affine::evaluate(&affine::Params { a, x: [1.0, 0.0, -2.0], offset: 0.0 });
    assert_eq!(outputs.y, [-5.0, -8.0]);

    let mut solver = disc::Solver::new();
    let [x, y] = solver.solve(&disc::Params { target: [3.0, 4.0], radius: 2.0 }).unwrap().vars.x;
    assert!((x - 1.2).hypot(y - 1.6) < 1e-3);
    let failure = solver.solve(&disc::Params::DEFAULT).unwrap_err();
    assert_eq!(failure.reason, disc::Reason::InvalidParameter);

    let params = cart::Params { x0: [-3.0, 0.0], ..Default::default() };
    let first_move = cart::Solver::boxed().solve(&params).unwrap().outputs.first_move;
    assert!((first_move - params.force_max).abs() < 1e-6);

    // The solver is larger than this stack, so no copy of it can pass through.
    const STACK: usize = 256 * 1024;
    assert!(size_of::<cartpole::Solver>() > STACK);
    std::thread::Builder::new().stack_size(STACK).spawn(balance).unwrap().join().unwrap();
    println!("standalone: 4 passed, 0 failed");
}

fn balance() {
    let params = cartpole::Params { x0: [0.0, 0.3, 0.0, 0.0], ..Default::default() };
    let mut solver = cartpole::Solver::boxed();
    let [_, angle, ..] = solver.solve(&params).unwrap().vars.x[cartpole::N];
    assert!(angle.abs() < 0.05, "the pole ends at {angle}");
}
