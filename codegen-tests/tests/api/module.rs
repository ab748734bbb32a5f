//! The items of a module, and the model's names in them.

use crate::{assert_close, doomed, far};
use codegen_tests::{affine, cart, checked_in, disc};
use karush::Reason;

#[test]
fn constants_and_settings_come_from_the_model() {
    let (stages, step): (usize, f64) = (cart::N, cart::DT);
    assert_eq!((stages, step), (12, 0.25));
    assert_eq!(cart::SETTINGS.tolerance, 1e-8);
    assert_eq!((disc::SETTINGS.tolerance, disc::SETTINGS.max_iterations), (1e-4, 80));
}

#[test]
fn single_precision_and_checked_in_code_find_the_closed_form() {
    let mut solver = disc::Solver::new();
    let single = solver.solve(&disc::Params { target: [3.0_f32, 4.0], radius: 2.0 }).unwrap();
    assert_close(&single.vars.x.map(f64::from), &[1.2, 1.6], 1e-3);

    let mut solver = checked_in::Solver::new();
    let double = solver.solve(&checked_in::Params { target: [3.0, 4.0], radius: 2.0 }).unwrap();
    assert_close(&double.vars.x, &[1.2, 1.6], 1e-7);
    assert_close(&[double.duals.inside, double.report.objective], &[1.5, 9.0], 1e-6);
}

#[test]
fn a_plain_function_evaluates_in_row_major_order() {
    let a = [[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]];
    let params = affine::Params { a, x: [1.0, 0.0, -2.0], ..Default::default() };
    let wanted = affine::Outputs { y: [5.0, 2.0], scaled: a.map(|row| row.map(|a| 2.0 * a)) };
    assert_eq!(affine::evaluate(&params), wanted);
    assert_eq!(affine::Evaluator::new().evaluate(&params), &wanted);
}

#[test]
fn failures_name_what_is_at_fault() {
    let check = |params: cart::Params, reason, fragment: &str| {
        let failure = cart::Solver::boxed().solve(&params).unwrap_err();
        assert_eq!(failure.reason, reason);
        assert!(format!("{failure:?}").contains(fragment), "{failure:?}");
        let error: Box<dyn std::error::Error + Send + Sync> = failure.into();
        assert!(error.to_string().contains(fragment), "{error}");
    };
    check(
        cart::Params::default(),
        Reason::InvalidParameter,
        "parameter `x0[0]` is NaN or was never set",
    );
    check(cart::Params { x0: [0.0, f64::NAN], ..far() }, Reason::InvalidParameter, "`x0[1]`");
    check(cart::Params { wall: f64::NAN, ..far() }, Reason::InvalidParameter, "`wall`");
    check(cart::Params { force_max: -1.0, ..far() }, Reason::Infeasible, "constraint `limit[");
    check(doomed(), Reason::Infeasible, "constraint ");
}

// Its names are those of Rust's keywords, and of the items and locals in generated code.
karush::solver! {
    mod awkward<f64, M = 2 + 1, params = -0.5> {
        const M = 1;
        const params = 0.0;
        const f = 1e300;
        const Real = INF;
        const MEMORY = 2.0;
        const Some = 4.0;
        param type: [M] = [1, 2, 3];
        param gen = params;
        param none: [0, 2];
        param Schedule: [20, 2] = for k in 0..20 { if k < 15 { [1, 2] } else { [3, INF] } };
        var runtime: [M];
        minimize sum_squares(runtime - type);
        subject_to {
            match: runtime[0] <= gen;
        }
        output boxed = MEMORY * runtime[2] + Some;
    }
}

#[test]
fn any_name_serves() {
    let (mut solver, defaults) = (awkward::Solver::new(), awkward::Params::default());
    assert_eq!(
        (awkward::M, awkward::params, awkward::f, awkward::Real),
        (3, -0.5, 1e300, f64::INFINITY)
    );
    assert_eq!((defaults.r#type, defaults.r#gen), ([1.0, 2.0, 3.0], -0.5));
    assert_eq!(defaults.Schedule[..15], [[1.0, 2.0]; 15]);
    assert_eq!(defaults.Schedule[15..], [[3.0, f64::INFINITY]; 5]);
    let solution = solver.solve(&defaults).unwrap();
    assert_close(&solution.vars.runtime, &[-0.5, 2.0, 3.0], 1e-6);
    assert_close(&[solution.duals.r#match, solution.outputs.boxed], &[3.0, 10.0], 1e-6);
}
